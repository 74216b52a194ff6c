"""A cube whose bands come from other cubes: a stack of files, a TIFF's pages, or a VRT."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, one_or_each
from hsu_app.core.cube import Cube, is_nodata
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.containers.bands.roles import not_spectral
from hsu_app.io.containers.bands.wavelengths import (
    bands_without_wavelength,
    from_band_names,
    numbers_in_names,
    to_nanometres,
)

Box = tuple[float, float, float, float]  # top, left, height and width, in pixels


@dataclass(frozen=True)
class Part:
    """One band of a cube, or a box of it, and where it goes. Later parts cover earlier ones."""

    cube: Cube
    band: int
    target_band: int
    box: Box
    target_box: Box
    nodata: tuple[float, ...] = ()  # besides the cube's own
    gain: float = 1.0
    offset: float = 0.0


def whole_bands(cubes: Sequence[Cube]) -> list[Part]:
    """Every band of cubes of one size, in turn."""
    box = (0, 0, *cubes[0].shape[:2])
    bands = [(cube, band) for cube in cubes for band in range(cube.bands)]
    return [Part(cube, band, target, box, box) for target, (cube, band) in enumerate(bands)]


def assembled_source(parts: Sequence[Part], shape: tuple[int, int, int]) -> TiledSource:
    """Unscaled float32, with NaN where no part has data."""
    by_band = defaultdict(list)
    for part in parts:
        by_band[part.target_band].append(part)

    def decode(window: Window) -> Array:
        lines, samples, bands = (np.arange(axis.start, axis.stop) for axis in window)
        out = np.full((len(bands), len(lines), len(samples)), np.nan, np.float32)
        wanted = [part for band in bands.tolist() for part in by_band[band]]
        # The last use of each cube's lines, so that they are read once and not held for long.
        last_use = {part.cube: i for i, part in enumerate(wanted)}
        held: dict[Cube, tuple[tuple[int, int], Array]] = {}
        for i, part in enumerate(wanted):
            _paste(part, lines, samples, out[part.target_band - bands[0]], held)
            if last_use[part.cube] == i:
                held.pop(part.cube, None)
        return out.transpose(1, 2, 0)

    height = max(part.cube.source.tile_height for part in parts)
    depth = min(shape[2], max(part.cube.bands for part in parts))
    return TiledSource(decode, shape, 4, (height, shape[1], depth), is_compressed=True)


def _paste(part: Part, lines: Array, samples: Array, out: Array, held: dict[Cube, Any]) -> None:
    cube = part.cube
    target_rows, rows = _nearest(lines, part.target_box[::2], part.box[::2], cube.lines)
    target_columns, columns = _nearest(samples, part.target_box[1::2], part.box[1::2], cube.samples)
    if not len(rows) or not len(columns):
        return
    span = int(rows.min()), int(rows.max()) + 1
    if cube not in held or held[cube][0] != span:
        held[cube] = span, cube.source.read_once(*span)
    stored = held[cube][1][:, :, part.band][rows - span[0]][:, columns]
    has_data = stored == stored
    for value in (*cube.nodata, *part.nodata):
        if (missing := is_nodata(stored, value)) is not None:
            has_data &= ~missing
    if cube.valid_range is not None:
        has_data &= (stored >= cube.valid_range[0]) & (stored <= cube.valid_range[1])
    if cube.outside is not None:
        has_data &= ~cube.outside[rows][:, columns]
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored if (part.gain, part.offset) == (1, 0) else stored * part.gain + part.offset
        np.copyto(out[target_rows, target_columns], values, "unsafe", has_data)


def _nearest(
    wanted: Array, target: Sequence[float], source: Sequence[float], size: int
) -> tuple[slice, Array]:
    """Along one axis: which of the wanted pixels the part covers, and its own pixel for each."""
    share = (wanted + 0.5 - target[0]) / target[1]
    own = np.floor(source[0] + share * source[1] + 1e-6)
    covered = np.flatnonzero((share >= 0) & (share < 1) & (own >= 0) & (own < size))
    run = slice(covered[0], covered[-1] + 1) if len(covered) else slice(0, 0)
    return run, own[run].astype(int)


def inherited_fields(
    parts: Sequence[Part], names: Sequence[str], warnings: list[str]
) -> dict[str, Any]:
    """Fields of a Cube, from one part for each band, or failing that from the bands' names."""

    def each(field: str, default: float) -> Array:
        stated = [(getattr(part.cube, field), part.band) for part in parts]
        return np.array(
            [default if v is None else v[band] if np.ndim(v) else v for v, band in stated], float
        )

    centres = each("wavelengths", math.nan)
    widths = each("fwhm", math.nan)
    unit = "nm"
    if np.isnan(centres).all():
        named, unit = from_band_names(names)
        if named is None and (named := numbers_in_names(names)) is not None:
            unit = "nm" if named.min() > 100 else "um"
        if named is not None:
            centres = named
            warnings.append("The numbers in the bands' names were taken for wavelengths.")
    wavelengths = None
    fwhm = None
    if not np.isnan(centres).all():
        wavelengths, fwhm = to_nanometres(centres, widths, unit, warnings)
    bad = {i for i, part in enumerate(parts) if part.band in part.cube.bad_bands}
    bad.update(not_spectral(names, wavelengths, warnings))
    bad.update(bands_without_wavelength(wavelengths, warnings, bad))
    return {
        "wavelengths": wavelengths,
        "fwhm": fwhm,
        "bad_bands": tuple(sorted(bad)),
        "band_names": tuple(names),
        "gain": one_or_each(each("gain", 1.0)),
        "offset": one_or_each(each("offset", 0.0)),
    }


def inherited_warnings(cubes: Sequence[Cube]) -> list[str]:
    return list(dict.fromkeys(warning for cube in cubes for warning in cube.warnings))[:8]
