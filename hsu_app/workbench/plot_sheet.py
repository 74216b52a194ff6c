"""The plots that hsu drew, as a sheet that the window fills in. Each entry is saved at once."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.table import Table
from hsu_app.io.features.layer import is_blank, is_numeric, number_in
from hsu_app.io.features.reading import read_features
from hsu_app.io.plot_fractions import ROUNDING, Cells
from hsu_app.io.plots import STRATUM_PIXELS, Plots
from hsu_app.io.writers.tables import write_table
from hsu_app.results.drawn_plots import write_plots

_ROUNDING = 100 * ROUNDING  # in percent


class PlotSheet:
    """classes: the titles of the columns of fractions."""

    def __init__(self, plots: Plots, cube: Cube) -> None:
        self.plots = plots
        self._cube = cube
        self._columns = {title: list(cells) for title, cells in plots.features.attributes.items()}
        self.classes = [title for title in plots.data_columns if self._holds_fractions(title)]

    def _holds_fractions(self, title: str) -> bool:
        """hsu writes those columns before the positions. Any after them are the user's own."""
        cells = self._columns[title]
        titles = list(self._columns)
        if self.is_drawn and titles.index(title) > titles.index("row"):
            return False
        if all(map(is_blank, cells)):
            return self.is_drawn
        return is_numeric(cells) and self._cells([title]).usual_values()[0] <= 100

    def _cells(self, titles: Sequence[str]) -> Cells:
        return Cells(titles, np.array([self._columns[title] for title in titles], object))

    def __len__(self) -> int:
        return len(self.plots.names)

    @property
    def is_drawn(self) -> bool:
        return {STRATUM_PIXELS, "row", "column"} <= set(self._columns)

    @property
    def is_editable(self) -> bool:
        """A file of the user's own is only ever read."""
        return self.is_drawn and self.plots.features.path.suffix.lower() == ".csv"

    @property
    def has_positions(self) -> bool:
        return "x" in self._columns

    @property
    def all_names(self) -> list[str]:
        """Whatever could be a class: the columns of numbers, and the labels in those of text."""
        labels = (
            name
            for reading in self.plots.readings()
            if reading.label_column not in (None, *self.classes)
            for name in reading.classes
        )
        return list(dict.fromkeys([*self.classes, *labels]))

    def percentages(self) -> list[dict[str, float]]:
        """For each plot, by class; NaN where none is known."""
        if not self.classes:
            return [{} for _ in range(len(self))]
        shares = self._cells(self.classes).shares()
        return [dict(zip(self.classes, plot, strict=True)) for plot in (100 * shares.T).tolist()]

    def is_filled(self, place: int) -> bool:
        return not all(is_blank(self._columns[title][place]) for title in self.classes)

    def is_whole(self, place: int) -> bool:
        """Whether its fractions leave nothing for another class."""
        return bool(np.nansum([*self.percentages()[place].values()]) >= 100 - 1e-6)

    def position(self, place: int) -> str:
        """As a map on the web takes it, if the file has degrees."""
        if {"lat", "lon"} <= set(self._columns):
            return ", ".join(f"{number_in(self._columns[t][place]):.6f}" for t in ("lat", "lon"))
        return ""

    def pixel(self, place: int) -> tuple[int, int] | None:
        if (under := self.plots.footprints[place]) is None:
            return None
        most = under.weights.argmax()
        return int(under.rows[most]), int(under.columns[most])

    def fill(self, place: int, typed: Mapping[str, str]) -> None:
        """`typed` is in percent, for some classes. Changes by other programs are kept."""
        path = self.plots.features.path
        columns = {t: list(each) for t, each in read_features(path, self._cube).attributes.items()}
        is_same = all(columns.get(t) == self._columns[t] for t in ("row", "column"))
        if not (is_same and set(self.classes) <= set(columns)):
            raise HsuError(f"{path.name} was rearranged by another program. Load it again.")
        self._columns = {title: cells.copy() for title, cells in columns.items()}
        stored = self.percentages()[place]
        texts = {title: "" if np.isnan(value) else f"{value:g}" for title, value in stored.items()}
        for title, cell in _checked({**texts, **typed}).items():
            columns[title][place] = cell
        write_table(path, _as_table(columns))
        self._columns = columns

    def save_as(self, path: Path) -> None:
        """With fractions of 1, as numbers that a GIS can edit."""
        columns: dict[str, list[Any]] = {
            title: [_as_number(cell) for cell in cells] if is_numeric(cells) else cells
            for title, cells in self._columns.items()
            if title != "fid"
        }
        percentages = self.percentages()
        for title in self.classes:
            shares = (plot[title] / 100 for plot in percentages)
            columns[title] = [None if np.isnan(share) else round(share, 6) for share in shares]
        write_plots(path, _as_table(columns), self._cube)


def _checked(typed: Mapping[str, str]) -> dict[str, str]:
    """The cells to store. Their % sign keeps them right beside any that hold fractions."""
    values = {title: number_in(text) for title, text in typed.items() if text.strip()}
    for title, value in values.items():
        if not 0 <= value <= 100:
            raise HsuError(f"{title} cannot be {typed[title]}. Type a percentage from 0 to 100.")
    total = sum(values.values())
    if total > 100 + _ROUNDING:
        raise HsuError(f"These add up to {total:g} %. Make them 100 % or less.")
    if 0 < total <= 1 and any(value % 1 for value in values.values()) and len(values) > 1:
        raise HsuError(f"These add up to {total:g} %. Type percentages, such as 35 for 0.35.")
    blank = "0%" if total >= 100 else ""
    return {title: f"{values[title]:g}%" if title in values else blank for title in typed}


def _as_number(cell: str) -> int | float | None:
    number = number_in(cell)
    return None if np.isnan(number) else int(number) if cell.isdigit() else number


def _as_table(columns: Mapping[str, list[Any]]) -> Table:
    rows = zip(*columns.values(), strict=True)
    return Table([dict(zip(columns, row, strict=True)) for row in rows])
