import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import HsuError, Recipe, load, open_cube, save, unmix
from hsu_app.batch.inputs import find_inputs
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.cubes.opening import open_legacy_stack
from tests.hsu_app.io.cubes.products.band_scenes import (
    GROUND,
    LANDSAT,
    SENTINEL,
    SIZE,
    mtl,
    reflectance,
    write_landsat,
    write_layer,
    write_safe,
    write_sentinel,
)
from tests.hsu_app.io.cubes.small_cubes import said
from tests.support import read_report, write_tiff


@pytest.mark.parametrize("way", ["MTL", "gztar", "bands"])
def test_landsat_opens_however_it_is_named(tmp_path, way):
    values = write_landsat(folder := tmp_path / "scene")
    if way == "gztar":
        source = shutil.make_archive(tmp_path / LANDSAT, way, folder)
    else:
        source = next(folder.glob("*MTL*")) if way == "MTL" else sorted(folder.glob("*SR_B*"))
    cube = open_cube(source)
    assert_allclose(cube.read(), values, atol=2e-5)
    assert cube.name == LANDSAT
    assert cube.wavelengths.tolist() == [443, 482, 561, 655, 865, 1609, 2201]
    assert cube.fwhm[[0, -1]].tolist() == [16, 187]
    assert cube.georeference.transform == (30, 0, 399960, 0, -30, 5900040)
    assert "cloud, 37 pixels (17.2 %)" in said(cube)
    assert "marks them: snow, 1 pixels" in said(cube)
    assert np.isfinite(open_cube(source, keep_flagged=True).read()[0]).all()


def test_level_1_is_reflectance_above_the_atmosphere_for_the_height_of_the_sun(tmp_path):
    name = LANDSAT.replace("L2SP", "L1TP")
    for band in (2, 3, 4, 8, 10):
        write_layer(tmp_path / f"{name}_B{band}.TIF", np.full(SIZE, 10_000), 30)
    (tmp_path / f"{name}_MTL.txt").write_text(mtl("txt"))
    cube = open_cube(tmp_path)
    assert_allclose(cube.read(), np.full((*SIZE, 3), (0.2 - 0.1) / 0.5), rtol=1e-6)
    assert "above the atmosphere" in said(cube)


def test_landsat_5_has_other_bands_of_the_same_numbers(tmp_path):
    for band in range(1, 8):
        write_layer(tmp_path / f"LT52240631988227CUB02_B{band}.TIF", np.full(SIZE, 50 + band), 30)
    cube = open_cube(tmp_path)
    assert cube.wavelengths.tolist() == [485, 560, 660, 830, 1650, 2215]
    assert cube.read()[0, 0].tolist() == [51, 52, 53, 54, 55, 57]


@pytest.mark.parametrize(("factor", "dtype"), [(1, "float32"), (10_000, "uint16")])
def test_a_copy_that_was_converted_is_not_converted_again(tmp_path, factor, dtype):
    values = reflectance(7) * factor
    for band in range(7):
        write_layer(tmp_path / f"{LANDSAT}_SR_B{band + 1}.TIF", values[:, :, band], 30, dtype)
    (tmp_path / f"{LANDSAT}_MTL.txt").write_text(mtl("txt"))
    assert_allclose(open_cube(tmp_path).read(), values, rtol=1e-6)


def test_a_cropped_copy_is_flagged_by_the_originals_layers(tmp_path):
    values = write_landsat(tmp_path)
    corner = (399960 + 3 * 30, 5900040 - 30)
    crops = [
        write_layer(
            tmp_path / f"{LANDSAT}_SR_B{n}_clip.tif",
            open_cube(tmp_path / f"{LANDSAT}_SR_B{n}.TIF").read()[1:, 3:],
            30,
            corner=corner,
        )
        for n in (3, 4, 5)
    ]
    assert_allclose(open_cube(crops).read(), values[1:, 3:, 2:5], atol=2e-5)


def test_a_stack_keeps_its_files_as_its_bands_and_its_options_their_meaning(tmp_path):
    values = write_landsat(tmp_path)
    files = [tmp_path / f"{LANDSAT}_{name}.TIF" for name in ("SR_B5", "ST_B10", "SR_B2", "SR_B4")]
    cube = open_cube(files)
    assert cube.bad_bands == (1,)
    assert_allclose(cube.read()[:, :, [0, 2, 3]], values[:, :, [4, 1, 3]], atol=2e-5)
    scaled = open_cube(files, scale=10_000)
    assert_allclose(scaled.read()[5, :, 0], (values[5, :, 4] + 0.2) / 0.275, atol=1e-4)
    assert "MTL" not in said(scaled)
    assert open_cube(files[0]).shape == (*SIZE, 1)


def test_a_scene_that_is_nearly_all_cloud_says_so(tmp_path):
    write_landsat(tmp_path, cloudy_lines=10)
    result = unmix(open_cube(tmp_path), Recipe(rank=2))
    assert "nearly all cloud or flaws: 14% is clear" in said(result)
    assert result.assessment.level != "good"
    assert any("Only 14% of the scene is clear" in each for each in result.assessment.reasons)


@pytest.mark.parametrize("way", ["around", "metadata", "zip"])
def test_a_safe_opens_on_its_20_m_grid_with_its_offset_and_flags(tmp_path, way):
    safe, values = write_safe(tmp_path / "download")
    source = {"around": safe.parent, "metadata": safe / "MTD_MSIL2A.xml"}.get(way)
    cube = open_cube(source or shutil.make_archive(tmp_path / SENTINEL, "zip", safe.parent))
    assert_allclose(cube.read(), values, atol=1e-6)
    assert cube.name == SENTINEL
    assert cube.wavelengths[[0, 6, 7, 9]].tolist() == [492.4, 832.8, 864.7, 2202.4]
    assert cube.georeference.transform == (20, 0, 399960, 0, -20, 5900040)
    assert "B2, B3, B4, B8 were averaged onto the 20 m grid" in said(cube)


def test_only_the_10_m_bands_keep_their_grid_and_still_get_flags(tmp_path):
    safe, values = write_safe(tmp_path)
    read = open_cube(sorted(safe.rglob("*_10m.jp2"))).read()
    assert_allclose(read[::2, ::2], values[:, :, [0, 1, 2, 6]] + 0.003, atol=1e-6)


def test_a_pixel_with_a_missing_part_is_missing(tmp_path):
    write_sentinel(lambda band, _: tmp_path / f"{band}.tif")
    stored = open_cube(tmp_path / "B02.tif").read()
    stored[10, 11], stored[12, 12] = 0, 65535
    write_layer(tmp_path / "B02.tif", stored, 10)
    blue = open_cube(tmp_path).read()[5:7, 5:7, 0]
    assert_array_equal(np.isnan(blue), [[True, False], [False, True]])


def test_band_files_with_a_stac_item_whose_offset_is_taken_off_already(tmp_path):
    values = write_sentinel(lambda band, _: tmp_path / f"{band}.tif", offset=0)
    red = {"raster:bands": [{"scale": 0.0001, "offset": -0.1}]}
    item = tmp_path / "S2B_33UUU_20240609_0_L2A.json"
    item.write_text(json.dumps({"properties": {}, "assets": {"red": red}}))
    cube = open_cube(item)
    assert_allclose(cube.read(), values, atol=1e-6)
    assert cube.name == item.stem
    assert "taken off already" in said(cube)


def test_an_offset_that_nothing_states_is_warned_of_and_can_be_given(tmp_path):
    values = write_sentinel(lambda band, _: tmp_path / f"{band}.tif")
    result = unmix(open_cube(tmp_path), Recipe(rank=3))
    assert "offset=-1000 scale=10000" in said(result)
    assert any("offset" in reason for reason in result.assessment.reasons)
    result = unmix(open_cube(tmp_path), Recipe(rank=3, offset=-1000))
    assert_allclose(result.cube.read(), values, atol=1e-6)
    assert "seem to carry" not in said(result)


@pytest.mark.parametrize(
    ("gain", "added", "advice"),
    [(10_000, 1000, "-1000"), (1 / 2.75e-5, 0.2 / 2.75e-5, "-7273"), (10_000, 0, None)],
)
def test_a_bare_export_that_seems_to_carry_an_offset(tmp_path, gain, added, advice):
    path = write_layer(tmp_path / "export.tif", reflectance(6) * gain + added, 30)
    for recipe in (Recipe(rank=3), Recipe(rank=3, scale=10_000)):
        warnings = said(unmix(open_cube(path), recipe))
        assert f"pass offset={advice} " in warnings if advice else "offset" not in warnings
    assert "offset" not in said(unmix(open_cube(path), Recipe(rank=3, offset=0)))
    assert_allclose(open_cube(path, offset=-added, scale=gain).read(), reflectance(6), atol=2e-5)


def test_a_browsers_exports_with_their_data_masks(tmp_path):
    values = reflectance(10)
    values[:3] = 0
    for k, band in enumerate(GROUND):
        name = f"2024-06-09-00_00_2024-06-09-23_59_Sentinel-2_L2A_{band}_(Raw).tiff"
        write_layer(
            tmp_path / name, np.dstack([values[:, :, k], values[:, :, 0] > 0]), 20, "float32"
        )
    values[:3] = np.nan
    assert_allclose(open_cube(tmp_path).read(), values, atol=1e-6)


@pytest.mark.parametrize("form", ["jp2", "gml"])
def test_the_clouds_of_level_1c(tmp_path, form):
    granule = tmp_path / "S2A_MSIL1C_20210713T032051.SAFE/GRANULE/L1C"
    write_sentinel(lambda band, _: granule / f"IMG_DATA/T33UUU_20210713T032051_{band}.jp2")
    next(granule.rglob("*SCL*")).unlink()
    marks = np.zeros((4, 6, 3))
    marks[0, 1, 0] = marks[3, 3, 2] = 1  # cloud, and snow
    write_layer(granule / "QI_DATA/MSK_CLASSI_B00.jp2", marks, 60, "uint8")
    if form == "gml":
        (granule / "QI_DATA/MSK_CLASSI_B00.jp2").unlink()
        ring = "400020 5900040 400080 5900040 400080 5899980 400020 5899980 400020 5900040"
        (granule / "QI_DATA/MSK_CLOUDS_B00.gml").write_text(
            f"<Mask><MaskFeature><maskType>OPAQUE</maskType><posList>{ring}</posList>"
            "</MaskFeature></Mask>"
        )
    is_cloud = np.zeros(SIZE, bool)
    is_cloud[:3, 3:6] = True
    assert_array_equal(np.isnan(open_cube(granule.parents[1]).read()[:, :, 0]), is_cloud)


def test_metadata_without_its_bands_and_damaged_metadata_are_refused(tmp_path):
    safe, _ = write_safe(tmp_path)
    metadata = safe / "MTD_MSIL2A.xml"
    metadata.write_text(metadata.read_text().replace(">10000<", ">0<"))
    with pytest.raises(HsuError, match="damaged"):
        open_cube(safe)
    shutil.rmtree(next(safe.rglob("IMG_DATA")))
    with pytest.raises(HsuError, match="the bands are not"):
        open_cube(safe)


def test_a_result_reopens_and_resumes(hsu, tmp_path):
    safe, _ = write_safe(tmp_path / "in")
    write_landsat(tmp_path / "in" / "landsat")
    command = ("--headless", tmp_path / "in", "-o", tmp_path / "out", "-r", 3, "--resume")
    assert "2 done" in hsu(*command)[1]
    assert "2 skipped" in hsu(*command)[1]
    result = load(tmp_path / "out" / SENTINEL)
    assert_array_equal(result.cube.read(), open_cube(safe).read())
    moved = shutil.move(safe, tmp_path / "moved.SAFE")
    assert load(tmp_path / "out" / SENTINEL, moved / "MTD_MSIL2A.xml").names == result.names


def test_a_result_of_format_2_keeps_the_stack_as_it_read_it(tmp_path):
    """It took the counts as they are, and its clouds for ground."""
    write_landsat(tmp_path)
    bands = sorted(tmp_path.glob("*SR_B*"))
    stored = np.dstack([open_cube(band).read() for band in bands])
    result = unmix(open_legacy_stack(bands, Recipe()), Recipe(rank=3))
    save(result, tmp_path / "old")
    report = read_report(tmp_path / "old")
    report["format"], report["input"]["bare"] = 2, False
    (tmp_path / "old/report.json").write_text(json.dumps(report))
    save(load(tmp_path / "old"), tmp_path / "again")
    for reopened in (load(tmp_path / "again"), load(tmp_path / "old", open_cube(bands))):
        assert_array_equal(reopened.cube.read(), stored)
        assert_array_equal(reopened.abundances, result.abundances)


def test_the_real_products(data):
    values = open_cube(data / "products/landsat_colombia").read()
    means = [0.021, 0.028, 0.065, 0.048, 0.372, 0.205, 0.091]
    assert_allclose(np.nanmean(values, axis=(0, 1), dtype=float), means, atol=5e-4)
    assert open_cube(data / "products/sentinel2_desert").shape == (549, 549, 10)


def test_whole_cubes_that_are_named_like_bands_stay_cubes(tmp_path):
    for plot in ("B2", "B3"):
        write_layer(tmp_path / f"in/S2A_20240609_plot_{plot}.tif", reflectance(10), 20, "float32")
    inputs = find_inputs([str(tmp_path / "in")])
    assert [found.name for found in inputs if not found.fault] == [
        "S2A_20240609_plot_B2",
        "S2A_20240609_plot_B3",
    ]
    assert open_cube(inputs[0].path).bands == 10


def test_a_stray_copy_does_not_part_a_scene_from_its_metadata(tmp_path):
    safe, _ = write_safe(tmp_path / "safe")
    values = write_sentinel(
        lambda band, m: tmp_path / f"flat/T33UUU_20240609T101559_{band}_{m}m.tif"
    )
    shutil.copy(safe / "MTD_MSIL2A.xml", tmp_path / "flat")
    write_layer(tmp_path / "flat/T33UUU_20240609T101559_B04_10m_clip.tif", np.ones((2, 2)), 10)
    assert_allclose(open_cube(tmp_path / "flat/MTD_MSIL2A.xml").read(), values, atol=1e-6)


def test_a_quality_band_of_an_export_flags_its_pixels(tmp_path):
    name, clear, cloudy = "QA_PIXEL", 21824, 22280

    def export(title):
        codes = np.where(np.indices(SIZE)[0] < 2, cloudy, clear)
        values = np.dstack([reflectance(3) * 10_000, codes]).astype("u2")
        titles = ("B2", "B3", "B4", title)
        path = tmp_path / "export.tif"
        return write_tiff(path, values, lambda file: setattr(file, "descriptions", titles))

    assert np.isnan(open_cube(export(name)).read()[:, 0, 0]).tolist() == [True] * 2 + [False] * 10
    # A result that was made without it stays as it was.
    unflagged = replace(open_cube(export(name)), flags=None)
    assert np.isfinite(
        load(save(unmix(unflagged, Recipe(rank=2)), tmp_path / "old")).abundances
    ).all()
    assert "leaves out no cloud" in said(open_cube(export("quality")))


def test_an_offset_that_cannot_be_right_is_refused_or_doubted(tmp_path):
    cube = open_cube(write_layer(tmp_path / "export.tif", reflectance(6) * 10_000, 30))
    with pytest.raises(HsuError, match="looks like a reflectance"):
        unmix(cube, Recipe(rank=3, offset=-0.1))
    result = unmix(cube, Recipe(rank=3, offset=-1000))
    assert "clearly negative" in said(result)
    assert any("offset" in reason for reason in result.assessment.reasons)


def test_spectra_that_were_sampled_from_the_stored_values(tmp_path):
    values = write_landsat(tmp_path)
    spectra = values[5, :3]
    known = [Spectrum(f"plot {k}", (each + 0.2) / 2.75e-5) for k, each in enumerate(spectra)]
    result = unmix(open_cube(tmp_path), Recipe(endmembers=known))
    assert_allclose(np.sort(result.endmembers, axis=None), np.sort(spectra, axis=None), atol=1e-5)


def test_one_band_at_two_resolutions_is_not_a_scene(tmp_path):
    safe, _ = write_safe(tmp_path)
    (fine,) = safe.rglob("*_B02_10m.jp2")
    coarse = fine.parent.with_name("R20m") / fine.name.replace("_10m", "_20m")
    write_layer(coarse, np.full(SIZE, 1500), 20)
    with pytest.raises(HsuError, match="cannot be stacked"):
        open_cube([fine, coarse])
