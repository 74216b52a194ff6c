"""Reading what was seen at the plots as true fractions of the map's materials."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted, listed
from hsu_app.io.features.layer import is_blank
from hsu_app.io.plot_fractions import ROUNDING
from hsu_app.io.plots import Observed, Plots
from hsu_app.pipeline.cover.pairing import (
    MOST_LISTED_NAMES,
    Pair,
    Pairing,
    cheapest_pairs,
    pair_up,
    pairing_notes,
)
from hsu_app.pipeline.result import Result

_PAIRS_OPTION = "--plot-pairs"
# The title of a column of labels, such as "class" or "land_cover".
_LABEL_TITLE = re.compile(r"(?i)class|label|level|type|cover|material|name")
# The title of a column of what was seen, and not of what a map said: "reference", "field_class".
_TRUTH_TITLE = re.compile(r"(?i)ref|tru(e|th)|observ|seen|field|ground|interp")
# The value of a whole plot in percent. A column whose usual value is larger holds no class.
_WHOLE_IN_PERCENT = 100
# A further unnamed material joins a class if that leaves no more than this share of its squared
# error. A judgement: one that is almost absent from the plots gains less, and would be placed by
# luck.
_MAX_ERROR_RATIO_TO_JOIN = 0.9
# Added to each mean squared error, so that one can be divided by another after a perfect fit.
_LEAST_SQUARED_ERROR = 1e-12


@dataclass(frozen=True, eq=False)
class Truth:
    """What was seen at the plots, in terms of the map's materials.

    fractions: a row for each pair, and a column for each plot; NaN where it is not known.
    faults: for each plot, why it has no fractions at all, or "".
    notes: how the file was read and paired.
    """

    pairing: Pairing
    fractions: Array
    faults: Sequence[str]
    notes: Sequence[str]


class _Reading(NamedTuple):
    """One way to read the plots' file, with the pairs that its names give."""

    observed: Observed
    pairing: Pairing


class _Merit(NamedTuple):
    """How likely a reading is to be the one that was meant. Earlier fields count first."""

    has_paired_fractions: bool
    paired_materials: int
    is_titled_as_truth: bool
    pairs_by_name: int
    has_only_unpaired_classes: bool


def truth_at_plots(result: Result, plots: Plots, mapped: Array) -> Truth:
    """Reads the plots' values, and adds them up for each pair. Raises HsuError if nothing pairs.

    mapped: the map's fractions as materials x plots, by which unnamed materials are paired.
    """
    observed, pairing = _best_reading(result, plots)
    unpaired = _unpaired_classes(observed, pairing)
    used = sorted({*unpaired, *pairing.paired_classes})
    if not used:
        raise _no_names_agree(result, plots)

    used_fractions, faults = observed.cells.of(used).fractions()
    fractions = np.full(observed.cells.texts.shape, np.nan)
    fractions[used] = used_fractions
    pairing = pair_by_fit(pairing, unpaired, mapped, fractions)
    if not pairing.pairs:
        raise _no_names_agree(result, plots)

    is_labelled = observed.label_column is not None
    if is_labelled and not pairing.spare_classes:
        # Every plot is of some other class, so these were looked for and not found.
        pairing = pairing.adding(Pair((k,), (), "name") for k in pairing.spare_materials)
    if not (is_labelled or pairing.spare_materials or pairing.left_out):
        # Every material was looked for, so these are blanks that a program has filled with 0.
        is_nothing = fractions[used].sum(axis=0) <= ROUNDING
        faults = np.where(is_nothing, "with next to nothing of any class", faults).tolist()

    is_faulty = np.array(faults) != ""
    summed = np.array([fractions[list(pair.classes)].sum(axis=0) for pair in pairing.pairs])
    summed[:, is_faulty] = np.nan

    usable_fractions = fractions[:, ~is_faulty]
    if is_labelled:
        notes = list(_notes_on_labels(observed, pairing, usable_fractions))
    else:
        notes = list(_notes_on_fractions(observed, used, pairing, usable_fractions, plots.file))
    notes += pairing_notes(pairing, plots.file, _PAIRS_OPTION, _non_classes(observed, pairing))
    return Truth(pairing, summed, faults, notes)


def _notes_on_labels(observed: Observed, pairing: Pairing, fractions: Array) -> Iterator[str]:
    """Says how a column of labels was read. `fractions` is the file's classes x usable plots."""
    yield f"The plots' classes were read from {observed.label_column}."
    if count := int(np.nansum(fractions[pairing.spare_classes])):
        labels = listed([observed.classes[j] for j in pairing.spare_classes])
        yield (
            f"Plots that are labelled {labels} ({count:,} in all) count as having none of the "
            "map's classes. If that only means that nobody could tell, leave those labels blank."
        )


def _notes_on_fractions(
    observed: Observed, used: Sequence[int], pairing: Pairing, fractions: Array, file: str
) -> Iterator[str]:
    """Says how the `used` columns were read. `fractions` is the file's classes x usable plots."""
    if observed.cells.of(used).is_in_percent:
        yield f"The values in {file} were read as percent."
    for j in pairing.paired_classes:
        if blanks := int(np.isnan(fractions[j]).sum()):
            yield (
                f"{observed.classes[j]} is blank in {counted(blanks, 'plot')}, and is judged by "
                "the others. If it is absent there, write 0: leaving those plots out overstates it."
            )


def _best_reading(result: Result, plots: Plots) -> _Reading:
    """Chooses fractions that are named as materials, or else the labels that name most of them.

    Raises HsuError if two columns of labels are as good as each other, and differ.
    """
    readings = _paired_readings(result, plots)
    best = max(readings, key=_merit)
    if not best.pairing.pairs:
        return best

    for rival in readings:
        if _merit(rival) == _merit(best) and _labels_of(rival) != _labels_of(best):
            raise HsuError(
                f"In {plots.file}, both {best.observed.label_column} and "
                f"{rival.observed.label_column} name the map's classes, and they differ. Head the "
                "column of what was seen 'reference'."
            )
    return best


def _merit(reading: _Reading) -> _Merit:
    observed, pairing = reading
    title = observed.label_column
    has_pairs = bool(pairing.pairs)
    return _Merit(
        has_paired_fractions=title is None and has_pairs,
        paired_materials=sum(len(pair.materials) for pair in pairing.pairs),
        is_titled_as_truth=bool(_TRUTH_TITLE.search(title or "")) and has_pairs,
        pairs_by_name=sum(pair.basis == "name" for pair in pairing.pairs),
        has_only_unpaired_classes=bool(_unpaired_classes(observed, pairing)) and not has_pairs,
    )


def _labels_of(reading: _Reading) -> list[list[bool]]:
    """For each pair, which plots are labelled as of it."""
    is_of_class = reading.observed.cells.texts == "1"
    return [is_of_class[list(pair.classes)].any(axis=0).tolist() for pair in reading.pairing.pairs]


def _paired_readings(result: Result, plots: Plots) -> list[_Reading]:
    """The readings that the user's pairs apply to. Raises HsuError if there is none."""
    given = result.recipe.plot_pairs
    is_shapefile = plots.features.path.suffix.lower() in (".shp", ".zip")
    readings = []
    refusals = []
    for observed in plots.readings():
        may_be_cut = is_shapefile and observed.label_column is None
        try:
            pairing = pair_up(result, observed.classes, given, _PAIRS_OPTION, may_be_cut)
            readings.append(_Reading(observed, pairing))
        except HsuError as error:
            refusals.append(error)

    if readings:
        return readings
    if refusals:
        raise refusals[0]
    raise HsuError(
        f"No plot in {plots.file} is filled in. Give each the fractions that you see there, in "
        f"columns named after the classes ({listed(result.names)}), or a class's name."
    )


def _unpaired_classes(observed: Observed, pairing: Pairing) -> list[int]:
    """The titles without a partner that are classes too, and not years, heights or names."""
    if observed.label_column is not None:
        are_labels = pairing.pairs or _LABEL_TITLE.search(observed.label_column)
        return pairing.spare_classes if are_labels else []

    paired = pairing.paired_classes
    usual_values = observed.cells.usual_values()
    # Those that look like fractions of 1 are tried first, and then those that may be percent too.
    for largest in (1, _WHOLE_IN_PERCENT):
        spare = [j for j in pairing.spare_classes if usual_values[j] <= largest]
        together = observed.cells.of([*paired, *spare])
        if not (any(usual_values[j] for j in spare) and together.could_be_fractions()):
            continue
        if paired and together.is_in_percent != observed.cells.of(paired).is_in_percent:
            return []  # they would change the unit in which the paired ones are read
        return spare
    return []


def _non_classes(observed: Observed, pairing: Pairing) -> list[int]:
    """The titles without a partner whose numbers are too large even for percent."""
    usual_values = observed.cells.usual_values()
    return [j for j in pairing.spare_classes if usual_values[j] > _WHOLE_IN_PERCENT]


def pair_by_fit(
    pairing: Pairing, classes: Sequence[int], mapped: Array, fractions: Array
) -> Pairing:
    """Gives each of these classes the material that fits it best, and then others that help.

    A fit's error is the mean over the plots of (Σ materials' fractions - the class's fraction)².

    classes: indices of the file's classes.
    mapped: materials x plots.
    fractions: the file's classes x plots.
    """

    def error(materials: Sequence[int], j: int) -> float:
        errors = mapped[list(materials)].sum(axis=0) - fractions[j]
        errors = errors[np.isfinite(errors)]
        is_allowed = all(pairing.may_go_by_fit(k, j) for k in materials)
        if not (len(errors) and is_allowed):
            return np.inf
        return float((errors**2).mean()) + _LEAST_SQUARED_ERROR

    costs = np.full((len(mapped), len(fractions)), np.inf)
    for k in pairing.spare_materials:
        costs[k, list(classes)] = [error([k], j) for j in classes]
    pair_of_class = {pair.classes[0]: pair for pair in cheapest_pairs(costs)}

    # One at a time, the spare material that lowers some class's error the most joins that class.
    while True:
        extended = pairing.adding(pair_of_class.values())
        joins = []
        for j, pair in pair_of_class.items():
            for k in extended.spare_materials:
                error_ratio = error([*pair.materials, k], j) / error(pair.materials, j)
                joins.append((error_ratio, j, k))
        if not joins:
            return extended

        error_ratio, j, k = min(joins)
        if error_ratio > _MAX_ERROR_RATIO_TO_JOIN:
            return extended
        materials = tuple(sorted([*pair_of_class[j].materials, k]))
        pair_of_class[j] = replace(pair_of_class[j], materials=materials)


def _no_names_agree(result: Result, plots: Plots) -> HsuError:
    """The error for a file in which nothing can be paired with a material."""
    filled = [title for title, cells in plots.data_columns.items() if not all(map(is_blank, cells))]
    return HsuError(
        f"Nothing in {plots.file} is named as the map's materials are: "
        f"{listed(result.names, MOST_LISTED_NAMES)}. It has values under "
        f"{listed(filled, MOST_LISTED_NAMES)}. Name a column of fractions after each material, or "
        f"say what goes together with {_PAIRS_OPTION}."
    )
