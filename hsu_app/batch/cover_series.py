"""A batch's `cover.csv`, by cube, date and material, and its plot over time."""

import csv
import io
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hsu_app.batch.task import Task
from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import as_cell
from hsu_app.pipeline.assess.assessment import POOR
from hsu_app.results.figures.page import Page
from hsu_app.results.figures.plots import CROSSES, JOINED, MARKERS, RINGS, PlotDrawing, Series
from hsu_app.results.folder import REPORT
from hsu_app.results.report import read_json

# The table's first line, which also tells the file from a user's own.
COLUMNS = "cube,date,material,cover,cover_low,cover_high,area_m2,valid_pixels,assessment"
PLOT_TITLE = "Cover over time, by hsu"  # in the file's metadata, which tells it from a user's own
_PLOT_SIZE = (180, 90)  # width and height in mm
# A date with less than this share of the most pixels that any has is mostly cloud or fill. Its
# cover is that of another piece of ground, so it is drawn apart from the line. A judgement.
_LEAST_SEEN_SHARE = 0.5
# What the markers mean that stand apart from a material's line.
_MARKER_MEANINGS = {CROSSES: "maps that are poor", RINGS: "mostly cloud or fill"}
_LEGEND_GREY = "#555555"  # of those markers in the legend, where they stand for every material

# One material in one cube: the `COLUMNS`, and for the plot its `colour` and `is_shared`.
_Row: TypeAlias = dict[str, Any]


def write_cover_table(path: Path, plot: Path, tasks: Sequence[Task]) -> list[Path]:
    """Writes the cover of the tasks' results. Returns the table, and the plot if there is one.

    A plot needs two dates or more, and materials that all the dated cubes share. Both paths must
    be free or hsu's own, since what is there is out of date and is removed.
    """
    rows: list[_Row] = []
    for task in tasks:
        rows += _rows_of(task)
    rows.sort(key=lambda row: row["date"] or date.max)

    plot.unlink(missing_ok=True)
    if not rows:
        path.unlink(missing_ok=True)
        return []
    _write_rows(path, rows)

    dated = [row for row in rows if row["date"]]
    is_shared = all(row["is_shared"] for row in dated)
    has_several_dates = len({row["date"] for row in dated}) > 1
    if not (is_shared and has_several_dates):
        return [path]
    Page(_PLOT_SIZE, title=PLOT_TITLE).write([_drawing(dated)], [plot])
    return [path, plot]


def _write_rows(path: Path, rows: Sequence[_Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS.split(","), extrasaction="ignore")
    writer.writeheader()
    for row in rows:
        writer.writerow(row | {key: as_cell(row[key]) for key in ("cube", "material")})
    write_atomically(path, text.getvalue().encode(errors="backslashreplace"))


def _rows_of(task: Task) -> Iterator[_Row]:
    """A row for each material in the task's report; none if that cannot be read."""
    try:
        report = read_json(task.folder / REPORT)
    except HsuError:
        return
    recipe = report["recipe"]
    # Otherwise "Material 1" is another material in each cube.
    is_shared = "classes" in recipe or len(recipe.get("endmembers", ())) == report["rank"]
    for material in report["materials"]:
        low, high = material.get("cover_interval") or (None, None)
        yield {
            "cube": task.source.name,
            "date": task.source.day,
            "material": material["name"],
            "cover": material["cover"],
            "cover_low": low,
            "cover_high": high,
            "area_m2": material.get("area_m2"),
            "valid_pixels": report.get("valid_pixels"),
            "assessment": report.get("assessment", {}).get("level"),
            "colour": material["colour"],
            "is_shared": is_shared,
        }


def _drawing(rows: Sequence[_Row]) -> PlotDrawing:
    """Each material's cover against the date."""
    least_pixels = _LEAST_SEEN_SHARE * max(row["valid_pixels"] or 0 for row in rows)
    series: list[Series] = []
    for name in dict.fromkeys(row["material"] for row in rows):
        series += _series_of([row for row in rows if row["material"] == name], least_pixels)

    # A series without points explains each kind of marker that occurs.
    no_days = np.array([], "datetime64[D]")
    for look, meaning in _MARKER_MEANINGS.items():
        if any(len(each.x) for each in series if each.look == look):
            series.append(Series(meaning, no_days, np.array([]), _LEGEND_GREY, look))
    return PlotDrawing(series, "Date", "Cover (%)", y_range=(0, 100))


def _series_of(rows: Sequence[_Row], least_pixels: float) -> list[Series]:
    """One material's points: the sound ones, those of poor maps, and those with too few pixels."""
    name = rows[0]["material"]
    colour = rows[0]["colour"]
    days = np.array([row["date"] for row in rows], "datetime64[D]")
    percent = 100 * np.array([row["cover"] for row in rows], float)
    is_seen = np.array([(row["valid_pixels"] or 0) >= least_pixels for row in rows])
    is_poor = np.array([row["assessment"] == POOR for row in rows])

    # Several cubes of one date are different places, which a line would join.
    has_one_cube_a_day = len(set(days.tolist())) == len(days)
    groups = (
        (name, is_seen & ~is_poor, JOINED if has_one_cube_a_day else MARKERS),
        ("", is_seen & is_poor, CROSSES),
        ("", ~is_seen, RINGS),
    )
    return [
        Series(title, days[chosen], percent[chosen], colour, look) for title, chosen, look in groups
    ]
