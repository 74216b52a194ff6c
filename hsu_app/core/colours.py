"""Maps as pictures."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from hsu_app.core.arrays import Array

# Evenly spaced points of viridis (van der Walt and Smith, CC0).
_VIRIDIS = (
    "440154 481f70 443983 3b528b 31688e 287c8e 21918c 20a486 35b779 5cc863 8ed645 c8e020 fde725"
)


def rgb(colours: Sequence[str]) -> Array:
    return np.array([list(bytes.fromhex(colour.lstrip("#"))) for colour in colours], np.uint8)


@cache
def viridis() -> Array:
    stops = rgb(_VIRIDIS.split())
    places = np.linspace(0, len(stops) - 1, 256)
    channels = [np.interp(places, np.arange(len(stops)), channel) for channel in stops.T]
    return np.stack(channels, axis=1).round().astype(np.uint8)


def _look_up(table: Array, places: Array) -> Array:
    """RGBA, transparent where the place is NaN. Pixels are gathered whole, as 32-bit words."""
    rgba = np.zeros((len(table) + 1, 4), np.uint8)
    rgba[:-1, :3], rgba[:-1, 3] = table, 255
    indices = np.fmin(places, len(table), order="C").astype(np.intp)
    return rgba.view(np.uint32).ravel().take(indices, mode="clip")[..., None].view(np.uint8)


def colourise(values: Array, low: float, high: float) -> Array:
    scaled = (values - np.float32(low)) * np.float32(255.99 / max(high - low, 1e-30))
    return _look_up(viridis(), np.clip(scaled, 0, 255, out=scaled))


def dominant(fractions: Array, colours: Sequence[str]) -> Array:
    largest = np.where(np.isnan(fractions[0]), np.nan, fractions.argmax(axis=0))
    return _look_up(rgb(colours), largest)


def composite(fractions: Array, colours: Sequence[str]) -> Array:
    """Each material's colour, mixed in proportion."""
    table = np.column_stack([rgb(colours), np.full(len(colours), 255.4)]).astype(np.float32)
    mixed = np.fmax(fractions.reshape(len(table), -1).T @ table, 0)
    return mixed.astype(np.uint8).reshape(*fractions.shape[1:], 4)


def stretched(channels: Array, valid: Array, keep_hues: bool) -> Array:
    """Lines x samples x 3 as RGBA, between the 2nd and the 98th percentile.

    With `keep_hues` the channels share one range; otherwise each has its own, for contrast.
    """
    picture = np.zeros((*valid.shape, 4), np.uint8)
    picture[..., 3] = 255 * valid
    known = channels[valid & np.isfinite(channels).all(axis=2)]
    if len(known):
        low, high = np.percentile(known[:: 1 + len(known) // 20_000], (2, 98), axis=0)
        low, high = (low.min(), high.max()) if keep_hues else (low, high)
        level = np.fmin(np.fmax((channels - low) / np.maximum(high - low, 1e-30), 0), 1)
        picture[..., :3] = 255 * level.astype(np.float32) ** 0.62
    return picture
