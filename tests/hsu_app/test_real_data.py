"""Public scenes and sensor files, found through HSU_DATA_DIR."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.crs import CRS

from benchmarks.naming import minerals_of
from hsu_app import Cube, HsuError, Recipe, open_cube, read_library, unmix
from hsu_app.catalogue.downloads import blob_id
from hsu_app.catalogue.samples import catalogue
from hsu_app.core.errors import AmbiguousFile
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.containers.envi.header import read_header
from hsu_app.pipeline.identify.verdicts import identify
from tests.support import open_raster, read_report, write_tiff

SAMSON, JASPER, URBAN = "samson_1.mat", "jasperRidge2_R198.mat", "urban_undersampled4.mat"


@pytest.fixture
def report(hsu, data, tmp_path):
    def run(name, *flags):
        status, printed = hsu(
            "--headless", data / "scenes" / name, "-o", tmp_path, "--overwrite", *flags
        )
        assert status == 0, printed
        return read_report(tmp_path / name.rpartition(".")[0])

    return run


@pytest.mark.parametrize(
    ("name", "rank", "spa", "randspa"), [(SAMSON, 3, 6.4914, 4.3), (JASPER, 4, 8.6869, 8.4)]
)
def test_spa_and_randspa_reproduce_the_thesis(report, name, rank, spa, randspa):
    assert 100 * report(name, "-r", rank, "--method", "spa")["relative_error"] == pytest.approx(
        spa, abs=1e-3
    )
    assert 100 * report(name, "-r", rank, "--method", "randspa")["relative_error"] <= randspa


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("name", "reference", "rank", "sad", "rmse"),
    [
        (SAMSON, "end3.mat", 3, 1.3, 0.02),
        (JASPER, "end4.mat", 4, 1.75, 0.035),
        (URBAN, "urban_undersampled4_end4.mat", 4, 2.55, 0.08),
    ],
)
def test_default_accuracy(report, data, name, reference, rank, sad, rmse, seed):
    score = report(name, "-r", rank, "--seed", seed, "--reference", data / "scenes" / reference)[
        "score"
    ]
    assert score["sad"] <= sad
    assert score["abundance_rmse"] <= rmse


@pytest.mark.parametrize(("name", "rank"), [(SAMSON, 3), (JASPER, 4), (URBAN, 4)])
def test_scale_and_automatic_lambda_change_nothing(data, name, rank):
    cube = open_cube(data / "scenes" / name)
    scaled = unmix(Cube.from_array(cube.read() * 1e4), Recipe(rank=rank, lam="auto"))
    assert_allclose(scaled.abundances, unmix(cube, Recipe(rank=rank)).abundances, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "ranks"), [(SAMSON, [3]), ("Moffet.mat", [3, 4]), (JASPER, [4]), (URBAN, [4, 5, 6])]
)
def test_automatic_rank(report, name, ranks):
    assert report(name)["rank"] in ranks


@pytest.mark.parametrize("library", ["DLR_HySU_SVC.lib", "DLR_HySU_SVC_ASCII.txt"])
def test_hysu_targets_have_their_area_and_their_names(report, data, library):
    found = {}
    for name in (library, "DLR_HySU_HS_library.hdr"):  # field spectra, then the image's own
        materials = report(
            "DLR_HySU_HS_large_targets.tif", "-r", 6, "--library", data / "libraries" / name
        )["materials"]
        found[name] = [material["name"] for material in materials]
    for material, from_field, from_image in zip(materials, *found.values(), strict=True):
        assert from_field.split("'")[1] in from_image
        assert from_image == "Grass" or material["area_m2"] == pytest.approx(9, rel=0.12)


def test_a_rotated_flight_line_lands_in_the_same_place(hsu, data, tmp_path):
    (path,) = data.glob("sensors/ang2015*.img")
    hsu("--headless", path, "-o", tmp_path, "-r", 3)
    with open_raster(path) as theirs, open_raster(tmp_path / path.stem / "abundances.tif") as ours:
        assert (ours.crs, ours.transform) == (theirs.crs, theirs.transform)


def test_other_layouts_equal_the_usual_ones(data):
    samson, jasper = (open_cube(data / "scenes" / name).read() for name in (SAMSON, JASPER))
    for name in ("samson_dataset.mat", "Y_clean.mat"):
        assert_allclose(open_cube(data / "layouts" / name).read(), samson, atol=1e-6)
    assert_allclose(
        open_cube(data / "sensors/samson_1.img", scale=1402).read().clip(0), samson, atol=1e-6
    )
    full = open_cube(data / "layouts/JasperRidge2_F224_2.mat")
    assert_array_equal(np.delete(full.read(), full.bad_bands, axis=2), jasper)
    assert_array_equal(*(open_cube(path).read() for path in data.glob("layouts/abu-urban-1*")))
    moffett = (
        open_cube(data / name).read().mean(axis=2).ravel()
        for name in ("layouts/Moffett_vca.mat", "scenes/Moffet.mat")
    )
    assert np.corrcoef(*moffett)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("pattern", "shape", "used", "first_nm", "epsg"),
    [
        ("layouts/all_targets.mat", (42, 24, 135), 135, 417.4, None),
        ("layouts/an_hsi*", (51, 88, 72), 72, 367.7, None),
        ("scenes/Rcuprite*", (50, 90, 188), 188, None, None),
        ("scenes/DLR_HySU_HS_full.hdr", (86, 123, 135), 135, 417.4, 32632),
        ("sensors/samson_1.img.hdr", (95, 95, 156), 156, 400.9, 32610),
        ("sensors/emit*_ex", (10, 10, 285), 244, 381.0, None),
        ("sensors/enmap_potsdam*", (32, 32, 224), 215, 418.2, 32633),
    ],
)
def test_sensor_files(data, pattern, shape, used, first_nm, epsg):
    cube = open_cube(next(data.glob(pattern)))
    result = unmix(cube, Recipe(rank=3, method="spa"))
    assert (cube.shape, len(result.bands)) == (shape, used)
    assert cube.wavelengths is first_nm is None or cube.wavelengths[0] == pytest.approx(
        first_nm, abs=0.1
    )
    assert (cube.georeference and CRS.from_wkt(cube.georeference.crs).to_epsg()) == epsg
    assert np.isfinite(result.abundances).all()


def test_files_that_hold_no_image(data):
    with pytest.raises(AmbiguousFile, match="1051 spectra"):
        open_cube(data / "layouts/data_points.mat")
    with pytest.raises(HsuError, match="nothing but fill"):
        unmix(open_cube(next(data.glob("sensors/ang2014*.img"))))
    with pytest.raises(HsuError, match="ESRI"):
        open_cube(data / "sensors/darkReference_arcgis.hdr")


@pytest.mark.parametrize(
    ("name", "bands", "epsg", "transform"),
    [
        (
            "rotation",
            1,
            32612,
            (1.09818894, -2.46657274, 736600.089, -2.46657274, -1.09818894, 4078126.75),
        ),
        ("aea", 1, None, (28.5, 0, -936408.178, 0, -28.5, 2423902.344)),
        ("uint16_envi_bigendian", 1, 26711, None),
        ("darkReference", 978, None, None),
        ("corn-kernel-hyperspectral", 580, None, None),
        ("specim", 450, None, None),
        ("resonon_pika.bip", 240, 32615, None),
        ("enmap_berlin", 177, 32633, None),
    ],
)
def test_headers_from_many_instruments(data, tmp_path, name, bands, epsg, transform):
    header = read_header(shutil.copyfile(data / f"sensors/{name}.hdr", tmp_path / "x.hdr"))
    size = {1: 1, 2: 2, 12: 2, 4: 4}[header.integer("data type")] * bands
    with open(tmp_path / "x.img", "wb") as file:
        file.truncate(size * header.integer("lines") * header.integer("samples"))
    cube = open_cube(tmp_path / "x.hdr")
    assert cube.bands == bands
    assert bands == 1 or 300 < cube.wavelengths.min() < cube.wavelengths.max() < 2600
    assert epsg is None or CRS.from_wkt(cube.georeference.crs).to_epsg() == epsg
    assert transform is None or cube.georeference.transform == pytest.approx(transform, abs=1e-7)
    assert cube.gain == (1e-4 if name == "enmap_berlin" else 1)


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("libraries/s06av95a_envi.sli", 1365, "Acmite"),
        ("libraries/basic_endmember_library.csv", 5, "SOIL"),
        ("scenes/Cuprite_GT_nEnd12.mat", 12, "#1 Alunite"),
    ],
)
def test_libraries(data, name, count, first):
    library = read_library(data / name)
    assert (len(library), library[0].name[: len(first)]) == (count, first)
    assert 350 < min(library[0].wavelengths) < 450
    assert min(value for spectrum in library for value in spectrum.values if value) > -1e4


@pytest.mark.parametrize("name", ["samson", "jasper", "moffett"])
def test_the_catalogues_checksums(data, name):
    sample = catalogue()[name]
    assert blob_id((data / "scenes" / sample.file).read_bytes()) == sample.blob


def test_real_products_and_odd_layouts(data):
    neon = open_cube(data / "products/neon_SJER.h5")
    assert (neon.shape, neon.gain) == ((30, 30, 426), 1e-4)
    assert neon.georeference.transform == (1, 0, 257000, 0, -1, 4112000)
    assert open_cube(data / "layouts/orchard_cell.mat").shape == (20, 20, 185)
    assert open_cube(data / "layouts/koirala_asd.mat").shape == (9, 1, 1500)
    assert open_cube(sorted(data.glob("products/LT5*"))).bad_bands == (5,)
    berlin, expected = (
        open_cube(data / "sensors/berlin_enmap.bsq", scale=1e4),
        np.load(data / "suite/berlin_enmap.npz"),
    )
    np.testing.assert_allclose(berlin.read(), expected["cube"], atol=1e-3)


def test_enmaps_own_metadata_and_emits_own_mask(data, tmp_path):
    metadata = Path(shutil.copy(next(data.glob("products/*METADATA.XML")), tmp_path))
    write_tiff(
        tmp_path / metadata.name.replace("METADATA.XML", "SPECTRAL_IMAGE.TIF"),
        np.ones((2, 2, 218), "i2"),
    )
    cube = open_cube(metadata)
    assert (cube.wavelengths[0], cube.fwhm[0], cube.gain) == (423.03, 6.93, 1e-4)
    assert [band + 1 for band in cube.bad_bands] == [80, 82, 84, 86, 87, 89, 91, 93, 95, 96]
    mask = Path(shutil.copy(next(data.glob("products/EMIT*MASK*")), tmp_path))
    with (
        h5py.File(path := tmp_path / mask.name.replace("MASK", "RFL"), "w") as file,
        h5py.File(mask) as masks,
    ):
        file["reflectance"] = np.ones((200, 200, 285), "f4")
        file["sensor_band_parameters/wavelengths"] = np.linspace(381, 2493, 285)
        flagged = (masks["mask"][:, :, [0, 1, 3, 4]] > 0).any(axis=2)
    np.testing.assert_array_equal(np.isnan(open_cube(path).read()).all(axis=2), flagged)


def test_a_public_scene_can_be_matched_to_a_library(hsu, data, tmp_path, monkeypatch):
    monkeypatch.setenv("HSU_DATA_DIR", str(data))
    library = data / "libraries/library_berlin.sli"
    status, printed = hsu("--headless", "--sample", "jasper", "-o", tmp_path, "--library", library)
    assert (status, "nominal" in printed) == (0, True)


@pytest.fixture(scope="module")
def usgs(data):
    return read_library(data / "libraries/s07_AV95_envi.sli")


def test_minerals_lend_no_names_to_water_trees_or_a_town(data, usgs):
    town = np.load(data / "suite/potsdam_enmap.npz")
    for cube, rank in (
        (open_cube(data / "scenes" / SAMSON, wavelengths="samson"), 3),
        (Cube.from_array(town["cube"], wavelengths=town["wavelengths"]), 6),
    ):
        result = unmix(cube, Recipe(rank=rank))
        verdicts = identify(result.W, minerals_of(usgs), cube, result.band_indices)
        assert [verdict.name for verdict in verdicts] == [None] * rank


def test_usgs_calls_trees_vegetation_and_cuprite_nothing_man_made(report):
    flags = ("--library", "usgs", "--wavelengths")
    samson = report(SAMSON, "-r", 3, *flags, "samson")
    assert sorted(m["name"][:8] for m in samson["materials"]) == [
        "Material",
        "Material",
        "vegetati",
    ]
    assert sum("no name from the library" in warning for warning in samson["warnings"]) == 2
    assert all(len(material["matches"]) == 5 for material in samson["materials"])
    cuprite = report("Rcuprite50x90x188.mat", "-r", 8, *flags, "cuprite")
    assert not any(m["name"].startswith(("Brick", "Rangeland")) for m in cuprite["materials"])


def test_field_instruments_give_reflectance(data):
    for path in (data / "field").iterdir():
        for spectrum in read_library(path):
            values = np.array(spectrum.values, float)
            assert 0.005 < np.nanmedian(values) < 1.1, path
            assert 270 < min(spectrum.wavelengths) < 510, path


def test_mesma_chooses_as_the_published_program_does(data):
    stored = np.load(data / "suite/mesma_outputs.npz")
    order, nm = stored["class_order"].tolist(), stored["wavelengths"]
    spectra = [
        Spectrum(f"s{k}", stored["library"][:, k], nm, attributes={"class": str(name)})
        for k, name in enumerate(stored["classes"])
    ]
    cube = Cube.from_array(stored["image"].T[:, None], wavelengths=nm)
    result = unmix(cube, Recipe(classes=spectra, class_method="mesma"))
    [(_, maps)] = result.blocks()
    rows = [result.names.index(name) for name in order]
    assert (maps.details[2:][rows] - 1 == np.maximum(stored["models"], -1)).all()
    fractions = np.nan_to_num(maps.fractions[rows] * maps.quality[0])
    np.testing.assert_allclose(fractions, stored["fractions"][:-1], atol=1e-4)


def test_berlins_classes_agree_with_its_land_cover(data):
    stored = np.load(data / "suite/berlin_enmap.npz")
    cube = Cube.from_array(stored["cube"], wavelengths=stored["wavelengths"])
    result = unmix(cube, Recipe(classes=str(data / "libraries/library_berlin.sli")))
    bands = [result.names.index(name) for name in ("impervious", "vegetation")]
    errors = np.abs(
        result.abundances[..., bands] - stored["A6"][..., :4].reshape(80, 60, 2, 2).sum(3)
    )
    known = np.isfinite(errors)
    assert errors[known].mean() < 0.115
    assert 0.8 < (errors <= 2 * result.uncertainty[..., bands])[known].mean() < 0.98


@pytest.mark.parametrize(
    ("name", "cover"), [("potsdam_mosaic.tif", 0.055), ("enmap_potsdam_tile_96_128.tif", 0.194)]
)
def test_potsdams_water_is_its_lakes(data, name, cover):
    result = unmix(cube := open_cube(data / "real" / name))
    near, short = (cube.read()[..., np.abs(cube.wavelengths - nm).argmin()] for nm in (860, 1650))
    unit = 1e4 if np.nanmax(near) > 100 else 1
    is_lake = (near < 0.06 * unit) & (short < 0.05 * unit)
    water = result.abundances[..., 0]
    assert np.nanmean(water) == pytest.approx(cover, abs=0.04)
    assert (is_lake & (water > 0.75)).sum() > 0.8 * (is_lake | (water > 0.75)).sum()


def test_a_forest_with_bands_of_noise_shows_its_crowns(data):
    cube = open_cube(data / "real/neon_harv.tif")
    result = unmix(cube)
    assert result.relative_error < 0.04
    assert not any("speckled" in reason for reason in result.assessment.reasons)
    assert unmix(cube, Recipe(keep_noisy_bands=True)).assessment.level == "poor"


def test_samson_is_good_unless_a_material_is_lost(report):
    assert report(SAMSON)["assessment"]["level"] == "good"
    assert report(SAMSON, "-r", 2)["assessment"]["level"] != "good"
    reasons = report(SAMSON, "--method", "minvol")["assessment"]["reasons"]
    assert any("not those of their purest pixels" in reason for reason in reasons)
