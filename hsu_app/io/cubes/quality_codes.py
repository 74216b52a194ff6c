"""What the codes of well-known quality layers mean, in a product or as a band of an export."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.io.containers.bands.roles import is_quality_layer
from hsu_app.io.cubes.quality import noted, whole_layer, with_flags

_SCL_SNOW = 11  # its highest code


@dataclass(frozen=True)
class Marks:
    """Layers that are true where the reason holds."""

    left_out: dict[str, Array]
    merely_noted: dict[str, Array] = field(default_factory=dict)


def _with_bits(codes: Array, *places: int) -> Array:
    return codes & sum(1 << place for place in places) != 0


def qa_pixel(codes: Array) -> Marks:
    """Landsat Collection 2's. Bit 1 is a margin around the cloud."""
    bits = {"cloud": (1, 3), "cirrus": (2,), "cloud shadow": (4,)}
    left_out = {reason: _with_bits(codes, *places) for reason, places in bits.items()}
    return Marks(left_out, {"snow": _with_bits(codes, 5)})


def scene_classification(codes: Array) -> Marks | None:
    """Sentinel-2's SCL. None if these are not its codes, as in a coloured picture of it."""
    if codes.max() > _SCL_SNOW:
        return None
    kinds = {"cloud": (8, 9), "cirrus": (10,), "cloud shadow": (3,), "defective": (1,)}
    left_out = {reason: np.isin(codes, own) for reason, own in kinds.items()}
    return Marks(left_out, {"snow": codes == _SCL_SNOW})


def _qa60(codes: Array) -> Marks:
    """Earth Engine's for Sentinel-2."""
    return Marks({"cloud": _with_bits(codes, 10), "cirrus": _with_bits(codes, 11)})


def _hls_fmask(codes: Array) -> Marks:
    """Harmonized Landsat Sentinel-2's. The Fmask program's own files have other codes."""
    left_out = {"cloud": _with_bits(codes, 1, 2), "cloud shadow": _with_bits(codes, 3)}
    return Marks(left_out, {"snow": _with_bits(codes, 4)})


# By a pattern in the band's name. Where a cube has several, the first is the best.
_LAYERS: dict[str, Callable[[Array], Marks | None]] = {
    "qa[ _]?pixel": qa_pixel,
    "scl": scene_classification,
    "hls.*fmask": _hls_fmask,
    "qa60": _qa60,
    "cmask|clm|cloud[ _-]?mask": lambda codes: Marks({"cloud (its mask is not 0)": codes != 0}),
    "data[ _-]?mask": lambda codes: Marks({"no data": codes == 0}),
}


def with_quality_bands(cube: Cube) -> Cube:
    """Flags the pixels by a quality layer among its bands, or says that none could be used."""
    names = {band: cube.band_names[band] for band in cube.bad_bands if cube.band_names}
    layers = {band: name for band, name in names.items() if is_quality_layer(name)}
    if cube.flags is not None or not layers:
        return cube
    for pattern, meaning in _LAYERS.items():
        for band, name in layers.items():
            if re.search(rf"(?i)(?<![a-z])({pattern})(?![a-z])", name):
                stored = np.nan_to_num(whole_layer(cube, band))
                are_codes = stored.min() >= 0 and stored.max() < 2**16 and not (stored % 1).any()
                if are_codes and (marks := meaning(stored.astype(np.uint16))):
                    return with_flags(cube, marks.left_out, merely_noted=marks.merely_noted)
    return noted(
        cube,
        f"hsu does not know the codes of {next(iter(layers.values()))}, so it leaves out no cloud. "
        "Give that layer as a file to --mask, with --mask-values and --clip.",
    )
