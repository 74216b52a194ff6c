"""The contents of each file of a result folder, for a result whose fractions are known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import spectral
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from hsu_app import HsuError, Recipe
from hsu_app.core.georeference import Georeference, Lookup
from hsu_app.core.optional_outputs import OPTIONAL_OUTPUTS
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.references import Reference
from hsu_app.pipeline.searches.kinds import SEARCH_KINDS
from hsu_app.results import optional_files
from hsu_app.results.dependencies import dependency_digests
from hsu_app.results.export import export
from hsu_app.results.optional_files import write_optional
from tests.hsu_app.results.tiny import (
    BRIGHTNESS,
    COVER,
    FRACTIONS,
    NM,
    PLACE,
    SPECTRA,
    USED,
    VALUES,
    W,
    tiny_classes,
    tiny_cube,
    tiny_result,
)
from tests.places import read_rows
from tests.support import open_raster, read_raster, read_report, write_tiff

NAMES = ("grass", "soil", "roof")
VALID = np.isfinite(FRACTIONS[..., 0])
ALSO = sorted(set(OPTIONAL_OUTPUTS) - {"figure", "anomalies"})


@pytest.fixture(scope="module")
def result():
    values = VALUES.copy()
    values[4, 2, 1] = np.nan
    return tiny_result(tiny_cube(values), seconds=(1.5, 2.5), notes=("A note.",))


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    """It is written in blocks of two lines, and scored against the truth."""
    folder = tmp_path_factory.mktemp("written") / "field"
    spectra = tuple(Spectrum(n, w, tuple(NM)) for n, w in zip(NAMES, SPECTRA.T, strict=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hsu_app.core.cube._BLOCK_PIXELS", 16)
        patch.setattr(optional_files, "_LINES_AT_ONCE", 4)
        finish(export(result, folder, also=ALSO[::-1] * 2, reference=Reference(spectra, FRACTIONS)))
    return folder


def test_the_report_lists_the_files_and_what_writing_them_found(folder):
    report = read_report(folder)
    assert report["files"] == [
        *("abundances.hdr", "abundances.img", "abundances.tif"),
        *("classes.qml", "classes.tif", "classes.tif.aux.xml", "cover.csv"),
        *("endmembers.csv", "endmembers.hdr", "endmembers.sli", "filled.tif", "quality.tif"),
        *("quicklook.png", "scores.csv", "uncertainty.tif", "unmixing.mat"),
    ]
    assert (report["also"], report["digests"], "searches" in report) == (ALSO, {}, False)
    assert report["relative_error"] == pytest.approx(0, abs=1e-3)
    note, gaps = report["warnings"]
    assert (note, "missing values (1 in all) were unmixed" in gaps) == ("A note.", True)
    assert 0 < report["seconds"].pop("write") < 600
    assert report["seconds"] == {"read": 1.5, "solve": 2.5}


@pytest.mark.parametrize(
    ("file", "bands"),
    [
        ("abundances.tif", NAMES),
        ("abundances.img", NAMES),
        ("uncertainty.tif", NAMES),
        ("quality.tif", ("brightness", "RMSE", "spectral angle (degrees)")),
        ("classes.tif", ("dominant material",)),
        ("filled.tif", ("band 1", "band 2", "band 3", "band 5", "band 6", "band 7")),
    ],
)
def test_each_image_has_named_bands_and_lies_where_the_cube_does(folder, file, bands):
    with open_raster(folder / file) as dataset:
        assert (dataset.descriptions, dataset.shape) == (bands, (6, 8))
        assert (dataset.transform[:6], dataset.crs.to_epsg()) == (PLACE.transform, 32633)


def test_the_maps_hold_the_true_fractions_and_brightness(folder, result):
    for name in ("abundances.tif", "abundances.img"):
        assert_allclose(read_raster(folder / name), FRACTIONS, atol=1e-3)
    assert_allclose(read_raster(folder / "quality.tif")[VALID, 0], BRIGHTNESS[VALID], atol=1e-3)
    assert_allclose(read_raster(folder / "uncertainty.tif"), result.uncertainty, atol=1e-4)


def test_the_tables_hold_the_spectra_the_cover_and_the_scores(folder):
    rows = [list(map(float, row.values())) for row in read_rows(folder / "endmembers.csv")]
    assert_array_equal(rows, np.column_stack([USED + 1, NM[USED], W]))
    covers = [float(row["cover"]) for row in read_rows(folder / "cover.csv")]
    assert covers == pytest.approx(COVER, abs=1e-4)
    rows = read_rows(folder / "scores.csv")
    assert [(row["reference"], row["pixels"]) for row in rows] == [(name, "47") for name in NAMES]
    assert all(row["within_two_deviations"] for row in rows)
    assert read_report(folder)["score"]["fraction_rmse"] < 1e-3


def test_classes_count_from_1_in_the_materials_colours(folder):
    with open_raster(folder / "classes.tif") as dataset:
        assert_array_equal(dataset.read(1), VALID * (FRACTIONS.argmax(axis=2) + 1))
        assert dataset.tags(1) == {"class_1": "grass", "class_2": "soil", "class_3": "roof"}
        colours = [dataset.colormap(1)[value] for value in range(4)]
    assert colours == [(0, 0, 0, 0), (0, 160, 0, 255), (200, 100, 0, 255), (32, 64, 240, 255)]
    assert optional_files.class_colours(["#010203"]) == {0: (0, 0, 0, 0), 1: (1, 2, 3, 255)}


def test_the_filled_cube_keeps_what_was_measured_and_gains_the_rest(folder, result):
    measured = result.cube.read()[..., USED]
    filled = read_raster(folder / "filled.tif")
    assert_allclose(filled, VALUES[..., USED], atol=1e-4)
    assert_array_equal(filled[np.isfinite(measured)], measured[np.isfinite(measured)])
    with open_raster(folder / "filled.tif") as dataset:
        assert dataset.tags(4) == {"wavelength": "840", "wavelength_units": "Nanometers"}


def test_the_matlab_file_has_everything(folder):
    content = loadmat(folder / "unmixing.mat", squeeze_me=True)
    assert_allclose(content["abundances"], FRACTIONS, atol=1e-3)
    assert_allclose(content["brightness"][VALID], BRIGHTNESS[VALID], atol=1e-3)
    assert_array_equal(content["endmembers"], W)
    assert_array_equal(content["band_numbers"], USED + 1.0, strict=True)
    assert_array_equal(content["wavelengths"], NM[USED])
    assert tuple(content["names"]) == NAMES


@pytest.fixture
def stage(tmp_path):
    write_tiff(tmp_path / "abundances.tif", FRACTIONS.astype("f4"))
    write_tiff(tmp_path / "quality.tif", np.ones((6, 8, 3), "f4"))
    return tmp_path


@pytest.mark.parametrize(
    ("wavelengths", "axis", "unit"), [(NM, NM[USED], "Nanometers"), (None, USED + 1, "Index")]
)
def test_without_wavelengths_bands_go_by_their_numbers(stage, wavelengths, axis, unit):
    result = tiny_result(tiny_cube(wavelengths=wavelengths))
    assert finish(write_optional(result, stage, ["library", "mat", "filled"])) == []
    library = spectral.envi.open(str(stage / "endmembers.hdr"))
    assert (library.bands.centers, library.bands.band_unit) == (axis.tolist(), unit)
    assert library.names == list(NAMES)
    assert_allclose(library.spectra, W.T, rtol=1e-6)
    assert ("wavelengths" in loadmat(stage / "unmixing.mat")) is (wavelengths is not None)


def test_maps_of_2_gb_are_refused_for_matlab(stage):
    def write(samples):
        result = tiny_result(tiny_cube(shape=(2**14, samples, 7)))
        finish(write_optional(result, stage, ["mat"]))

    write(10922)  # 2 GB / (2¹⁴ lines x 3 materials x 4 bytes) = 10922.7
    with pytest.raises(HsuError, match="exceed a MATLAB file's 2 GB"):
        write(10923)


def test_a_swath_is_also_written_on_its_maps_grid(stage, monkeypatch):
    monkeypatch.setattr(optional_files, "_LINES_AT_ONCE", 2)
    rows = np.array([[0, 5, -1], [6, 2, 2], [3, 1, 4]])
    columns = np.array([[0, 7, 2], [2, 8, -1], [1, 6, 0]])
    cube = tiny_cube(georeference=None, lookup=Lookup(PLACE, lambda: (rows, columns)))
    finish(write_optional(tiny_result(cube), stage, []))
    expected = np.full((3, 3, 3), np.nan, "f4")
    expected[0, :2] = FRACTIONS[[0, 5], [0, 7]]
    expected[2] = FRACTIONS[[3, 1, 4], [1, 6, 0]]
    assert_array_equal(read_raster(stage / "abundances_ortho.tif"), expected)
    with open_raster(stage / "abundances_ortho.tif") as dataset:
        assert (dataset.transform[:6], dataset.descriptions) == (PLACE.transform, NAMES)


def test_mesma_adds_its_files_and_counts_the_pixels_that_it_rejects(tmp_path):
    values = VALUES.copy()
    values[5, :2] = [0.9, 0, 0.9, 0, 0.9, 0, 0.9]
    result = tiny_classes(cube=tiny_cube(values, georeference=Georeference(PLACE.transform)))
    report = finish(export(result, tmp_path))
    assert report["files"] == [
        *("abundances.tif", "class_model.npz", "cover.csv", "endmembers.csv", "mesma.tif"),
        *("quality.tif", "quicklook.png"),
    ]
    with open_raster(tmp_path / "mesma.tif") as dataset:
        assert dataset.descriptions == tuple(result.classes.detail_names)
        assert_array_equal(dataset.read(), finish(result.whole_maps()).details)
    rejected, no_areas = report["warnings"]
    assert rejected.startswith(f"{2 / 47:.1%} of the pixels fit no model")
    assert "no areas, because the cube's CRS is unknown" in no_areas
    assert (report["valid_pixels"], bool(report["digests"]["class_model"])) == (45, True)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (VALUES * np.nan, "No pixel of field has enough bands"),
        (VALUES * [9, 0, 9, 0, 9, 0, 9], r"100\.0% of the pixels fit no model"),
    ],
)
def test_a_result_without_a_mapped_pixel_is_not_written(tmp_path, values, message):
    with pytest.raises(HsuError, match=message):
        finish(export(tiny_classes(cube=tiny_cube(values)), tmp_path / "out"))
    assert list(tmp_path.iterdir()) == []


def test_digests_are_those_of_the_solve_where_it_has_any(tmp_path):
    (tmp_path / "c.csv").write_text("now")
    (tmp_path / "nm.txt").write_text("now")
    files = {"classes": tmp_path / "c.csv", "wavelengths": str(tmp_path / "nm.txt")}
    recipe = Recipe(class_method="mesma", **files)
    result = tiny_classes(cube=tiny_cube(georeference=None), recipe=recipe)
    report = finish(export(replace(result, digests={"classes": "then"}), tmp_path / "a"))
    now = dependency_digests(recipe)["wavelengths"]
    assert (report["digests"]["classes"], report["digests"]["wavelengths"]) == ("then", now)
    assert report["warnings"] == []
    report = finish(export(result, tmp_path / "b", digests={"wavelengths": "before"}))
    assert report["digests"]["wavelengths"] == "before"


def test_a_search_is_in_the_report_and_its_notes_are_among_the_warnings_once(tmp_path):
    result = finish(tiny_classes(notes=("Known.",)).with_searches([SEARCH_KINDS["anomalies"]]))
    search = replace(result.searches["anomalies"], notes=("Known.", "New.", "New."))
    result = replace(result, searches={"anomalies": search})
    report = finish(export(result, tmp_path, also=["anomalies"]))
    assert (list(report["searches"]), report["warnings"]) == (["anomalies"], ["Known.", "New."])


def test_a_request_that_cannot_be_met_is_refused_at_once(folder):
    with pytest.raises(HsuError, match=r"no export called 'pdf'\. Use envi, library"):
        next(export(tiny_result(), Path("unused"), also=["mat", "pdf", "zip"]))
    with pytest.raises(HsuError, match="holds the result that is being applied"):
        next(export(tiny_result(recipe=Recipe(apply=folder)), folder, overwrite=True))
