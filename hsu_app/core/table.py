"""A small table of results, to print, show or write."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

_MOST_ROWS_IN_HTML = 20


@dataclass(frozen=True)
class Table:
    """Figures by name, as `pandas.DataFrame(table.rows)` takes them.

    rows: a dict for each row. All have the same keys, and None where there is no figure.
    notes: how the figures came about and what to beware of, as sentences.

    Those are public. Printing it shows both.
    """

    rows: list[dict[str, Any]]
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        return list(self.rows[0]) if self.rows else []

    def __repr__(self) -> str:
        cells = [[_as_text(value) for value in row.values()] for row in self.rows]
        return "\n".join([*aligned([self.columns, *cells]), *self.notes])

    def _repr_html_(self) -> str:
        """For notebooks."""
        headings = "".join(f"<th>{html.escape(title)}</th>" for title in self.columns)
        rows = (
            "".join(f"<td>{html.escape(_as_text(value))}</td>" for value in row.values())
            for row in self.rows[:_MOST_ROWS_IN_HTML]
        )
        body = "".join(f"<tr>{cells}</tr>" for cells in (headings, *rows))
        more = [f"{rest:,} more rows."] if (rest := len(self.rows[_MOST_ROWS_IN_HTML:])) else []
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in (*more, *self.notes))
        return f"<table>{body}</table>{notes}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """As lines of text, with the first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if place else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3f}"
    return "" if value is None else str(value)
