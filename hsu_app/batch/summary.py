"""`summary.csv`: every cube of a batch with its outcome."""

import csv
import io
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

from hsu_app.batch.inputs import SUMMARY
from hsu_app.batch.task import Outcome, Task
from hsu_app.core.atomic_files import write_atomically
from hsu_app.io.containers.text import as_cell

# Every release has begun its summary so. New columns go after these, where they break no script.
_FIRST_COLUMNS = "name,input,status,rank,relative_error,seconds,warnings,message"
_COLUMNS = f"{_FIRST_COLUMNS},assessment,reasons"


def write_summary(folder: Path, tasks: Sequence[Task], outcomes: Mapping[Path, Outcome]) -> Path:
    """`outcomes` is by result folder. A task without one was not reached."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS.split(","))
    for task in tasks:
        o = outcomes.get(task.folder) or Outcome(task, "not run")
        seconds = None if o.seconds is None else round(o.seconds, 2)
        row = [
            task.source.name,
            str(task.source.path or "demo"),
            o.status,
            o.rank,
            o.relative_error,
        ]
        row += [seconds, " ".join(o.warnings), o.message]
        row += [o.assessment.level, " ".join(o.assessment.reasons)] if o.assessment else ["", ""]
        writer.writerow(as_cell(cell) if isinstance(cell, str) else cell for cell in row)
    names = itertools.chain([SUMMARY], (f"summary-{n}.csv" for n in itertools.count(2)))
    path = next(folder / name for name in names if _is_free_or_ours(folder / name))
    write_atomically(path, text.getvalue().encode(errors="backslashreplace"))
    return path


def _is_free_or_ours(path: Path) -> bool:
    if not path.is_file():
        return not path.exists()
    with open(path, "rb") as file:
        return file.read(len(_FIRST_COLUMNS)) == _FIRST_COLUMNS.encode()
