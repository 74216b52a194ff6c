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
from hsu_app.workbench.preview import Preview, read_pixel
from hsu_app.workbench.regions.region import Layer, Region

_STAGE = "Finding the regions"
# Corners that move an outline by less than this, in pixels, are not drawn. A judgement: with more,
# a zoomed outline is visibly off; with less, detailed polygons are slow to draw.
_OUTLINE_TOLERANCE_PIXELS = 0.05
# An example x was taken from this cube if ‖x − y‖ is at most this times ‖y‖, for the pixel y that
# it is named after. A judgement, which allows for the digits that float32 or text keeps.
_SAME_SPECTRUM_TOLERANCE = 1e-4
# The most islands of a raster mask that are outlined. A judgement: a speckled mask has more than
# can be drawn in time, and the scene is dimmed outside it in any case.
_MAX_ISLANDS = 2000
# The fewest points in a ring: the three corners of a triangle, and the first again.
_MIN_RING_POINTS = 4


class Example(NamedTuple):
    """A class's spectrum that is named after a pixel, of this cube or of another.

    pixel: that row and column.
    values: on all the cube's bands, with NaN where there is none.
    outline: the polygon that it was picked with, as WKT; empty for a single pixel.
    """

    pixel: tuple[int, int]
    class_name: str
    values: Array
    outline: str = ""


def area_regions(preview: Preview, recipe: Recipe) -> Steps[list[Region]]:
    """The area to learn from: the drawn polygon, and the polygons or the outline of the mask."""
    import shapely

    yield Progress(_STAGE, 0.0)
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
    """A region for each plot of a file that touches the cube."""
    yield Progress(_STAGE, 0.0)
    plots = read_plots(path, cube)
    return _regions_of(Layer.PLOTS, plots.placed, [f"Plot {name}" for name in plots.names])


def zone_regions(cube: Cube, path: Path) -> Steps[list[Region]]:
    """A region for each polygon of a file that touches the cube."""
    yield Progress(_STAGE, 0.0)
    return _polygon_regions(Layer.ZONES, path, cube)


def example_regions(
    preview: Preview,
    examples: Sequence[Example],
    source: Path | None = None,
    renamed: Mapping[str, str] | None = None,
) -> Steps[list[Region]]:
    """A region for each outline and each single pixel. Examples from other cubes have none.

    source: the file of the classes, whose polygons are the outlines if it has any.
    renamed: the names that its classes were given since, by their names in the file.
    """
    import shapely

    yield Progress(_STAGE, 0.0)
    if source is not None and holds_places(source, preview.cube):
        examples = _with_outlines_of(source, preview.cube, examples, renamed or {})

    pixels_by_region: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for done, example in enumerate(examples):
        if _is_from(preview, example):
            row, column = example.pixel
            shape = example.outline or f"POINT ({column + 0.5} {row + 0.5})"
            pixels_by_region.setdefault((example.class_name, shape), []).append(example.pixel)
        if preview.stride > 1:  # each is read from the file
            yield Progress(_STAGE, done / len(examples))
    return [
        Region(Layer.EXAMPLES, name, shapely.from_wkt(shape), pixels=tuple(pixels))
        for (name, shape), pixels in pixels_by_region.items()
    ]


def _is_from(preview: Preview, example: Example) -> bool:
    """Whether an example has the spectrum of this cube's pixel at its row and column."""
    row, column = example.pixel
    cube = preview.cube
    if row >= cube.lines or column >= cube.samples:
        return False
    is_in_memory = preview.stride == 1
    values = preview.values[row, column] if is_in_memory else read_pixel(cube, row, column)[0, 0]

    shared = np.isfinite(values + example.values)
    difference = np.linalg.norm((values - example.values)[shared])
    tolerance = _SAME_SPECTRUM_TOLERANCE * np.linalg.norm(values[shared])
    return bool(shared.any() and difference <= tolerance)


def _with_outlines_of(
    path: Path, cube: Cube, examples: Sequence[Example], renamed: Mapping[str, str]
) -> list[Example]:
    """Gives each example the file's polygon around it that has its class as an attribute."""
    import shapely

    polygons = _polygon_regions(Layer.EXAMPLES, path, cube)
    pixels = [example.pixel for example in examples]
    centres = [shapely.Point(column + 0.5, row + 0.5) for row, column in pixels]
    tree = shapely.STRtree([polygon.shape for polygon in polygons])

    outlines = {}
    for k, polygon_index in tree.query(centres, "intersects").T.tolist():
        polygon = polygons[polygon_index]
        if class_key(examples[k].class_name) in _possible_class_keys(polygon, renamed):
            outlines[k] = polygon.shape.wkt
    return [example._replace(outline=outlines.get(k, "")) for k, example in enumerate(examples)]


def _possible_class_keys(polygon: Region, renamed: Mapping[str, str]) -> set[str]:
    """Each attribute of a file's polygon as the key of a class, after any renaming."""
    assert polygon.features is not None
    assert polygon.number is not None
    keys = set()
    for cells in polygon.features.attributes.values():
        name = " ".join(cells[polygon.number].split())
        keys.add(class_key(renamed.get(name, name)))
    return keys


def _polygon_regions(layer: Layer, path: Path, cube: Cube) -> list[Region]:
    features = read_features(path, cube)
    regions = _regions_of(layer, place(features, cube, []), _names_in(features))
    return [region for region in regions if polygons_in(region.shape)]


def _names_in(features: Features) -> list[str]:
    """A name for each feature: from the first attribute that is text, and else by number."""
    columns = features.attributes.values()
    text_columns = (cells for cells in columns if any(cells) and not is_numeric(cells))
    names = next(text_columns, [""] * len(features))
    return [name or f"Polygon {k}" for k, name in enumerate(names, 1)]


def _regions_of(layer: Layer, placed: Placed, names: Sequence[str]) -> list[Region]:
    """A region for each of the features that touch the cube."""
    import shapely

    lines, samples = placed.grid.size
    touching = shapely.intersects(placed.shapes, shapely.box(0, 0, samples, lines))
    regions = []
    for number in np.flatnonzero(touching).tolist():
        shape = placed.shapes[number]
        if placed.grid.lookup is not None:
            shape = _as_flown(shape, placed)
        if not shape.is_empty:
            shape = shape.simplify(_OUTLINE_TOLERANCE_PIXELS)
            regions.append(Region(layer, names[number], shape, number, placed.features))
    return regions


def _as_flown(shape: Any, placed: Placed) -> Any:
    """Moves a shape from a swath's map grid to its own pixels, without corners off the swath."""
    import shapely

    def corners_on_swath(part: Any) -> Array:
        cells = np.floor(shapely.get_coordinates(part)).astype(int)
        rows, columns = placed.grid.pixels_at(cells[:, 1], cells[:, 0])
        return np.column_stack([columns, rows])[rows >= 0] + 0.5

    polygons = polygons_in(shape)
    if not polygons:
        return shapely.MultiPoint(corners_on_swath(shape))
    rings = [corners_on_swath(polygon.exterior) for polygon in polygons]
    return shapely.MultiPolygon(
        [shapely.Polygon(ring) for ring in rings if len(ring) >= _MIN_RING_POINTS]
    )


def _outline_of(inside: Array, stride: int) -> Any:
    """Traces the largest islands of a raster mask, on the preview's grid."""
    import shapely
    from rasterio import Affine
    from rasterio.features import shapes

    coarse = np.ascontiguousarray(inside[::stride, ::stride])
    traced = shapes(coarse.view(np.uint8), coarse, transform=Affine.scale(stride))
    islands = [shapely.geometry.shape(geometry) for geometry, _ in traced]
    islands.sort(key=lambda island: -island.area)
    return shapely.MultiPolygon(islands[:_MAX_ISLANDS])
