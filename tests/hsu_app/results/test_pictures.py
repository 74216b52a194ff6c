import csv
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio.shutil
from PIL import Image

from hsu_app import Cube, Recipe, open_cube, save, unmix
from hsu_app.core.ground_area import pixel_width, scale_bar
from hsu_app.core.spectrum import Spectrum
from hsu_app.results import layers
from tests.support import read_report

NAMES = ["=$x^2$ <b>&", "_Gras, grün", "粘土"]


@pytest.fixture(scope="module")
def named(scene, tmp_path_factory):
    cube = open_cube(scene.write(tmp_path_factory.mktemp("in") / "x.img"))
    known = [Spectrum(name, w) for name, w in zip(NAMES, scene.W.T, strict=True)]
    return unmix(cube, Recipe(endmembers=known))


def test_the_figure_has_its_size_and_all_that_a_reader_needs(scene, hsu, tmp_path):
    cube, folder = scene.write(tmp_path / "x.img"), tmp_path / "out/x"
    options = "--also", "figure", "--figure-size", "127x254"
    assert hsu("--headless", cube, "-o", tmp_path / "out", *options)[0] == 0
    assert Image.open(folder / "figure.png").size == (1500, 3000)
    assert re.search(rb"/MediaBox \[ 0 0 360 720 \]", (folder / "figure.pdf").read_bytes())
    texts = set(ElementTree.parse(folder / "figure.svg").getroot().itertext())
    assert {
        "Scene",
        "Material 3",
        "Fraction",
        "Easting (km)",
        "Wavelength (nm)",
        "N",
        "20 m",
    } <= texts
    assert any(re.fullmatch(r"WGS 84 / UTM zone \d+N \(EPSG:326\d\d\)", text) for text in texts)
    assert "40 to 2000 mm" in hsu("--headless", cube, "-o", tmp_path, "--figure-size", "7x5")[1]


def test_names_stay_text_in_the_figure_the_class_styles_and_the_cover(named, tmp_path):
    folder = save(named, tmp_path / "out", also=["figure", "classes"])
    texts = list(ElementTree.parse(folder / "figure.svg").getroot().itertext())
    assert [texts.count(name) for name in NAMES] == [2] * 3  # a title, and in the legend
    rasterio.shutil.copy(folder / "classes.tif", tmp_path / "seen.vrt", driver="VRT")
    assert [c.text for c in ElementTree.parse(tmp_path / "seen.vrt").iter("Category")] == [
        None,
        *NAMES,
    ]
    entries = [e.attrib for e in ElementTree.parse(folder / "classes.qml").iter("paletteEntry")]
    assert [(e["value"], e["label"], e["color"]) for e in entries] == [
        (str(k), m.name, m.colour) for k, m in enumerate(named.materials, 1)
    ]
    rows = list(csv.DictReader((folder / "cover.csv").read_text("utf-8").splitlines()))
    assert [row["material"] for row in rows] == ["'" + NAMES[0], *NAMES[1:]]
    for row, material in zip(rows, read_report(folder)["materials"], strict=True):
        assert float(row["area_m2"]) == pytest.approx(material["area_m2"])
        assert float(row["cover_low"]) < float(row["cover"]) < float(row["cover_high"])


def test_a_figure_of_the_users_own_outlives_the_result(named, tmp_path):
    folder = save(named, tmp_path / "out")
    (folder / "figure.png").write_text("mine")
    save(named, folder, overwrite=True)
    assert (folder / "figure.png").read_text() == "mine"
    save(named, folder, overwrite=True, also=["figure"])
    save(named, folder, overwrite=True)
    assert [path.read_text() for path in folder.glob("figure*")] == ["mine"]


def test_a_list_of_spectra_is_drawn_wide_enough_to_see(scene, tmp_path):
    folder = save(unmix(Cube.from_array(scene.values.reshape(-1, 1, 48))), tmp_path / "out")
    picture = np.array(Image.open(folder / "quicklook.png"))[100:400]
    assert (picture != 255).any(axis=2).mean() > 0.5


def test_a_faint_material_gets_a_scale_of_its_own(named):
    values = np.stack([np.linspace(0, top, 12, dtype="f4").reshape(3, 4) for top in (1, 0.04, 0.5)])
    scale = layers.scale_for(layers.ABUNDANCES, [values], layers.Style())
    full, faint, half = layers.pictures_of(layers.ABUNDANCES, named, values, scale)
    assert (faint.title, half.title) == (f"0–0.04: {NAMES[1]}", NAMES[2])
    np.testing.assert_allclose(faint.rgba, full.rgba, atol=3)


def test_scale_bars_are_round(named):
    assert pixel_width(named.cube) == pytest.approx(2, rel=1e-3)
    assert scale_bar(130, 30.0) == (2000 / 30, "2 km")
    assert scale_bar(7, None) == (5, "5 pixels")
