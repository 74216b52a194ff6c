"""A result folder's pictures: the quicklook, and the figure if it is asked for."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.colours import TRUE_COLOUR, Bands, colourings, contrast, stretched
from hsu_app.pipeline.cover.tally import Tally
from hsu_app.pipeline.fractions.maps import Maps
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results import layers
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.figures.page import FORMATS, Page
from hsu_app.results.figures.plots import spectra_drawing
from hsu_app.results.layers import ABUNDANCES, Picture
from hsu_app.results.quicklook import write_quicklook


def scene_bands(result: Unmixing) -> tuple[str, Bands]:
    return next(iter(colourings(result.cube.wavelengths, result.band_indices).items()))


def scene_picture(result: Unmixing, overview: Maps) -> Picture:
    assert overview.channels is not None
    channels = np.moveaxis(overview.channels, 0, 2)
    valid = overview.valid | (np.fmax.reduce(channels, axis=2) > np.fmin.reduce(channels, axis=2))
    limits = contrast(channels, valid, keep_hues=scene_bands(result)[0] == TRUE_COLOUR)
    return Picture("Scene", stretched(channels, valid, *limits))


def write_pictures(
    result: Unmixing,
    stage: Path,
    scene: Picture,
    overview: Maps,
    tally: Tally,
    remarks: list[str],
    figure: Page | None,
) -> None:
    values = layers.values_of(ABUNDANCES, result, overview)
    scale = layers.scale_for(ABUNDANCES, [values], layers.Style(), tally.peaks)
    maps = layers.pictures_of(ABUNDANCES, result, values, scale)
    with_cover = [
        replace(picture, title=f"{cover:.1%}  {picture.title}")
        for picture, cover in zip(maps, tally.cover, strict=True)
    ]
    title = f"{result.cube.name}: {result.method}, relative error {overview.relative_error:.2%}"
    write_quicklook(stage / "quicklook.png", title, result, [scene, *with_cover], remarks)
    if figure is not None:
        drawn = MapDrawing(
            result.cube, [scene, *maps], layers.QUANTITIES[ABUNDANCES], scale, (), step=tally.stride
        )
        paths = [stage / f"figure.{suffix}" for suffix in FORMATS]
        figure.write([drawn, spectra_drawing(result)], paths)
