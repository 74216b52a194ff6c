"""What products have in common: quality layers, detectors that overlap, and water's bands."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.cube import Cube, check_layer
from hsu_app.core.flags import Flags
from hsu_app.core.materials import counted
from hsu_app.core.ranges import format_ranges
from hsu_app.core.threads import in_order

Defects = Callable[[int, int], Array]  # for a run of lines, true where a value is faulty
RADIANCE = "This product holds radiance, which will not match a library of reflectance."
_LINES_AT_ONCE = 64


def noted(cube: Cube, *notes: str) -> Cube:
    return replace(cube, warnings=(*cube.warnings, *notes))


def whole_layer(cube: Cube, band: int = 0) -> Array:
    """One band's stored values."""
    check_layer(cube.name, cube.lines * cube.samples)
    return np.concatenate([cube.source.read(*span)[:, :, band].copy() for span in cube.blocks()])


def without_bands(cube: Cube, bands: Iterable[int]) -> Cube:
    return replace(cube, bad_bands=tuple(sorted({*cube.bad_bands, *map(int, bands)})))


def without_ranges(cube: Cube, ranges: Iterable[Sequence[float]]) -> Cube:
    """`ranges` are in nm."""
    if (nm := cube.wavelengths) is None:
        return cube
    inside = [np.flatnonzero((nm >= low) & (nm <= high)) for low, high in ranges]
    return without_bands(cube, (band for bands in inside for band in bands.tolist()))


def without_overlap(cube: Cube, is_swir: Array) -> Cube:
    """The two detectors disagree where both measure, and the VNIR one is at its noisiest there."""
    if (nm := cube.wavelengths) is None or not is_swir.any():
        return cube
    start = np.nanmin(nm[is_swir])
    if not len(doubled := np.flatnonzero(~is_swir & (nm >= start))):
        return cube
    return noted(
        without_bands(cube, doubled),
        f"The detectors overlap from {start:.0f} to {nm[doubled].max():.0f} nm. The SWIR bands "
        f"were kept there, and {len(doubled)} VNIR bands left out.",
    )


def with_flags(
    cube: Cube,
    layers: Mapping[str, Array],
    defects: Defects | None = None,
    tile_height: int = 1,
    merely_noted: Mapping[str, Array] | None = None,
) -> Cube:
    """`layers` are true where a pixel is to be left out, by the reason for it."""
    inside = np.ones(cube.shape[:2], bool) if cube.outside is None else ~cube.outside
    if kept := _amounts(merely_noted or {}, inside):
        cube = noted(cube, f"Kept, though the product marks them: {', '.join(kept)}.")
    pixels = np.zeros(inside.shape, bool)
    for layer in layers.values():
        pixels |= layer & inside
    amounts = _amounts(layers, inside)
    values = None
    bands = np.zeros(0, int)
    if defects is not None:
        values, bands = _packed(cube, defects, inside & ~pixels, tile_height)
    if len(bands):
        noun = "band" if len(bands) == 1 else "bands"
        amounts.append(f"{noun} {format_ranges(ranges_of(bands + 1))}, mostly defective")
    if values is not None:
        count = np.bitwise_count(values).sum(dtype=int)
        touched = values.any(axis=2).sum()
        amounts.append(f"{counted(count, 'defective value')} in {counted(touched, 'pixel')}")
    if not amounts:
        return cube
    clear_share = 1 - pixels.sum() / max(inside.sum(), 1)
    flags = Flags("; ".join(amounts), pixels, values, tuple(bands.tolist()), float(clear_share))
    return noted(replace(without_bands(cube, bands), flags=flags), flags.note_if_left_out)


def _amounts(layers: Mapping[str, Array], inside: Array) -> list[str]:
    counts = {reason: int((layer & inside).sum()) for reason, layer in layers.items()}
    total = inside.sum()
    return [f"{why}, {n:,} pixels ({100 * n / total:.3g} %)" for why, n in counts.items() if n]


def _packed(
    cube: Cube, defects: Defects, used: Array, tile_height: int
) -> tuple[Array | None, Array]:
    """The faulty values as bits, and apart from them the bands that are mostly faulty."""
    step = tile_height * max(1, _LINES_AT_ONCE // tile_height)
    bits = np.zeros((*cube.shape[:2], -(-cube.bands // 8)), np.uint8)

    def pack(top: int) -> Array:
        lines = slice(top, min(top + step, cube.lines))
        faulty = defects(lines.start, lines.stop)
        counts = np.zeros(cube.bands, int)
        for band in np.setdiff1d(np.flatnonzero(faulty.any(axis=0).any(axis=0)), cube.bad_bands):
            layer = faulty[:, :, band] & used[lines]
            bits[lines, :, band // 8] |= layer.view(np.uint8) << np.uint8(7 - band % 8)
            counts[band] = np.count_nonzero(layer)
        return counts

    mostly = 2 * np.sum(list(in_order(pack, range(0, cube.lines, step))), axis=0) > used.sum()
    bits &= np.packbits(~mostly)
    return (bits if bits.any() else None), np.flatnonzero(mostly)
