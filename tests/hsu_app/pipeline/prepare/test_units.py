from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from hsu_app import Cube, HsuError, Recipe, unmix
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.prepare.units import at_scale_of, likely_unit, peak_of

NM = np.linspace(400, 2400, 41)
SPECTRA = {
    "grass": 0.04 + 0.45 * (NM > 720) * np.exp(-(((NM - 900) / 1200) ** 2)),
    "soil": 0.35 - 0.26 * np.exp(-(NM - 400) / 600),
    "roof": 0.33 + 0.08 * np.cos((NM - 400) / 200),
    "water": 0.012 + 0.03 * np.exp(-(((NM - 520) / 150) ** 2)),
}
LIBRARY = np.column_stack(list(SPECTRA.values()))
LAND = LIBRARY[:, :3]
WATER = LIBRARY[:, 3:]
UNITS = list(product([1, 100, 10_000], repeat=2))


def pixels_with(water_share):
    """Bands x 480 pixels: land first, and then pure water."""
    rng = np.random.default_rng(0)
    pixels = LAND @ rng.dirichlet([0.3] * 3, 480).T
    pixels[:, round(480 * (1 - water_share)) :] = WATER
    return pixels + rng.normal(0, 0.0005, pixels.shape)


def rescaled(spectra, pixels, **encoding):
    notes = []
    return at_scale_of(
        SimpleNamespace(
            cube=replace(Cube.from_array(np.ones((1, 1, 2))), **encoding), probe=pixels
        ),
        spectra,
        "spectra",
        notes,
    ), notes


@pytest.mark.parametrize(("library_unit", "cube_unit"), UNITS)
@pytest.mark.parametrize(
    ("spectra", "water_share"),
    [
        pytest.param(LIBRARY, 0.2, id="a town"),
        pytest.param(LIBRARY, 0.95, id="a lake and its shore"),
        pytest.param(LIBRARY, 1, id="open water"),
        pytest.param(LAND, 0.95, id="a lake with a library of land"),
        pytest.param(LAND, 1, id="open water with a library of land"),
        pytest.param(WATER, 0.05, id="water alone"),
        pytest.param(WATER, 0, id="water alone on dry land"),
        pytest.param(np.hstack([LIBRARY, 0 * WATER]), 0.95, id="with shade"),
    ],
)
def test_the_unit_is_found_however_dark_either_is(spectra, water_share, library_unit, cube_unit):
    found, notes = rescaled(spectra * library_unit, pixels_with(water_share) * cube_unit)
    np.testing.assert_allclose(found, spectra * cube_unit)
    assert len(notes) == (library_unit != cube_unit)


def test_a_dark_library_is_not_brightened_though_it_would_fit():
    found, notes = rescaled(LAND / 10, pixels_with(0))
    np.testing.assert_array_equal(found, LAND / 10)
    assert not notes


@pytest.mark.parametrize("water_share", [0.2, 0.95])
@pytest.mark.parametrize("spectra", [LIBRARY, np.hstack([LIBRARY, 0 * WATER])])
@pytest.mark.parametrize(
    ("library_unit", "cube_unit"), [(1, 1000), (10_000, 1000), (1000, 1), (0.01, 1), (1, 1e-6)]
)
def test_the_fit_finds_a_unit_that_is_not_customary(spectra, water_share, library_unit, cube_unit):
    found, _ = rescaled(spectra * library_unit, pixels_with(water_share) * cube_unit)
    np.testing.assert_allclose(found, spectra * cube_unit)


def test_a_bright_band_does_not_make_a_cube_percent():
    pixels = pixels_with(0)
    pixels[20] = 1.6
    assert not rescaled(LIBRARY, pixels)[1]


def test_spectra_of_zeros_are_refused():
    with pytest.raises(HsuError, match="zero in all the bands"):
        rescaled(0 * LIBRARY, pixels_with(0))


@pytest.mark.parametrize("job", ["mesma", "endmembers"])
def test_a_lake_is_mapped_as_water(job):
    cube = Cube.from_array(pixels_with(0.95).T.reshape(20, 24, -1), wavelengths=NM)
    spectra = tuple(Spectrum(name, values, NM) for name, values in SPECTRA.items())
    if job == "endmembers":
        recipe = Recipe(endmembers=spectra, fully_constrained=True)
    else:
        recipe = Recipe(classes=spectra, class_method=job)
    result = unmix(cube, recipe)
    water = result.abundances[..., result.names.index("water")]
    assert np.nanmean(water) == pytest.approx(0.95, abs=0.03)
    assert not any("divided" in warning for warning in result.warnings)


@pytest.mark.parametrize("field", ["classes", "endmembers"])
def test_spectra_that_cover_only_some_bands_are_rescaled_on_those(field):
    cube = Cube.from_array(pixels_with(0.95).T.reshape(20, 24, -1), wavelengths=NM)
    spectra = tuple(Spectrum(name, 100 * each[8:], NM[8:]) for name, each in SPECTRA.items())
    result = unmix(cube, Recipe(**{field: spectra}))
    np.testing.assert_allclose(result.endmembers, LIBRARY[8:], rtol=1e-5)


@pytest.mark.parametrize(("unit", "how"), [(100, "divided by 100."), (0.01, "multiplied by 100.")])
def test_the_note_says_what_was_done_and_unused_bands_play_no_part(unit, how):
    spectra = LIBRARY * unit
    spectra[3] = [np.nan, 1e9, 1e9, 1e9]
    found, (note,) = rescaled(spectra, pixels_with(0))
    np.testing.assert_allclose(found, spectra / unit)
    assert f"The spectra are on another scale than the cube, so they were {how}" in note


@pytest.mark.parametrize(
    ("darkest", "is_stored"), [(-0.016, False), (-0.014, True), (0.079, True), (0.081, False)]
)
def test_stored_values_whose_darkest_is_near_the_products_zero_are_decoded(darkest, is_stored):
    spectra = LAND - LAND.min() + darkest
    found, (note,) = rescaled(spectra * 1e4 + 1000, pixels_with(0), gain=1e-4, offset=-0.1)
    assert np.allclose(found, spectra) == is_stored
    assert ("look like the cube's stored values" in note) == is_stored


@pytest.mark.parametrize(
    ("gain", "offset"), [(0.5, 0), (1, -0.01), (np.full(2, 0.5), -0.01), (0.5, np.full(2, -0.01))]
)
def test_nothing_is_decoded_without_one_small_gain_and_one_negative_offset(gain, offset):
    assert rescaled(LAND, pixels_with(0), gain=gain, offset=offset)[1] == []


@pytest.mark.parametrize(("peak", "unit"), [(0, 1), (0.01, 1), (1.49, 1), (1.51, 10), (9e3, 1e4)])
def test_the_likely_unit_keeps_the_peak_under_1_5(peak, unit):
    assert likely_unit(SimpleNamespace(probe=np.array([[0.0], [peak]]))) == unit


def test_the_peak_passes_over_gaps_and_the_brightest_fiftieth():
    spectra = np.array([np.arange(101.0), np.zeros(101), np.full(101, np.nan)])
    assert peak_of(spectra) == 98


@pytest.mark.parametrize(
    ("spectrum", "pixel", "power"),
    [
        ([1.49, 0], [0, 0.1], 0),  # both are reflectance, however unlike
        ([1.51, 0], [0, 0.1], 2),  # the spectrum is in percent
        ([151, 0], [0, 0.1], 4),
        ([6.9e5, 0], [0, 1e5], 0),  # no customary unit, and means within a factor of 7
        ([7.1e5, 0], [0, 1e5], 1),
        ([1e5, 0], [0, 6.9e5], 0),
        ([1e5, 0], [0, 7.1e5], -1),
        ([0.0011, 0], [0, 1], 0),
        ([0.0009, 0], [0, 1], -3),
        ([1.9, 1.9], [1, 1], 0),  # percent is suggested, but the misfit is under 1 as it is
        ([2.1, 2.1], [1, 1], 2),
        ([1090, 1090], [1, 1], 3),  # a power that is not suggested needs a misfit under 0.1
        ([1110, 1110], [1, 1], 4),
    ],
)
def test_the_ranges_suggest_a_power_and_only_a_good_fit_overrules_them(spectrum, pixel, power):
    spectra = np.array([spectrum], float).T
    found, _ = rescaled(spectra, np.array([pixel] * 3, float).T)
    np.testing.assert_allclose(found, spectra / 10.0**power)
