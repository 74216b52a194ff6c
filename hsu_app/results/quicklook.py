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
from hsu_app.core.materials import Material
from hsu_app.pipeline.assess.assessment import LEVEL_COLOURS, Assessment
from hsu_app.pipeline.result import Result
from hsu_app.results.layers import Picture, Scale, is_a_list

_WIDTH = 1100
_MARGIN = 24
_PLOT_HEIGHT = 280
_FINER = 3
# Of the assessment: as many letters as fit the sheet's width, and a line's height in pixels.
_LINE_CHARACTERS = 135
_LINE_HEIGHT = 20
_MOST_REASONS = 4
_LEGEND_COLUMNS = 5
# In pixels: the least room that a picture gets along its longer side.
SEARCH_PICTURE_SIDE = 245
_INK, _RULE = "#202428", "#d8dce0"


def write_quicklook(
    path: Path, title: str, result: Result, pictures: Sequence[Picture], remarks: Sequence[str]
) -> None:
    """The pictures are already reduced to a modest size. `remarks` follow the assessment."""
    verdict = _verdict_lines(result.assessment, remarks)
    top = 56 + _LINE_HEIGHT * (len(verdict) + 1) + 12
    grid = _grid(pictures, is_a_list(*result.cube.shape[:2]))
    bottom = top + grid.height
    sheet, draw = _sheet(title, bottom + 44 + _PLOT_HEIGHT + 56)
    _write_verdict(draw, 52, result.assessment.level, verdict)
    sheet.paste(grid, (0, top))
    _colour_bar(sheet, bottom, "Fraction", 0, 1)
    _plot(sheet, bottom + 44, result)
    sheet.save(path, compress_level=1)


def write_search_quicklook(
    path: Path,
    title: str,
    sentences: Sequence[str],
    pictures: Sequence[Picture],
    legend: Sequence[Material],
    colour_bar: tuple[str, Scale],
) -> None:
    lines = [line for each in sentences[:_MOST_REASONS] for line in _wrapped(each)]
    top = 56 + _LINE_HEIGHT * len(lines) + 12
    grid = _grid(pictures, is_a_list(*pictures[0].rgba.shape[:2]))
    bottom = top + grid.height
    rows = math.ceil(len(legend) / _LEGEND_COLUMNS)
    sheet, draw = _sheet(title, bottom + 44 + rows * _LINE_HEIGHT + _MARGIN)
    for number, line in enumerate(lines):
        _write(draw, (_MARGIN, 52 + number * _LINE_HEIGHT), line, _WIDTH - 2 * _MARGIN, 14)
    sheet.paste(grid, (0, top))
    quantity, scale = colour_bar
    _colour_bar(sheet, bottom, quantity, scale.low, scale.top)
    width = (_WIDTH - _MARGIN) // _LEGEND_COLUMNS
    for number, entry in enumerate(legend):
        row, column = divmod(number, _LEGEND_COLUMNS)
        place = _MARGIN + column * width, bottom + 36 + row * _LINE_HEIGHT
        _write_with_swatch(draw, place, entry.name, entry.colour, width)
    sheet.save(path, compress_level=1)


def _sheet(title: str, height: int) -> tuple[Image.Image, Any]:
    sheet = Image.new("RGB", (_WIDTH, height), "white")
    draw = ImageDraw.Draw(sheet)
    _write(draw, (_MARGIN, 16), title, _WIDTH - 2 * _MARGIN, 20)
    return sheet, draw


def _grid(pictures: Sequence[Picture], is_list: bool) -> Image.Image:
    """The pictures under their titles, across the whole sheet."""
    count = len(pictures)
    lines, samples = pictures[0].rgba.shape[:2]
    aspect = 2 if is_list else lines / samples
    columns = (
        min(count, 4 if count in (4, 7, 8) or count > 9 else 3) if aspect < 2 else min(count, 6)
    )
    cell = (_WIDTH - _MARGIN) // columns
    width = cell - _MARGIN
    height = int(np.clip(width * aspect, 24, 480))
    size = (max(1, min(width, round(height / aspect))), max(1, min(height, round(width * aspect))))
    grid = Image.new("RGB", (_WIDTH, math.ceil(count / columns) * (height + 40)), "white")
    draw = ImageDraw.Draw(grid)
    for k, picture in enumerate(pictures):
        x = _MARGIN + k % columns * cell
        y = k // columns * (height + 40)
        _write_with_swatch(draw, (x, y), picture.title, picture.colour, width)
        image = Image.fromarray(picture.rgba).resize(size, Image.Resampling.NEAREST)
        grid.paste(image, (x, y + 24), image)
    return grid


def _write_with_swatch(
    draw: Any, place: tuple[int, int], text: str, colour: str | None, width: int
) -> None:
    x, y = place
    indent = 20 if colour else 0
    if colour:
        draw.rectangle((x, y + 3, x + 12, y + 15), colour)
    _write(draw, (x + indent, y), text, width - indent, 15)


def _colour_bar(sheet: Image.Image, y: int, quantity: str, low: float, top: float) -> None:
    draw = ImageDraw.Draw(sheet)
    start = f"{quantity}   {low:g}"
    left = _MARGIN + int(draw.textlength(start, _font(14))) + 8
    draw.text((_MARGIN, y), start, _INK, _font(14))
    sheet.paste(Image.fromarray(np.tile(colour_table(), (12, 1, 1))), (left, y + 4))
    draw.text((left + len(colour_table()) + 8, y), f"{top:g}", _INK, _font(14))


def _wrapped(sentence: str) -> list[str]:
    return textwrap.wrap(sentence, _LINE_CHARACTERS, initial_indent="• ")


def _verdict_lines(assessment: Assessment, remarks: Sequence[str]) -> list[str]:
    reasons = list(assessment.reasons[:_MOST_REASONS])
    if more := len(assessment.reasons[_MOST_REASONS:]):
        reasons.append(f"{more} more in report.json.")
    return [line for reason in (*reasons, *remarks) for line in _wrapped(reason)]


def _write_verdict(draw: Any, top: int, level: str, lines: list[str]) -> None:
    bottom = top + _LINE_HEIGHT * (len(lines) + 1)
    draw.rectangle((_MARGIN, top, _MARGIN + 4, bottom), LEVEL_COLOURS[level])
    left = _MARGIN + 14
    _write(draw, (left, top), f"Assessment: {level}", _WIDTH - left - _MARGIN, 16)
    for number, line in enumerate(lines, 1):
        _write(draw, (left, top + 2 + number * _LINE_HEIGHT), line, _WIDTH - left - _MARGIN, 14)


def _plot(sheet: Image.Image, top: int, result: Result) -> None:
    spectra = result.endmembers
    bands = result.bands
    axis = result.spectral_axis
    draw = ImageDraw.Draw(sheet)
    left = _MARGIN + 56
    width = _WIDTH - 2 * _MARGIN - 56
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
