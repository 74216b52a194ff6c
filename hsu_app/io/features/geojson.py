"""Features in GeoJSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hsu_app.core import limits
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.features.layer import Features, by_column, shape_array, stated_crs


def read_geojson(path: Path) -> Features:
    from shapely.geometry import shape

    content = json.loads(read_text(path, limits.MAX_VECTOR_BYTES, names_matter=False))
    features = list(_features(content))
    properties = [feature.get("properties") or {} for feature in features]
    titles = list(dict.fromkeys(title for each in properties for title in each))
    rows = [[_cell(each.get(title)) for title in titles] for each in properties]
    shapes = (shape(each["geometry"]) if each["geometry"] else None for each in features)
    stated = (content.get("crs") or {"properties": {"name": "EPSG:4326"}})["properties"]
    crs = stated_crs(path, str(stated.get("name") or stated.get("code")))
    return Features(path, shape_array(shapes), by_column(titles, rows), crs)


def _features(item: Any) -> Iterator[Any]:
    if item["type"] == "FeatureCollection":
        for feature in item["features"]:
            yield from _features(feature)
    else:
        yield item if item["type"] == "Feature" else {"geometry": item}


def _cell(value: object) -> object:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
