"""The plots that hsu drew, as a sheet that the window fills in. Each entry is saved at once."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.table import Table
from hsu_app.io.features.layer import Features, is_blank, is_numeric, number_in
from hsu_app.io.features.reading import read_features
from hsu_app.io.plot_fractions import ROUNDING, Cells
from hsu_app.io.plots import STRATUM_PIXELS, Plots
from hsu_app.io.writers.tables import write_table
from hsu_app.results.drawn_plots import write_plots

# The whole of a plot, in percent.
_WHOLE_PERCENT = 100
# How far typed percentages may add up beyond the whole: as far as the plots' reader allows.
_ROUNDING_PERCENT = _WHOLE_PERCENT * ROUNDING
# Percentages that fall short of the whole by less than this do so only by floating-point error.
_SUM_TOLERANCE_PERCENT = 1e-6
# The decimals of a saved fraction. A judgement: more than anyone types, and few enough to hide the
# error of dividing a percentage by 100.
_FRACTION_DECIMALS = 6


class PlotSheet:
    """A table of plots, with a row for each. `place` is the index of a row throughout.

    Attributes:
    plots: as they were read. Later entries are in the sheet and the file, but not in these.
    classes: the titles of the columns of fractions.
    """

    def __init__(self, plots: Plots, cube: Cube) -> None:
        self.plots = plots
        self._cube = cube
        self._columns = _columns_of(plots.features)
        self.classes = [title for title in plots.data_columns if self._holds_fractions(title)]

    def __len__(self) -> int:
        return len(self.plots.names)

    @property
    def is_drawn(self) -> bool:
        """Whether hsu drew the plots, to judge by their columns."""
        return {STRATUM_PIXELS, "row", "column"} <= set(self._columns)

    @property
    def is_editable(self) -> bool:
        """Whether it is a CSV file that hsu drew. A file of the user's own is only ever read."""
        return self.is_drawn and self.plots.features.path.suffix.lower() == ".csv"

    @property
    def has_positions(self) -> bool:
        """Whether the plots have map coordinates."""
        return "x" in self._columns

    @property
    def all_names(self) -> list[str]:
        """Whatever could be a class: the columns of numbers, and the labels in those of text."""
        names = list(self.classes)
        for reading in self.plots.readings():
            if reading.label_column is not None and reading.label_column not in self.classes:
                names += reading.classes
        return list(dict.fromkeys(names))

    def percentages(self) -> list[dict[str, float]]:
        """Each plot's percentage of each class; NaN where none is known."""
        if not self.classes:
            return [{} for _ in range(len(self))]
        by_plot = (_WHOLE_PERCENT * self._cells(self.classes).shares().T).tolist()
        return [dict(zip(self.classes, plot, strict=True)) for plot in by_plot]

    def is_filled(self, place: int) -> bool:
        """Whether a plot has an entry for any class."""
        return not all(is_blank(self._columns[title][place]) for title in self.classes)

    def is_whole(self, place: int) -> bool:
        """Whether a plot's fractions leave nothing for another class."""
        total = np.nansum(list(self.percentages()[place].values()))
        return bool(total >= _WHOLE_PERCENT - _SUM_TOLERANCE_PERCENT)

    def position(self, place: int) -> str:
        """A plot's "latitude, longitude", as a map on the web takes it. Empty without degrees."""
        if not {"lat", "lon"} <= set(self._columns):
            return ""
        latitude = number_in(self._columns["lat"][place])
        longitude = number_in(self._columns["lon"][place])
        return f"{latitude:.6f}, {longitude:.6f}"

    def pixel(self, place: int) -> tuple[int, int] | None:
        """The row and column of the pixel that weighs most in a plot. None if it has none."""
        footprint = self.plots.footprints[place]
        if footprint is None:
            return None
        heaviest = footprint.weights.argmax()
        return int(footprint.rows[heaviest]), int(footprint.columns[heaviest])

    def fill(self, place: int, typed: Mapping[str, str]) -> None:
        """Enters percentages for a plot, and saves the file. Changes by other programs are kept.

        Raises `HsuError` if they cannot be right, or if the file's rows or classes have changed.

        typed: the text for some of the classes.
        """
        path = self.plots.features.path
        columns = _columns_of(read_features(path, self._cube))
        has_same_plots = all(columns.get(key) == self._columns[key] for key in ("row", "column"))
        if not (has_same_plots and set(self.classes) <= set(columns)):
            raise HsuError(f"{path.name} was rearranged by another program. Load it again.")
        # A copy, so that the sheet still agrees with the file if the entry is not written.
        self._columns = {title: cells.copy() for title, cells in columns.items()}

        stored = self.percentages()[place]
        texts = {title: "" if np.isnan(value) else f"{value:g}" for title, value in stored.items()}
        for title, cell in _cells_to_store({**texts, **typed}).items():
            columns[title][place] = cell
        write_table(path, _as_table(columns))
        self._columns = columns

    def save_as(self, path: Path) -> None:
        """Writes the plots to another file, with fractions of 1, as numbers that a GIS can edit."""
        columns: dict[str, list[Any]] = {}
        for title, cells in self._columns.items():
            if title != "fid":
                columns[title] = list(map(_as_number, cells)) if is_numeric(cells) else cells

        percentages = self.percentages()
        for title in self.classes:
            columns[title] = [_as_fraction(plot[title]) for plot in percentages]
        write_plots(path, _as_table(columns), self._cube)

    def _holds_fractions(self, title: str) -> bool:
        """Whether a column is one of the `classes`."""
        cells = self._columns[title]
        titles = list(self._columns)
        # hsu writes those columns before the positions. Any after them are the user's own.
        if self.is_drawn and titles.index(title) > titles.index("row"):
            return False
        if all(map(is_blank, cells)):
            return self.is_drawn
        return is_numeric(cells) and self._cells([title]).usual_values()[0] <= _WHOLE_PERCENT

    def _cells(self, titles: Sequence[str]) -> Cells:
        return Cells(titles, np.array([self._columns[title] for title in titles], object))


def _columns_of(features: Features) -> dict[str, list[str]]:
    return {title: list(cells) for title, cells in features.attributes.items()}


def _cells_to_store(typed: Mapping[str, str]) -> dict[str, str]:
    """Checks one plot's percentages, and returns a cell for each class.

    Their % sign keeps them right beside any that hold fractions.
    """
    values = {title: number_in(text) for title, text in typed.items() if text.strip()}
    for title, value in values.items():
        if not 0 <= value <= _WHOLE_PERCENT:
            raise HsuError(f"{title} cannot be {typed[title]}. Type a percentage from 0 to 100.")

    total = sum(values.values())
    if total > _WHOLE_PERCENT + _ROUNDING_PERCENT:
        raise HsuError(f"These add up to {total:g} %. Make them 100 % or less.")
    has_decimals = any(value % 1 for value in values.values())
    looks_like_fractions = 0 < total <= 1 and has_decimals and len(values) > 1
    if looks_like_fractions:
        raise HsuError(f"These add up to {total:g} %. Type percentages, such as 35 for 0.35.")

    blank = "0%" if total >= _WHOLE_PERCENT else ""
    return {title: f"{values[title]:g}%" if title in values else blank for title in typed}


def _as_number(cell: str) -> int | float | None:
    number = number_in(cell)
    if np.isnan(number):
        return None
    return int(number) if cell.isdigit() else number


def _as_fraction(percentage: float) -> float | None:
    if np.isnan(percentage):
        return None
    return round(percentage / _WHOLE_PERCENT, _FRACTION_DECIMALS)


def _as_table(columns: Mapping[str, list[Any]]) -> Table:
    rows = zip(*columns.values(), strict=True)
    return Table([dict(zip(columns, row, strict=True)) for row in rows])
