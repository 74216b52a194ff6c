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
from hsu_app.core.materials import name_key
from hsu_app.io.features.footprints import Footprint, footprint
from hsu_app.io.features.layer import Features, is_blank, is_numeric, numbers_in, whole_numbers_in
from hsu_app.io.features.placing import Placed, place
from hsu_app.io.features.reading import read_features
from hsu_app.io.features.tables import POSITION_TITLES
from hsu_app.io.plot_fractions import Cells

PLOT = "plot"  # the title that hsu gives the column of names, when it draws plots
STRATUM = "stratum"  # and the column of each plot's stratum
STRATUM_PIXELS = "stratum_pixels"  # and the column of that stratum's size
# Titles of columns that name the plots, best first.
_NAME_TITLES = (PLOT, "plotid", "id", "site", "sample", "point", "no", "nr", "fid", "objectid")
_STRATUM_TITLES = (STRATUM, "strata", "stratumid")
# Titles of columns that hold nothing that was observed.
RESERVED_TITLES = (*_NAME_TITLES, *POSITION_TITLES, *_STRATUM_TITLES)
# Titles of the column that has the size of each plot's stratum.
_SIZE_TITLES = (STRATUM_PIXELS, "stratum_share", "stratum_area", "stratum_size")
# Titles that say that plots were drawn with unequal chances, in a way that is not read.
_WEIGHT_TITLE = re.compile(r"(stratum|sampl(e|ing)|design)w.*|inclusion.*|incl?prob.*")
# Titles of what a GIS adds of itself to polygons: Shape_Area, Shape_Leng, area_ha.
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
# Strata's shares that were rounded may add up to this much more or less than 1. A judgement: with
# more, a small stratum that has no plots would go unnoticed.
_SHARE_ROUNDING = 0.02
# The most pixels in a plot's bounding box. A judgement: a larger polygon is a zone, and would be
# slow to read.
_MAX_PLOT_PIXELS = 250_000
_SHAPEFILE_TITLE_LENGTH = 10  # a .dbf file cuts a column's title to so many characters
# The fault of a plot that covers none of the cube's pixels.
OFF_THE_CUBE = "outside the cube"


@dataclass(frozen=True, eq=False)
class Strata:
    """The parts of a scene in which plots were drawn. Without any, the whole scene is one.

    of_plots: each plot's stratum from 0, or -1 if it states none.
    sizes: of the strata, in the unit that the file gives them in.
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
        """The names of the classes, as the file spells them."""
        return self.cells.titles


@dataclass(frozen=True, eq=False)
class Plots:
    """The plots of a file, laid on a cube.

    names: one for each plot.
    footprints: None for a plot that has a fault.
    faults: why each plot cannot be used, such as `OFF_THE_CUBE`, or "" if it can.
    """

    placed: Placed
    names: Sequence[str]
    footprints: Sequence[Footprint | None]
    faults: Sequence[str]
    strata: Strata
    warnings: tuple[str, ...]

    @property
    def features(self) -> Features:
        """The plots as the file has them."""
        return self.placed.features

    @property
    def file(self) -> str:
        """The file's name, for messages."""
        return self.features.path.name

    @property
    def data_columns(self) -> dict[str, Sequence[str]]:
        """The columns that may hold observations: not names, positions, strata or a GIS's own."""
        columns = self.features.attributes
        return {title: cells for title, cells in columns.items() if self._holds_data(title)}

    def _holds_data(self, title: str) -> bool:
        if not title or title in self.features.position_columns:
            return False
        key = name_key(title)
        is_reserved = key in RESERVED_TITLES or _as_size_title(title) is not None
        return not is_reserved and not _GEOMETRY_TITLE.fullmatch(key)

    def readings(self) -> Iterator[Observed]:
        """Yields the columns of numbers as fractions, then each of text or codes as labels."""
        columns = self.data_columns
        numeric_titles = tuple(title for title, cells in columns.items() if is_numeric(cells))
        if numeric_titles:
            texts = np.array([columns[title] for title in numeric_titles], object)
            yield Observed(Cells(numeric_titles, texts))
        for title, labels in columns.items():
            if (cells := _cells_of_labels(labels)) is not None:
                yield Observed(cells, title)


def _cells_of_labels(labels: Sequence[str]) -> Cells | None:
    """A label for each plot as fractions of 1 and 0, or None if they cannot be classes.

    A plot whose label is blank, or says that nobody could tell, gets blank cells.
    """
    # In reverse, so that a class keeps the spelling that it has first.
    spellings = {
        name_key(label): label
        for label in reversed(labels)
        if not is_blank(label) and name_key(label) not in _UNSEEN_LABELS
    }
    has_decimals = (numbers_in(list(spellings.values())) % 1 > 0).any()
    if has_decimals or not 0 < len(spellings) <= limits.MAX_MATERIALS:
        return None

    classes = sorted(spellings)
    is_of_class = np.equal.outer(classes, [name_key(label) for label in labels])
    texts = np.where(is_of_class, "1", "0").astype(object)
    texts[:, ~is_of_class.any(axis=0)] = ""
    return Cells([spellings[key] for key in classes], texts)


def read_plots(path: Path, cube: Cube) -> Plots:
    """Reads a file of plots, and finds each one's pixels on the cube and its stratum."""
    features = read_features(path, cube)
    if not 0 < len(features) <= limits.MAX_PLOTS:
        raise HsuError(
            f"{path.name} holds {len(features):,} plots, and hsu takes 1 to {limits.MAX_PLOTS:,}. "
            "Choose another file. For a whole map of fractions, use --reference."
        )
    warnings: list[str] = []
    placed = place(features, cube, warnings)
    strata = _strata(features)
    footprints, faults = _footprints_and_faults(placed, strata)
    return Plots(placed, _names(features), footprints, faults, strata, tuple(warnings))


def _footprints_and_faults(
    placed: Placed, strata: Strata
) -> tuple[list[Footprint | None], list[str]]:
    """For each plot, either its footprint and "", or None and why it cannot be used."""
    footprints: list[Footprint | None] = []
    faults = []
    for index, shape in enumerate(placed.shapes):
        pixels = None
        fault = _fault_of_shape(shape, placed.is_out_of_reach[index])
        if not fault:
            pixels = footprint(placed.grid, shape)
            if not len(pixels.rows):
                fault = OFF_THE_CUBE
            elif strata.of_plots[index] < 0:
                fault = "without a stratum"
        footprints.append(None if fault else pixels)
        faults.append(fault)
    return footprints, faults


def _fault_of_shape(shape: Any, is_out_of_reach: bool) -> str:
    """Why a shape cannot be a plot, or "" if it can."""
    import shapely

    if shape is None:
        return OFF_THE_CUBE if is_out_of_reach else "without a position"
    dimensions = shapely.get_dimensions(shape)
    if dimensions == 1:
        return "drawn as a line"
    is_too_large = dimensions > 1 and shapely.envelope(shape).area > _MAX_PLOT_PIXELS
    return "too large for a plot" if is_too_large else ""


def name_column(features: Features) -> str | None:
    """The attribute that names the plots. Without one, their order names them."""
    titles = {name_key(title): title for title in features.attributes}
    return next((titles[title] for title in _NAME_TITLES if title in titles), None)


def _names(features: Features) -> list[str]:
    names = features.attributes.get(name_column(features) or "", [""] * len(features))
    return [name or str(number) for number, name in enumerate(names, 1)]


def _as_size_title(title: str) -> str | None:
    """Which of `_SIZE_TITLES` a title is, whole or as a shapefile cuts it, if it is any."""
    for size_title in _SIZE_TITLES:
        spellings = name_key(size_title), name_key(size_title[:_SHAPEFILE_TITLE_LENGTH])
        if name_key(title) in spellings:
            return size_title
    return None


def _strata(features: Features) -> Strata:
    """The strata that the plots were drawn in. Refuses unequal chances that cannot be undone."""
    name = features.path.name
    columns = {
        _as_size_title(title) or name_key(title): cells
        for title, cells in features.attributes.items()
    }
    labels = next((columns[title] for title in _STRATUM_TITLES if title in columns), [])
    strata = list(dict.fromkeys(label for label in labels if not is_blank(label)))
    size_title = next((title for title in _SIZE_TITLES if title in columns), None)

    if strata and size_title is not None:
        of_plots = np.array([-1 if is_blank(label) else strata.index(label) for label in labels])
        sizes = _sizes(name, strata, of_plots, whole_numbers_in(columns[size_title]))
        _check_shares(name, size_title, sizes)
        return Strata(of_plots, sizes, size_title)

    varying = [title for title, cells in columns.items() if len(set(cells)) > 1]
    has_weights = any(_WEIGHT_TITLE.fullmatch(title) for title in varying)
    if len(strata) > 1 or has_weights or size_title in varying:
        raise HsuError(
            f"The plots of {name} were drawn in strata or with weights, whose sizes it does not "
            f"give. It needs a column {STRATUM}, and that stratum's whole size in "
            f"{STRATUM_PIXELS}, stratum_area or stratum_share. If they were drawn from the whole "
            "scene at once, remove the columns of strata and weights."
        )
    return Strata(np.zeros(len(features), int), np.ones(1))


def _sizes(file: str, labels: Sequence[str], of_plots: Array, plot_sizes: Array) -> Array:
    """Each stratum's size, from the one that is written beside each of its plots."""
    sizes = []
    for number, label in enumerate(labels):
        distinct = np.unique(plot_sizes[(of_plots == number) & np.isfinite(plot_sizes)])
        if len(distinct) != 1 or distinct[0] <= 0:
            raise HsuError(
                f"In {file}, the stratum {label} has not one size above 0. Give all its plots the "
                "same."
            )
        sizes.append(distinct[0])
    return np.array(sizes)


def _check_shares(file: str, size_title: str, sizes: Array) -> None:
    """Refuses shares of the scene that add up to neither 1 nor 100."""
    is_whole = any(abs(sizes.sum() / whole - 1) <= _SHARE_ROUNDING for whole in (1, 100))
    if size_title == "stratum_share" and not is_whole:
        raise HsuError(
            f"The strata's shares in {file} add up to {sizes.sum():.3g}, so some of the scene has "
            "no plots. Add that stratum's, or correct the shares."
        )
