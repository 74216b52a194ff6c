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
from hsu_app.io.features.layer import Features, is_blank, is_numeric, numbers_in, whole_numbers_in
from hsu_app.io.features.placing import Placed, place
from hsu_app.io.features.reading import read_features
from hsu_app.io.features.tables import POSITION_TITLES
from hsu_app.io.plot_fractions import Cells

# The columns that hsu writes when it draws plots.
PLOT = "plot"
STRATUM = "stratum"
STRATUM_PIXELS = "stratum_pixels"
# Titles of columns that name the plots, best first.
_NAME_TITLES = (PLOT, "plotid", "id", "site", "sample", "point", "no", "nr", "fid", "objectid")
_STRATUM_TITLES = (STRATUM, "strata", "stratumid")
RESERVED_TITLES = (*_NAME_TITLES, *POSITION_TITLES, *_STRATUM_TITLES)
# Titles of the column that has the size of each plot's stratum.
_SIZE_TITLES = (STRATUM_PIXELS, "stratum_share", "stratum_area", "stratum_size")
# Titles that say that plots were drawn with unequal chances, in a way that is not read.
_WEIGHT_TITLE = re.compile(r"(stratum|sampl(e|ing)|design)w.*|inclusion.*|incl?prob.*")
# What a GIS adds of itself to polygons.
_GEOMETRY_TITLE = re.compile(r"(shape)?(area|leng(th)?|perimeter)(m2?|ha|km2)?")
# Labels that say that nobody could tell.
_UNSEEN_LABELS = (
    "unknown",
    "unclear",
    "unsure",
    "uncertain",
    "unclassified",
    "nodata",
    "?",
    "cloud",
)
# Shares that were rounded may add up to this much more or less than the whole.
_SHARE_ROUNDING = 0.02
# Of a polygon's bounding box. A larger one is a zone, and would be slow to read.
_MOST_PLOT_PIXELS = 250_000
OFF_THE_CUBE = "outside the cube"


@dataclass(frozen=True, eq=False)
class Strata:
    """of_plots: each plot's stratum from 0, or -1 if it states none.
    sizes: of the strata.
    size_title: which of `_SIZE_TITLES` they had, if there are any.
    """

    of_plots: Array
    sizes: Array
    size_title: str | None = None


@dataclass(frozen=True, eq=False)
class Observed:
    """One way to read what was seen: `cells` whose titles are the classes.

    label_column: the column that names one class for each plot, if that is how it was read.
    """

    cells: Cells
    label_column: str | None = None

    @property
    def classes(self) -> Sequence[str]:
        return self.cells.titles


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
            and _as_size_title(title) is None
            and not _GEOMETRY_TITLE.fullmatch(plain_name(title))
        }

    def readings(self) -> Iterator[Observed]:
        """The columns of numbers as fractions, and then each column of text or codes as labels."""
        columns = self.data_columns
        if titles := tuple(title for title, cells in columns.items() if is_numeric(cells)):
            yield Observed(Cells(titles, np.array([columns[title] for title in titles], object)))
        for title, cells in columns.items():
            spellings = {
                plain_name(cell): cell
                for cell in reversed(cells)
                if not is_blank(cell) and plain_name(cell) not in _UNSEEN_LABELS
            }
            numbers = numbers_in(list(spellings.values()))
            if 0 < len(spellings) <= limits.MAX_MATERIALS and not (numbers % 1 > 0).any():
                keys = sorted(spellings)
                is_of_class = np.equal.outer(keys, [plain_name(cell) for cell in cells])
                table = np.where(is_of_class, "1", "0").astype(object)
                table[:, ~is_of_class.any(axis=0)] = ""
                yield Observed(Cells([spellings[key] for key in keys], table), title)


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


def name_column(features: Features) -> str | None:
    """The attribute that names the plots. Without one, their order names them."""
    titles = {plain_name(title): title for title in features.attributes}
    return next((titles[title] for title in _NAME_TITLES if title in titles), None)


def _names(features: Features) -> list[str]:
    stated = features.attributes.get(name_column(features) or "", [""] * len(features))
    return [name or str(number) for number, name in enumerate(stated, 1)]


def _as_size_title(title: str) -> str | None:
    """Which of `_SIZE_TITLES` it is. A shapefile cuts them to ten characters."""
    spellings = ((each, (plain_name(each), plain_name(each[:10]))) for each in _SIZE_TITLES)
    return next((each for each, plain in spellings if plain_name(title) in plain), None)


def _strata(features: Features) -> Strata:
    name = features.path.name
    columns = {
        _as_size_title(title) or plain_name(title): cells
        for title, cells in features.attributes.items()
    }
    labels = next((columns[title] for title in _STRATUM_TITLES if title in columns), [])
    known = list(dict.fromkeys(label for label in labels if not is_blank(label)))
    size_title = next((title for title in _SIZE_TITLES if title in columns), None)
    has_weights = any(_WEIGHT_TITLE.fullmatch(t) and len(set(columns[t])) > 1 for t in columns)
    if known and size_title is not None:
        of_plots = np.array([-1 if is_blank(label) else known.index(label) for label in labels])
        sizes = _sizes(name, known, of_plots, whole_numbers_in(columns[size_title]))
        _check_shares(name, size_title, sizes)
        return Strata(of_plots, sizes, size_title)
    if len(known) > 1 or has_weights or len(set(columns.get(size_title or "", ()))) > 1:
        raise HsuError(
            f"The plots of {name} were drawn in strata or with weights, whose sizes it does not "
            f"give. It needs a column {STRATUM}, and that stratum's whole size in "
            f"{STRATUM_PIXELS}, stratum_area or stratum_share. If they were drawn from the whole "
            "scene at once, remove the columns of strata and weights."
        )
    return Strata(np.zeros(len(features), int), np.ones(1))


def _sizes(file: str, labels: Sequence[str], of_plots: Array, stated: Array) -> Array:
    sizes = []
    for number, label in enumerate(labels):
        own = np.unique(stated[(of_plots == number) & np.isfinite(stated)])
        if len(own) != 1 or own[0] <= 0:
            raise HsuError(
                f"In {file}, the stratum {label} has not one size above 0. Give all its plots the "
                "same."
            )
        sizes.append(own[0])
    return np.array(sizes)


def _check_shares(file: str, size_title: str, sizes: Array) -> None:
    is_whole = any(abs(sizes.sum() / whole - 1) <= _SHARE_ROUNDING for whole in (1, 100))
    if size_title == "stratum_share" and not is_whole:
        raise HsuError(
            f"The strata's shares in {file} add up to {sizes.sum():.3g}, so some of the scene has "
            "no plots. Add that stratum's, or correct the shares."
        )
