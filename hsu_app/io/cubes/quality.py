"""What products have in common: quality layers, detectors that overlap, and water's bands."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.cube import Cube, check_layer
from hsu_app.core.flags import Flags
from hsu_app.core.materials import counted
from hsu_app.core.ranges import format_ranges
from hsu_app.core.threads import in_order

RADIANCE_WARNING = "This product holds radiance, which will not match a library of reflectance."
# A gain, offset or wavelength of this magnitude in a product's metadata shows that to be damaged.
# It is beyond any true value, and short of float32's limit of 3.4e38.
MAX_METADATA_VALUE = 1e30
# About how many lines of defects a thread unpacks at once, at a byte for each value. A judgement:
# more take more memory, and fewer take more reads. It does not change the result.
_DEFECT_BLOCK_LINES = 64


@dataclass(frozen=True)
class QualityMasks:
    """A product's masks by their reasons, such as "cloud". Each is lines x samples of bool.

    left_out: those whose pixels become nodata.
    kept: those whose pixels are only counted in a warning, such as snow.
    """

    left_out: dict[str, Array] = field(default_factory=dict)
    kept: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Defects:
    """A product's mask of single faulty values, which is as large as its cube.

    read: given the start and stop of a run of lines, gives lines x samples x bands of bool.
    tile_height: the lines in a tile of its file, which is best read whole.
    """

    read: Callable[[int, int], Array]
    tile_height: int = 1


def with_warnings(cube: Cube, *warnings: str) -> Cube:
    """The cube with these warnings after its own."""
    return replace(cube, warnings=(*cube.warnings, *warnings))


def read_layer(cube: Cube, band: int = 0) -> Array:
    """Reads one band's stored values, as lines x samples."""
    check_layer(cube.name, cube.lines * cube.samples)
    # Copied, so that the other bands of each block can be freed.
    blocks = [cube.source.read(start, stop)[:, :, band].copy() for start, stop in cube.blocks()]
    return np.concatenate(blocks)


def without_bands(cube: Cube, bands: Iterable[int]) -> Cube:
    """The cube with these bands, counted from 0, among its bad ones."""
    return replace(cube, bad_bands=tuple(sorted({*cube.bad_bands, *map(int, bands)})))


def without_ranges(cube: Cube, ranges: Iterable[Sequence[float]]) -> Cube:
    """The cube with the bands in these ranges among its bad ones. Each is (low, high) in nm."""
    wavelengths = cube.wavelengths
    if wavelengths is None:
        return cube
    is_inside = np.zeros(len(wavelengths), bool)
    for low, high in ranges:
        is_inside |= (wavelengths >= low) & (wavelengths <= high)
    return without_bands(cube, np.flatnonzero(is_inside))


def without_overlap(cube: Cube, is_swir: Array) -> Cube:
    """The cube without the VNIR detector's bands that the SWIR detector also covers.

    The two disagree where both measure, and the VNIR one is at its noisiest there.

    is_swir: for each band, whether it is the SWIR detector's.
    """
    wavelengths = cube.wavelengths
    if wavelengths is None or not is_swir.any():
        return cube
    start = np.nanmin(wavelengths[is_swir])
    overlapping = np.flatnonzero(~is_swir & (wavelengths >= start))
    if not len(overlapping):
        return cube

    end = wavelengths[overlapping].max()
    return with_warnings(
        without_bands(cube, overlapping),
        f"The detectors overlap from {start:.0f} to {end:.0f} nm. The SWIR bands "
        f"were kept there, and {len(overlapping)} VNIR bands left out.",
    )


def with_flags(cube: Cube, masks: QualityMasks, defects: Defects | None = None) -> Cube:
    """The cube with the masked pixels and faulty values flagged, and warnings that count them.

    A band that is faulty in most of the clear pixels is left out altogether.
    """
    has_data = np.ones(cube.shape[:2], bool) if cube.outside is None else ~cube.outside
    if kept := _describe_masks(masks.kept, has_data):
        cube = with_warnings(cube, f"Kept, though the product marks them: {', '.join(kept)}.")

    flagged_pixels = np.zeros(has_data.shape, bool)
    for mask in masks.left_out.values():
        flagged_pixels |= mask & has_data
    faulty_values = None
    faulty_bands = np.zeros(0, int)
    if defects is not None:
        faulty_values, faulty_bands = _pack_defects(cube, defects, has_data & ~flagged_pixels)

    phrases = _describe_masks(masks.left_out, has_data)
    phrases += _describe_defects(faulty_values, faulty_bands)
    if not phrases:
        return cube

    clear_share = 1 - flagged_pixels.sum() / max(has_data.sum(), 1)
    flags = Flags(
        "; ".join(phrases),
        flagged_pixels,
        faulty_values,
        tuple(faulty_bands.tolist()),
        float(clear_share),
    )
    cube = replace(without_bands(cube, faulty_bands), flags=flags)
    return with_warnings(cube, flags.note_if_left_out)


def _describe_masks(masks: Mapping[str, Array], has_data: Array) -> list[str]:
    """A phrase such as "cloud, 120 pixels (3.5 %)" for each mask that covers any data."""
    total = has_data.sum()
    phrases = []
    for reason, mask in masks.items():
        count = int((mask & has_data).sum())
        if count:
            phrases.append(f"{reason}, {count:,} pixels ({100 * count / total:.3g} %)")
    return phrases


def _describe_defects(faulty_values: Array | None, faulty_bands: Array) -> list[str]:
    """Phrases that count what `_pack_defects` found."""
    phrases = []
    if len(faulty_bands):
        noun = "band" if len(faulty_bands) == 1 else "bands"
        phrases.append(f"{noun} {format_ranges(ranges_of(faulty_bands + 1))}, mostly defective")
    if faulty_values is not None:
        values = np.bitwise_count(faulty_values).sum(dtype=int)
        pixels = faulty_values.any(axis=2).sum()
        phrases.append(f"{counted(values, 'defective value')} in {counted(pixels, 'pixel')}")
    return phrases


def _pack_defects(cube: Cube, defects: Defects, is_clear: Array) -> tuple[Array | None, Array]:
    """Reads the defects of the clear pixels, in the bands that are not bad already.

    Returns the faulty values, packed along the bands as by `np.packbits`, or None if there are
    none; and the bands that are faulty in over half of those pixels, whose values are not counted.
    """
    tiles_per_block = max(1, _DEFECT_BLOCK_LINES // defects.tile_height)
    block_lines = defects.tile_height * tiles_per_block
    packed = np.zeros((cube.lines, cube.samples, math.ceil(cube.bands / 8)), np.uint8)

    def pack_block(top: int) -> Array:
        """Fills one block of `packed`, and returns its count of faulty values in each band."""
        lines = slice(top, min(top + block_lines, cube.lines))
        is_faulty = defects.read(lines.start, lines.stop)
        bands_with_faults = np.flatnonzero(is_faulty.any(axis=0).any(axis=0))

        counts = np.zeros(cube.bands, int)
        for band in np.setdiff1d(bands_with_faults, cube.bad_bands):
            layer = is_faulty[:, :, band] & is_clear[lines]
            byte, bit = divmod(band, 8)
            packed[lines, :, byte] |= layer.view(np.uint8) << np.uint8(7 - bit)  # high bit first
            counts[band] = np.count_nonzero(layer)
        return counts

    counts_by_block = list(in_order(pack_block, range(0, cube.lines, block_lines)))
    is_mostly_faulty = 2 * np.sum(counts_by_block, axis=0) > is_clear.sum()
    packed &= np.packbits(~is_mostly_faulty)
    faulty_values = packed if packed.any() else None
    return faulty_values, np.flatnonzero(is_mostly_faulty)
