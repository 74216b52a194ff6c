"""Writing `cover.csv`."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hsu_app.io.containers.text import as_cell

_COLUMNS = "material,cover,cover_low,cover_high,area_m2,area_low_m2,area_high_m2"


def write_cover(path: Path, materials: Sequence[Mapping[str, Any]]) -> None:
    """From the report's `materials`."""
    with open(path, "w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS.split(","))
        for each in materials:
            figures = [each["cover"], *(each["cover_interval"] or [None] * 2)]
            figures += [each["area_m2"], *(each["area_interval_m2"] or [None] * 2)]
            cells = ("" if figure is None else f"{figure:.9g}" for figure in figures)
            writer.writerow([as_cell(each["name"]), *cells])
