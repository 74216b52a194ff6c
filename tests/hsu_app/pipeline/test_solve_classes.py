"""From a library of classes to a result, by MESMA, which needs no training."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import HsuError, Recipe
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.pipeline import solve_classes as solving
from solvers.mesma import Rules
from tests.hsu_app.pipeline.small_results import NAMES, NM, W, cube_of, library_of, scene_of

LIBRARY = tuple(Spectrum(name, values, NM) for name, values in zip(NAMES, W.T, strict=True))
# Every pixel is a quarter grass and three quarters roof, in some shade.
VALUES = np.linspace(0.5, 0.9, 72).reshape(8, 9, 1) * (W @ [0.25, 0, 0.75])


def solved(values=VALUES, classes=LIBRARY, **fields):
    recipe = Recipe(classes=classes, class_method="mesma", **fields)
    return finish(solving.solve_classes(scene_of(cube_of(values)), recipe))


def test_a_result_has_the_classes_means_on_the_bands_that_they_cover():
    short = [Spectrum(each.name, each.values[1:], NM[1:]) for each in LIBRARY]
    result = solved(classes=short, labels=[Label(LIBRARY[1], "#123456")])
    assert (result.names, result.bands.tolist()) == (NAMES, [2, 3, 4, 5, 6])
    assert_allclose(result.W, W[1:])
    assert_allclose(result.weights, [0.25, 0, 0.75], atol=1e-4)
    assert np.isnan(result.spread).tolist() == [True] * 3
    assert [tag.colour == "#123456" for tag in result.tags] == [False, True, False]
    assert any("cover only 5 of the cube's 6" in note for note in result.notes)
    assert (result.measurements, result.is_calibrated) == (None, False)


def test_pixels_without_a_model_are_not_in_the_weights():
    assert_allclose(solved(mesma_max_shade=0.3).weights, [0.25, 0, 0.75], atol=1e-4)
    assert solved(mesma_max_shade=0.01).weights.tolist() == [0, 0, 0]


@pytest.mark.parametrize("unit", [1, 10_000])
def test_the_limits_are_the_recipes_with_errors_in_the_cubes_units(unit):
    rules = Rules(-0.1, 1.2, 0.05, 0.7, max_rmse=0.5, min_gain=0.25, max_spectra=3)
    result = solved(unit * VALUES, **{f"mesma_{name}": x for name, x in vars(rules).items()})
    assert result.classes.rules == replace(rules, max_rmse=unit / 2, min_gain=unit / 4)
    said = [note for note in result.notes if "was taken for a reflectance of 1" in note]
    assert ["a value of 10000 in the cube" in note for note in said] == [True] * (unit > 1)


def check(count, **fields):
    """Checks a library with so many spectra in each of two classes, for a million pixels."""
    library = library_of(classes=[0, 1] * count)
    cube = replace(cube_of(), shape=(500, 2000, 6))
    recipe = Recipe(classes="x.csv", class_method="mesma", **fields)
    solving._check_mesma_is_practical(library, cube, recipe)


def test_mesma_takes_ten_thousand_spectra():
    check(5000, mesma_max_spectra=1, mesma_max_models=20_000)
    with pytest.raises(HsuError, match="at most 10,000 spectra, and the library has 10,002"):
        check(5001, mesma_max_spectra=1, mesma_max_models=20_000)


def test_too_many_models_are_refused_with_the_time_that_they_would_take():
    # There are 400 single spectra and 200 x 200 pairs, and 400 million are tried in a second.
    check(200, mesma_max_models=40_400)
    with pytest.raises(
        HsuError, match=r"40,400 models .* 101 seconds .* 1,000,000 pixels of field"
    ):
        check(200, mesma_max_models=40_399)


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (0.3, "2 seconds"),
        (119, "119 seconds"),
        (120, "2 minutes"),
        (119 * 60, "119 minutes"),
        (47 * 3600, "47 hours"),
        (1500 * 86_400, "1,500 days"),
    ],
)
def test_a_duration_is_at_least_two_of_its_unit(seconds, words):
    assert solving._duration_in_words(seconds) == words


def test_a_solve_refuses_too_many_models_in_advance():
    with pytest.raises(HsuError, match="6 models on each pixel"):
        solved(mesma_max_models=5)
