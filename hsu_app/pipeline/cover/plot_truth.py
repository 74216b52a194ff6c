"""Reading what was seen at the plots as true fractions of the map's materials."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted, listed
from hsu_app.io.features.layer import is_blank
from hsu_app.io.plot_fractions import ROUNDING
from hsu_app.io.plots import Observed, Plots
from hsu_app.pipeline.cover.pairing import Pair, Pairing, cheapest_pairs, pair_up, pairing_notes
from hsu_app.pipeline.result import Result

PAIRS_OPTION = "--plot-pairs"
# Titles of a column of labels: any such, and one of what was seen rather than of what a map said.
_LABEL_TITLE = re.compile(r"(?i)class|label|level|type|cover|material|name")
_TRUTH_TITLE = re.compile(r"(?i)ref|tru(e|th)|observ|seen|field|ground|interp")
# A further unnamed material joins a class if that leaves no more than this share of its squared
# error. One that is almost absent from the plots gains less, and would be placed by luck.
_GAIN_TO_JOIN = 0.9


@dataclass(frozen=True, eq=False)
class Truth:
    """fractions: a row for each pair, and a column for each plot; NaN where it is not known.
    faults: for each plot, why it has none at all, or "".
    """

    pairing: Pairing
    fractions: Array
    faults: Sequence[str]
    notes: Sequence[str]


def truth_at_plots(result: Result, plots: Plots, mapped: Array) -> Truth:
    """`mapped` is materials x plots, by which unnamed materials are paired."""
    observed, pairing = _best_reading(result, plots)
    is_labelled = observed.label_column is not None
    others = _other_classes(observed, pairing)
    used = sorted({*others, *(j for pair in pairing.pairs for j in pair.classes)})
    if not used:
        raise _no_names_agree(result, plots)
    fractions = np.full(observed.cells.texts.shape, np.nan)
    fractions[used], faults = observed.cells.of(used).fractions()
    pairing = paired_by_fit(pairing, others, mapped, fractions)
    if not pairing.pairs:
        raise _no_names_agree(result, plots)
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
    notes = [
        *_notes_on_reading(observed, used, pairing, fractions[:, ~is_faulty], plots.file),
        *pairing_notes(pairing, plots.file, PAIRS_OPTION, _no_classes(observed, pairing)),
    ]
    return Truth(pairing, summed, faults, notes)


def _notes_on_reading(
    observed: Observed, used: Sequence[int], pairing: Pairing, fractions: Array, file: str
) -> Iterator[str]:
    """`fractions` is the file's classes x the plots that have any."""
    if observed.label_column is not None:
        yield f"The plots' classes were read from {observed.label_column}."
        if count := int(np.nansum(fractions[pairing.spare_classes])):
            labels = listed([observed.classes[j] for j in pairing.spare_classes])
            yield (
                f"Plots that are labelled {labels} ({count:,} in all) count as having none of the "
                "map's classes. If that only means that nobody could tell, leave those labels "
                "blank."
            )
        return
    if observed.cells.of(used).is_in_percent:
        yield f"The values in {file} were read as percent."
    for j in (j for pair in pairing.pairs for j in pair.classes):
        if blanks := int(np.isnan(fractions[j]).sum()):
            yield (
                f"{observed.classes[j]} is blank in {counted(blanks, 'plot')}, and is judged by "
                "the others. If it is absent there, write 0: leaving those plots out overstates it."
            )


def _best_reading(result: Result, plots: Plots) -> tuple[Observed, Pairing]:
    """Fractions that are named as materials; or else the labels that name the most of them."""
    readings = _paired_readings(result, plots)

    def merit(reading: tuple[Observed, Pairing]) -> tuple[int, ...]:
        observed, pairing = reading
        title = observed.label_column
        return (
            title is None and bool(pairing.pairs),
            sum(len(pair.materials) for pair in pairing.pairs),
            bool(_TRUTH_TITLE.search(title or "")) and bool(pairing.pairs),
            sum(pair.basis == "name" for pair in pairing.pairs),
            bool(_other_classes(observed, pairing)) and not pairing.pairs,
        )

    best, pairing = max(readings, key=merit)
    for rival, rivals_pairing in readings:
        is_as_good = pairing.pairs and merit((rival, rivals_pairing)) == merit((best, pairing))
        if is_as_good and _labels_of(rival, rivals_pairing) != _labels_of(best, pairing):
            raise HsuError(
                f"In {plots.file}, both {best.label_column} and {rival.label_column} name the "
                "map's classes, and they differ. Head the column of what was seen 'reference'."
            )
    return best, pairing


def _labels_of(observed: Observed, pairing: Pairing) -> list[list[bool]]:
    """For each pair, which plots are labelled as of it."""
    texts = observed.cells.texts
    return [(texts[list(pair.classes)] == "1").any(axis=0).tolist() for pair in pairing.pairs]


def _paired_readings(result: Result, plots: Plots) -> list[tuple[Observed, Pairing]]:
    """Those that the user's pairs apply to. There is at least one."""
    given = result.recipe.plot_pairs
    is_shapefile = plots.features.path.suffix.lower() in (".shp", ".zip")
    readings = []
    refusals = []
    for observed in plots.readings():
        may_be_cut = is_shapefile and observed.label_column is None
        try:
            pairing = pair_up(result, observed.classes, given, PAIRS_OPTION, may_be_cut)
            readings.append((observed, pairing))
        except HsuError as error:
            refusals.append(error)
    if not readings and refusals:
        raise refusals[0]
    if not readings:
        raise HsuError(
            f"No plot in {plots.file} is filled in. Give each the fractions that you see there, in "
            f"columns named after the classes ({listed(result.names)}), or a class's name."
        )
    return readings


def _other_classes(observed: Observed, pairing: Pairing) -> list[int]:
    """The titles without a partner that are classes too, and not years, heights or names."""
    if observed.label_column is not None:
        are_labels = pairing.pairs or _LABEL_TITLE.search(observed.label_column)
        return pairing.spare_classes if are_labels else []
    paired = [j for pair in pairing.pairs for j in pair.classes]
    usual = observed.cells.usual_values()
    # Those that look like fractions of 1 are tried first, and then those that may be percent too.
    for largest in (1, 100):
        spare = [j for j in pairing.spare_classes if usual[j] <= largest]
        together = observed.cells.of([*paired, *spare])
        if any(usual[j] for j in spare) and together.could_be_fractions():
            keeps_unit = (
                not paired or together.is_in_percent == observed.cells.of(paired).is_in_percent
            )
            return spare if keeps_unit else []
    return []


def _no_classes(observed: Observed, pairing: Pairing) -> list[int]:
    """The titles without a partner whose numbers are too large even for percent."""
    usual = observed.cells.usual_values()
    return [j for j in pairing.spare_classes if usual[j] > 100]


def paired_by_fit(
    pairing: Pairing, classes: Sequence[int], mapped: Array, fractions: Array
) -> Pairing:
    """Each of these classes gets the material that fits it best, and then others that help.

    `mapped` is materials x plots, and `fractions` is the file's classes x plots.
    """

    def error(materials: Sequence[int], place: int) -> float:
        errors = mapped[list(materials)].sum(axis=0) - fractions[place]
        errors = errors[np.isfinite(errors)]
        is_allowed = all(pairing.may_go_by_fit(k, place) for k in materials)
        return float((errors**2).mean()) + 1e-12 if len(errors) and is_allowed else np.inf

    costs = np.full((len(mapped), len(fractions)), np.inf)
    for k in pairing.spare_materials:
        costs[k, list(classes)] = [error([k], j) for j in classes]
    pairs = {pair.classes[0]: pair for pair in cheapest_pairs(costs)}
    while True:
        joins = [
            (error([*pair.materials, k], j) / error(pair.materials, j), j, k)
            for j, pair in pairs.items()
            for k in pairing.adding(pairs.values()).spare_materials
        ]
        if not joins or min(joins)[0] > _GAIN_TO_JOIN:
            return pairing.adding(pairs.values())
        _, j, k = min(joins)
        pairs[j] = replace(pairs[j], materials=tuple(sorted([*pairs[j].materials, k])))


def _no_names_agree(result: Result, plots: Plots) -> HsuError:
    filled = [title for title, cells in plots.data_columns.items() if not all(map(is_blank, cells))]
    return HsuError(
        f"Nothing in {plots.file} is named as the map's materials are: {listed(result.names, 12)}. "
        f"It has values under {listed(filled, 12)}. Name a column of fractions after each "
        f"material, or say what goes together with {PAIRS_OPTION}."
    )
