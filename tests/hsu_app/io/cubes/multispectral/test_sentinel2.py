"""Sentinel-2's scenes by their files' names, and their scale and flags."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.multispectral.product import TOP_OF_ATMOSPHERE
from hsu_app.io.cubes.multispectral.sentinel2 import enclosing_safe_folder, products_among
from hsu_app.io.cubes.multispectral.sentinel2_metadata import (
    read_cloud_polygons,
    read_quantification,
)
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of, grid, touch

BRIGHT = np.array([3000.0])
APPLIED = {"properties": {"earthsearch:boa_offset_applied": True}}


def scenes_in(folder, names):
    return products_among([Path(folder, name) for name in names.split()], Path(folder))


def product_xml(offsets=(), divisor=10_000, tag="BOA_ADD_OFFSET"):
    listed = "".join(f'<{tag} band_id="{k}">{each}</{tag}>' for k, each in enumerate(offsets))
    return f"<a><QUANTIFICATION_VALUE>{divisor}</QUANTIFICATION_VALUE>{listed}</a>"


def scaling_of(folder, name, text, darkest=BRIGHT):
    (folder / name).write_text(text)
    (scene,) = scenes_in(folder, f"B02.tif B8A.tif {name}")
    return scene.read_scaling(darkest)


def test_the_bands_that_see_the_ground_are_those_that_esa_publishes_for_2a():
    (scene,) = scenes_in("x", "B8A.tif")
    centres, widths, _ = np.array([scene.bands[band] for band in scene.ground_bands]).T
    assert " ".join(scene.ground_bands) == "B2 B3 B4 B5 B6 B7 B8 B8A B11 B12"
    assert centres.round().tolist() == [492, 560, 665, 704, 740, 783, 833, 865, 1614, 2202]
    assert widths.tolist() == [66, 36, 31, 15, 15, 20, 106, 21, 91, 175]


@pytest.mark.parametrize(
    ("folder", "files", "name", "day"),
    [
        ("camera", "B01.tif B02.tif", None, None),
        ("camera", "MSK_DETFOO_B8A.jp2", None, None),
        ("lake", "B02.tif SCL.tif", "lake", None),
        ("lake", "north_B02_cut.tif north_B8A_cut.tif", "north_cut", None),
        ("lake", "MTD_MSIL1C.xml", "lake", None),
        ("Sentinel2 2024-06-09", "B02.tif", "Sentinel2 2024-06-09", date(2024, 6, 9)),
        ("7", "T33UUU_20240609T1015_B02_10m.jp2", "T33UUU_20240609T1015", date(2024, 6, 9)),
        ("7", "B02.tif S2B_20240609.json", "S2B_20240609", date(2024, 6, 9)),
        ("S2A_20240609.SAFE", "x1_B02.jp2", "S2A_20240609", date(2024, 6, 9)),
    ],
)
def test_something_must_show_the_sensor_and_the_best_name_gives_the_date(folder, files, name, day):
    found = [(scene.name, scene.day) for scene in scenes_in(folder, files)]
    assert found == ([(name, day)] if name else [])


@pytest.mark.parametrize(
    ("copies", "best"), [("_10m _60m", "_10m"), ("_20m _10m", "_20m"), (" _20m", "")]
)
def test_of_a_layers_copies_the_one_nearest_20_m_is_used(copies, best):
    (scene,) = scenes_in("x", " ".join(f"B8A{copy}.jp2" for copy in copies.split(" ")))
    assert scene.layers == {"B8A": Path(f"x/B8A{best}.jp2")}
    assert scene.layer_of(scene.layers["B8A"]) == "B8A"
    for other in ("B8A_60m.jp2", "B02.jp2", "notes.txt"):
        assert scene.layer_of(Path("x", other)) is None


def test_among_several_dates_a_scene_gets_only_the_metadata_of_its_own():
    files = "20240609_B8A.tif 20240701_B8A.tif B8A.tif S2A_20240609.json MTD_MSIL2A.xml"
    metadata = [[path.name for path in scene.metadata] for scene in scenes_in("x", files)]
    assert metadata == [["S2A_20240609.json"], [], []]
    (scene,) = scenes_in("x", "B8A.tif item.json MTD_MSIL2A.xml")
    assert [path.name for path in scene.metadata] == ["MTD_MSIL2A.xml", "item.json"]
    (scene,) = scenes_in("x", "20240701_B8A.tif S2A_20240609.json S2A_20240701.json")
    assert [path.name for path in scene.metadata] == ["S2A_20240701.json"]


def test_a_safe_is_found_from_its_top_and_its_granules_but_not_from_a_result_in_it(tmp_path):
    names = ("MTD.xml", "GRANULE/a/IMG_DATA/R10m/b.jp2", "results/x/map.tif")
    metadata, band, result = touch(tmp_path, *names)
    assert [enclosing_safe_folder(path) for path in (tmp_path, metadata, band)] == [tmp_path] * 3
    assert enclosing_safe_folder(result) is None


def test_each_band_has_the_offset_of_its_id_and_level_1c_is_above_the_atmosphere(tmp_path):
    text = product_xml(range(-100, -113, -1), 5000, "RADIO_ADD_OFFSET")
    scaling = scaling_of(tmp_path, "MTD_MSIL1C.xml", text)
    assert (scaling.gains["B12"], scaling.is_offset_known) == (1 / 5000, True)
    assert [scaling.offsets[band] * 5000 for band in ("B1", "B8A", "B12")] == pytest.approx(
        [-100, -108, -112]
    )
    assert_warns(
        [scaling.note], f"offset of -112 .*MTD_MSIL1C.xml were applied. {TOP_OF_ATMOSPHERE}"
    )


@pytest.mark.parametrize(
    ("dark", "count", "offset", "note"),
    [
        # With the offset, a stored 750 is a reflectance of -0.025.
        (750, 50, -0.1, r"were applied\.$"),
        (749, 2, -0.1, r"were applied\.$"),
        (749, 3, 0, "offset of -1000, .*taken off already.*--offset -1000"),
    ],
)
def test_an_offset_is_dropped_if_over_1_percent_would_be_too_dark(
    tmp_path, dark, count, offset, note
):
    darkest = np.where(np.arange(200) < count, dark, 3000)
    scaling = scaling_of(tmp_path, "MTD_MSIL2A.xml", product_xml([-1000] * 13), darkest)
    assert (scaling.gains["B2"], scaling.offsets["B2"]) == (1e-4, offset)
    assert_warns([scaling.note], note)


@pytest.mark.parametrize(
    ("name", "text", "is_known", "note"),
    [
        ("MTD_MSIL2A.xml", product_xml(), True, "by 10000, with no offset, as MTD_MSIL2A.xml"),
        ("S2A_20220124.json", json.dumps(APPLIED), True, "with no offset"),
        ("S2A_20220125.json", json.dumps(APPLIED), False, "with no offset"),
        ("item.json", json.dumps(APPLIED), False, "with no offset"),
        ("item.json", "[]", False, "No metadata states the scale.* by 10000"),
    ],
)
def test_only_esa_or_an_early_date_makes_no_offset_certain(tmp_path, name, text, is_known, note):
    scaling = scaling_of(tmp_path, name, text)
    assert (scaling.gains["B2"], scaling.offsets["B2"]) == (1e-4, 0)
    assert scaling.is_offset_known == is_known
    assert_warns([scaling.note], note)


def test_a_browsers_export_is_not_scaled():
    (scene,) = scenes_in("x", "Sentinel-2_L2A_B02_(Raw).tiff")
    scaling = scene.read_scaling(BRIGHT)
    assert (scaling.gains["B2"], scaling.offsets["B2"], scaling.is_offset_known) == (1, 0, True)
    assert "--scale" in scaling.note


@pytest.mark.parametrize(
    ("baseline", "assets", "divisor", "offset"),
    [
        ("02.14", {"red": {"raster:bands": [{"scale": 0.0002, "offset": -0.3}]}}, 5000, -1500),
        ("02.14", {"B04": {"raster:scale": 0.0002, "raster:offset": -0.3}}, 5000, -1500),
        ("05.10", {"B04_10m": {"raster:scale": 0.0002}}, 5000, 0),
        ("04.00", {"blue": {"raster:scale": 0.0002}}, 10_000, -1000),
        ("03.01", {}, 10_000, 0),
    ],
)
def test_a_stac_items_scale_is_its_red_bands_or_its_baselines(
    tmp_path, baseline, assets, divisor, offset
):
    item = {"properties": {"s2:processing_baseline": baseline}, "assets": assets}
    (path := tmp_path / "item.json").write_text(json.dumps(item))
    found = read_quantification([*touch(tmp_path, "manifest.safe", "empty.json"), path], ["B4"])
    assert (found.file, found.divisor, found.offsets) == (path, divisor, {"B4": offset})


@pytest.mark.parametrize("text", [product_xml([-1000] * 12), product_xml(divisor="inf"), "<a/>"])
def test_metadata_without_a_whole_scale_is_refused(tmp_path, text):
    with pytest.raises(HsuError, match=r"MTD_MSIL2A\.xml"):
        scaling_of(tmp_path, "MTD_MSIL2A.xml", text)


def quality_of(files, *bands):
    (scene,) = scenes_in("x", f"B8A.tif {files}")
    return scene.read_quality(None, lambda path, band: np.array(bands[band]))


def test_scl_comes_before_the_cloud_mask_and_its_0_is_outside():
    quality = quality_of("SCL.tif MSK_CLASSI_B00.jp2", [0, 1, 9])
    assert quality.outside.tolist() == [True, False, False]
    assert (quality.files, quality.note) == ((Path("x/SCL.tif"),), "")
    assert "SCL.tif is no list of codes" in quality_of("SCL.tif", [0, 255]).note
    assert "no SCL file" in quality_of("").note


def test_the_bands_of_a_cloud_mask_are_cloud_cirrus_and_snow():
    quality = quality_of("MSK_CLASSI_B00.jp2", *np.eye(3))
    masks = quality.masks
    assert_array_equal(
        [masks.left_out["cloud"], masks.left_out["cirrus"], masks.kept["snow"]], np.eye(3)
    )
    assert quality.files == (Path("x/MSK_CLASSI_B00.jp2"),)


def test_cloud_polygons_by_their_kind_with_or_without_heights(tmp_path):
    rings = {
        "OPAQUE": "<posList>0 0 2 0 2 1 0 1 0 0",
        "CIRRUS": '<posList srsDimension="3">2 0 9 3 0 9 3 2 9 2 2 9 2 0 9',
    }
    features = "".join(
        f"<MaskFeature><maskType>{kind}</maskType>{ring}</posList></MaskFeature>"
        for kind, ring in rings.items()
    )
    (path := tmp_path / "MSK_CLOUDS_B00.gml").write_text(f"<Mask>{features}</Mask>")
    cube = cube_of(counting(2, 3), georeference=grid(1, 0, 2))
    masks = {reason: mask.tolist() for reason, mask in read_cloud_polygons(path, cube).items()}
    assert masks == {"cloud": [[0, 0, 0], [1, 1, 0]], "cirrus": [[0, 0, 1], [0, 0, 1]]}
    (scene,) = scenes_in(tmp_path, f"B8A.tif {path.name}")
    quality = scene.read_quality(cube, None)
    assert (list(quality.masks.left_out), quality.files) == (["cloud", "cirrus"], (path,))
    assert read_cloud_polygons(path, replace(cube, georeference=None)) == {}

    path.write_text(path.read_text().replace("0 1 0 0<", "0 1 0<"))
    with pytest.raises(HsuError, match=r"B00\.gml is damaged"):
        read_cloud_polygons(path, cube)
