"""No file may make hsu fetch anything or run code. The server here is the test's own."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import h5py
import pytest
from numpy.testing import assert_array_equal

from hsu_app import HsuError, Recipe, open_cube, unmix
from tests import products
from tests.hsu_app.io.cubes.test_assembled import source, write_vrt
from tests.products import DN, GRID
from tests.support import write_tiff


@pytest.fixture
def address():
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield f"http://127.0.0.1:{server.server_port}/x.tif"
        server.shutdown()
        thread.join()
    assert requests == []


@pytest.mark.parametrize("form", ["{}", "/vsicurl/{}", "/vsizip//vsicurl/{}", "WMS:{}", "vrt://{}"])
def test_a_vrts_sources(tmp_path, address, form):
    write_vrt(tmp_path / "inner.vrt", [source(form.format(address))])
    with pytest.raises(HsuError, match="never fetches"):
        open_cube(write_vrt(tmp_path / "x.vrt", [source("inner.vrt")]))


def test_a_source_that_describes_a_service(tmp_path, address):
    (tmp_path / "a.tif").write_text(
        f"<GDAL_WMTS><GetCapabilitiesUrl>{address}</GetCapabilitiesUrl></GDAL_WMTS>"
    )
    with pytest.raises(HsuError, match="damaged"):
        open_cube(write_vrt(tmp_path / "x.vrt", [source("a.tif")]))


def test_a_vrts_code(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_VRT_ENABLE_PYTHON", "YES")
    code = f"<PixelFunctionCode>open({str(tmp_path / 'ran')!r}, 'w')</PixelFunctionCode>"
    path = write_vrt(
        tmp_path / "x.vrt", [f"<PixelFunctionLanguage>Python</PixelFunctionLanguage>{code}"]
    )
    path.write_text(path.read_text().replace('band="1"', 'subClass="VRTDerivedRasterBand"'))
    with pytest.raises(HsuError, match="computes its pixels"):
        open_cube(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("suffix", [".msk", ".ovr", ".aux", ".aux.xml"])
def test_a_tiffs_neighbours(tmp_path, address, suffix):
    path = write_tiff(tmp_path / "x.tif", DN)
    text = f"<GDAL_WMTS><GetCapabilitiesUrl>{address}</GetCapabilitiesUrl></GDAL_WMTS>"
    if suffix == ".aux.xml":
        item = f'<MDI key="OVERVIEW_FILE">{address}</MDI>'
        item = f'<Metadata domain="OVERVIEWS">{item}</Metadata>'
        text = f"<PAMDataset><SRS>{address}</SRS>{item}</PAMDataset>"
    (tmp_path / f"x.tif{suffix}").write_text(text)
    assert_array_equal(open_cube(path).read(), DN)


def test_a_tiffs_pointer_to_its_overviews(tmp_path, address):
    path = write_tiff(
        tmp_path / "x.tif", DN, lambda d: d.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=address)
    )
    with pytest.raises(HsuError, match="does not follow"):
        open_cube(path)


def test_a_crs_that_is_an_address(tmp_path, address):
    with h5py.File(path := products.emit(tmp_path), "r+") as file:
        file.attrs["spatial_ref"] = address
    assert "CRS" in open_cube(path).warnings[0]
    square = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
    (tmp_path / "m.geojson").write_text(
        json.dumps(square | {"crs": {"properties": {"name": address}}})
    )
    with pytest.raises(HsuError, match="CRS"):
        unmix(
            open_cube(write_tiff(tmp_path / "x.tif", DN, **GRID)),
            Recipe(mask=tmp_path / "m.geojson"),
        )


def test_hdf5_never_leads_to_another_file(tmp_path):
    other = products.emit(tmp_path)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["reflectance"] = h5py.ExternalLink(other, "reflectance")
        file.create_dataset("raw", (4, 5, 6), "u1", external=[(other, 0, 120)])
    with pytest.raises(HsuError, match="other files"):
        open_cube(tmp_path / "x.h5")


def test_xml_entities(tmp_path, address):
    (tmp_path / "x.vrt").write_text(
        f'<!DOCTYPE a [<!ENTITY b SYSTEM "{address}">]><VRTDataset>&b;</VRTDataset>'
    )
    with pytest.raises(HsuError, match="entities"):
        open_cube(tmp_path / "x.vrt")
