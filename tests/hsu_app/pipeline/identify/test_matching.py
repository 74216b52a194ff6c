from dataclasses import astuple, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube, HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.features import FeatureFilter
from hsu_app.pipeline.identify.matching import AlignedLibrary
from tests import minerals

NM = np.arange(1000.0, 1400, 10)
MATERIAL = np.random.default_rng(0).uniform(0.2, 0.6, 40)


def aligned(spectra, nm=NM, bands=np.s_[:]):
    cube = Cube.from_array(np.ones((1, 1, 40)), wavelengths=nm)
    library = [Spectrum(name, values, None if nm is None else NM) for name, values in spectra]
    return AlignedLibrary(library, cube, np.arange(40)[bands])


def first_bands(count):
    return np.where(np.arange(40) < count, MATERIAL, np.nan)


def staged(names, correlations, angles):
    ranking = aligned([(name, MATERIAL) for name in names]).rank(MATERIAL)
    return replace(ranking, correlations=np.array(correlations), angles=np.array(angles))


def test_a_spectrum_is_compared_on_the_bands_that_it_covers():
    other = np.random.default_rng(1).uniform(0.05, 0.2, 40)
    other[30:] = np.nan
    ranking = aligned([("other", other), ("same", 4 * MATERIAL)]).rank(MATERIAL)

    norms = np.linalg.norm([MATERIAL[:30], other[:30]], axis=1)
    angle = np.degrees(np.arccos(MATERIAL[:30] @ other[:30] / norms.prod()))
    doublings = np.log2(norms[0] / norms[1])
    assert_allclose(ranking.angles, [angle, 0], atol=1e-5)
    assert_allclose(ranking.shape_degrees, [np.hypot(angle, 2 * doublings), 4])
    features = FeatureFilter(NM)(np.column_stack([MATERIAL, other]))
    assert_allclose(ranking.correlations, [features[:, 0] @ features[:, 1], 1])
    assert_allclose(ranking.library.overlap, [0.75, 1])


def test_without_wavelengths_the_features_are_those_of_400_to_2500_nm():
    library = aligned([("other", MATERIAL[::-1])], nm=None, bands=np.s_[5:])
    pair = np.column_stack([MATERIAL, MATERIAL[::-1]])[5:]
    features = FeatureFilter(np.linspace(400, 2500, 40)[5:])(pair)
    ranking = library.rank(MATERIAL[5:])
    assert_allclose(ranking.correlations, [features[:, 0] @ features[:, 1]])
    assert ranking.constituents() == ((), 0.0)


def test_a_band_in_use_without_a_wavelength_makes_them_all_unknown():
    nm = np.r_[np.nan, NM[1:]]
    cube = replace(Cube.from_array(np.ones((1, 1, 40))), wavelengths=nm)
    library = [Spectrum("a", MATERIAL, NM)]
    assert AlignedLibrary(library, cube, np.arange(40)).nm is None
    assert_allclose(AlignedLibrary(library, cube, np.arange(1, 40)).nm, NM[1:])


@pytest.mark.parametrize(("factor", "expected"), [(2**2.9, [2.9, 4.9]), (2**3.1, [1, 1])])
def test_brightness_is_no_evidence_if_the_whole_library_is_eight_times_off(factor, expected):
    library = aligned([("a", factor * MATERIAL), ("b", 4 * factor * MATERIAL)])
    assert_allclose(library.rank(MATERIAL).doublings, expected)


def test_a_spectrum_needs_three_shared_bands_and_some_light():
    library = aligned([("a", first_bands(3)), ("b", first_bands(2)), ("shade", 0 * MATERIAL)])
    assert [match.name for match in library.rank(MATERIAL).matches()] == ["a"]
    assert aligned([("b", first_bands(2))], bands=np.s_[:2]).is_comparable.all()
    with pytest.raises(HsuError, match=r"do not overlap.*Check their units"):
        aligned([("b", first_bands(2))])


@pytest.mark.parametrize(
    ("counts", "running"),
    [
        ([40, 20, 19], [True, True, False]),
        ([20, 19], [True, False]),
        ([16, 13, 12], [True, True, False]),  # none has half, so 80 % of the widest will do
    ],
)
def test_a_spectrum_must_cover_half_of_the_bands_to_win(counts, running):
    ranking = aligned([(f"s{count}", first_bands(count)) for count in counts]).rank(MATERIAL)
    assert ranking.running.tolist() == running
    assert ranking.vote_share(np.array(running)) == 1
    assert ranking.vote_share(~np.array(running)) == 0
    assert ranking.matches()[-1].overlap == counts[-1] / 40


@pytest.mark.parametrize(("best", "w"), [(0.9, 0.02), (0.55, 0.176), (0.2, 0.8)])
def test_votes_fall_with_the_fifth_power_of_a_distance_in_features_and_shape(best, w):
    c = np.array([best, 0.1])
    s = np.array([6.0, 3.0])
    votes = ((1 - c) ** (1 - w) * (s / 30) ** w) ** -5
    ranking = staged(["a", "b"], c, s)
    assert_allclose(ranking.votes, votes)
    assert ranking.vote_share(np.array([False, True])) == pytest.approx(votes[1] / votes.sum())


def test_repeats_and_mixtures_have_smaller_votes():
    names = ["Calcite HS48.1B", "Calcite HS48.3B", "Calcite WS272", "Calcite+Talc AMX1"]
    votes = staged(names, [0.5] * 4, [15.0] * 4).votes
    assert_allclose(votes, 2**5 * np.array([0.5**0.5, 0.5**0.5, 1, 0.1]))


def test_the_matches_are_the_best_spectra_of_the_five_leading_kinds():
    names = ["a", "Tile 1", "b", "Tile 2", "c", "d", "e"]
    distances = np.array([0.6, 0.32, 0.3, 0.31, 1.5, 1.2, 0.5])
    # With 1 - c and s / 30° equal, that is the distance whatever their weights.
    ranking = staged(names, 1 - distances, 30 * distances)
    together = (0.32**-5 + 0.31**-5) ** -0.2
    assert [astuple(match) for match in ranking.matches()] == [
        ("Tile 2", pytest.approx(1 - together), pytest.approx(9.3), 1, 3),
        ("b", pytest.approx(0.7), pytest.approx(9), 1, 2),
        ("e", pytest.approx(0.5), pytest.approx(15), 1, 6),
        ("a", pytest.approx(0.4), pytest.approx(18), 1, 0),
        ("d", 0, pytest.approx(36), 1, 5),
    ]


def test_a_hidden_spectrum_neither_votes_nor_is_fitted():
    cube = Cube.from_array(np.ones((1, 1, len(minerals.NM))), wavelengths=minerals.NM)
    bands = np.arange(20, cube.bands)
    library = AlignedLibrary(minerals.library(), cube, bands)
    ranking = library.rank(minerals.ground(Kaolinite=0.3)[bands])
    assert ranking.constituents()[0][0].mineral == "Kaolinite"
    assert ranking.match_of("Calcite", 0.4).name == "Calcite X3"

    rest = ranking.without(library.minerals == "Kaolinite")
    assert rest.votes[0] == 0
    assert "Kaolinite" not in [each.mineral for each in rest.constituents()[0]]
    assert ranking.without(np.arange(7) < 4).constituents() == ((), 0.0)
    assert replace(ranking, has_red_edge=True).constituents() == ((), 0.0)
