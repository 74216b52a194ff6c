"""A batch's `cover.csv`, by cube, date and material, and its plot over time."""

import csv
import io
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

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

COLUMNS = "cube,date,material,cover,cover_low,cover_high,area_m2,valid_pixels,assessment"
PLOT_TITLE = "Cover over time, by hsu"  # in the file's metadata, which tells it from a user's own
_PLOT_SIZE = (180, 90)  # mm
# A date with less than this share of the most pixels that any has is mostly cloud or fill. Its
# cover is that of another piece of ground, so it is drawn apart from the line.
_LEAST_SEEN_SHARE = 0.5


def write_cover_table(path: Path, plot: Path, tasks: Sequence[Task]) -> list[Path]:
    """Of the tasks' results. Returns the files: the table, and the plot if there is one.

    Both paths must be free or ours, since what is there is out of date and is removed.
    """
    rows = [row for task in tasks for row in _rows(task)]
    rows.sort(key=lambda row: row["date"] or date.max)
    plot.unlink(missing_ok=True)
    if not rows:
        path.unlink(missing_ok=True)
        return []
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS.split(","), extrasaction="ignore")
    writer.writeheader()
    for row in rows:
        writer.writerow(row | {key: as_cell(row[key]) for key in ("cube", "material")})
    write_atomically(path, text.getvalue().encode(errors="backslashreplace"))
    dated = [row for row in rows if row["date"]]
    is_shared = all(row["is_shared"] for row in dated)
    if not is_shared or len({row["date"] for row in dated}) < 2:
        return [path]
    Page(_PLOT_SIZE, title=PLOT_TITLE).write([_drawing(dated)], [plot])
    return [path, plot]


def _rows(task: Task) -> Iterator[dict[str, Any]]:
    try:
        report = read_json(task.folder / REPORT)
    except HsuError:
        return
    recipe = report["recipe"]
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
            # Otherwise "Material 1" is another material in each cube.
            "is_shared": "classes" in recipe or len(recipe.get("endmembers", ())) == report["rank"],
        }


def _drawing(rows: list[dict[str, Any]]) -> PlotDrawing:
    least = _LEAST_SEEN_SHARE * max(row["valid_pixels"] or 0 for row in rows)
    series = []
    for name in dict.fromkeys(row["material"] for row in rows):
        own = [row for row in rows if row["material"] == name]
        days = np.array([row["date"] for row in own], "datetime64[D]")
        percent = 100 * np.array([row["cover"] for row in own], float)
        is_seen = np.array([(row["valid_pixels"] or 0) >= least for row in own])
        # Several cubes of one date are different places, which a line would join.
        look = JOINED if len(set(days.tolist())) == len(days) else MARKERS
        is_poor = np.array([row["assessment"] == POOR for row in own])
        for title, chosen, drawn_as in (
            (name, is_seen & ~is_poor, look),
            ("", is_seen & is_poor, CROSSES),
            ("", ~is_seen, RINGS),
        ):
            series.append(Series(title, days[chosen], percent[chosen], own[0]["colour"], drawn_as))
    for look, meaning in ((CROSSES, "maps that are poor"), (RINGS, "mostly cloud or fill")):
        if any(len(each.x) for each in series if each.look == look):
            series.append(Series(meaning, days[:0], percent[:0], "#555555", look))
    return PlotDrawing(series, "Date", "Cover (%)", y_range=(0, 100))
