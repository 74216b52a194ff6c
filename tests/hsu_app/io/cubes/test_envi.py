import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import HsuError, open_cube
from hsu_app.core import limits
from tests.support import ENVI_TYPES, UTM, open_raster, write_envi

VALUES = np.arange(24, dtype="<i2").reshape(2, 4, 3)


@pytest.fixture
def opened(tmp_path):
    return lambda values=VALUES, **fields: open_cube(
        write_envi(tmp_path / "x.img", values, **fields)
    )


@settings(max_examples=30)
@given(
    interleave=st.sampled_from(["bsq", "BIL", "Bip ; a note"]),
    dtype=st.tuples(st.sampled_from("<>"), st.sampled_from(list(ENVI_TYPES))).map("".join),
    shape=st.tuples(*[st.integers(1, 5)] * 3),
    offset=st.integers(0, 9),
    key=st.sampled_from([str, str.upper, str.title, lambda key: key.replace(" ", "_")]),
    equals=st.sampled_from(["=", " = ", "\t=  "]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"]),
    lead=st.sampled_from(["", "\n", "  "]),
)
def test_any_layout_and_spelling_reads_back(
    tmp_path, interleave, dtype, shape, offset, key, equals, newline, encoding, lead
):
    values = np.arange(np.prod(shape)).reshape(shape).astype(dtype)
    path = write_envi(
        tmp_path / "x.img", values, interleave, header_offset=offset, description="{é}"
    )
    pairs = [
        line.split(" = ") for line in path.with_suffix(".hdr").read_text("utf-8").splitlines()[1:]
    ]
    text = newline.join([lead + "ENVI", *(key(name) + equals + value for name, value in pairs)])
    path.with_suffix(".hdr").write_bytes(text.encode(encoding))
    cube = open_cube(path)
    assert_array_equal(cube.read(), values)
    assert_array_equal(cube.read(1, 3), values[1:3])


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 400), st.integers(0, 9), st.text("{}=,;\n 019e-.xµ\0", max_size=6)
        ),
        max_size=4,
    )
)
def test_a_damaged_header_raises_only_our_error(tmp_path, edits):
    fields = {"wavelength": [1, 2.5, 3], "bbl": [1, 0, 1], "data_gain_values": [1, 2, 3]}
    path = write_envi(tmp_path / "x.img", VALUES, map_info=UTM, data_ignore_value=3, **fields)
    text = path.with_suffix(".hdr").read_text()
    for place, length, noise in edits * 2:
        place %= len(text)
        text = text[:place] + noise + text[place + length :]
    path.with_suffix(".hdr").write_text(text, "utf-8")
    try:
        cube = open_cube(path)
    except HsuError as error:
        message = str(error)
    else:
        message = "x."
        assert cube.read().shape == cube.shape
    assert "x." in message


@pytest.mark.parametrize(
    ("data", "header"),
    [
        ("x", "x.hdr"),
        ("x.img", "x.hdr"),
        ("x.img", "x.img.hdr"),
        ("x.rfl", "x.HDR"),
        ("x.cube", "x.hdr"),
        ("x.odd", "x.hdr"),
    ],
)
def test_either_file_finds_its_partner(tmp_path, data, header):
    write_envi(tmp_path / "t.img", VALUES).rename(tmp_path / data)
    (tmp_path / "t.hdr").rename(tmp_path / header)
    (tmp_path / "x.png").touch()
    for name in (data, header):
        cube = open_cube(tmp_path / name)
        assert cube.name == "x"
        assert_array_equal(cube.read(), VALUES)


def test_a_header_with_two_data_files_asks(tmp_path):
    write_envi(tmp_path / "x.img", VALUES)
    write_envi(tmp_path / "x.dat", VALUES)
    with pytest.raises(HsuError, match=r"x\.dat and x\.img"):
        open_cube(tmp_path / "x.hdr")


@pytest.mark.parametrize(
    "extra",
    [
        "; old = {\nwavelength = {400.5, 500.25, 600}",
        "sensor type =\nwavelength = {400.5, 500.25, 600,}\n",
        "description = {a {nested} note\nbands = 9}\nwavelength =\n{400.5,\n; skip }\n500.25, 600}",
        "description = {a stray { brace}\nwavelength = {400.5 500.25 600}",
        "wavelength = {400,5, 500,25, 600}",
        "wavelength = {400,5,500,25,600,0}",
        "wavelength = {400,5; 500,25; 600}",
        "wavelength = {0.4005, 0.50025, 0.6}\nwavelength units = Unknown",
        "wavelength = {0.4005, 0.50025, 0.6}\nwavelength units = µm",
        "wavelength = {0.4005, 0.50025, 0.6}\nwavelength units = Nanometers",
        "wavelength = {4005, 5002.5, 6000}\nwavelength units = Angstroms",
        "band names = {400.5 Nanometers, 500.25 Nanometers, 600 Nanometers}",
    ],
)
def test_wavelengths(opened, extra):
    cube = opened(extra=extra + "\nreflectance scale factor = 10,0\n")
    assert_allclose(cube.wavelengths, [400.5, 500.25, 600])
    assert_allclose(cube.read(), VALUES / 10, rtol=1e-6)


def test_a_long_list_that_steps_back_keeps_its_order(opened):
    nm = np.r_[np.arange(400, 850), np.arange(840, 1290)]
    assert_array_equal(opened(np.zeros((1, 1, 900), "u1"), wavelength=nm).wavelengths, nm)


@pytest.mark.parametrize("values", [[400, 500], [400, 450, 500, 550, 600, 650], [1, "x", 3]])
def test_a_list_of_the_wrong_length_is_dropped_with_a_warning(opened, values):
    cube = opened(wavelength=values)
    assert cube.wavelengths is None
    assert "wavelength" in cube.warnings[0]


def test_a_missing_byte_order_is_assumed_with_a_warning(opened):
    cube = opened(byte_order=None)
    assert_array_equal(cube.read(), VALUES)
    assert "little-endian" in cube.warnings[0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"interleave": None}, "interleave"),
        ({"data_type": None}, "data type"),
        ({"data_type": 6}, "complex"),
        ({"lines": 3}, "48 bytes.*72"),
        ({"data_type": 1}, "fits 2-byte"),
        ({"lines": 10**6, "samples": 10**6}, "too short"),
        ({"lines": 0}, "empty"),
        ({"lines": -2}, "not a count"),
        ({"file_compression": 1, "lines": 3}, "gzip"),
        ({"major_frame_offsets": [0, 4]}, "frame offsets"),
        ({"data_gain_values": [1, 2]}, "gain"),
        ({"reflectance_scale_factor": "10,000"}, "plain number"),
        ({"extra": "byte order = 1"}, "twice"),
        ({"extra": "description = {open\ndata ignore value = 3\nbbl = {1, 1, 1}"}, "never closed"),
        ({"file_type": "ENVI Spectral Library"}, "library"),
    ],
)
def test_refusals_name_the_cause(opened, fields, message):
    with pytest.raises(HsuError, match=message):
        opened(**fields)


def test_foreign_files_are_refused_by_name(tmp_path):
    path = write_envi(tmp_path / "x.img", np.zeros((9, 9, 9), "f4"))
    path.with_suffix(".hdr").write_text("BYTEORDER I\nLAYOUT BIL\nNROWS 1\n")
    with pytest.raises(HsuError, match="ESRI"):
        open_cube(path)
    path.with_suffix(".hdr").write_bytes(bytes(limits.MAX_HEADER_BYTES + 1))
    with pytest.raises(HsuError, match="limit"):
        open_cube(path)


def test_too_many_bands_are_refused(opened):
    with pytest.raises(HsuError, match="limit is 10,000"):
        opened(np.zeros((1, 1, limits.MAX_BANDS + 1), "u1"))


def test_a_few_extra_bytes_only_warn(opened):
    assert "ignored" in opened(samples=3, interleave="bip").warnings[0]


def test_nodata_is_compared_before_gains_and_scale(opened):
    fields = {
        "data_gain_values": [1, 2, 3],
        "data_offset_values": [0, 0, 5],
        "bbl": [1.0, 0.0, 1.0],
    }
    cube = opened(data_ignore_value=4, reflectance_scale_factor=10, **fields)
    assert_allclose(
        cube.read(), np.where(VALUES == 4, np.nan, (VALUES * [1, 2, 3] + [0, 0, 5]) / 10), rtol=1e-6
    )
    assert cube.bad_bands == (1,)


@pytest.mark.parametrize(
    ("dtype", "stored", "stated"),
    [
        ("f4", np.finfo("f4").min, "-3.40282e+38"),
        ("f4", np.finfo("f4").min, "-3.4028235e38"),
        ("f4", -0.01, "-0.01"),
        (">f8", np.nan, "NaN"),
        ("u4", 2**32 - 1, "4294967295"),
    ],
)
def test_awkward_nodata(opened, dtype, stored, stated):
    values = VALUES.astype(dtype)
    values[0, 1, 2] = stored
    assert np.argwhere(np.isnan(opened(values, data_ignore_value=stated).read())).tolist() == [
        [0, 1, 2]
    ]


def test_options_add_nodata_and_replace_the_scale(tmp_path):
    path = write_envi(tmp_path / "x.img", VALUES, data_ignore_value=1, reflectance_scale_factor=10)
    assert_allclose(
        open_cube(path, nodata=2, scale=4).read()[0, :2].ravel(), [0, np.nan, np.nan, 0.75, 1, 1.25]
    )


@pytest.mark.parametrize(("name", "stated"), [("x.img", 1), ("x.img", None), ("x.img.gz", None)])
def test_gzip(tmp_path, name, stated):
    path = write_envi(tmp_path / "x.img", VALUES, file_compression=stated, header_offset=3)
    path.write_bytes(gzip.compress(path.read_bytes()))
    path.rename(tmp_path / name)
    for chosen in (name, "x.hdr"):
        assert_array_equal(open_cube(tmp_path / chosen).read(), VALUES)


@pytest.mark.parametrize("kind", ["PCI", "ERDAS IMAGINE", "HDF Scientific Data", "ENVI Meta File"])
def test_a_header_for_a_foreign_file_is_refused(opened, kind):
    with pytest.raises(HsuError, match=f"file type = {kind}"):
        opened(file_type=kind)


@pytest.mark.parametrize("key", ["wavelengths", "Band Centers", "center_wavelength", "WL"])
def test_other_spellings_of_wavelength(opened, key):
    cube = opened(extra=f"{key} = {{450, 550, 650}}\nwavelength units = nm")
    assert cube.wavelengths.tolist() == [450, 550, 650]
    assert "taken to mean 'wavelength'" in cube.warnings[0]


@pytest.mark.parametrize(
    "line", ["longueurs = {450, 550, 650}", "scale factor = 100", "background value = 9"]
)
def test_keys_that_are_not_understood(opened, line):
    assert f"'{line.split(' =')[0]}' in" in opened(extra=line).warnings[0]


def test_bands_at_wavelength_zero_are_left_out(opened):
    cube = opened(wavelength=[0, 550, 650], fwhm=[0, 9, 9], wavelength_units="nm")
    assert_array_equal([cube.wavelengths, cube.fwhm], [[np.nan, 550, 650], [np.nan, 9, 9]])
    assert cube.bad_bands == (0,)


def test_what_gdal_keeps_beside_the_header(tmp_path):
    sizes = {"height": 2, "width": 4, "count": 3, "dtype": "int16"}
    with open_raster(tmp_path / "x.img", "w", driver="ENVI", **sizes) as dataset:
        dataset.write(VALUES.transpose(2, 0, 1))
        dataset.scales = [0.5] * 3
        for band in (1, 2, 3):
            dataset.update_tags(band, wavelength=band / 2, wavelength_units="Micrometers")
    cube = open_cube(tmp_path / "x.img")
    assert_array_equal(cube.read(), VALUES / 2)
    assert (cube.wavelengths.tolist(), cube.warnings) == ([500, 1000, 1500], ())
