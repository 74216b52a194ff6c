"""Maps as pictures. A picture is lines x samples x 4 bytes: red, green, blue and opacity."""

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
_INFRARED = "Colour infrared"
_FALSE_COLOUR = "False colour"
# The wavelengths in nm that each way to picture a scene shows as red, green and blue.
_CHANNEL_WAVELENGTHS = {
    TRUE_COLOUR: (640, 550, 465),
    _INFRARED: (840, 655, 550),
    _FALSE_COLOUR: (2200, 840, 550),
}

# The next five are judgements of looks, and change no result.
# A band serves for one of those wavelengths if it is nearer than this, in nm.
_MAX_WAVELENGTH_GAP = 50
# Without such bands, red, green and blue lie these shares of the way through the good bands.
_FALLBACK_BAND_SHARES = (0.52, 0.24, 0.09)
# The percentiles of a scene that are shown as black and as white.
_CONTRAST_PERCENTILES = (2, 98)
# At most this many pixels give those percentiles.
_CONTRAST_PIXELS = 20_000
# A scene's levels are raised to this power, which brightens the dark ones.
_GAMMA = 0.62

# How many levels a byte has, and so how many colours a colour map gets.
_LEVELS = 256
# The highest of them: white, or opaque.
_MAX_LEVEL = 255
# A range is stretched over just under all levels, so that rounding down gives each an equal part.
_LEVEL_SPAN = 255.99
# The opacity that fractions share. It rounds down to opaque even if their sum is a little off 1.
_OPAQUE_SUM = 255.4
# A range is at least this wide, so that a flat map is not divided by zero.
_MIN_RANGE = 1e-30

Bands = tuple[int, ...]  # those shown as red, green and blue, from 0


def rgb(colours: Sequence[str]) -> Array:
    """Returns colours x 3 bytes, for colours that are written as #rrggbb or rrggbb."""
    return np.array([list(bytes.fromhex(colour.lstrip("#"))) for colour in colours], np.uint8)


@cache
def colour_table(name: str = "Viridis") -> Array:
    """Returns one of the `COLOUR_MAPS` as 256 x 3 bytes. It is shared, so do not change it."""
    stops = rgb(COLOUR_MAPS[name].split())
    positions = np.linspace(0, len(stops) - 1, _LEVELS)
    channels = [np.interp(positions, np.arange(len(stops)), channel) for channel in stops.T]
    return np.stack(channels, axis=1).round().astype(np.uint8)


def _look_up(table: Array, indices: Array) -> Array:
    """Returns a picture of the table's colours at these indices, transparent where one is NaN."""
    rgba = np.zeros((len(table) + 1, 4), np.uint8)
    rgba[:-1, :3] = table
    rgba[:-1, 3] = _MAX_LEVEL
    # `fmin` sends NaN to the last entry, which is transparent.
    entries = np.fmin(indices, len(table), order="C").astype(np.uint16)

    # Pixels are gathered whole, as 32-bit words, which is quicker than byte by byte.
    words = rgba.view(np.uint32).ravel()
    return words.take(entries, mode="clip")[..., None].view(np.uint8)


def colourise(values: Array, low: float, high: float, colour_map: str = "Viridis") -> Array:
    """Returns a picture of a map, with the colours from `low` to `high`. NaN is transparent."""
    levels_per_unit = np.float32(_LEVEL_SPAN / max(high - low, _MIN_RANGE))
    levels = (values - np.float32(low)) * levels_per_unit
    return _look_up(colour_table(colour_map), np.clip(levels, 0, _MAX_LEVEL, out=levels))


def dominant(fractions: Array, colours: Sequence[str]) -> Array:
    """Returns a picture of materials x lines x samples, each pixel in its largest one's colour."""
    largest = np.where(np.isnan(fractions[0]), np.nan, fractions.argmax(axis=0))
    return _look_up(rgb(colours), largest)


def composite(fractions: Array, colours: Sequence[str]) -> Array:
    """Returns a picture of materials x lines x samples, with their colours mixed in proportion."""
    opacities = np.full(len(colours), _OPAQUE_SUM)
    rgba = np.column_stack([rgb(colours), opacities]).astype(np.float32)
    by_pixel = fractions.reshape(len(rgba), -1).T
    mixed = np.fmax(by_pixel @ rgba, 0)  # NaN becomes 0, which is transparent
    return mixed.astype(np.uint8).reshape(*fractions.shape[1:], 4)


def colourings(wavelengths: Array | None, good: Array) -> dict[str, Bands]:
    """Returns the triples of bands that can picture a scene, by their titles and best first.

    wavelengths: those of all the bands in nm, or None.
    good: the indices of the bands that may be shown.

    There is always one in false colour.
    """
    triples: dict[str, Bands] = {}
    if wavelengths is not None:
        for title, wanted in _CHANNEL_WAVELENGTHS.items():
            gaps = np.abs(np.nan_to_num(wavelengths[good])[:, None] - wanted)  # bands x channels
            if gaps.min(axis=0).max() < _MAX_WAVELENGTH_GAP:
                triples[title] = tuple(good[gaps.argmin(axis=0)].tolist())

    last = len(good) - 1
    fallback = tuple(int(good[round(share * last)]) for share in _FALLBACK_BAND_SHARES)
    triples.setdefault(_FALSE_COLOUR, fallback)
    return triples


def contrast(channels: Array, valid: Array, keep_hues: bool) -> tuple[Array, Array]:
    """Returns the values to show as black and as white: the 2nd and the 98th percentile.

    channels: lines x samples x 3.
    valid: lines x samples, true for the pixels that count.
    keep_hues: whether the channels share one range. Otherwise each has its own.
    """
    pixels = channels[valid & np.isfinite(channels).all(axis=2)]
    if not len(pixels):
        return np.zeros(3), np.ones(3)
    sample = pixels[:: 1 + len(pixels) // _CONTRAST_PIXELS]
    low, high = np.percentile(sample, _CONTRAST_PERCENTILES, axis=0)
    return (low.min(), high.max()) if keep_hues else (low, high)


def stretched(channels: Array, valid: Array, low: Array, high: Array) -> Array:
    """Returns a picture of lines x samples x 3, which is transparent where it is not `valid`.

    A value x gets the level 255 · clip((x - low) / (high - low), 0, 1) ^ 0.62.
    """
    span = np.maximum(high - low, _MIN_RANGE).astype(np.float32)
    shares = (channels - low.astype(np.float32)) / span
    shares = np.fmin(np.fmax(shares, 0), 1)  # unlike `clip`, this turns NaN into 0

    picture = np.empty((*valid.shape, 4), np.uint8)
    picture[..., :3] = _MAX_LEVEL * shares**_GAMMA
    picture[..., 3] = _MAX_LEVEL * valid
    return picture


def laid_over(scene: Array, layer: Array, opacity: float) -> Array:
    """Returns one picture over another, with an opacity from 0 to 1.

    The scene shows wherever the layer is transparent.
    """
    share = layer[..., 3:] * np.float32(opacity / _MAX_LEVEL)
    blended = scene + share * (layer - scene.astype(np.float32))
    return (blended + 0.5).astype(np.uint8)
