"""EnMAP's and DESIS's metadata and quality layers, on one line of pixels."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.cubes.quality import RADIANCE_WARNING
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, said
from tests.support import write_envi, write_tiff

COUNTS = counting(1, 9, 3, dtype="i2")
GAINS, OFFSETS = [2, 3, 4], [0.5, 6, -7]
NO_CLOUD_FILE = "QL_QUALITY_CLOUD file is not beside it"


def write_product(folder, name="E", values=COUNTS, level="L2A", change=("", ""), layers=()):
    """The metadata lists its bands out of order. `layers` are quality files, by their names."""
    bands = "".join(
        f'<bandID number="{k + 1}"><wavelengthCenterOfBand>{450 + 100 * k}</wavelengthCenterOfBand>'
        f"<FWHMOfBand>{8 + k}</FWHMOfBand><GainOfBand>{GAINS[k]}</GainOfBand>"
        f"<OffsetOfBand>{OFFSETS[k]}</OffsetOfBand></bandID>"
        for k in (2, 0, 1)
    )
    text = (
        f"<a><base><level>{level}</level></base>"
        f"<bandCharacterisation>{bands}</bandCharacterisation></a>"
    )
    (folder / f"{name}-METADATA.XML").write_text(text.replace(*change))
    for layer, codes in dict(layers).items():
        write_tiff(
            folder / f"{name}-QL_{layer}.TIF", np.array(codes, "u1").reshape(1, len(codes), -1)
        )
    return write_envi(folder / f"{name}-SPECTRAL_IMAGE.BSQ", values)


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_each_band_has_its_own_gain_and_offset_and_zeros_are_padding(tmp_path, dtype):
    values = COUNTS.astype(dtype)
    values[0, 0], values[0, 1, 2] = 0, -32768
    cube = open_cube(write_product(tmp_path, values=values))
    assert_array_equal(cube.read(), np.where(values > 0, COUNTS * GAINS + OFFSETS, np.nan))
    assert_array_equal([cube.wavelengths, cube.fwhm], [[450, 550, 650], [8, 9, 10]])
    assert cube.storage.startswith("EnMAP, ENVI")
    assert (cube.files[-1].name, cube.outside) == ("E-METADATA.XML", None)
    assert_warns(cube, NO_CLOUD_FILE)


def test_an_image_with_fractions_is_not_scaled_again(tmp_path):
    cube = open_cube(write_product(tmp_path, values=(COUNTS / 4).astype("f4")))
    assert_array_equal(cube.read(), COUNTS / 4)
    assert_warns(cube, "already scaled", NO_CLOUD_FILE)


def test_level_1_is_radiance(tmp_path):
    assert RADIANCE_WARNING in open_cube(write_product(tmp_path, level="L1C")).warnings


def test_bands_without_numbers_are_in_the_order_of_their_list(tmp_path):
    cube = open_cube(write_product(tmp_path, change=("number=", "other=")))
    assert cube.wavelengths.tolist() == [650, 450, 550]


def test_metadata_for_another_number_of_bands_is_ignored(tmp_path):
    cube = open_cube(write_product(tmp_path, values=COUNTS[..., :2]))
    assert (cube.wavelengths, cube.gain) == (None, 1)
    assert_warns(cube, "lists 3 bands and the image has 2", NO_CLOUD_FILE)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("bandCharacterisation", "other"), "E-METADATA.XML lists no bands"),
        ((">550<", ">1e30<"), "E-METADATA.XML has impossible numbers"),
        ((">9<", ">wide<"), "the width of band 3"),
        (('"2"', '"two"'), "a band's number"),
    ],
)
def test_damaged_metadata_is_refused_by_its_fault(tmp_path, change, message):
    with pytest.raises(HsuError, match=message):
        open_cube(write_product(tmp_path, change=change))


def test_metadata_without_its_image_is_refused(tmp_path):
    write_product(tmp_path).unlink()
    with pytest.raises(HsuError, match="has no SPECTRAL_IMAGE beside it"):
        open_cube(tmp_path / "E-METADATA.XML")


def counts_in(text):
    """The number of pixels for each reason in a warning."""
    return {reason: int(n) for reason, n in re.findall(r"[:;,] ([a-z ]+), (\d+) pixel", text)}


def test_each_bit_of_enmaps_test_flags(tmp_path):
    bits = [1 << bit for bit in range(8)]
    cube = open_cube(write_product(tmp_path, layers={"QUALITY_TESTFLAGS": [*bits, 0]}))
    assert np.flatnonzero(cube.flags.pixels).tolist() == [1, 4, 5, 6, 7]
    assert counts_in(said(cube)) == {"saturated or artefact": 4, "low quality": 1}


def test_each_of_enmaps_layers_has_its_reason_and_255_flags_nothing(tmp_path):
    names = ["CLOUD", "CIRRUS", "CLOUDSHADOW", "HAZE", "SNOW"]
    layers = {f"QUALITY_{name}": [1] * k + [255] * (9 - k) for k, name in enumerate(names, 1)}
    layers["QUALITY_CLASSES"] = [0, 1, 2, 1, 1, 1, 1, 1, 3]
    cube = open_cube(write_product(tmp_path, layers=layers))
    kept, left_out = map(counts_in, cube.warnings)
    assert (left_out, kept) == (
        {"cloud": 1, "cirrus": 2, "cloud shadow": 3},
        {"haze": 4, "snow": 5},
    )
    assert np.flatnonzero(cube.outside).tolist() == [8]
    assert len(cube.files) == 3 + len(layers)


@pytest.mark.parametrize("name", ["DESIS-1", "renamed"])
def test_each_layer_of_desis_quality(tmp_path, name):
    cube = open_cube(write_product(tmp_path, name, layers={"QUALITY-2": np.eye(9, 8)}))
    assert cube.storage.startswith("DESIS, ")
    assert np.flatnonzero(cube.flags.pixels).tolist() == [0, 5, 6]
    kept, left_out = map(counts_in, cube.warnings)
    assert (left_out, kept) == ({"cloud": 2, "shadow": 1}, {"haze": 2, "snow": 1})


@pytest.mark.parametrize(
    ("layer", "shape"),
    [
        ("QUALITY_CLOUD", (8, 1)),
        ("QUALITY_CLOUD", (9, 17)),
        ("QUALITY-2", (9, 7)),
        ("PIXELMASK", (9, 2)),
    ],
)
def test_a_layer_that_does_not_fit_flags_nothing_and_says_so(tmp_path, layer, shape):
    cube = open_cube(write_product(tmp_path, layers={layer: np.ones(shape)}))
    assert cube.flags is None
    assert f"QL_{layer}.TIF does not fit the image" in cube.warnings[0]


def test_the_header_beside_desis_tiff_is_nothing_to_warn_of(tmp_path):
    write_product(tmp_path, "DESIS-1").unlink()
    cube = open_cube(write_tiff(tmp_path / "DESIS-1-SPECTRAL_IMAGE.tif", COUNTS))
    assert_warns(cube, "QL_QUALITY-2 file is not beside it")
