"""A small table of results, to print, show or write."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

# A notebook shows this many rows, which fit on a screen, and counts the others.
_MAX_ROWS_IN_HTML = 20
# From this magnitude a figure is shown without decimals, as it has three digits before them.
_MIN_SHOWN_WHOLE = 100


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
        """The keys of the rows, in order."""
        return list(self.rows[0]) if self.rows else []

    def __repr__(self) -> str:
        cells = [[_as_text(value) for value in row.values()] for row in self.rows]
        return "\n".join([*aligned([self.columns, *cells]), *self.notes])

    def _repr_html_(self) -> str:
        """Returns the first rows and the notes as HTML, which notebooks show."""
        headings = _html_elements("th", self.columns)
        rows = [
            _html_elements("td", map(_as_text, row.values()))
            for row in self.rows[:_MAX_ROWS_IN_HTML]
        ]
        body = "".join(f"<tr>{cells}</tr>" for cells in (headings, *rows))

        notes = list(self.notes)
        hidden_rows = len(self.rows) - _MAX_ROWS_IN_HTML
        if hidden_rows > 0:
            notes.insert(0, f"{hidden_rows:,} more rows.")
        return f"<table>{body}</table>{_html_elements('p', notes)}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Returns rows as lines, with the first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [
            cell.ljust(widths[column]) if column == 0 else cell.rjust(widths[column])
            for column, cell in enumerate(row)
        ]
        lines.append("  ".join(cells).rstrip())
    return lines


def _html_elements(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= _MIN_SHOWN_WHOLE else f"{value:.3f}"
    return "" if value is None else str(value)
