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
from hsu_app.core.table import Table
from hsu_app.io.features.layer import Features
from hsu_app.io.features.placing import has_position
from hsu_app.io.writers.class_library_csv import CLASS
from hsu_app.io.writers.features import write_features
from hsu_app.io.writers.tables import write_table
from hsu_app.workbench.regions.region import Layer, Region

VECTORS = (".gpkg", ".geojson")
_TABLES = (".csv",)
_IMAGES = (".tif",)


def suffixes_for(regions: Sequence[Region], cube: Cube) -> tuple[str, ...]:
    """The formats that can hold these regions, which are of one layer. The first is the best."""
    if (features := _only_file_of(regions)) is not None:
        return _TABLES if features.position_columns else VECTORS
    if cube.georeference is not None:
        return VECTORS
    return _TABLES if regions[0].layer is Layer.EXAMPLES else _IMAGES


def save_regions(regions: Sequence[Region], cube: Cube, path: Path) -> None:
    """They are of one layer. Those of a file keep its attributes and its CRS."""
    if path.suffix.lower() not in (suffixes := suffixes_for(regions, cube)):
        raise HsuError(f"These cannot be saved as {path.name}. Use {' or '.join(suffixes)}.")
    if (features := _only_file_of(regions)) is not None:
        save_features(features, {region.number for region in regions}, path)
    elif suffixes == _TABLES:
        rows = [
            {"row": row, "column": column, CLASS: region.name}
            for region in regions
            for row, column in region.pixels
        ]
        write_table(path, Table(rows))
    elif suffixes == _IMAGES:
        _write_mask(regions, cube, path)
    else:
        _write_on_the_map(regions, cube, path)


def save_features(features: Features, numbers: Collection[int | None], path: Path) -> None:
    """Those at these places in their file, which is itself never written to."""
    if path.exists() and path.samefile(features.path):
        raise HsuError(f"hsu does not change {path.name}, which is in use. Choose another name.")
    suffixes = _TABLES if features.position_columns else VECTORS
    if path.suffix.lower() not in suffixes:
        raise HsuError(f"These cannot be saved as {path.name}. Use {' or '.join(suffixes)}.")
    if features.position_columns:
        columns = features.attributes
        kept = [k for k in range(len(features)) if k in numbers]
        write_table(path, Table([{t: cells[k] for t, cells in columns.items()} for k in kept]))
        return
    kept = [k for k in np.flatnonzero(has_position(features.shapes)).tolist() if k in numbers]
    typed = {title: _typed(cells) for title, cells in features.attributes.items() if title != "fid"}
    typed = typed or {"number": list(range(1, len(features) + 1))}
    table = Table([{title: cells[k] for title, cells in typed.items()} for k in kept])
    wkt = None if features.crs is None else features.crs.to_wkt()
    write_features(path, path.stem, list(features.shapes[kept]), table, wkt)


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
        [region.shape for region in regions],
        lambda corners: np.column_stack(place.position(corners[:, 1], corners[:, 0])),
    )
    title = CLASS if regions[0].layer is Layer.EXAMPLES else "name"
    table = Table([{title: region.name} for region in regions])
    write_features(path, path.stem, list(shapes), table, place.crs)


def _write_mask(regions: Sequence[Region], cube: Cube, path: Path) -> None:
    from rasterio.features import rasterize
    from rasterio.io import MemoryFile

    inside = rasterize([region.shape for region in regions], cube.shape[:2], dtype="uint8")
    size = {"height": cube.lines, "width": cube.samples, "count": 1}
    with gdal(), MemoryFile() as memory:
        with memory.open(driver="GTiff", dtype="uint8", compress="deflate", **size) as image:
            image.write(inside, 1)
        write_atomically(path, memory.read())
