"""Landsat's scenes by their files' names, and their scale and flags."""

from datetime import date
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.multispectral.landsat import products_among
from hsu_app.io.cubes.multispectral.product import TOP_OF_ATMOSPHERE
from tests.hsu_app.io.cubes.products.band_scenes import LANDSAT, mtl
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of

LEVEL_1 = LANDSAT.replace("L2SP", "L1TP")
BRIGHT = np.array([9000.0])


def scene_of(folder, name=LANDSAT, text=None, layers=("B2", "B4")):
    files = [folder / f"{name}_{layer}.TIF" for layer in layers]
    if text is not None:
        files += [folder / f"{name}_SR_stac.json", folder / f"{name}_MTL.txt"]
        files[-1].write_text(text)
    (scene,) = products_among(files)
    return scene


# The ends of each band in nm, from USGS's band designations, and for OLI from Barsi et al. 2014.
TM = [(450, 520), (520, 600), (630, 690), (760, 900), (1550, 1750), (2080, 2350)]
ETM = [(450, 520), (520, 600), (630, 690), (770, 900), (1550, 1750), (2090, 2350)]
OLI = [(435, 451), (452, 512), (533, 590), (636, 673), (851, 879), (1566, 1651), (2107, 2294)]


@pytest.mark.parametrize(
    ("name", "sensor", "ends"),
    [
        ("LT42240631988227CUB02", "Landsat 4", TM),
        (LANDSAT.replace("LC09", "LT05"), "Landsat 5", TM),
        (LANDSAT.replace("LC09", "LE07"), "Landsat 7", ETM),
        ("LC82240632014227LGN00", "Landsat 8", OLI),
        (LANDSAT, "Landsat 9", OLI),
    ],
)
def test_each_satellites_bands_span_their_published_ranges(name, sensor, ends):
    scene = scene_of(Path(), name, layers=[f"B{number}" for number in range(1, 12)])
    centres, widths, _ = np.array([scene.bands[band] for band in scene.ground_bands]).T
    assert_allclose(np.c_[centres - widths / 2, centres + widths / 2], ends, atol=0.51)
    assert (scene.sensor, len(scene.band_files)) == (sensor, len(ends))


def test_a_copy_is_a_scene_of_its_own_with_the_originals_flags_and_metadata():
    endings = ["SR_B2.TIF", "SR_B3.TIF", "QA_PIXEL.TIF", "sr_b2_clip.tif", "stac.json", "MTL.xml"]
    files = [Path(f"{LANDSAT}_{ending}") for ending in endings]
    original, copy = products_among([*files, Path("other_B2.TIF")])
    assert original.layers == {"B2": files[0], "B3": files[1], "QA_PIXEL": files[2]}
    assert copy.layers == {"B2": files[3], "QA_PIXEL": files[2]}
    assert (original.has_bands, copy.has_bands) == (True, False)
    assert (copy.name, copy.day) == (f"{LANDSAT}_clip", date(2024, 6, 9))
    assert copy.metadata == (files[5], files[4])
    assert (copy.layer_of(files[3]), copy.layer_of(files[0])) == ("B2", None)


def test_level_1_divides_each_bands_own_factors_by_the_sine_of_the_suns_height(tmp_path):
    text = mtl("txt").replace("MULT_BAND_4 = 2e-05", "MULT_BAND_4 = 3.0E-05")
    scaling = scene_of(tmp_path, LEVEL_1, text).read_scaling(BRIGHT)
    assert scaling.gains == pytest.approx({"B2": 4e-5, "B4": 6e-5})
    assert scaling.offsets == pytest.approx({"B2": -0.2, "B4": -0.2})
    assert scaling.is_offset_known
    assert_warns([scaling.note], f"MTL file were applied. {TOP_OF_ATMOSPHERE}")


@pytest.mark.parametrize(
    "text",
    [None, mtl("txt").replace("= 30.0", "= 0"), mtl("txt").replace("REFLECTANCE_", "RADIANCE_")],
    ids=["no MTL", "at night", "only radiance"],
)
def test_level_1_stays_in_counts_if_nothing_gives_its_reflectance(tmp_path, text):
    scaling = scene_of(tmp_path, LEVEL_1, text).read_scaling(BRIGHT)
    assert (scaling.gains["B4"], scaling.offsets["B4"]) == (1, 0)
    assert "counts" in scaling.note


@pytest.mark.parametrize(
    ("median", "text", "gain", "offset", "note"),
    [
        # A reflectance of -0.08 is stored as 0.12 / 0.0000275 = 4363.6.
        (4364, None, 2.75e-5, -0.2, "No MTL file states"),
        (4363, None, 1, 0, "too low.*--scale"),
        (4363, mtl("txt", 3e-5, -0.19), 3e-5, -0.19, r"were applied\.$"),
    ],
    ids=["dark", "too dark", "stated"],
)
def test_level_2_is_scaled_unless_that_makes_it_too_dark(
    tmp_path, median, text, gain, offset, note
):
    scaling = scene_of(tmp_path, text=text).read_scaling(np.array([1, median, 60_000]))
    assert (scaling.gains["B4"], scaling.offsets["B4"]) == (gain, offset)
    assert_warns([scaling.note], note)


@pytest.mark.parametrize("form", ["txt", "xml", "json"])
def test_the_factors_are_those_of_the_level_in_any_form_of_mtl(tmp_path, form):
    scaling = scene_of(tmp_path, text=mtl(form, 3e-5, -0.21)).read_scaling(BRIGHT)
    assert (scaling.gains["B2"], scaling.offsets["B2"]) == (3e-5, -0.21)


def test_an_mtl_that_lacks_a_bands_number_is_refused(tmp_path):
    with pytest.raises(HsuError, match=r"MTL\.txt has no number for REFLECTANCE_ADD_BAND_4"):
        scene_of(tmp_path, text=mtl("txt").replace("ADD_BAND_4", "X")).read_scaling(BRIGHT)


def test_only_the_cubes_own_ground_bands_can_saturate_a_pixel():
    scene = scene_of(Path(), layers=("B2", "B7", "QA_PIXEL", "QA_RADSAT"))
    bits = 1 << np.arange(10)
    codes = {(scene.layers["QA_PIXEL"], 0): bits[::-1], (scene.layers["QA_RADSAT"], 0): bits}
    cube = cube_of(counting(1, 10, 4), band_names=("B2", "", "B7", "B9"))
    quality = scene.read_quality(cube, lambda *layer: codes[layer])
    assert np.flatnonzero(quality.masks.left_out["saturated"]).tolist() == [1, 6]
    assert np.flatnonzero(quality.outside).tolist() == [9]
    assert (quality.files, quality.note) == (tuple(path for path, _ in codes), "")
    assert "no QA_PIXEL" in scene_of(Path()).read_quality(cube, None).note
