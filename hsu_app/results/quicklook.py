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
from hsu_app.results.layers import LIST_ASPECT, Picture, Scale, is_list_of_spectra

# The layout is in pixels, and is a judgement of what looks right on a screen.
_WIDTH = 1100  # of the sheet
_MARGIN = 24  # at the sheet's sides, and between pictures
_TITLE_TOP = 16  # where the sheet's title begins
_TEXT_TOP = 52  # where the text under it begins
_TEXT_GAP = 16  # between that text and the pictures
_LINE_HEIGHT = 20  # of that text, and of a legend
_LOWEST_PICTURE = 24  # the least height of a picture's cell
_TALLEST_PICTURE = 480  # and the most
_CAPTION_HEIGHT = 24  # above each picture
_ROW_GAP = 16  # below each picture
_SWATCH_SIDE = 12  # which is also the colour bar's thickness
_SWATCH_INDENT = 20  # of text that follows a swatch
_LABEL_GAP = 8  # between a number and the colour bar or axis that it labels
_COLOUR_BAR_ROOM = 44  # from the top of the colour bar to the plot
_LEGEND_OFFSET = 36  # from the top of the colour bar to a legend
_PLOT_HEIGHT = 280  # of the spectra, inside their axes
_AXIS_ROOM = 56  # for the labels to their left and below them
_CURVE_WIDTH = 2  # of a spectrum
# The least room that a search's picture gets along its longer side: a cell of four columns.
SEARCH_PICTURE_SIDE = 245

_TITLE_FONT = 20  # the size of the sheet's title
_HEADING_FONT = 16  # of the assessment's level
_CAPTION_FONT = 15  # of a picture's title, and of a legend
_TEXT_FONT = 14  # of sentences, and of the titles of the colour bar and the axis
_TICK_FONT = 13  # of the numbers on the axes
_INK = "#202428"  # the colour of text
_GRID_COLOUR = "#d8dce0"  # of the lines behind the spectra

# As many characters of `_TEXT_FONT` as fit the sheet's width.
_LINE_CHARACTERS = 135
# More characters than fit any line. Text is cut here first, as fitting it measures it many times.
_MOST_CHARACTERS = 160
# How many of an assessment's reasons, or of a search's notes, are shown. The report has them all.
_MOST_REASONS = 4
# How many entries of a legend stand side by side.
_LEGEND_COLUMNS = 5
# The most intervals between the ticks of an axis.
_MOST_TICK_STEPS = 8
# The top of the plot over the spectra's highest value.
_HEADROOM = 1.05
# Pillow's lines are jagged, so each spectrum is drawn this many times as large and then shrunk.
_OVERSAMPLING = 3
# The height over the width from which pictures are tall, and stand six to a row.
_TALL_ASPECT = 2
# So many pictures stand in three columns, unless they are tall. Other numbers take four.
_COUNTS_IN_THREE_COLUMNS = (3, 5, 6, 9)


def write_quicklook(
    path: Path, title: str, result: Result, pictures: Sequence[Picture], remarks: Sequence[str]
) -> None:
    """Writes a result's sheet: its assessment, its pictures and its spectra.

    pictures: these are already reduced to a modest size.
    remarks: sentences that follow the assessment.
    """
    lines = _assessment_lines(result.assessment, remarks)
    grid = _grid(pictures, is_list_of_spectra(*result.cube.shape[:2]))
    grid_top = _TEXT_TOP + _LINE_HEIGHT * (len(lines) + 1) + _TEXT_GAP
    grid_bottom = grid_top + grid.height
    plot_top = grid_bottom + _COLOUR_BAR_ROOM

    sheet, draw = _new_sheet(title, plot_top + _PLOT_HEIGHT + _AXIS_ROOM)
    _draw_assessment(draw, result.assessment.level, lines)
    sheet.paste(grid, (0, grid_top))
    _draw_colour_bar(sheet, grid_bottom, "Fraction", 0, 1)
    _draw_spectra(sheet, plot_top, result)
    sheet.save(path, compress_level=1)


def write_search_quicklook(
    path: Path,
    title: str,
    sentences: Sequence[str],
    pictures: Sequence[Picture],
    legend: Sequence[Material],
    colour_bar: tuple[str, Scale],
) -> None:
    """Writes a search's sheet. `colour_bar` is the name of its quantity, and its scale."""
    lines = [line for each in sentences[:_MOST_REASONS] for line in _wrapped(each)]
    grid = _grid(pictures, is_list_of_spectra(*pictures[0].rgba.shape[:2]))
    grid_top = _TEXT_TOP + _LINE_HEIGHT * len(lines) + _TEXT_GAP
    grid_bottom = grid_top + grid.height
    legend_height = math.ceil(len(legend) / _LEGEND_COLUMNS) * _LINE_HEIGHT

    sheet, draw = _new_sheet(title, grid_bottom + _COLOUR_BAR_ROOM + legend_height + _MARGIN)
    for number, line in enumerate(lines):
        corner = (_MARGIN, _TEXT_TOP + number * _LINE_HEIGHT)
        _draw_text(draw, corner, line, _WIDTH - 2 * _MARGIN, _TEXT_FONT)
    sheet.paste(grid, (0, grid_top))
    quantity, scale = colour_bar
    _draw_colour_bar(sheet, grid_bottom, quantity, scale.low, scale.top)
    _draw_legend(draw, grid_bottom + _LEGEND_OFFSET, legend)
    sheet.save(path, compress_level=1)


def _new_sheet(title: str, height: int) -> tuple[Image.Image, Any]:
    """A white sheet with its title, and Pillow's means of drawing on it."""
    sheet = Image.new("RGB", (_WIDTH, height), "white")
    draw = ImageDraw.Draw(sheet)
    _draw_text(draw, (_MARGIN, _TITLE_TOP), title, _WIDTH - 2 * _MARGIN, _TITLE_FONT)
    return sheet, draw


def _grid(pictures: Sequence[Picture], is_list: bool) -> Image.Image:
    """The pictures under their titles, across the whole sheet."""
    lines, samples = pictures[0].rgba.shape[:2]
    aspect = LIST_ASPECT if is_list else lines / samples
    columns = _column_count(len(pictures), aspect)
    rows = math.ceil(len(pictures) / columns)

    column_width = (_WIDTH - _MARGIN) // columns
    cell_width = column_width - _MARGIN
    cell_height = int(np.clip(cell_width * aspect, _LOWEST_PICTURE, _TALLEST_PICTURE))
    row_height = _CAPTION_HEIGHT + cell_height + _ROW_GAP
    width = max(1, min(cell_width, round(cell_height / aspect)))
    height = max(1, min(cell_height, round(cell_width * aspect)))

    grid = Image.new("RGB", (_WIDTH, rows * row_height), "white")
    draw = ImageDraw.Draw(grid)
    for number, picture in enumerate(pictures):
        row, column = divmod(number, columns)
        x = _MARGIN + column * column_width
        y = row * row_height
        _draw_caption(draw, (x, y), picture.title, picture.colour, cell_width)
        image = Image.fromarray(picture.rgba).resize((width, height), Image.Resampling.NEAREST)
        grid.paste(image, (x, y + _CAPTION_HEIGHT), image)
    return grid


def _column_count(picture_count: int, aspect: float) -> int:
    if aspect >= _TALL_ASPECT:
        return min(picture_count, 6)
    if picture_count in _COUNTS_IN_THREE_COLUMNS:
        return 3
    return min(picture_count, 4)


def _draw_caption(
    draw: Any, corner: tuple[int, int], text: str, colour: str | None, width: int
) -> None:
    """Draws a line of text, after a swatch if it has a colour."""
    x, y = corner
    indent = 0
    if colour:
        top = y + _CAPTION_FONT - _SWATCH_SIDE
        draw.rectangle((x, top, x + _SWATCH_SIDE, top + _SWATCH_SIDE), colour)
        indent = _SWATCH_INDENT
    _draw_text(draw, (x + indent, y), text, width - indent, _CAPTION_FONT)


def _draw_legend(draw: Any, top: int, legend: Sequence[Material]) -> None:
    width = (_WIDTH - _MARGIN) // _LEGEND_COLUMNS
    for number, entry in enumerate(legend):
        row, column = divmod(number, _LEGEND_COLUMNS)
        corner = (_MARGIN + column * width, top + row * _LINE_HEIGHT)
        _draw_caption(draw, corner, entry.name, entry.colour, width)


def _draw_colour_bar(sheet: Image.Image, y: int, quantity: str, low: float, high: float) -> None:
    draw = ImageDraw.Draw(sheet)
    font = _font(_TEXT_FONT)
    label = f"{quantity}   {low:g}"
    bar = Image.fromarray(np.tile(colour_table(), (_SWATCH_SIDE, 1, 1)))
    left = _MARGIN + int(draw.textlength(label, font)) + _LABEL_GAP
    draw.text((_MARGIN, y), label, _INK, font)
    sheet.paste(bar, (left, y + 4))  # level with the text
    draw.text((left + bar.width + _LABEL_GAP, y), f"{high:g}", _INK, font)


def _wrapped(sentence: str) -> list[str]:
    return textwrap.wrap(sentence, _LINE_CHARACTERS, initial_indent="• ")


def _assessment_lines(assessment: Assessment, remarks: Sequence[str]) -> list[str]:
    reasons = list(assessment.reasons[:_MOST_REASONS])
    if more := len(assessment.reasons[_MOST_REASONS:]):
        reasons.append(f"{more} more in report.json.")
    return [line for reason in (*reasons, *remarks) for line in _wrapped(reason)]


def _draw_assessment(draw: Any, level: str, lines: list[str]) -> None:
    """Draws the level and the lines under it, beside a stripe in the level's colour."""
    bottom = _TEXT_TOP + _LINE_HEIGHT * (len(lines) + 1)
    stripe_right = _MARGIN + 4
    draw.rectangle((_MARGIN, _TEXT_TOP, stripe_right, bottom), LEVEL_COLOURS[level])

    left = stripe_right + 10
    width = _WIDTH - left - _MARGIN
    _draw_text(draw, (left, _TEXT_TOP), f"Assessment: {level}", width, _HEADING_FONT)
    for number, line in enumerate(lines, 1):
        _draw_text(draw, (left, _TEXT_TOP + 2 + number * _LINE_HEIGHT), line, width, _TEXT_FONT)


def _draw_spectra(sheet: Image.Image, top: int, result: Result) -> None:
    spectra = result.endmembers
    axis = result.spectral_axis
    left = _MARGIN + _AXIS_ROOM
    width = _WIDTH - _MARGIN - left
    # The tiny numbers keep a range from being empty.
    x_range = (axis.min(), max(axis.max(), axis.min() + 1e-9))
    y_range = (min(spectra.min(), 0), max(spectra.max() * _HEADROOM, 1e-30))
    x_title = "Band" if result.wavelengths is None else "Wavelength (nm)"
    _draw_axes(ImageDraw.Draw(sheet), (left, top), width, x_range, y_range, x_title)

    xs = np.interp(axis, x_range, (0, width))
    mask_size = (_OVERSAMPLING * width, _OVERSAMPLING * (_PLOT_HEIGHT + _CURVE_WIDTH))
    for material, spectrum in zip(result.materials, spectra.T, strict=True):
        ys = np.interp(spectrum, y_range, (_PLOT_HEIGHT, 0))
        points = _OVERSAMPLING * np.column_stack([xs, ys])
        mask = Image.new("L", mask_size)
        pen = ImageDraw.Draw(mask)
        for run in unbroken_runs(result.bands, axis):
            pen.line(points[run].ravel().tolist(), fill=255, width=_CURVE_WIDTH * _OVERSAMPLING)
        sheet.paste(material.colour, (left, top), mask.reduce(_OVERSAMPLING))


def _draw_axes(
    draw: Any,
    corner: tuple[int, int],
    width: int,
    x_range: tuple[float, float],
    y_range: tuple[float, float],
    x_title: str,
) -> None:
    """Draws the plot's grid lines with their numbers, and the title under them."""
    left, top = corner
    right = left + width
    bottom = top + _PLOT_HEIGHT
    for value in _ticks(*y_range):
        y = float(np.interp(value, y_range, (bottom, top)))
        draw.line((left, y, right, y), _GRID_COLOUR)
        draw.text((left - _LABEL_GAP, y), f"{value:g}", _INK, _font(_TICK_FONT), anchor="rm")

    numbers_top = bottom + 6
    for value in _ticks(*x_range):
        x = float(np.interp(value, x_range, (left, right)))
        draw.line((x, top, x, bottom), _GRID_COLOUR)
        draw.text((x, numbers_top), f"{value:g}", _INK, _font(_TICK_FONT), anchor="ma")
    title_at = (left + width / 2, numbers_top + _LINE_HEIGHT)
    draw.text(title_at, x_title, _INK, _font(_TEXT_FONT), anchor="ma")


def _ticks(low: float, high: float) -> Array:
    """Round values within the range, at a step of 1, 2 or 5 times a power of ten."""
    span = high - low
    power = 10 ** math.floor(math.log10(span / (_MOST_TICK_STEPS / 2)))
    steps = [power * multiple for multiple in (1, 2, 5, 10)]
    step = next(step for step in steps if span / step <= _MOST_TICK_STEPS)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step


def _draw_text(draw: Any, corner: tuple[int, int], text: str, width: int, size: int) -> None:
    """Draws text on one line, cut short with an ellipsis if it is wider than `width`."""
    encodable = text.encode(errors="replace").decode()  # a file's name may hold stray bytes
    text = " ".join(encodable.split())[:_MOST_CHARACTERS]
    while len(text) > len("x…") and draw.textlength(text, _font(size)) > width:
        text = text[:-2] + "…"
    draw.text(corner, text, _INK, _font(size))


@cache
def _font(size: int) -> Any:
    # Pillow's own font has only Latin letters, so a system font is better where there is one.
    for name in ("DejaVuSans.ttf", "Arial Unicode.ttf", "segoeui.ttf"):
        try:
            return ImageFont.truetype(name, size)
        except OSError:
            continue
    return ImageFont.load_default(size)
