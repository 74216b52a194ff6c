"""One PNG sheet with a result's scene, maps and spectra. It is quick, as it needs no Matplotlib."""

import math
import textwrap
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hsu_app.core.arrays import Array, unbroken_runs
from hsu_app.core.colours import colour_table
from hsu_app.pipeline.assess.assessment import LEVEL_COLOURS, Assessment
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results.layers import Picture, is_a_list

_WIDTH, _MARGIN, _PLOT_HEIGHT = 1100, 24, 280
_FINER = 3
# Of the assessment: as many letters as fit the sheet's width, and a line's height in pixels.
_LINE_CHARACTERS = 135
_LINE_HEIGHT = 20
_MOST_REASONS = 4
_INK, _RULE = "#202428", "#d8dce0"


def write_quicklook(
    path: Path, title: str, result: Unmixing, pictures: Sequence[Picture], remarks: Sequence[str]
) -> None:
    """The pictures are already reduced to a modest size. `remarks` follow the assessment."""
    count, (lines, samples) = len(pictures), pictures[0].rgba.shape[:2]
    aspect = 2 if is_a_list(*result.cube.shape[:2]) else lines / samples
    columns = (
        min(count, 4 if count in (4, 7, 8) or count > 9 else 3) if aspect < 2 else min(count, 6)
    )
    cell = (_WIDTH - _MARGIN) // columns
    width = cell - _MARGIN
    height = int(np.clip(width * aspect, 24, 480))
    size = (max(1, min(width, round(height / aspect))), max(1, min(height, round(width * aspect))))
    verdict = _verdict_lines(result.assessment, remarks)
    top = 56 + _LINE_HEIGHT * (len(verdict) + 1) + 12
    bottom = top + math.ceil(count / columns) * (height + 40)
    sheet = Image.new("RGB", (_WIDTH, bottom + 44 + _PLOT_HEIGHT + 56), "white")
    draw = ImageDraw.Draw(sheet)
    _write(draw, (_MARGIN, 16), title, _WIDTH - 2 * _MARGIN, 20)
    _write_verdict(draw, 52, result.assessment.level, verdict)
    for k, picture in enumerate(pictures):
        x, y = _MARGIN + k % columns * cell, top + k // columns * (height + 40)
        indent = 20 if picture.colour else 0
        if picture.colour:
            draw.rectangle((x, y + 3, x + 12, y + 15), picture.colour)
        _write(draw, (x + indent, y), picture.title, width - indent, 15)
        image = Image.fromarray(picture.rgba).resize(size, Image.Resampling.NEAREST)
        sheet.paste(image, (x, y + 24), image)
    sheet.paste(Image.fromarray(np.tile(colour_table(), (12, 1, 1))), (_MARGIN + 90, bottom + 4))
    draw.text((_MARGIN, bottom), "Fraction   0", _INK, _font(14))
    draw.text((_MARGIN + 354, bottom), "1", _INK, _font(14))
    _plot(sheet, bottom + 44, result)
    sheet.save(path, compress_level=1)


def _verdict_lines(assessment: Assessment, remarks: Sequence[str]) -> list[str]:
    reasons = list(assessment.reasons[:_MOST_REASONS])
    if more := len(assessment.reasons[_MOST_REASONS:]):
        reasons.append(f"{more} more in report.json.")
    return [
        line
        for reason in (*reasons, *remarks)
        for line in textwrap.wrap(reason, _LINE_CHARACTERS, initial_indent="• ")
    ]


def _write_verdict(draw: Any, top: int, level: str, lines: list[str]) -> None:
    bottom = top + _LINE_HEIGHT * (len(lines) + 1)
    draw.rectangle((_MARGIN, top, _MARGIN + 4, bottom), LEVEL_COLOURS[level])
    left = _MARGIN + 14
    _write(draw, (left, top), f"Assessment: {level}", _WIDTH - left - _MARGIN, 16)
    for number, line in enumerate(lines, 1):
        _write(draw, (left, top + 2 + number * _LINE_HEIGHT), line, _WIDTH - left - _MARGIN, 14)


def _plot(sheet: Image.Image, top: int, result: Unmixing) -> None:
    spectra, bands, axis = result.endmembers, result.bands, result.spectral_axis
    draw, left, width = ImageDraw.Draw(sheet), _MARGIN + 56, _WIDTH - 2 * _MARGIN - 56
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
    name = "Band" if result.wavelengths is None else "Wavelength (nm)"
    draw.text((left + width / 2, top + _PLOT_HEIGHT + 26), name, _INK, _font(14), "ma")
    xs = np.interp(axis, x_range, (0, width))
    for material, spectrum in zip(result.materials, spectra.T, strict=True):
        # Pillow's lines are jagged, so each is drawn larger and then shrunk.
        mask = Image.new("L", (_FINER * width, _FINER * (_PLOT_HEIGHT + 2)))
        points = _FINER * np.column_stack([xs, np.interp(spectrum, y_range, (_PLOT_HEIGHT, 0))])
        for run in unbroken_runs(bands, axis):
            ImageDraw.Draw(mask).line(points[run].ravel().tolist(), 255, 2 * _FINER)
        sheet.paste(material.colour, (left, top), mask.reduce(_FINER))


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
