"""What GDAL keeps about a raster, and the TIFF itself."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from rasterio.crs import CRS

from hsu_app import HsuError
from hsu_app.core import limits
from hsu_app.core.georeference import Georeference
from hsu_app.io.containers.envi.header import Header
from hsu_app.io.containers.gdal import metadata, tiff
from hsu_app.io.containers.gdal.metadata import BandMetadata
from hsu_app.io.containers.gdal.warping import crs_pair
from tests.support import write_tiff

VALUES = np.arange(40 * 35 * 3, dtype="i2").reshape(40, 35, 3)
CENTRE, WIDTH = "central wavelength um", "fwhm um"


@pytest.mark.parametrize(
    ("first", "second", "fields"),
    [
        ({"a": "1"}, {"a": "1"}, {"a": "1, 1"}),
        ({"a": "1"}, {}, {"a": "1"}),
        ({"unit": "m"}, {"unit": "m"}, {"unit": "m"}),
        ({"bbl": "0"}, {}, {"bbl": "0, 1"}),
        ({}, {"fwhm": "5"}, {"fwhm": "0, 5"}),
        ({}, {"wavelength units": "nm"}, {"wavelength units": "nm"}),
        (
            {CENTRE: "1", WIDTH: "3"},
            {CENTRE: "2", WIDTH: "4"},
            {"wavelength": "1, 2", "fwhm": "3, 4", "wavelength units": "um"},
        ),
        (
            {"wavelength": "7", CENTRE: "1", WIDTH: "3"},
            {"wavelength": "8", CENTRE: "2", WIDTH: "4"},
            {"wavelength": "7, 8", WIDTH: "3, 4"},
        ),
    ],
)
def test_the_tags_of_two_bands_as_a_header(first, second, fields):
    warnings = []
    assert metadata.header_fields([BandMetadata(first), BandMetadata(second)], warnings) == fields
    assert not warnings


@pytest.mark.parametrize("key", ["wavelength", CENTRE])
def test_bands_without_a_name_or_a_wavelength_keep_their_place(key):
    warnings = []
    fields = metadata.header_fields([BandMetadata(), BandMetadata({key: "2"}, "a,b")], warnings)
    assert (fields["band names"], fields["wavelength"]) == ("-, a b", "0, 2")
    assert warnings == [f"Only some of the bands state their '{key}'."]


def test_the_bands_own_scale_outranks_the_headers():
    def fields(*bands):
        header = Header("x", {"reflectance scale factor": "4", "data ignore value": "7"})
        found = metadata.cube_fields(header, bands)
        assert found["is_reflectance"]
        return [np.asarray(found[key]).tolist() for key in ("gain", "offset", "nodata")]

    assert fields(BandMetadata(nodata=7), BandMetadata(nodata=9)) == [0.25, 0, [7, 9]]
    assert fields(BandMetadata(scale=2), BandMetadata()) == [[2, 1], 0, [7]]
    assert fields(BandMetadata(), BandMetadata(offset=3)) == [1, [0, 3], [7]]
    for band in (BandMetadata(scale=0), BandMetadata(offset=np.nan)):
        with pytest.raises(HsuError, match="A band of x has a scale of 0 or NaN"):
            fields(BandMetadata(), band)


def test_tags_about_a_scale_or_nodata_that_the_bands_have_are_not_reported():
    header = Header("x", {"scale": "a", "ignore": "b"})
    found = metadata.cube_fields(header, [BandMetadata(scale=2, nodata=np.nan)] * 2)
    assert (len(found["nodata"]), found["is_reflectance"], header.warnings) == (1, False, [])


@pytest.fixture
def sidecar_of(tmp_path):
    def read(xml):
        (tmp_path / "x.tif.aux.xml").write_text(f"<PAMDataset>{xml}</PAMDataset>")
        warnings = []
        return metadata.read_sidecar(tmp_path / "x.tif", ("", "ENVI"), warnings), " ".join(warnings)

    return read


def tags(domain="", **items):
    inner = "".join(f'<MDI key="{key}">{value}</MDI>' for key, value in items.items())
    return f'<Metadata domain="{domain}">{inner}</Metadata>'.replace(' domain=""', "")


def test_a_sidecar_overrides_only_what_it_states(sidecar_of):
    sidecar, warning = sidecar_of(
        "<SRS>EPSG:32633</SRS><GeoTransform>10, 2, 0.5, 20, 0.25, -3</GeoTransform>"
        f"{tags('ENVI', A_B='{1, 2}')}{tags(a_b='0', c='[3]', d='')}{tags('other', e='4')}"
        '<PAMRasterBand band="2"><Scale>2</Scale><Offset>3</Offset><NoDataValue>4</NoDataValue>'
        "<Description>nir</Description><ColorInterp>Alpha</ColorInterp>"
        f"{tags(a='new')}{tags('IMAGERY', a='lost', c='3')}</PAMRasterBand>"
        '<PAMRasterBand band="1"/>'
    )
    own = BandMetadata({"a": "old", "b": "kept"}, "red", 5, 6, 7)
    changed = BandMetadata({"a": "new", "b": "kept", "c": "3"}, "nir", 2, 3, 4, True)
    assert sidecar.over([own] * 3) == [own, changed, own]
    assert (sidecar.tags, warning) == ({"a b": "1, 2", "c": "3"}, "")
    assert sidecar.place.transform == (2, 0.5, 10, 0.25, -3, 20)
    assert sidecar.crs == CRS.from_wkt(sidecar.place.crs) == CRS.from_epsg(32633)


@pytest.mark.parametrize(
    ("xml", "matters", "cause"),
    [
        (f'<PAMRasterBand band="1">{tags(STATISTICS_MEAN=1, LAYER_TYPE=2)}</PAMRasterBand>', 0, ""),
        (f'<PAMRasterBand band="1">{tags(wavelength=1)}</PAMRasterBand>', 1, ""),
        ('<PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand>', 1, ""),
        ("<GeoTransform>9,2,0,9,0,-2</GeoTransform>", 1, ""),
        ("<SRS>?</SRS><GeoTransform>9,2,0,9,0,-2</GeoTransform>", 1, "was not understood"),
        ("<SRS>EPSG:32633</SRS>", 1, ""),
        (tags(wavelength="{400, 500}"), 1, ""),
        (tags(DataType="Generic", PyramidResamplingType="NEAREST"), 0, ""),
        ("<GCPList/>", 0, "Tie points"),
        ("<PAMRasterBand/>", 0, "x.tif.aux.xml is damaged"),
        ("<", 0, "damaged"),
    ],
)
def test_a_sidecar_is_one_of_the_cubes_files_if_it_could_change_a_result(
    sidecar_of, xml, matters, cause
):
    sidecar, warning = sidecar_of(xml)
    assert (len(sidecar.files), bool(warning)) == (matters, bool(cause))
    assert cause in warning


def test_the_metadata_and_mask_inside_a_tiff(tmp_path):
    def describe(dataset):
        dataset.scales, dataset.offsets = (1, 2, 1), (0, 3, 0)
        dataset.set_band_description(2, "nir")
        dataset.update_tags(2, A_B="1")
        dataset.update_tags(2, ns="IMAGERY", A_B="0", FWHM_UM="0.5")
        dataset.write_mask(VALUES[..., 0] > 50)

    with tiff.opened(write_tiff(tmp_path / "x.tif", VALUES, describe, nodata=9)) as dataset:
        first, second, _ = metadata.bands_of_dataset(dataset)
        assert_array_equal(tiff.stored_mask(dataset), VALUES[..., 0] <= 50)
    assert first == BandMetadata(nodata=9)
    assert second == BandMetadata({"a b": "1", WIDTH: "0.5"}, "nir", 2, 3, 9)


@pytest.mark.parametrize("tiled", [True, False])
@pytest.mark.parametrize(("interleave", "tile_bytes"), [("pixel", 1536), ("band", 512)])
def test_a_tiff_is_read_by_lines_within_the_limit_for_a_tile(
    tmp_path, monkeypatch, tiled, interleave, tile_bytes
):
    monkeypatch.setattr(tiff, "_LARGE_TILE_BYTES", 1)
    blocks = {"tiled": tiled, "blockxsize": 16, "blockysize": 16}
    path = write_tiff(tmp_path / "x.tif", VALUES, compress="lzw", interleave=interleave, **blocks)
    source, shape = tiff.open_layers(path)
    assert (shape, tiff.count_bands(path), tiff.reduced(path, 38).shape) == (
        (40, 35, 3),
        3,
        (38, 35),
    )
    assert_array_equal(source.read_once(15, 33), VALUES[15:33], strict=True)
    monkeypatch.setattr(limits, "MAX_TILE_BYTES", 100)
    with pytest.raises(HsuError, match=f"tiles of {tile_bytes * (16 if tiled else 35) // 16:,} b"):
        tiff.open_layers(path)


def test_rasters_that_are_refused(tmp_path):
    for name, kind in (("x.tif", "TIFF"), ("x.JP2", "JPEG 2000 file")):
        (tmp_path / name).write_bytes(b"II*\0 and no more")
        assert tiff.count_bands(tmp_path / name) == 0
        with pytest.raises(HsuError, match=f"{name} is a damaged or truncated {kind}"):
            tiff.open_layers(tmp_path / name)
    with pytest.raises(HsuError, match="holds complex values"):
        tiff.open_layers(write_tiff(tmp_path / "y.tif", VALUES.astype("c8")))


def test_an_unknown_crs_is_taken_to_be_the_other():
    utm, degrees = CRS.from_epsg(32633), CRS.from_epsg(4326)
    a, b, bare = (Georeference((2, 0, 0, 0, -2, 0), c and c.to_wkt()) for c in (utm, degrees, None))
    assert crs_pair(a, b) == (utm, degrees)
    assert crs_pair(a, bare) == crs_pair(bare, a) == (utm, utm)
    source, target = crs_pair(bare, bare)
    assert source == target
    assert source is not None
