"""Working out where each layer's regions lie. This reads files, and so runs on the worker."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.io.features.layer import Features, is_numeric
from hsu_app.io.features.placing import Placed, place, polygons_in
from hsu_app.io.features.reading import VECTOR_SUFFIXES, read_features
from hsu_app.io.features.recognising import holds_places
from hsu_app.io.masks.reading import read_mask
from hsu_app.io.plots import read_plots
from hsu_app.pipeline.classes.library import class_key
from hsu_app.workbench.preview import Preview
from hsu_app.workbench.regions.region import Layer, Region

_STARTED = Progress("Finding the regions", 0.0)
# In pixels. Corners that move an outline by less than this are not worth drawing.
_SMALLEST_BEND = 0.05
# An example was taken from this cube if it equals the pixel that it is named after, to the digits
# that a library in float32 or in text keeps.
_SAME_VALUES = 1e-4
# A speckled raster mask has more islands than can be drawn in time. The scene is dimmed outside it
# in any case.
_MOST_ISLANDS = 2000


class Example(NamedTuple):
    """values: on all the cube's bands, with NaN where there is none.
    outline: the polygon that it was picked with, as WKT; empty for a single pixel.
    """

    pixel: tuple[int, int]
    class_name: str
    values: Array
    outline: str = ""


def area_regions(preview: Preview, recipe: Recipe) -> Steps[list[Region]]:
    import shapely

    yield _STARTED
    regions = []
    if recipe.region:
        drawn = shapely.Polygon(recipe.region)
        regions.append(Region(Layer.AREA, "Drawn area", drawn, is_drawn=True))
    if recipe.mask is None:
        return regions
    path = Path(recipe.mask)
    if path.suffix.lower() in VECTOR_SUFFIXES:
        return regions + _polygon_regions(Layer.AREA, path, preview.cube)
    inside = read_mask(recipe.mask, preview.cube, [], recipe.mask_values)
    return [*regions, Region(Layer.AREA, path.name, _outline_of(inside, preview.stride))]


def plot_regions(cube: Cube, path: Path) -> Steps[list[Region]]:
    yield _STARTED
    plots = read_plots(path, cube)
    return _regions_of(Layer.PLOTS, plots.placed, [f"Plot {name}" for name in plots.names])


def zone_regions(cube: Cube, path: Path) -> Steps[list[Region]]:
    yield _STARTED
    return _polygon_regions(Layer.ZONES, path, cube)


def example_regions(
    preview: Preview,
    examples: Sequence[Example],
    source: Path | None = None,
    renamed: Mapping[str, str] | None = None,
) -> Steps[list[Region]]:
    """One for each outline and each single pixel. Examples from other cubes have no place here.

    `source` is the file of the classes, whose polygons are the outlines if it has any. `renamed`
    has the names that its classes were given since.
    """
    import shapely

    yield _STARTED
    if source is not None and holds_places(source, preview.cube):
        examples = _with_outlines_of(source, preview.cube, examples, renamed or {})
    groups: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for done, example in enumerate(examples):
        if _is_from(preview, example):
            row, column = example.pixel
            shape = example.outline or f"POINT ({column + 0.5} {row + 0.5})"
            groups.setdefault((example.class_name, shape), []).append(example.pixel)
        if preview.stride > 1:  # each is read from the file
            yield Progress(_STARTED.stage, done / len(examples))
    return [
        Region(Layer.EXAMPLES, name, shapely.from_wkt(shape), pixels=tuple(pixels))
        for (name, shape), pixels in groups.items()
    ]


def _is_from(preview: Preview, example: Example) -> bool:
    row, column = example.pixel
    cube = preview.cube
    if row >= cube.lines or column >= cube.samples:
        return False
    if preview.stride == 1:
        values = preview.values[row, column]
    else:
        values = cube.read_pixels(row, row + 1, np.s_[:, column : column + 1])[0, 0]
    shared = np.isfinite(values + example.values)
    difference = np.linalg.norm((values - example.values)[shared])
    return bool(shared.any() and difference <= _SAME_VALUES * np.linalg.norm(values[shared]))


def _with_outlines_of(
    path: Path, cube: Cube, examples: Sequence[Example], renamed: Mapping[str, str]
) -> list[Example]:
    """An example's is a polygon around it that has its class among its attributes."""
    import shapely

    polygons = _polygon_regions(Layer.EXAMPLES, path, cube)
    centres = [shapely.Point(column + 0.5, row + 0.5) for (row, column), *_ in examples]
    pairs = shapely.STRtree([each.shape for each in polygons]).query(centres, "intersects")
    outlines = {}
    for k, place_of_polygon in pairs.T.tolist():
        polygon = polygons[place_of_polygon]
        assert polygon.features is not None
        assert polygon.number is not None
        texts = (
            " ".join(cells[polygon.number].split())
            for cells in polygon.features.attributes.values()
        )
        if class_key(examples[k].class_name) in {class_key(renamed.get(t, t)) for t in texts}:
            outlines[k] = polygon.shape.wkt
    return [each._replace(outline=outlines.get(k, "")) for k, each in enumerate(examples)]


def _polygon_regions(layer: Layer, path: Path, cube: Cube) -> list[Region]:
    features = read_features(path, cube)
    regions = _regions_of(layer, place(features, cube, []), _names_in(features))
    return [region for region in regions if polygons_in(region.shape)]


def _names_in(features: Features) -> list[str]:
    """From the first attribute that is text, and else by number."""
    texts = (
        cells for cells in features.attributes.values() if any(cells) and not is_numeric(cells)
    )
    names = next(texts, [""] * len(features))
    return [name or f"Polygon {k}" for k, name in enumerate(names, 1)]


def _regions_of(layer: Layer, placed: Placed, names: Sequence[str]) -> list[Region]:
    """Of the features that touch the cube."""
    import shapely

    lines, samples = placed.grid.size
    touching = shapely.intersects(placed.shapes, shapely.box(0, 0, samples, lines))
    regions = []
    for number in np.flatnonzero(touching).tolist():
        shape = placed.shapes[number]
        if placed.grid.lookup is not None:
            shape = _as_flown(shape, placed)
        if not shape.is_empty:
            shape = shape.simplify(_SMALLEST_BEND)
            regions.append(Region(layer, names[number], shape, number, placed.features))
    return regions


def _as_flown(shape: Any, placed: Placed) -> Any:
    """From a swath's map grid to its own pixels, without the corners that lie off the swath."""
    import shapely

    def moved(part: Any) -> Array:
        cells = np.floor(shapely.get_coordinates(part)).astype(int)
        rows, columns = placed.grid.pixels_at(cells[:, 1], cells[:, 0])
        return np.column_stack([columns, rows])[rows >= 0] + 0.5

    if not (polygons := polygons_in(shape)):
        return shapely.MultiPoint(moved(shape))
    rings = [moved(polygon.exterior) for polygon in polygons]
    return shapely.MultiPolygon([shapely.Polygon(ring) for ring in rings if len(ring) > 3])


def _outline_of(inside: Array, stride: int) -> Any:
    """Of a raster mask, on the preview's grid."""
    import shapely
    from rasterio import Affine
    from rasterio.features import shapes

    coarse = np.ascontiguousarray(inside[::stride, ::stride])
    found = shapes(coarse.view(np.uint8), coarse, transform=Affine.scale(stride))
    islands = [shapely.geometry.shape(geometry) for geometry, _ in found]
    islands.sort(key=lambda island: -island.area)
    return shapely.MultiPolygon(islands[:_MOST_ISLANDS])
