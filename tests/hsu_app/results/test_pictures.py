from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from hsu_app import Cube, save, unmix
from hsu_app.core.ground_area import pixel_width, scale_bar
from hsu_app.io.writers.endmembers_csv import write_endmembers
from tests.hsu_app.results.tiny import tiny_cube
from tests.places import read_rows

NAMES = ["=$x^2$ <b>&", "_Gras, grün", "粘土"]


def test_the_figure_has_its_size_and_all_that_a_reader_needs_and_names_stay_text(
    scene, hsu, tmp_path
):
    cube, folder = scene.write(tmp_path / "x.img"), tmp_path / "out/x"
    known = tmp_path / "known.csv"
    write_endmembers(known, NAMES, scene.W, np.arange(1, 49), scene.wavelengths)
    options = "--endmembers", known, "--also", "figure,classes", "--figure-size", "127x254"
    assert hsu("--headless", cube, "-o", tmp_path / "out", *options)[0] == 0

    assert Image.open(folder / "figure.png").size == (1500, 3000)
    assert b"/MediaBox [ 0 0 360 720 ]" in (folder / "figure.pdf").read_bytes()
    texts = list(ElementTree.parse(folder / "figure.svg").getroot().itertext())
    assert {"Scene", "Fraction", "Easting (km)", "Wavelength (nm)", "N", "20 m"} <= set(texts)
    assert "WGS 84 / UTM zone 33N (EPSG:32633)" in texts
    assert [texts.count(name) for name in NAMES] == [2] * 3  # a title, and in the legend

    entries = ElementTree.parse(folder / "classes.qml").iter("paletteEntry")
    assert [entry.get("label") for entry in entries] == NAMES
    rows = read_rows(folder / "cover.csv")
    assert [row["material"] for row in rows] == ["'" + NAMES[0], *NAMES[1:]]
    for row in rows:
        assert float(row["cover_low"]) < float(row["cover"]) < float(row["cover_high"])
    assert "40 to 2000 mm" in hsu("--headless", cube, "-o", tmp_path, "--figure-size", "7x5")[1]


def test_a_list_of_spectra_is_drawn_wide_enough_to_see(scene, tmp_path):
    folder = save(unmix(Cube.from_array(scene.values.reshape(-1, 1, 48))), tmp_path / "out")
    picture = np.array(Image.open(folder / "quicklook.png"))[100:400]
    assert (picture != 255).any(axis=2).mean() > 0.5


def test_scale_bars_are_round():
    assert pixel_width(tiny_cube()) == pytest.approx(2, rel=1e-3)
    assert scale_bar(130, 30.0) == (2000 / 30, "2 km")
    assert scale_bar(7, None) == (5, "5 pixels")
