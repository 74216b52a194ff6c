"""Maps as pictures."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from hsu_app.core.arrays import Array

# Evenly spaced points. Viridis and magma are by van der Walt and Smith, and cividis by Nuñez,
# Anderton and Renslow; all are CC0.
COLOUR_MAPS = {
    "Viridis": "440154 481f70 443983 3b528b 31688e 287c8e 21918c 20a486 35b779 5cc863 8ed645 "
    "c8e020 fde725",
    "Magma": "000004 100b2d 2c115f 51127c 721f81 932b80 b73779 d8456c f1605d fc8961 feb078 "
    "fed799 fcfdbf",
    "Cividis": "00224e 003170 2a3f6d 434e6c 575d6d 6a6c71 7d7c78 918b78 a59c74 bcae6c d2c060 "
    "e9d34e fee838",
    "Grey": "000000 ffffff",
}
TRUE_COLOUR = "True colour"
INFRARED = "Colour infrared"
FALSE_COLOUR = "False colour"
_NANOMETRES = {
    TRUE_COLOUR: (640, 550, 465),
    INFRARED: (840, 655, 550),
    FALSE_COLOUR: (2200, 840, 550),
}

Bands = tuple[int, ...]


def rgb(colours: Sequence[str]) -> Array:
    return np.array([list(bytes.fromhex(colour.lstrip("#"))) for colour in colours], np.uint8)


@cache
def colour_table(name: str = "Viridis") -> Array:
    stops = rgb(COLOUR_MAPS[name].split())
    places = np.linspace(0, len(stops) - 1, 256)
    channels = [np.interp(places, np.arange(len(stops)), channel) for channel in stops.T]
    return np.stack(channels, axis=1).round().astype(np.uint8)


def _look_up(table: Array, places: Array) -> Array:
    """RGBA, transparent where the place is NaN. Pixels are gathered whole, as 32-bit words."""
    rgba = np.zeros((len(table) + 1, 4), np.uint8)
    rgba[:-1, :3] = table
    rgba[:-1, 3] = 255
    indices = np.fmin(places, len(table), order="C").astype(np.uint16)
    return rgba.view(np.uint32).ravel().take(indices, mode="clip")[..., None].view(np.uint8)


def colourise(values: Array, low: float, high: float, colour_map: str = "Viridis") -> Array:
    scaled = (values - np.float32(low)) * np.float32(255.99 / max(high - low, 1e-30))
    return _look_up(colour_table(colour_map), np.clip(scaled, 0, 255, out=scaled))


def dominant(fractions: Array, colours: Sequence[str]) -> Array:
    largest = np.where(np.isnan(fractions[0]), np.nan, fractions.argmax(axis=0))
    return _look_up(rgb(colours), largest)


def composite(fractions: Array, colours: Sequence[str]) -> Array:
    """Each material's colour, mixed in proportion."""
    table = np.column_stack([rgb(colours), np.full(len(colours), 255.4)]).astype(np.float32)
    mixed = np.fmax(fractions.reshape(len(table), -1).T @ table, 0)
    return mixed.astype(np.uint8).reshape(*fractions.shape[1:], 4)


def colourings(wavelengths: Array | None, good: Array) -> dict[str, Bands]:
    """The triples among the good bands that can picture a scene, best first."""
    found = {}
    if wavelengths is not None:
        for name, wanted in _NANOMETRES.items():
            distances = np.abs(np.nan_to_num(wavelengths[good])[:, None] - wanted)
            if distances.min(axis=0).max() < 50:
                found[name] = tuple(good[distances.argmin(axis=0)].tolist())
    spread = tuple(int(good[round(share * (len(good) - 1))]) for share in (0.52, 0.24, 0.09))
    return found | {FALSE_COLOUR: found.get(FALSE_COLOUR, spread)}


def contrast(channels: Array, valid: Array, keep_hues: bool) -> tuple[Array, Array]:
    """The 2nd and the 98th percentile of lines x samples x 3.

    With `keep_hues` the channels share one range; otherwise each has its own.
    """
    known = channels[valid & np.isfinite(channels).all(axis=2)]
    if not len(known):
        return np.zeros(3), np.ones(3)
    low, high = np.percentile(known[:: 1 + len(known) // 20_000], (2, 98), axis=0)
    return (low.min(), high.max()) if keep_hues else (low, high)


def stretched(channels: Array, valid: Array, low: Array, high: Array) -> Array:
    """Lines x samples x 3 as RGBA."""
    picture = np.empty((*valid.shape, 4), np.uint8)
    span = np.maximum(high - low, 1e-30).astype(np.float32)
    level = np.fmin(np.fmax((channels - low.astype(np.float32)) / span, 0), 1)
    picture[..., :3] = 255 * level**0.62
    picture[..., 3] = 255 * valid
    return picture


def laid_over(scene: Array, layer: Array, opacity: float) -> Array:
    """Both are RGBA. The scene shows wherever the layer has nothing."""
    share = layer[..., 3:] * np.float32(opacity / 255)
    return (scene + share * (layer - scene.astype(np.float32)) + 0.5).astype(np.uint8)
