"""What the codes of well-known quality layers mean, in a product or as a band of an export."""

import re
from collections.abc import Callable

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.io.containers.bands.roles import is_quality_layer
from hsu_app.io.cubes.quality import QualityMasks, read_layer, with_flags, with_warnings

# The highest code of any of these layers, which have 16 bits at most.
MAX_CODE = 2**16 - 1
# The classes of Sentinel-2's scene classification that leave a pixel out, by the reason. Cloud has
# two, of medium and of high probability.
_SCL_LEFT_OUT = {"cloud": (8, 9), "cirrus": (10,), "cloud shadow": (3,), "defective": (1,)}
# Its class of snow, which is also its highest.
_SCL_SNOW = 11


def has_any_bit(codes: Array, *bits: int) -> Array:
    """True where a code has any of these bits set. Bit 0 is the lowest."""
    return (codes & sum(1 << bit for bit in bits)) != 0


def decode_qa_pixel(codes: Array) -> QualityMasks:
    """The masks in the QA_PIXEL layer of Landsat's Collection 2."""
    return QualityMasks(
        left_out={
            "cloud": has_any_bit(codes, 1, 3),  # bit 1 is a margin around the cloud
            "cirrus": has_any_bit(codes, 2),
            "cloud shadow": has_any_bit(codes, 4),
        },
        kept={"snow": has_any_bit(codes, 5)},
    )


def decode_scl(codes: Array) -> QualityMasks | None:
    """The masks in Sentinel-2's scene classification layer, SCL.

    None if these are not its codes, as in a coloured picture of it.
    """
    if codes.max() > _SCL_SNOW:
        return None
    left_out = {reason: np.isin(codes, classes) for reason, classes in _SCL_LEFT_OUT.items()}
    return QualityMasks(left_out, kept={"snow": codes == _SCL_SNOW})


def _decode_qa60(codes: Array) -> QualityMasks:
    """The masks in the QA60 band of Earth Engine's Sentinel-2."""
    return QualityMasks({"cloud": has_any_bit(codes, 10), "cirrus": has_any_bit(codes, 11)})


def _decode_hls_fmask(codes: Array) -> QualityMasks:
    """The masks in Harmonized Landsat Sentinel-2's Fmask. The Fmask program's own codes differ."""
    return QualityMasks(
        left_out={"cloud": has_any_bit(codes, 1, 2), "cloud shadow": has_any_bit(codes, 3)},
        kept={"snow": has_any_bit(codes, 4)},
    )


def _decode_cloud_mask(codes: Array) -> QualityMasks:
    return QualityMasks({"cloud (its mask is not 0)": codes != 0})


def _decode_data_mask(codes: Array) -> QualityMasks:
    return QualityMasks({"no data": codes == 0})


# By a pattern for a whole word in the band's name. Where a cube has several, the first is the best.
_DECODERS: dict[str, Callable[[Array], QualityMasks | None]] = {
    "qa[ _]?pixel": decode_qa_pixel,
    "scl": decode_scl,
    "hls.*fmask": _decode_hls_fmask,
    "qa60": _decode_qa60,
    "cmask|clm|cloud[ _-]?mask": _decode_cloud_mask,
    "data[ _-]?mask": _decode_data_mask,
}


def with_quality_bands(cube: Cube) -> Cube:
    """Flags the pixels by a quality layer among its bands, or says that none could be used."""
    if cube.flags is not None or not cube.band_names:
        return cube
    quality_bands = [band for band in cube.bad_bands if is_quality_layer(cube.band_names[band])]
    if not quality_bands:
        return cube

    masks = _decode_best_band(cube, quality_bands)
    if masks is not None:
        return with_flags(cube, masks)
    name = cube.band_names[quality_bands[0]]
    return with_warnings(
        cube,
        f"hsu does not know the codes of {name}, so it leaves out no cloud. "
        "Give that layer as a file to --mask, with --mask-values and --clip.",
    )


def _decode_best_band(cube: Cube, quality_bands: list[int]) -> QualityMasks | None:
    """The masks in the best of these bands whose name and values are understood, if any is."""
    for pattern, decode in _DECODERS.items():
        whole_word = re.compile(rf"(?i)(?<![a-z])({pattern})(?![a-z])")
        for band in quality_bands:
            if not whole_word.search(cube.band_names[band]):
                continue
            codes = _read_codes(cube, band)
            masks = None if codes is None else decode(codes)
            if masks is not None:
                return masks
    return None


def _read_codes(cube: Cube, band: int) -> Array | None:
    """Reads a band as uint16. None if its values are no codes, as after it was interpolated."""
    stored = np.nan_to_num(read_layer(cube, band))
    is_in_range = stored.min() >= 0 and stored.max() <= MAX_CODE
    if not is_in_range or (stored % 1).any():
        return None
    return stored.astype(np.uint16)
