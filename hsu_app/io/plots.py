"""Reference plots: where they lie on a cube, how they were drawn, and what was seen in them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import plain_name
from hsu_app.io.features.footprints import Footprint, footprint
from hsu_app.io.features.layer import Features, is_blank, is_numeric, numbers_in
from hsu_app.io.features.placing import Placed, place
from hsu_app.io.features.reading import read_features
from hsu_app.io.features.tables import POSITION_TITLES

# The columns that hsu writes when it draws plots.
PLOT = "plot"
STRATUM = "stratum"
STRATUM_PIXELS = "stratum_pixels"
# Titles of columns that name the plots, best first.
_NAME_TITLES = (PLOT, "plotid", "id", "site", "sample", "point", "no", "nr", "fid", "objectid")
RESERVED_TITLES = (*_NAME_TITLES, *POSITION_TITLES, STRATUM)
# A stratum's size may be in any unit. A shapefile cuts these titles short.
_SIZE_TITLE = re.compile(r"stratum(pi|si|ar|sh|we).*")
# Of a polygon's bounding box. A larger one is a zone, and would be slow to read.
_MOST_PLOT_PIXELS = 250_000
OFF_THE_CUBE = "outside the cube"


@dataclass(frozen=True, eq=False)
class Strata:
    """of_plots: each plot's stratum from 0, or -1 if it states none.
    sizes: of the strata, in any unit.
    are_pixels: whether that unit is pixels.
    """

    of_plots: Array
    sizes: Array
    are_pixels: bool = False


@dataclass(frozen=True, eq=False)
class Observed:
    """One way to read what was seen.

    classes: their names.
    cells: classes x plots, as text.
    label_column: the column that names one class for each plot, if that is how it was read.
    """

    classes: tuple[str, ...]
    cells: Array
    label_column: str | None = None


@dataclass(frozen=True, eq=False)
class Plots:
    """names: one for each plot.
    footprints: None for a plot that has one of the `faults`, such as `OFF_THE_CUBE`.
    """

    placed: Placed
    names: Sequence[str]
    footprints: Sequence[Footprint | None]
    faults: Sequence[str]
    strata: Strata
    warnings: tuple[str, ...]

    @property
    def features(self) -> Features:
        return self.placed.features

    @property
    def file(self) -> str:
        return self.features.path.name

    @property
    def data_columns(self) -> dict[str, Sequence[str]]:
        """Those that are neither the plots' names, nor their positions, nor their strata."""
        return {
            title: cells
            for title, cells in self.features.attributes.items()
            if title
            and title not in self.features.position_columns
            and plain_name(title) not in RESERVED_TITLES
            and not _SIZE_TITLE.fullmatch(plain_name(title))
        }

    def readings(self) -> Iterator[Observed]:
        """The columns of numbers as fractions, and then each column of text or codes as labels."""
        columns = self.data_columns
        if titles := tuple(title for title, cells in columns.items() if is_numeric(cells)):
            yield Observed(titles, np.array([columns[title] for title in titles], object))
        for title, cells in columns.items():
            spellings = {plain_name(cell): cell for cell in reversed(cells) if not is_blank(cell)}
            numbers = numbers_in(list(spellings.values()))
            if 0 < len(spellings) <= limits.MAX_MATERIALS and not (numbers % 1 > 0).any():
                keys = sorted(spellings)
                is_of_class = np.equal.outer(keys, [plain_name(cell) for cell in cells])
                table = np.where(is_of_class, "1", "0").astype(object)
                table[:, ~is_of_class.any(axis=0)] = ""
                yield Observed(tuple(spellings[key] for key in keys), table, title)


def read_plots(path: Path, cube: Cube) -> Plots:
    features = read_features(path, cube)
    if not 0 < len(features) <= limits.MAX_PLOTS:
        raise HsuError(
            f"{path.name} holds {len(features):,} plots, and hsu takes 1 to {limits.MAX_PLOTS:,}. "
            "Choose another file. For a whole map of fractions, use --reference."
        )
    warnings: list[str] = []
    placed = place(features, cube, warnings)
    strata = _strata(features)
    faults = [
        _fault(shape, lost)
        for shape, lost in zip(placed.shapes, placed.is_out_of_reach, strict=True)
    ]
    footprints: list[Footprint | None] = [None] * len(features)
    for i in (i for i, fault in enumerate(faults) if not fault):
        found = footprint(placed.grid, placed.shapes[i])
        if not len(found.rows):
            faults[i] = OFF_THE_CUBE
        elif strata.of_plots[i] < 0:
            faults[i] = "without a stratum"
        else:
            footprints[i] = found
    return Plots(placed, _names(features), footprints, faults, strata, tuple(warnings))


def _fault(shape: Any, is_out_of_reach: bool) -> str:
    import shapely

    if shape is None:
        return OFF_THE_CUBE if is_out_of_reach else "without a position"
    dimensions = shapely.get_dimensions(shape)
    if dimensions == 1:
        return "drawn as a line"
    is_too_large = dimensions == 2 and shapely.envelope(shape).area > _MOST_PLOT_PIXELS
    return "too large for a plot" if is_too_large else ""


def _names(features: Features) -> list[str]:
    columns = {plain_name(title): cells for title, cells in features.attributes.items()}
    unnamed = [""] * len(features)
    stated = next((columns[title] for title in _NAME_TITLES if title in columns), unnamed)
    return [name or str(number) for number, name in enumerate(stated, 1)]


def _strata(features: Features) -> Strata:
    name = features.path.name
    columns = {plain_name(title): cells for title, cells in features.attributes.items()}
    labels = columns.get(STRATUM, ["all"] * len(features))
    known = list(dict.fromkeys(label for label in labels if not is_blank(label)))
    size_title = next(filter(_SIZE_TITLE.fullmatch, columns), None)
    if not known or (size_title is None and len(known) == 1):
        return Strata(np.zeros(len(features), int), np.ones(1))
    if size_title is None:
        raise HsuError(
            f"The plots of {name} were drawn in strata, whose sizes it does not give. Add a column "
            f"{STRATUM_PIXELS} or stratum_area. If they were drawn from the whole scene at once, "
            f"remove the column {STRATUM}."
        )
    of_plots = np.array([-1 if is_blank(label) else known.index(label) for label in labels])
    stated = numbers_in(columns[size_title])
    sizes = []
    for number, label in enumerate(known):
        own = np.unique(stated[(of_plots == number) & np.isfinite(stated)])
        if len(own) != 1 or own[0] <= 0:
            raise HsuError(
                f"In {name}, the stratum {label} has not one size above 0. Give all its plots the "
                "same."
            )
        sizes.append(own[0])
    return Strata(of_plots, np.array(sizes), are_pixels=size_title.startswith("stratumpi"))
