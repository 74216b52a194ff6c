from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio.shutil

from hsu_app.core.materials import Tag
from hsu_app.io.writers.class_styles import write_class_styles
from tests.support import write_tiff


@pytest.fixture
def raster(tmp_path):
    path = write_tiff(tmp_path / "classes.tif", np.ones((2, 3, 1), "u1"))
    write_class_styles(path, [Tag("<b>&粘土", "#102030"), Tag("wet\0sand", "#aabbcc")])
    return path


def test_gdal_finds_the_names_from_value_1(raster, tmp_path):
    rasterio.shutil.copy(raster, tmp_path / "seen.vrt", driver="VRT")
    categories = ElementTree.parse(tmp_path / "seen.vrt").iter("Category")
    assert [each.text for each in categories] == [None, "<b>&粘土", "wet sand"]


def test_qgis_gets_an_opaque_palette_for_the_first_band(raster):
    style = ElementTree.parse(raster.with_name("classes.qml")).getroot()
    renderer = style.find("pipe/rasterrenderer")
    assert (style.tag, style.get("styleCategories")) == ("qgis", "Symbology")
    assert style.get("version").startswith("3.")
    assert renderer.attrib == {"type": "paletted", "band": "1", "opacity": "1", "alphaBand": "-1"}
    assert [entry.attrib for entry in renderer.findall("colorPalette/paletteEntry")] == [
        {"value": "1", "color": "#102030", "alpha": "255", "label": "<b>&粘土"},
        {"value": "2", "color": "#aabbcc", "alpha": "255", "label": "wet sand"},
    ]
