"""Features in GeoJSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hsu_app.core import limits
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.features.layer import Features, by_column, required_crs, shape_array


def read_geojson(path: Path) -> Features:
    """Reads a collection of features, a single feature, or a bare geometry."""
    from shapely.geometry import shape

    content = json.loads(read_text(path, limits.MAX_VECTOR_BYTES, names_matter=False))
    features = list(_features(content))
    properties = [feature.get("properties") or {} for feature in features]
    titles = list(dict.fromkeys(title for each in properties for title in each))
    rows = [[_cell(each.get(title)) for title in titles] for each in properties]
    shapes = (shape(each["geometry"]) if each["geometry"] else None for each in features)
    crs = _crs(path, content)
    return Features(path, shape_array(shapes), by_column(titles, rows), crs)


def _crs(path: Path, content: Any) -> Any:
    """The CRS that an older file may name, or else WGS 84, as the standard has it."""
    if not content.get("crs"):
        return required_crs(path, "EPSG:4326")
    properties = content["crs"]["properties"]
    return required_crs(path, str(properties.get("name") or properties.get("code")))


def _features(item: Any) -> Iterator[Any]:
    """Yields the features in an item, however its collections are nested."""
    if item["type"] == "FeatureCollection":
        for feature in item["features"]:
            yield from _features(feature)
    else:
        yield item if item["type"] == "Feature" else {"geometry": item}


def _cell(value: object) -> object:
    """A property as a cell, in which a list or an object is JSON text."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
