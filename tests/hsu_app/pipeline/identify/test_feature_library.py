import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls

from hsu_app import Cube
from hsu_app.pipeline.identify.diagnostic_ranges import IRON, VIBRATIONS
from hsu_app.pipeline.identify.feature_library import (
    FeatureLibrary,
    _binning,
    _by_material,
    _most_unlike,
    log_reflectance,
    shortcoming,
)
from solvers.feature_fit import chance_fit, continuum_filter, variation_filter
from tests.minerals import NM, absorbing, entry, ground, library, mineral


def cube_at(nm, **fields):
    cube = Cube.from_array(np.ones((1, 1, len(nm))), wavelengths=np.array(nm, float))
    return replace(cube, **fields)


def features_of(spectra, where=VIBRATIONS, nm=NM):
    return FeatureLibrary.of(where, spectra, cube_at(nm), np.arange(len(nm)))


def diluted(values):
    return np.log(values / values.mean() + 1.5)


@pytest.fixture(scope="module")
def clays():
    return features_of(library())


def test_a_library_holds_the_minerals_that_absorb_in_the_range(clays):
    assert clays.minerals == ("Kaolinite", "Muscovite", "Alunite", "Calcite")
    assert clays.names[4:] == ("green leaves", "dry grass", "dry leaves", "plastic or tar")
    iron = features_of(library(), IRON)
    assert iron.names == ("Hematite", "Goethite", "Olivine", "dry grass", "dry shrubs")
    assert (iron.rivals, iron.owners.tolist()) == (("Olivine",), [0, 1, 2, 3, 4])
    assert features_of(library()[-1:], IRON) is None


def test_a_sample_is_the_mean_of_its_measurements_diluted():
    shifts = {"Calcite A1.1": 0, "Calcite A1.2": 6, "Calcite B2": -25}
    spectra = {name: mineral("Calcite", shift=shift) for name, shift in shifts.items()}
    spoilt = np.where(NM == 2100, 0, mineral("Calcite", shift=30))
    entries = [entry(*pair) for pair in {**spectra, "Calcite C3": spoilt, "Tar": NM}.items()]
    found = features_of([*entries, library()[0]])
    first, again, other = (diluted(values[found.bands]) for values in spectra.values())
    assert_allclose(found.shapes[:, found.owners == 1].T, [(first + again) / 2, other])


@pytest.mark.parametrize(
    ("where", "name", "ends", "taper", "bend_nm", "min_fit"),
    [
        (VIBRATIONS, "Calcite", (2010, 2400), 100, 150, 0.5),
        (IRON, "Goethite", (600, 1300), 60, 300, 0.7),
    ],
)
def test_the_filter_damps_the_continuum_and_what_samples_differ_by(
    where, name, ends, taper, bend_nm, min_fit
):
    spectra = [entry(f"{name} S{k}", mineral(name, shift=-30 * k)) for k in range(2)]
    found = features_of([*spectra, library()[0]], where, NM[::-1])
    nm = np.arange(ends[0] + 10, ends[1], 10)
    assert_array_equal(found.nm, nm)
    assert_array_equal(NM[::-1][found.bands], nm)

    from_end = np.minimum(nm - ends[0], ends[1] - nm)
    F = continuum_filter(nm, np.sin(np.radians(90 * (from_end / taper).clip(max=1))), 2, bend_nm)
    F = variation_filter(F @ found.shapes, found.owners, 0.3) @ F
    assert_allclose(found.whitening.T @ found.whitening, F.T @ F, atol=1e-9)
    assert found.min_fit == pytest.approx(max(min_fit, chance_fit(F, 1e-4)))


def test_on_few_bands_the_least_fit_is_what_noise_reaches_once_in_10000():
    found = features_of(library(), nm=np.arange(2110.0, 2370, 20))
    assert 0.5 < found.min_fit == chance_fit(found.whitening, 1e-4)


@pytest.mark.parametrize(("depth", "is_held"), [(0.016, True), (0.014, False)])
def test_a_sample_needs_an_absorption_of_one_and_a_half_percent(depth, is_held):
    found = features_of([entry("Talc", absorbing([(2310, 15, depth)]))])
    assert (found is not None) == is_held


@pytest.mark.parametrize(("count", "expected"), [(40, ("Talc", "Topaz")), (41, ("Talc",))])
def test_rare_minerals_are_meant_in_a_library_of_up_to_40(count, expected):
    names = [f"Rare{a}{b}ite" for a, b in itertools.product("abcdefg", repeat=2)][: count - 2]
    spectra = [entry(name, ground()) for name in [*names, "Tar"]]
    spectra += [entry(name, mineral("Calcite")) for name in ("Topaz", "Talc")]
    assert features_of(spectra).minerals == expected


def test_a_rare_mineral_is_never_taken_for_an_iron_oxide():
    assert features_of([entry("Topaz", mineral("Hematite"))], IRON) is None


def least_misfit(A, y, size):
    """The least squared misfit by so many columns, which those are, and their factors."""
    choices = [list(each) for each in itertools.combinations(range(A.shape[1]), size)]
    fits = [(*nnls(A[:, columns], y)[::-1], columns) for columns in choices]
    norm, factors, columns = min(fits, key=lambda fit: fit[0])
    return norm**2, columns, factors


def test_the_fit_equals_trying_every_pair(clays):
    rng = np.random.default_rng(0)
    pixels = [ground(Alunite=0.3, Calcite=share) for share in np.linspace(0, 0.24, 13)]
    values = (pixels + rng.normal(0, 0.008, (13, len(NM))))[:, clays.bands]
    found = clays.fit(values.T)
    A = clays.whitening @ clays.shapes
    for n, pixel in enumerate(values):
        y = clays.whitening @ np.log(pixel)
        single = least_misfit(A, y, 1)
        pair = least_misfit(A, y, 2)
        misfit, columns, factors = pair if pair[0] < 0.75 * single[0] else single
        assert found.fit[n] == pytest.approx(1 - misfit / least_misfit(A[:, 4:], y, 2)[0], abs=1e-4)
        assert found.materials[:, n].tolist() == [*columns, -1][:2]
        model = clays.shapes[:, found.columns[:, n]] @ found.coefficients[:, n]
        assert_allclose(model, clays.shapes[:, columns] @ factors, rtol=1e-3)
    assert set(found.materials[1]) == {-1, 3}


def test_depths_are_those_below_the_continuum_and_must_add_up_to_0_015():
    spectra = [
        entry("Alunite", absorbing([(2170, 15, 0.5)])),
        entry("Talc", absorbing([(2310, 10, 0.25)])),
    ]
    found = features_of(spectra, replace(VIBRATIONS, look_alikes={}))
    # The depths of the diluted samples, from which their powers of any depth follow.
    own = np.ptp(found.shapes, axis=0)
    depths = np.array([(0.1, 0.3), (0.0155, 0), (0.0145, 0), (0.0145, 0.008), (0.008, 0.006)]).T
    fitted = found.fit(np.exp(found.shapes @ (-np.log(1 - depths) / own[:, None])))
    assert fitted.is_found.tolist() == [True, True, False, True, False]
    assert fitted.materials[:, 0].tolist() == [1, 0]
    assert_allclose(fitted.depths[:, 0], [0.3, 0.1], rtol=1e-3)
    assert fitted.fit[0] == pytest.approx(1, abs=1e-4)


def test_a_fit_must_reach_the_least_and_a_look_alike_or_a_flat_pixel_has_none(clays):
    pixel = ground(Alunite=0.2)[clays.bands] + np.random.default_rng(0).normal(0, 0.004, 38)
    values = np.column_stack([pixel, np.exp(clays.shapes[:, 5]), np.ones(38)])
    found = clays.fit(values)
    assert found.is_found.tolist() == [True, False, False]
    assert found.materials[0].tolist() == [2, 5, -1]
    assert found.fit[1:].tolist() == [0, 0]
    assert not replace(clays, min_fit=found.fit[0] + 1e-3).fit(values).is_found[0]
    assert clays.only(clays.owners != 0).fit(values).materials[0, 0] == 2
    assert clays.only(clays.owners != 2).fit(values).materials[0, 0] != 2


def test_a_library_is_restored_from_its_arrays():
    iron = features_of(library(), IRON)
    np.testing.assert_equal(vars(FeatureLibrary.from_arrays(iron.arrays())), vars(iron))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("bands", lambda bands: bands[1:]),
        ("nm", lambda nm: nm[1:]),
        ("whitening", lambda F: F[:, 1:]),
        ("whitening", lambda F: F * np.nan),
        ("owners", lambda owners: np.r_[0, owners]),
        ("owners", lambda owners: owners[::-1]),
        ("minerals", lambda names: names[1:]),
    ],
)
def test_arrays_that_do_not_belong_together_are_refused(clays, name, damage):
    arrays = clays.arrays()
    with pytest.raises(ValueError, match="do not belong together"):
        FeatureLibrary.from_arrays({**arrays, name: damage(arrays[name])})


@pytest.mark.parametrize(
    ("where", "nm", "width", "fault"),
    [
        (VIBRATIONS, [2010, 2400], None, "no band from 2120 to 2350 nm is in use"),
        (VIBRATIONS, np.linspace(2131, 2339, 20), None, None),
        (VIBRATIONS, np.linspace(2132, 2339, 20), None, "do not reach from 2120 to 2350 nm"),
        (VIBRATIONS, np.linspace(2131, 2338, 20), None, "do not reach"),
        (VIBRATIONS, np.arange(2100, 2400, 22), None, None),
        (VIBRATIONS, np.arange(2100, 2400, 23), None, "up to 23 nm apart, and 22 nm is needed"),
        (VIBRATIONS, np.r_[2100:2201:10, 2244:2400:10], None, None),
        (VIBRATIONS, np.r_[2100:2201:10, 2245:2400:10], None, "up to 45 nm apart"),
        (VIBRATIONS, np.r_[2020, 2120:2351:10, 2399], None, None),  # gaps outside the core
        (VIBRATIONS, np.r_[2020, 2121:2351:10], None, "up to 101 nm apart"),
        (VIBRATIONS, NM, 33, None),
        (VIBRATIONS, NM, 34, "2120 to 2350 nm are 34 nm wide"),
        (IRON, np.arange(720, 1001, 40), None, None),
        (IRON, np.arange(720, 1001, 41), None, "720 to 980 nm are up to 41 nm apart, and 40"),
    ],
)
def test_the_bands_must_cover_the_core_finely_enough(where, nm, width, fault):
    cube = cube_at(nm, fwhm=width and np.full(len(nm), width))
    found = shortcoming(where, cube, np.arange(len(nm)))
    assert found is None if fault is None else fault in found


def test_log_reflectance_is_relative_to_the_mean_and_has_a_floor():
    values = np.array([[6.0, 0.2], [4, 0.6], [-1, 0.4]])
    assert_allclose(np.exp(log_reflectance(values)), [[2, 0.5], [4 / 3, 1.5], [0.02, 1]], rtol=1e-6)


def test_narrow_bands_are_averaged_only_if_that_halves_them():
    # 30 nm make five bins.
    assert_array_equal(_binning(np.linspace(2100, 2130, 10)), np.kron(np.eye(5), [0.5, 0.5]))
    assert_array_equal(_binning(np.linspace(2100, 2130, 9)), np.eye(9))


def test_up_to_twelve_unlike_samples_are_kept():
    def at(*degrees):
        return 3 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])

    # A cosine of 0.99 is 8.1°.
    assert _most_unlike(at(0, 8, 16)) == [1]
    assert _most_unlike(at(0, 8, 16.3)) == [1, 2]
    assert _most_unlike(at(60, 0, 3, 6, 57)) == [0, 3]
    assert len(_most_unlike(np.eye(13))) == 12


def test_two_samples_of_a_material_are_joined_and_the_stronger_material_leads():
    owners = np.array([[3, 3, 3, 3, 3], [3, 5, 5, 5, 5]])
    log_depths = np.array([[0.1, 0.1, 0.4, 0, 0], [0.2, 0.3, 0.3, 0.2, 0]])
    materials, joined = _by_material(owners, log_depths)
    assert materials.tolist() == [[3, 5, 3, 5, -1], [-1, 3, 5, -1, -1]]
    assert_allclose(joined, [[0.3, 0.3, 0.4, 0.2, 0], [0, 0.1, 0.3, 0, 0]])
