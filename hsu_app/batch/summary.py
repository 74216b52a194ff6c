"""`summary.csv`: every cube of a batch with its outcome."""

import csv
import io
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hsu_app.batch.cover_series import COLUMNS as COVER_COLUMNS
from hsu_app.batch.cover_series import PLOT_TITLE, write_cover_table
from hsu_app.batch.inputs import COVER_PLOT, COVER_TABLE, SUMMARY
from hsu_app.batch.task import DONE, KEPT, SKIPPED, Outcome, Task, as_listed
from hsu_app.core.atomic_files import write_atomically
from hsu_app.io.containers.files.text import as_cell

# Every release has begun its summary so. New columns go after these, where they break no script.
_FIRST_COLUMNS = "name,input,status,rank,relative_error,seconds,warnings,message"
_COLUMNS = f"{_FIRST_COLUMNS},assessment,reasons"


def write_summary(
    folder: Path, tasks: Sequence[Task], outcomes: Mapping[Path, Outcome]
) -> list[Path]:
    """And the cover table; returns the files. A task without an outcome was not reached.

    A batch that was refused, even in part, keeps the earlier summary's rows for other cubes.
    """
    path = _free_or_ours(folder / SUMMARY, _FIRST_COLUMNS)
    listed = [as_listed(outcomes.get(task.folder) or Outcome(task, "not run")) for task in tasks]
    rows = [_row(outcome) for outcome in listed]
    if any(outcome.status == KEPT for outcome in listed):
        own_names = {row[0] for row in rows}
        rows += [row for row in _earlier_rows(path) if row[0] not in own_names]
    text = io.StringIO()
    csv.writer(text).writerows([_COLUMNS.split(","), *rows])
    write_atomically(path, text.getvalue().encode(errors="backslashreplace"))
    # A result that was kept is of another recipe, whose "Material 1" may be another material.
    finished = [outcome.task for outcome in listed if outcome.status in (DONE, SKIPPED)]
    if not finished and any(outcome.status == KEPT for outcome in listed):
        return [path]  # and the earlier table stays true
    table = _free_or_ours(folder / COVER_TABLE, COVER_COLUMNS)
    plot = _free_or_ours(folder / COVER_PLOT, PLOT_TITLE)
    return [path, *write_cover_table(table, plot, finished)]


def _row(outcome: Outcome) -> list[Any]:
    source = outcome.task.source
    assessment = outcome.assessment
    cells = [
        source.name,
        str(source.path or "demo"),
        outcome.status,
        outcome.rank,
        outcome.relative_error,
        None if outcome.seconds is None else round(outcome.seconds, 2),
        " ".join(outcome.warnings),
        outcome.message,
        assessment.level if assessment else "",
        " ".join(assessment.reasons) if assessment else "",
    ]
    return [as_cell(cell) if isinstance(cell, str) else cell for cell in cells]


def _earlier_rows(path: Path) -> list[list[str]]:
    """With today's columns. There are none if the file is missing or damaged."""
    try:
        with open(path, encoding="utf-8", errors="replace", newline="") as file:
            rows = list(csv.DictReader(file))
    except (OSError, csv.Error):
        return []
    return [[row.get(column) or "" for column in _COLUMNS.split(",")] for row in rows]


def _free_or_ours(wanted: Path, mark: str) -> Path:
    """A user's own file of that name is left alone. Ours have the mark near their start."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{n}") for n in itertools.count(2))
    for path in itertools.chain([wanted], numbered):
        if not path.exists():
            break
        if path.is_file():
            with open(path, "rb") as file:
                if mark.encode() in file.read(300):
                    break
    return path
