"""One PNG sheet with a result's maps and spectra."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hsu_app.core.arrays import Array, unbroken_runs
from hsu_app.core.colours import colourise, viridis
from hsu_app.core.materials import Material

_WIDTH, _MARGIN, _PLOT_HEIGHT = 1100, 24, 280
_INK, _RULE = "#202428", "#d8dce0"


def write_quicklook(
    path: Path,
    title: str,
    materials: Sequence[Material],
    fractions: Array,
    spectra: Array,
    bands: Array,
    wavelengths: Array | None,
) -> None:
    """`fractions` is materials x lines x samples, already reduced to a modest size."""
    count, aspect = len(materials), fractions.shape[1] / fractions.shape[2]
    columns = (
        min(count, 4 if count in (4, 7, 8) or count > 9 else 3) if aspect < 2 else min(count, 6)
    )
    cell = (_WIDTH - _MARGIN) // columns
    width = cell - _MARGIN
    height = int(np.clip(width * aspect, 24, 480))
    size = (max(1, min(width, round(height / aspect))), max(1, min(height, round(width * aspect))))
    bottom = 56 + math.ceil(count / columns) * (height + 40)
    sheet = Image.new("RGB", (_WIDTH, bottom + 44 + _PLOT_HEIGHT + 56), "white")
    draw = ImageDraw.Draw(sheet)
    _write(draw, (_MARGIN, 16), title, _WIDTH - 2 * _MARGIN, 20)
    for k, material in enumerate(materials):
        x, y = _MARGIN + k % columns * cell, 56 + k // columns * (height + 40)
        draw.rectangle((x, y + 3, x + 12, y + 15), material.colour)
        _write(draw, (x + 20, y), material.name, width - 20, 15)
        picture = Image.fromarray(colourise(fractions[k], 0, 1)).resize(
            size, Image.Resampling.NEAREST
        )
        sheet.paste(picture, (x, y + 24), picture)
    sheet.paste(Image.fromarray(np.tile(viridis(), (12, 1, 1))), (_MARGIN + 90, bottom + 4))
    draw.text((_MARGIN, bottom), "Fraction   0", _INK, _font(14))
    draw.text((_MARGIN + 354, bottom), "1", _INK, _font(14))
    _plot(sheet, bottom + 44, materials, spectra, bands, wavelengths)
    sheet.save(path, compress_level=1)


def _plot(
    sheet: Image.Image,
    top: int,
    materials: Sequence[Material],
    spectra: Array,
    bands: Array,
    wavelengths: Array | None,
) -> None:
    draw, left, width = ImageDraw.Draw(sheet), _MARGIN + 56, _WIDTH - 2 * _MARGIN - 56
    axis = bands if wavelengths is None else wavelengths
    x_range = axis.min(), max(axis.max(), axis.min() + 1e-9)
    y_range = min(spectra.min(), 0), max(spectra.max() * 1.05, 1e-30)
    for value in _ticks(*y_range):
        y = float(np.interp(value, y_range, (top + _PLOT_HEIGHT, top)))
        draw.line((left, y, left + width, y), _RULE)
        draw.text((left - 8, y), f"{value:g}", _INK, _font(13), "rm")
    for value in _ticks(*x_range):
        x = float(np.interp(value, x_range, (left, left + width)))
        draw.line((x, top, x, top + _PLOT_HEIGHT), _RULE)
        draw.text((x, top + _PLOT_HEIGHT + 6), f"{value:g}", _INK, _font(13), "ma")
    name = "Band" if wavelengths is None else "Wavelength (nm)"
    draw.text((left + width / 2, top + _PLOT_HEIGHT + 26), name, _INK, _font(14), "ma")
    xs = np.interp(axis, x_range, (left, left + width))
    for material, spectrum in zip(materials, spectra.T, strict=True):
        points = np.column_stack([xs, np.interp(spectrum, y_range, (top + _PLOT_HEIGHT, top))])
        for run in unbroken_runs(bands, axis):
            draw.line(points[run].ravel().tolist(), material.colour, 2)


def _ticks(low: float, high: float) -> Array:
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(power * m for m in (1, 2, 5, 10) if (high - low) / (power * m) <= 8)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step


def _write(draw: Any, place: tuple[int, int], text: str, width: int, size: int) -> None:
    text = " ".join(text.encode(errors="replace").decode().split())[:160]
    while len(text) > 2 and draw.textlength(text, _font(size)) > width:
        text = text[:-2] + "…"
    draw.text(place, text, _INK, _font(size))


@cache
def _font(size: int) -> Any:
    # Pillow's own font has only Latin letters, so a system font is better where there is one.
    for name in ("DejaVuSans.ttf", "Arial Unicode.ttf", "segoeui.ttf"):
        try:
            return ImageFont.truetype(name, size)
        except OSError:
            continue
    return ImageFont.load_default(size)
