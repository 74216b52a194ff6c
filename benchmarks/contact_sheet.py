"""One picture of many results' maps. A good score can hide a ruined map; the eye is not fooled."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hsu_app import Unmixing
from hsu_app.core.arrays import Array
from hsu_app.core.colours import colourise, contrast, stretched
from hsu_app.results.pictures import scene_bands

# In pixels of the sheet.
_MAP_SIDE = 150
_GAP = 6
_CAPTION_HEIGHT = 16


def write_sheet(path: Path, results: Mapping[str, Unmixing]) -> None:
    """A row for each result, under its title: the scene, and each material with its cover."""
    cell_width = _MAP_SIDE + _GAP
    row_height = _MAP_SIDE + 2 * _CAPTION_HEIGHT + _GAP
    columns = 1 + max(len(result.names) for result in results.values())
    sheet = Image.new("RGB", (columns * cell_width, len(results) * row_height), "white")
    draw = ImageDraw.Draw(sheet)
    font = ImageFont.load_default(13)
    for row, (title, result) in enumerate(results.items()):
        top = row * row_height
        draw.text((0, top), title, "black", font)
        for column, (caption, rgba) in enumerate(_pictures(result)):
            left = column * cell_width
            draw.text((left, top + _CAPTION_HEIGHT), caption, "black", font)
            image = _fitted(rgba)
            sheet.paste(image, (left, top + 2 * _CAPTION_HEIGHT), image)
    sheet.save(path)


def _pictures(result: Unmixing) -> list[tuple[str, Array]]:
    channels = result.cube.read()[..., list(scene_bands(result)[1])]
    valid = np.isfinite(result.brightness)
    scene = stretched(channels, valid, *contrast(channels, valid, keep_hues=False))
    maps = [
        (f"{np.nanmean(fractions):.1%} {name}", colourise(fractions, 0, 1, "Viridis"))
        for name, fractions in zip(result.names, np.moveaxis(result.abundances, 2, 0), strict=True)
    ]
    return [("", scene), *maps]


def _fitted(rgba: Array) -> Image.Image:
    lines, samples = rgba.shape[:2]
    zoom = _MAP_SIDE / max(lines, samples)
    size = max(1, round(samples * zoom)), max(1, round(lines * zoom))
    return Image.fromarray(rgba).resize(size, Image.Resampling.NEAREST)
