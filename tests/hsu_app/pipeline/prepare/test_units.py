from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from hsu_app import Cube, HsuError, Recipe, unmix
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.prepare.units import at_scale_of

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


def rescaled(spectra, pixels):
    notes = []
    return at_scale_of(
        SimpleNamespace(cube=Cube.from_array(np.ones((1, 1, 2))), probe=pixels),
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


@pytest.mark.parametrize("job", ["regression", "mesma", "endmembers"])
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
