"""Writing regions to files that a GIS opens, and that hsu loads again as the same layer."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import parse_crs
from hsu_app.core.recipe import Recipe
from hsu_app.core.table import Table
from hsu_app.io.cubes.digests import named_files
from hsu_app.io.features.layer import Features
from hsu_app.io.features.placing import has_position, polygons_in
from hsu_app.io.plots import name_column
from hsu_app.io.writers.class_library_csv import CLASS
from hsu_app.io.writers.features import write_features
from hsu_app.io.writers.tables import write_table
from hsu_app.pipeline.prepare.area import Area
from hsu_app.workbench.regions.region import Layer, Region

_VECTOR_SUFFIXES = (".gpkg", ".geojson")
_TABLE_SUFFIXES = (".csv",)
_IMAGE_SUFFIXES = (".tif",)
# The name of the one layer in a GeoPackage.
_LAYER_NAME = "regions"
# Up to this size a float64, with its 53 bits of significand, holds every whole number exactly.
_EXACT_INTEGER_LIMIT = 2**53


def suffixes_for(regions: Sequence[Region], cube: Cube) -> tuple[str, ...]:
    """The formats that can hold these regions, which are of one layer. The first is the best."""
    features = _only_file_of(regions)
    if features is not None:
        return suffixes_for_features(features)
    if regions[0].layer is Layer.EXAMPLES:
        return _TABLE_SUFFIXES if cube.georeference is None else _VECTOR_SUFFIXES
    # A raster mask's outline is only a sketch, and an area drawn within a mask is their overlap.
    is_one_outline = all(region.is_drawn for region in regions)
    return _VECTOR_SUFFIXES if is_one_outline and cube.georeference is not None else _IMAGE_SUFFIXES


def suffixes_for_features(features: Features) -> tuple[str, ...]:
    """The formats that can hold a file's features: CSV if it has positions in columns."""
    return _TABLE_SUFFIXES if features.position_columns else _VECTOR_SUFFIXES


def save_regions(regions: Sequence[Region], cube: Cube, recipe: Recipe, path: Path) -> None:
    """Writes regions of one layer. Those of a file keep its attributes and its CRS.

    Raises `HsuError` if the path has none of the `suffixes_for` them, or is a file in use.
    """
    features = _only_file_of(regions)
    if features is not None:
        save_features(features, {region.number for region in regions}, path, recipe)
        return

    suffixes = suffixes_for(regions, cube)
    _check_target(path, suffixes, [*named_files(recipe).values(), *cube.files])
    if suffixes == _TABLE_SUFFIXES:
        _write_example_pixels(regions, path)
    elif suffixes == _IMAGE_SUFFIXES:
        _write_mask(regions, cube, recipe, path)
    else:
        _write_on_the_map(regions, cube, path)


def save_features(
    features: Features, numbers: Collection[int | None], path: Path, recipe: Recipe
) -> None:
    """Writes the features whose indices in their file are `numbers`, as `save_regions` does."""
    _check_target(path, suffixes_for_features(features), list(named_files(recipe).values()))
    columns = _columns_with_ids(features)
    kept = [k for k in range(len(features)) if k in numbers]
    if features.position_columns:
        write_table(path, _table_of(columns, kept))
        return

    is_placed = has_position(features.shapes)
    kept = [k for k in kept if is_placed[k]]
    typed = {title: _typed(cells) for title, cells in columns.items() if title != "fid"}
    wkt = None if features.crs is None else features.crs.to_wkt()
    write_features(path, _LAYER_NAME, list(features.shapes[kept]), _table_of(typed, kept), wkt)


def _columns_with_ids(features: Features) -> Mapping[str, Sequence[str]]:
    """The features' attributes, with an `id` first if they have no names.

    Those that are known by their place in the file must keep their numbers when some are gone.
    """
    columns = features.attributes
    if name_column(features) not in (None, "fid"):
        return columns
    places = [str(number) for number in range(1, len(features) + 1)]
    return {"id": columns.get("fid", places), **columns}


def _table_of(columns: Mapping[str, Sequence[Any]], rows: Sequence[int]) -> Table:
    return Table([{title: cells[k] for title, cells in columns.items()} for k in rows])


def _check_target(path: Path, suffixes: Sequence[str], in_use: Sequence[Path]) -> None:
    if path.suffix.lower() not in suffixes:
        raise HsuError(f"These cannot be saved as {path.name}. Use {' or '.join(suffixes)}.")
    if path.exists() and any(file.exists() and path.samefile(file) for file in in_use):
        raise HsuError(f"hsu does not change {path.name}, which is in use. Choose another name.")


def _only_file_of(regions: Sequence[Region]) -> Features | None:
    """The features that all the regions come from. None unless they come from one file."""
    features = regions[0].features
    return features if all(region.features is features for region in regions) else None


def _typed(cells: Sequence[str]) -> list[Any]:
    """A column as numbers if that loses nothing, as it would of a code such as 007."""
    for number_type in (int, float):
        if all(_is_exactly(number_type, cell) for cell in cells if cell):
            return [number_type(cell) if cell else None for cell in cells]
    return list(cells)


def _is_exactly(number_type: type[int] | type[float], cell: str) -> bool:
    """Whether the cell is a number of this type that would be written as the same text."""
    try:
        number = number_type(cell)
    except ValueError:
        return False
    return str(number) == cell and abs(number) < _EXACT_INTEGER_LIMIT


def _write_example_pixels(regions: Sequence[Region], path: Path) -> None:
    rows = []
    for region in regions:
        for row, column in region.pixels:
            rows.append({"row": row, "column": column, CLASS: region.name})
    write_table(path, Table(rows))


def _write_on_the_map(regions: Sequence[Region], cube: Cube, path: Path) -> None:
    import shapely

    georeference = cube.georeference
    assert georeference is not None

    def to_map_units(corners: Array) -> Array:
        columns, rows = corners.T
        return np.column_stack(georeference.position(rows, columns))

    in_pixels = [_as_loaded_again(region, regions) for region in regions]
    shapes = shapely.transform(in_pixels, to_map_units)
    title = CLASS if regions[0].layer is Layer.EXAMPLES else "name"
    table = Table([{title: region.name} for region in regions])
    write_features(path, _LAYER_NAME, list(shapes), table, georeference.crs)


def _as_loaded_again(region: Region, all_regions: Sequence[Region]) -> Any:
    """The shape to save, so that loading it gives the same classes.

    An outline is mended where it crosses itself, and leaves out other classes' pixels.
    """
    import shapely

    if shapely.get_dimensions(region.shape) == 0:
        return region.shape
    shape = shapely.make_valid(region.shape)

    other_classes = [other for other in all_regions if other.name != region.name]
    their_pixels = [pixel for other in other_classes for pixel in other.pixels]
    rows, columns = np.reshape(their_pixels, (-1, 2)).T
    is_inside = shapely.intersects_xy(shape, columns + 0.5, rows + 0.5)
    holes = shapely.box(columns, rows, columns + 1, rows + 1)[is_inside]
    if len(holes):
        shape = shape.difference(shapely.union_all(holes))

    parts = polygons_in(shape)
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def _write_mask(regions: Sequence[Region], cube: Cube, recipe: Recipe, path: Path) -> None:
    """Writes a GeoTIFF of the very pixels that hsu takes to be inside."""
    from rasterio import Affine
    from rasterio.io import MemoryFile

    if all(region.is_drawn for region in regions):
        recipe = recipe.changed(mask=None)
    elif not any(region.is_drawn for region in regions):
        recipe = recipe.changed(region=())
    inside = Area.of(cube, recipe).inside(np.arange(cube.lines))

    profile: dict[str, Any] = {"height": cube.lines, "width": cube.samples, "count": 1}
    georeference = cube.georeference
    if georeference is not None:
        profile["transform"] = Affine(*georeference.transform)
        profile["crs"] = parse_crs(georeference.crs) if georeference.crs else georeference.crs
    with gdal(), MemoryFile() as memory:
        with memory.open(driver="GTiff", dtype="uint8", compress="deflate", **profile) as image:
            image.write(inside.astype(np.uint8), 1)
        write_atomically(path, memory.read())
