"""Writing regions to files that a GIS opens, and that hsu loads again as the same layer."""

import contextlib
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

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

_VECTORS = (".gpkg", ".geojson")
_TABLES = (".csv",)
_IMAGES = (".tif",)
_LAYER_NAME = "regions"  # in a GeoPackage


def suffixes_for(regions: Sequence[Region], cube: Cube) -> tuple[str, ...]:
    """The formats that can hold these regions, which are of one layer. The first is the best."""
    if (features := _only_file_of(regions)) is not None:
        return suffixes_for_features(features)
    if regions[0].layer is Layer.EXAMPLES:
        return _TABLES if cube.georeference is None else _VECTORS
    # A raster mask's outline is only a sketch, and an area drawn within a mask is their overlap.
    is_one_outline = all(region.is_drawn for region in regions)
    return _VECTORS if is_one_outline and cube.georeference is not None else _IMAGES


def suffixes_for_features(features: Features) -> tuple[str, ...]:
    return _TABLES if features.position_columns else _VECTORS


def save_regions(regions: Sequence[Region], cube: Cube, recipe: Recipe, path: Path) -> None:
    """They are of one layer. Those of a file keep its attributes and its CRS."""
    if (features := _only_file_of(regions)) is not None:
        save_features(features, {region.number for region in regions}, path, recipe)
        return
    suffixes = suffixes_for(regions, cube)
    _check_target(path, suffixes, [*named_files(recipe).values(), *cube.files])
    if suffixes == _TABLES:
        rows = [
            {"row": row, "column": column, CLASS: region.name}
            for region in regions
            for row, column in region.pixels
        ]
        write_table(path, Table(rows))
    elif suffixes == _IMAGES:
        _write_mask(regions, cube, recipe, path)
    else:
        _write_on_the_map(regions, cube, path)


def save_features(
    features: Features, numbers: Collection[int | None], path: Path, recipe: Recipe
) -> None:
    """Those at these places in their file."""
    _check_target(path, suffixes_for_features(features), list(named_files(recipe).values()))
    columns = dict(features.attributes)
    # Those that are known by their place in the file must keep their numbers when some are gone.
    if name_column(features) in (None, "fid"):
        places = [str(number) for number in range(1, len(features) + 1)]
        columns = {"id": columns.get("fid", places), **columns}
    kept = [k for k in range(len(features)) if k in numbers]
    if features.position_columns:
        write_table(path, Table([{t: cells[k] for t, cells in columns.items()} for k in kept]))
        return
    is_placed = has_position(features.shapes)
    kept = [k for k in kept if is_placed[k]]
    typed = {title: _typed(cells) for title, cells in columns.items() if title != "fid"}
    table = Table([{title: cells[k] for title, cells in typed.items()} for k in kept])
    wkt = None if features.crs is None else features.crs.to_wkt()
    write_features(path, _LAYER_NAME, list(features.shapes[kept]), table, wkt)


def _check_target(path: Path, suffixes: Sequence[str], in_use: Sequence[Path]) -> None:
    if path.suffix.lower() not in suffixes:
        raise HsuError(f"These cannot be saved as {path.name}. Use {' or '.join(suffixes)}.")
    if path.exists() and any(file.exists() and path.samefile(file) for file in in_use):
        raise HsuError(f"hsu does not change {path.name}, which is in use. Choose another name.")


def _only_file_of(regions: Sequence[Region]) -> Features | None:
    features = regions[0].features
    return features if all(region.features is features for region in regions) else None


def _typed(cells: Sequence[str]) -> list[Any]:
    """As numbers if that loses nothing, as it would of a code such as 007."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            if all(str(kind(cell)) == cell and abs(kind(cell)) < 2**53 for cell in cells if cell):
                return [kind(cell) if cell else None for cell in cells]
    return list(cells)


def _write_on_the_map(regions: Sequence[Region], cube: Cube, path: Path) -> None:
    import shapely

    place = cube.georeference
    assert place is not None
    shapes = shapely.transform(
        [_as_loaded_again(region, regions) for region in regions],
        lambda corners: np.column_stack(place.position(corners[:, 1], corners[:, 0])),
    )
    title = CLASS if regions[0].layer is Layer.EXAMPLES else "name"
    table = Table([{title: region.name} for region in regions])
    write_features(path, _LAYER_NAME, list(shapes), table, place.crs)


def _as_loaded_again(region: Region, all_regions: Sequence[Region]) -> Any:
    """An outline is mended where it crosses itself, and leaves out other classes' pixels."""
    import shapely

    if shapely.get_dimensions(region.shape) == 0:
        return region.shape
    shape = shapely.make_valid(region.shape)
    others = [pixel for each in all_regions if each.name != region.name for pixel in each.pixels]
    rows, columns = np.reshape(others, (-1, 2)).T
    is_inside = shapely.intersects_xy(shape, columns + 0.5, rows + 0.5)
    holes = shapely.box(columns, rows, columns + 1, rows + 1)[is_inside]
    parts = polygons_in(shape.difference(shapely.union_all(holes)) if len(holes) else shape)
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def _write_mask(regions: Sequence[Region], cube: Cube, recipe: Recipe, path: Path) -> None:
    """Of the very pixels that hsu takes to be inside."""
    from rasterio import Affine
    from rasterio.io import MemoryFile

    if all(region.is_drawn for region in regions):
        recipe = recipe.changed(mask=None)
    elif not any(region.is_drawn for region in regions):
        recipe = recipe.changed(region=())
    inside = Area.of(cube, recipe).inside(np.arange(cube.lines))
    profile: dict[str, Any] = {"height": cube.lines, "width": cube.samples, "count": 1}
    if (place := cube.georeference) is not None:
        profile |= {
            "transform": Affine(*place.transform),
            "crs": place.crs and parse_crs(place.crs),
        }
    with gdal(), MemoryFile() as memory:
        with memory.open(driver="GTiff", dtype="uint8", compress="deflate", **profile) as image:
            image.write(inside.astype(np.uint8), 1)
        write_atomically(path, memory.read())
