from types import SimpleNamespace
from unittest.mock import ANY

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube, HsuError, Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.references import Reference
from hsu_app.results.scoring import describe, score_cells, score_table, scorer_for
from tests.hsu_app.results.tiny import FRACTIONS, NM, SPECTRA, USED, W, tiny_result

RNG = np.random.default_rng(2)
# The truth has the materials in another order, and is a little off.
ORDER = [2, 0, 1]
TRUE_SPECTRA = SPECTRA[:, ORDER] * RNG.uniform(0.8, 1.2, (7, 3))
TRUE_MAPS = FRACTIONS[..., ORDER] + RNG.normal(0.01, 0.05, (6, 8, 3))
TRUE_MAPS[4, 2] = np.nan
DEVIATIONS = RNG.uniform(0, 0.05, (6, 8, 3))


def spectra_reference(names="abc", maps=TRUE_MAPS, spectra=TRUE_SPECTRA, nm=NM):
    pairs = zip(names, spectra.T, strict=False)
    return Reference(tuple(Spectrum(name, values, tuple(nm)) for name, values in pairs), maps)


def raster_reference(names, maps=TRUE_MAPS):
    raster = SimpleNamespace(
        raster=Cube.from_array(FRACTIONS, name="truth"),
        names=names,
        notes=["It was in per cent."],
        read=lambda start, stop: maps[start:stop],
    )
    return Reference((), None, raster)


def scored(reference, *pairs):
    scorer = scorer_for(reference, tiny_result(recipe=Recipe(reference_pairs=pairs)))
    for top, bottom in ((0, 2), (2, 6)):
        blocks = (np.moveaxis(each[top:bottom], 2, 0) for each in (FRACTIONS, DEVIATIONS))
        scorer.add(top, *blocks)
    return scorer


def pairs_of(scores):
    return [(each["material"], each["reference"], each["paired_by"]) for each in scores["pairs"]]


def radians(a, b):
    return np.arccos(a @ b / np.linalg.norm(a) / np.linalg.norm(b))


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def map_figures(j):
    """Those of the truth's class j."""
    known = np.isfinite(TRUE_MAPS[..., j])
    truth, estimate = TRUE_MAPS[known, j], FRACTIONS[known, ORDER[j]]
    errors = estimate - truth
    return {
        "pixels": 46,
        "rmse": rms(errors),
        "mae": abs(errors).mean(),
        "bias": errors.mean(),
        "r2": np.corrcoef(truth, estimate)[0, 1] ** 2,
        "within_two_deviations": np.mean(abs(errors) <= 2 * DEVIATIONS[known, ORDER[j]]),
    }


def test_spectra_and_their_maps_are_scored_by_the_stated_equations():
    pairs = []
    for j, (material, name) in enumerate([("roof", "a"), ("grass", "b"), ("soil", "c")]):
        w, v = W[:, ORDER[j]], TRUE_SPECTRA[USED, j]
        sad = np.degrees(radians(w, v))
        mrsa = 100 / np.pi * radians(w - w.mean(), v - v.mean())
        names = {"material": material, "reference": name, "paired_by": "fit"}
        pairs.append(names | {"sad": sad, "mrsa": mrsa} | map_figures(j))
    by_peaks = FRACTIONS * [0.6, 0.5, 0.8]
    by_peaks /= by_peaks.sum(axis=2, keepdims=True)

    scores = scored(spectra_reference()).scores()
    assert "peak 1" in scores.pop("convention")
    assert scores == {
        "sad": pytest.approx(np.mean([pair["sad"] for pair in pairs])),
        "mrsa": pytest.approx(np.mean([pair["mrsa"] for pair in pairs])),
        "abundance_rmse": pytest.approx(rms(by_peaks[..., ORDER] - TRUE_MAPS)),
        "fraction_rmse": pytest.approx(rms(FRACTIONS[..., ORDER] - TRUE_MAPS)),
        "pairs": [pytest.approx(pair) for pair in pairs],
        "unpaired": [],
        "unpaired_materials": [],
    }


@pytest.mark.parametrize(
    "reference", [spectra_reference(), raster_reference(["roof", "grass", "soil"])]
)
def test_the_points_to_plot_come_in_the_references_order(reference):
    scorer = scored(reference)
    known = np.isfinite(TRUE_MAPS[..., 0])
    assert scorer.needs_maps
    assert [points.material for points in scorer.points()] == ORDER
    assert_allclose([points.reference for points in scorer.points()], TRUE_MAPS[known].T)
    assert_allclose([points.estimate for points in scorer.points()], FRACTIONS[known].T[ORDER])


FOUR_SPECTRA = np.column_stack([TRUE_SPECTRA, [1, 0, 1, 0, 1, 0, 1]])


@pytest.mark.parametrize(
    ("reference", "given", "classes", "materials"),
    [
        (spectra_reference(maps=None), [], [], []),
        (spectra_reference("ab", TRUE_MAPS[..., :2]), [], [], ["soil"]),
        (spectra_reference("abcd", spectra=FOUR_SPECTRA), [], ["d"], []),
        (spectra_reference(), ["grass="], ["b"], ["grass"]),
    ],
)
def test_maps_are_compared_only_if_every_spectrum_is_paired(reference, given, classes, materials):
    scorer = scored(reference, *given)
    scores = scorer.scores()
    assert (scorer.needs_maps, scorer.points()) == (False, [])
    assert (scores["abundance_rmse"], scores["fraction_rmse"]) == (None, None)
    assert (scores["unpaired"], scores["unpaired_materials"]) == (classes, materials)
    assert list(scores["pairs"][0]) == ["material", "reference", "paired_by", "sad", "mrsa"]


def test_names_and_the_users_pairs_go_before_the_angle():
    scores = scored(spectra_reference(["soil", "b", "c"]), "roof=b").scores()
    assert pairs_of(scores) == [
        ("soil", "soil", "name"),
        ("roof", "b", "user"),
        ("grass", "c", "fit"),
    ]


def test_two_shared_bands_are_enough_and_one_is_not():
    spectra = TRUE_SPECTRA.copy()
    spectra[2:, 0] = np.nan
    roof = scored(spectra_reference(["roof", "grass", "soil"], spectra=spectra)).scores()["pairs"][
        0
    ]
    assert roof["sad"] == pytest.approx(np.degrees(radians(W[:2, 2], spectra[:2, 0])))
    spectra[0, 1] = np.nan
    with pytest.raises(HsuError, match="shares no bands with field"):
        scored(spectra_reference(spectra=spectra))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["grass+soil=a"], "cannot be added up. In `reference_pairs`"),
        (["grass=a+b"], "cannot be added up"),
        (["grass+soil+roof="], "`reference_pairs` leaves out every material"),
        (["tree=a"], "`reference_pairs` cannot be tree=a"),
    ],
)
def test_pairs_that_spectra_cannot_have_are_refused(given, message):
    with pytest.raises(HsuError, match=message):
        scored(spectra_reference(), *given)


def test_a_raster_is_scored_without_the_figures_that_need_spectra():
    names = ["roof", "grass", "soil"]
    errors = FRACTIONS[..., ORDER] - TRUE_MAPS
    scores = scored(raster_reference(names)).scores()
    assert "estimate minus the reference" in scores.pop("convention")
    assert scores == {
        "sad": None,
        "mrsa": None,
        "abundance_rmse": None,
        "fraction_rmse": pytest.approx(rms(errors)),
        "mae": pytest.approx(np.nanmean(abs(errors))),
        "pairs": [
            pytest.approx({"material": n, "reference": n, "paired_by": "name"} | map_figures(j))
            for j, n in enumerate(names)
        ],
        "unpaired": [],
        "unpaired_materials": [],
        "notes": ["It was in per cent."],
    }


@pytest.mark.parametrize(
    ("names", "paired"),
    [
        (["Dach", "Gras 1", "Boden"], [("roof", "fit"), ("grass", "fit"), ("soil", "fit")]),
        (["Band 1", "grass", "Band 3"], [("roof", "fit"), ("grass", "name"), ("soil", "fit")]),
        (["tile", "grass", "Band 3"], [("grass", "name"), ("soil", "fit")]),
    ],
)
def test_a_rasters_bands_go_by_fit_if_they_have_no_name_or_no_name_agrees(names, paired):
    scores = scored(raster_reference(names)).scores()
    assert [(material, basis) for material, _, basis in pairs_of(scores)] == paired
    assert "--reference-pairs" in " ".join(scores["notes"])


def test_a_band_without_values_is_left_over_and_a_raster_without_any_is_refused():
    names = ["roof", "grass", "soil"]
    scores = scored(raster_reference(names, TRUE_MAPS * [1, np.nan, 1])).scores()
    assert (scores["unpaired"], scores["unpaired_materials"]) == (["grass"], ["grass"])
    assert scores["notes"] == ["It was in per cent.", ANY]
    assert "grass in the reference" in scores["notes"][1]
    with pytest.raises(HsuError, match="truth has no value on any mapped pixel"):
        scored(raster_reference(names, TRUE_MAPS * np.nan)).scores()


def test_the_table_ends_with_the_names_that_are_left_over():
    pair = {"material": "grass", "reference": "lawn", "rmse": 0.25, "r2": None}
    scores = {"pairs": [pair], "unpaired_materials": ["soil"], "unpaired": ["tile"]}
    table = score_table(scores | {"notes": ["A note."]})
    assert (table.notes, score_table(scores).notes) == (("A note.",), ())
    assert score_cells(table.rows) == [
        ["Map", "Reference", "RMSE"],
        ["grass", "lawn", "0.250"],
        ["soil", "–", ""],
        ["–", "tile", ""],
    ]


def test_each_figure_is_shown_under_its_heading():
    pair = {"material": "a", "reference": "b", "sad": 1.234, "mrsa": 5.678, "pixels": 12345}
    pair |= {"rmse": 0.1234, "mae": 0.0987, "bias": 0.02, "r2": 0.876}
    assert dict(zip(*score_cells([pair | {"within_two_deviations": 0.947}]), strict=True)) == {
        "Map": "a",
        "Reference": "b",
        "SAD °": "1.23",
        "MRSA": "5.68",
        "RMSE": "0.123",
        "Mean error": "0.099",
        "Bias": "+0.020",
        "r²": "0.88",
        "Within 2σ": "95%",
        "Pixels": "12,345",
    }


@pytest.mark.parametrize(
    ("sad", "rmse", "line"),
    [
        (None, None, "RMSE 0.123 in 2 class(es)"),
        (1.234, None, "SAD 1.23°, MRSA 5.68"),
        (1.234, 0.0456, "SAD 1.23°, MRSA 5.68, abundance RMSE 0.046 (for endmembers of peak 1)"),
    ],
)
def test_the_line_of_scores_has_those_that_are_known(sad, rmse, line):
    scores = {"mrsa": 5.678, "fraction_rmse": 0.1234, "pairs": [{}, {}]}
    assert describe(scores | {"sad": sad, "abundance_rmse": rmse}) == line
