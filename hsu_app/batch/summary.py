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
_COLUMNS = f"{_FIRST_COLUMNS},assessment,reasons".split(",")
# How many bytes at the start of a file are searched for the mark that hsu wrote it. They have to
# take in a table's first line, and the title among a PNG's metadata.
_MARK_WITHIN_BYTES = 300


def write_summary(
    folder: Path, tasks: Sequence[Task], outcomes: Mapping[Path, Outcome]
) -> list[Path]:
    """Writes the summary, and the cover's table and plot. Returns the files, the summary first.

    outcomes: by their tasks' folders. A task without one was not reached.

    A batch that was refused, even in part, keeps the earlier summary's rows for other cubes.
    """
    listed = [as_listed(outcomes.get(task.folder) or Outcome(task, "not run")) for task in tasks]
    was_refused = any(outcome.status == KEPT for outcome in listed)

    summary = _free_or_ours(folder / SUMMARY, _FIRST_COLUMNS)
    rows = [_row(outcome) for outcome in listed]
    if was_refused:
        names = {row[0] for row in rows}
        rows += [row for row in _earlier_rows(summary) if row[0] not in names]
    text = io.StringIO()
    csv.writer(text).writerows([_COLUMNS, *rows])
    write_atomically(summary, text.getvalue().encode(errors="backslashreplace"))

    # A result that was kept is of another recipe, whose "Material 1" may be another material.
    finished = [outcome.task for outcome in listed if outcome.status in (DONE, SKIPPED)]
    if was_refused and not finished:
        return [summary]  # and the earlier table stays true
    table = _free_or_ours(folder / COVER_TABLE, COVER_COLUMNS)
    plot = _free_or_ours(folder / COVER_PLOT, PLOT_TITLE)
    return [summary, *write_cover_table(table, plot, finished)]


def _row(outcome: Outcome) -> list[Any]:
    """An outcome's cells, in the order of `_COLUMNS`."""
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
    """Reads a summary's rows into today's columns. A missing or damaged file has none."""
    try:
        with open(path, encoding="utf-8", errors="replace", newline="") as file:
            rows = list(csv.DictReader(file))
    except (OSError, csv.Error):
        return []
    return [[row.get(column) or "" for column in _COLUMNS] for row in rows]


def _free_or_ours(wanted: Path, mark: str) -> Path:
    """The first of name.csv, name-2.csv and so on that is free or that hsu wrote.

    A user's own file is thus left alone. Those of hsu have the `mark` near their start.
    """
    numbered = (wanted.with_stem(f"{wanted.stem}-{n}") for n in itertools.count(2))
    for path in itertools.chain([wanted], numbered):
        if not path.exists():
            break
        if path.is_file():
            with open(path, "rb") as file:
                if mark.encode() in file.read(_MARK_WITHIN_BYTES):
                    break
    return path
