import json

import numpy as np
import pytest

from hsu_app import HsuError, Recipe, load, read_library, save, unmix
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.classes.library import class_labels
from tests.support import open_raster, read_raster, read_report


@pytest.fixture(scope="module")
def library(town, tmp_path_factory):
    return str(town.write_library(tmp_path_factory.mktemp("library") / "town.csv"))


@pytest.fixture(scope="module")
def result(town, library):
    return unmix(town.cube(), Recipe(classes=library))


def test_each_class_gets_a_band_and_shade_is_not_taken_for_water(town, result):
    assert result.names == town.names
    np.testing.assert_allclose(result.abundances.sum(axis=2), 1, atol=1e-5)
    assert np.abs(result.abundances - town.fractions).mean() < 0.06
    dry_shade = (np.arange(40) < 10) & (town.fractions[..., 2] < 0.02)
    assert result.abundances[dry_shade, 2].mean() < 0.12


def test_the_uncertainty_covers_the_errors(town, result):
    covered = np.abs(result.abundances - town.fractions) <= 2 * result.uncertainty
    assert covered.mean() > 0.85
    assert result.uncertainty.mean() < 0.12


def test_gaps_and_another_scale_change_little(town, result, tmp_path):
    values = town.values.copy()
    values[::3, ::2, 7:12], values[0, 1] = np.nan, np.nan
    library = town.write_library(tmp_path / "scaled.csv", 10_000)
    other = unmix(town.cube(values), Recipe(classes=str(library)))
    assert np.isnan(other.abundances[0, 1]).all()
    assert np.nanmean(np.abs(other.abundances - result.abundances)) < 0.02
    assert any("divided by 10000" in warning for warning in other.warnings)


@pytest.mark.parametrize("method", ["regression", "mesma"])
def test_a_result_opens_as_it_was_though_its_library_is_gone(town, tmp_path, hsu, method):
    cube, library = town.write(tmp_path / "x.img"), town.write_library(tmp_path / "town.csv")
    options = "--classes", library, "--class-method", method, "--also", "uncertainty,classes,filled"
    assert hsu("--headless", cube, "-o", tmp_path / "out", *options)[0] == 0
    library.unlink()
    folder = tmp_path / "out/x"
    with open_raster(folder / "abundances.tif") as dataset:
        assert dataset.descriptions == town.names
    stored = load(folder)
    np.testing.assert_array_equal(stored.abundances, read_raster(folder / "abundances.tif"))
    np.testing.assert_array_equal(stored.uncertainty, read_raster(folder / "uncertainty.tif"))
    for material in read_report(folder)["materials"]:
        assert material["cover_interval"][0] < material["cover"] < material["cover_interval"][1]
        assert material["area_interval_m2"][0] < material["area_m2"]


def test_a_recipe_keeps_spectra_with_their_classes(library):
    recipe = Recipe(classes=read_library(library), class_method="mesma", mesma_max_rmse=0.1)
    again = Recipe.from_dict(json.loads(json.dumps(recipe.to_dict())))
    assert again == recipe
    assert again.classes[0].attributes["class"] == "Roof"


def test_mesma_writes_its_shade_its_spectra_and_what_it_could_not_model(town, library, tmp_path):
    values = town.values.copy()
    values[0, 0], values[0, 1] = 0.7 * town.spectra[1, 4], 0.3 + 0.25 * np.sin(np.arange(48))
    values[0, 2] = 0.3 * town.spectra[0, 2] + 0.5 * town.spectra[1, 7]
    result = unmix(town.cube(values), Recipe(classes=library, class_method="mesma"))
    folder = save(result, tmp_path / "out")
    details, fractions = (read_raster(folder / f"{name}.tif") for name in ("mesma", "abundances"))
    np.testing.assert_allclose(details[0, 0], [0.3, 0, 0, 17, 0], atol=1e-5)
    np.testing.assert_allclose(details[0, 2], [0.2, 0, 3, 20, 0], atol=1e-5)
    np.testing.assert_allclose(fractions[0, 2], [3 / 8, 5 / 8, 0], atol=1e-5)
    assert details[0, 1, 1] == 1
    assert np.isnan(fractions[0, 1]).all()
    assert any("fit no model" in warning for warning in read_report(folder)["warnings"])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"class_method": "mesma"}, "needs `classes`"),
        ({"classes": "x.csv", "mesma_max_rmse": 1}, "needs class_method=.mesma"),
        ({"classes": "x.csv", "mixing": "intimate"}, "mixed linearly"),
        ({"mixing": "intimate", "incidence": 90}, "`incidence` cannot be"),
    ],
)
def test_settings_that_do_not_go_together(fields, message):
    with pytest.raises(HsuError, match=message):
        Recipe(**fields)


def test_spellings_of_one_class_are_one_class():
    spellings = ["Café", "CAFÉ", "Cafe\u0301", "café.", "\uff43afé", "Cafe", "grass"]
    spectra = [Spectrum("s", [1.0], attributes={"class": text}) for text in spellings]
    assert class_labels(spectra, "class", {}) == [*["Café"] * 5, "Cafe", "grass"]
