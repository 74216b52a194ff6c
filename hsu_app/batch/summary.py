"""`summary.csv`: every cube of a batch with its outcome."""

import csv
import io
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hsu_app.batch.inputs import SUMMARY
from hsu_app.batch.task import KEPT, Outcome, Task, as_listed
from hsu_app.core.atomic_files import write_atomically
from hsu_app.io.containers.text import as_cell

# Every release has begun its summary so. New columns go after these, where they break no script.
_FIRST_COLUMNS = "name,input,status,rank,relative_error,seconds,warnings,message"
_COLUMNS = f"{_FIRST_COLUMNS},assessment,reasons"


def write_summary(folder: Path, tasks: Sequence[Task], outcomes: Mapping[Path, Outcome]) -> Path:
    """`outcomes` is by result folder. A task without one was not reached.

    A batch that was refused, even in part, keeps the earlier summary's rows for other cubes.
    """
    names = itertools.chain([SUMMARY], (f"summary-{n}.csv" for n in itertools.count(2)))
    path = next(folder / name for name in names if _is_free_or_ours(folder / name))
    listed = [as_listed(outcomes.get(task.folder) or Outcome(task, "not run")) for task in tasks]
    rows = [_row(outcome) for outcome in listed]
    if any(outcome.status == KEPT for outcome in listed):
        own_names = {row[0] for row in rows}
        rows += [row for row in _earlier_rows(path) if row[0] not in own_names]
    text = io.StringIO()
    csv.writer(text).writerows([_COLUMNS.split(","), *rows])
    write_atomically(path, text.getvalue().encode(errors="backslashreplace"))
    return path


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


def _is_free_or_ours(path: Path) -> bool:
    if not path.is_file():
        return not path.exists()
    with open(path, "rb") as file:
        return file.read(len(_FIRST_COLUMNS)) == _FIRST_COLUMNS.encode()
