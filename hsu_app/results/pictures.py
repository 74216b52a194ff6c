"""A result folder's pictures: the quicklook, and the figure if it is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.colours import TRUE_COLOUR, Bands, colourings, contrast, stretched
from hsu_app.pipeline.cover.tally import Tally
from hsu_app.pipeline.fractions.maps import Maps
from hsu_app.pipeline.result import Result
from hsu_app.results import layers
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.figures.page import FORMATS, Page
from hsu_app.results.figures.plots import spectra_drawing
from hsu_app.results.layers import ABUNDANCES, Picture
from hsu_app.results.quicklook import write_quicklook


def scene_bands(result: Result) -> tuple[str, Bands]:
    """The name of the cube's first colouring, and the bands that picture the scene in it."""
    return next(iter(colourings(result.cube.wavelengths, result.band_indices).items()))


def scene_picture(result: Result, overview: Maps) -> Picture:
    """The scene in colour. The overview must have kept the `scene_bands`."""
    assert overview.channels is not None
    channels = np.moveaxis(overview.channels, 0, 2)
    # A pixel that was not mapped is still shown, unless it is fill: one value in every channel.
    channels_differ = np.fmax.reduce(channels, axis=2) > np.fmin.reduce(channels, axis=2)
    is_shown = overview.valid | channels_differ
    colouring, _ = scene_bands(result)
    limits = contrast(channels, is_shown, keep_hues=colouring == TRUE_COLOUR)
    return Picture("Scene", stretched(channels, is_shown, *limits))


def maps_drawing(result: Result, tally: Tally) -> MapDrawing:
    """The scene, and then each material's map. The tally must have kept the `scene_bands`."""
    overview = tally.overview()
    return _drawing(result, scene_picture(result, overview), overview, tally)


def with_cover(pictures: Sequence[Picture], tally: Tally) -> list[Picture]:
    """The pictures of a `maps_drawing`, with each material's cover in its title."""
    scene, *maps = pictures
    pairs = zip(maps, tally.cover, strict=True)
    return [scene, *(replace(each, title=f"{cover:.1%}  {each.title}") for each, cover in pairs)]


def write_pictures(
    result: Result,
    stage: Path,
    scene: Picture,
    overview: Maps,
    tally: Tally,
    remarks: list[str],
    figure: Page | None,
) -> None:
    """Writes the quicklook into the folder `stage`, and the figure if it has a page.

    remarks: sentences that follow the assessment on the quicklook.
    """
    drawing = _drawing(result, scene, overview, tally)
    title = f"{result.cube.name}: {result.method}, relative error {overview.relative_error:.2%}"
    pictures = with_cover(drawing.pictures, tally)
    write_quicklook(stage / "quicklook.png", title, result, pictures, remarks)
    if figure is not None:
        paths = [stage / f"figure.{suffix}" for suffix in FORMATS]
        figure.write([drawing, spectra_drawing(result)], paths)


def _drawing(result: Result, scene: Picture, overview: Maps, tally: Tally) -> MapDrawing:
    values = layers.values_of(ABUNDANCES, result, overview)
    scale = layers.scale_for(ABUNDANCES, [values], layers.Style(), tally.peaks)
    maps = layers.pictures_of(ABUNDANCES, result, values, scale)
    quantity = layers.QUANTITIES[ABUNDANCES]
    return MapDrawing(result.cube, [scene, *maps], quantity, scale, (), step=tally.stride)
