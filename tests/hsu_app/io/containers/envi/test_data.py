"""Finding an ENVI header's data file, and reading its pixels."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app import HsuError
from hsu_app.core import limits
from hsu_app.io.containers.envi import data
from hsu_app.io.containers.envi.header import Header

VALUES = np.arange(60).reshape(4, 5, 3) * 4 - 100
BIP = VALUES.astype("<i2").tobytes()


@pytest.fixture
def source_of(tmp_path):
    def opened(content, **changes):
        fields = {"lines": 4, "samples": 5, "bands": 3, "interleave": "bip"}
        fields |= {"data_type": 2, "byte_order": 0} | changes
        texts = {key.replace("_", " "): str(v) for key, v in fields.items() if v is not None}
        header = Header("x.hdr", texts)
        (tmp_path / "x.img").write_bytes(content)
        return data.raw_source(header, tmp_path / "x.img"), " ".join(header.warnings)

    return opened


def test_each_data_type_in_each_byte_order(source_of):
    codes = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
    for kind, code in codes.items():
        for order, mark in enumerate("<>"):
            stored = VALUES.astype(mark + kind)
            source, warning = source_of(stored.tobytes(), data_type=code, byte_order=order)
            assert_array_equal(source.read(0, 4), stored, strict=True)
            assert not warning


@pytest.mark.parametrize(
    ("interleave", "axes"), [("BSQ", (2, 0, 1)), ("bil", (0, 2, 1)), ("bip", (0, 1, 2))]
)
def test_any_lines_and_columns_of_each_interleave(source_of, monkeypatch, interleave, axes):
    content = bytes(6) + VALUES.astype("<i2").transpose(axes).tobytes()
    source, _ = source_of(content, interleave=interleave, header_offset=6)
    assert_array_equal(source.read(1, 3), VALUES[1:3])
    for columns in (slice(2, 4), slice(0, 5)):
        assert_array_equal(source.read_columns(1, 4, columns), VALUES[1:4, columns])
    monkeypatch.delattr("os.preadv", raising=False)  # as on Windows
    assert_array_equal(source.read(2, 4), VALUES[2:])


def test_a_file_that_is_cut_after_opening_gives_the_lines_that_remain(source_of):
    source, _ = source_of(BIP)
    source.path.write_bytes(BIP[:-2])
    assert_array_equal(source.read_columns(1, 3, slice(2, 4)), VALUES[1:3, 2:4])
    with pytest.raises(HsuError, match=r"x.img ended early"):
        source.read(3, 4)


@pytest.mark.parametrize(
    ("content", "changes", "cause"),
    [
        (BIP, {"byte_order": None}, "little-endian was assumed"),
        (BIP + b"abc", {}, "x.img has 123 bytes, but x.hdr describes 120; the rest was ignored"),
        (BIP, {"file_compression": 1}, "x.img is already unpacked"),
        (gzip.compress(BIP), {"file_compression": 1}, ""),
        (gzip.compress(BIP, 0), {}, ""),
        (BIP, {"major_frame_offsets": "0, 0"}, ""),
    ],
    ids=["no order", "too long", "unpacked", "gzip", "unstated gzip", "no frames"],
)
def test_what_is_read_all_the_same(source_of, content, changes, cause):
    source, warning = source_of(content, **changes)
    assert_array_equal(source.read(0, 4), VALUES)
    assert cause in warning
    assert bool(warning) == bool(cause)


def test_bytes_need_no_order_and_may_begin_as_gzip_does(source_of):
    source, warning = source_of(b"\x1f\x8b\x08" * 20, data_type=1, byte_order=None)
    assert (source.read(0, 1)[0, 0].tolist(), warning) == ([31, 139, 8], "")


@pytest.mark.parametrize(
    ("size", "changes", "message"),
    [
        (119, {}, "119 bytes, but x.hdr describes 120, so it is too short"),
        (120, {"data_type": 1}, "fits 2-byte values"),
        (340, {"header_offset": 100}, "fits 4-byte values"),
        (480, {}, "fits 8-byte values"),
        (120, {"interleave": None}, "'interleave' is missing"),
        (120, {"interleave": "tiled"}, "'interleave' is 'tiled'"),
        (120, {"data_type": 6}, "complex values .data type 6"),
        (120, {"data_type": 9}, "complex values"),
        (120, {"data_type": 7}, "'data type = 7' is not one"),
        (120, {"byte_order": 2}, "'byte order' is 2"),
        (119, {"file_compression": 1}, "x.img is not a gzip file"),
        (120, {"major_frame_offsets": "0, 4"}, "has major frame offsets"),
        (120, {"minor_frame_offsets": "10, 0"}, "has minor frame offsets"),
        (120, {"lines": 0}, "x.img"),
    ],
)
def test_what_is_refused(source_of, size, changes, message):
    with pytest.raises(HsuError, match=message):
        source_of(bytes(size), **changes)


def test_too_many_bands_are_refused_before_unpacking(source_of):
    with pytest.raises(HsuError, match="bands"):
        source_of(gzip.compress(BIP), bands=limits.MAX_BANDS + 1)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("x x.img", "x"),
        *((f"x.{end} x.odd x.tif", f"x.{end}") for end in ("IMG", "dat", "bsq", "bil", "bip")),
        *((f"x.{end} x.odd", f"x.{end}") for end in ("raw", "rfl", "cube", "bin", "sli", "lib")),
        ("x.tif x.odd", "x.tif"),
        ("x.tiff x.odd", "x.tiff"),
        ("x.tiff x.img", "x.img"),
        ("x.odd x.xml x.PNG x.csv x.sta x2.img", "x.odd"),
        ("x.img.gz", "x.img.gz"),
        ("x.img x.img.hdr x.dat", "x.dat"),
    ],
)
def test_the_data_file_beside_a_header(tmp_path, names, expected):
    for name in ("x.hdr", *names.split()):
        (tmp_path / name).write_text("ENVI")
    assert data.data_file(tmp_path / "x.hdr") == tmp_path / expected
    assert data.data_file(tmp_path / expected) == tmp_path / expected
    assert data.header_beside(tmp_path / expected) == tmp_path / "x.hdr"


def test_a_header_with_no_data_file_or_two(tmp_path):
    (header := tmp_path / "x.HDR").write_text("ENVI")
    (tmp_path / "x").mkdir()
    with pytest.raises(HsuError, match=r"no data file beside it. Put x or x.img"):
        data.data_file(header)
    for name in ("x.img", "x.dat"):
        (tmp_path / name).touch()
    with pytest.raises(HsuError, match=r"could describe x.dat and x.img"):
        data.data_file(header)
    assert data.header_beside(tmp_path / "y.img") is None


def test_file_types(tmp_path):
    def warnings_of(kind):
        data.check_file_type(header := Header("x.hdr", {"file type": kind}), tmp_path / "x.img")
        return header.warnings

    for kind in ("", "ENVI Standard", "Other", "raw", "Standard"):
        assert warnings_of(kind) == []
    assert "'file type = Mine' is unknown" in warnings_of("Mine")[0]
    for kind in ("ERDAS Imagine", "HDF SD", "ENVI Meta File", "JPEG2000", "ENVI FFT Result"):
        with pytest.raises(HsuError, match=f"{kind}', so x.img does not hold plain pixels"):
            warnings_of(kind)
    headers = [Header("x", {"file type": k}) for k in ("GeoTIFF", "ENVI Spectral Library", "motif")]
    assert [data.is_tiff(each) for each in headers] == [True, False, False]
    assert [data.is_library(each) for each in headers] == [False, True, False]
