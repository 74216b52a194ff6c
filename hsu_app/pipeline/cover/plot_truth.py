"""Reading what was seen at the plots as true fractions of the map's materials."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed
from hsu_app.io.features.layer import is_blank, numbers_in
from hsu_app.io.plots import Observed, Plots
from hsu_app.pipeline.cover.pairing import Pair, Pairing, cheapest_pairs, pair_up, pairing_notes
from hsu_app.pipeline.unmixing import Unmixing

PAIRS_OPTION = "--plot-pairs"
# How far rounding may take a plot's fractions, or their sum, beyond 1.
_ROUNDING = 0.03
# Of columns that no name pairs: the titles that say "these are labels".
_LABEL_TITLE = re.compile(r"(?i)class|label|level|type|cover|material|name")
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


def truth_at_plots(result: Unmixing, plots: Plots, mapped: Array) -> Truth:
    """`mapped` is materials x plots, by which unnamed materials are paired."""
    observed, pairing = _best_reading(result, plots)
    is_labelled = observed.label_column is not None
    candidates = _classes_to_fit(observed, pairing)
    used = sorted({*candidates, *(j for pair in pairing.pairs for j in pair.classes)})
    if not used:
        raise _no_names_agree(result, plots)
    notes = [f"The plots' classes were read from {observed.label_column}."] if is_labelled else []
    fractions = np.full(observed.cells.shape, np.nan)
    titles = [observed.classes[j] for j in used]
    fractions[used], faults = _as_fractions(titles, observed.cells[used], plots.file, notes)
    pairing = paired_by_fit(pairing, candidates, mapped, fractions)
    if not pairing.pairs:
        raise _no_names_agree(result, plots)
    if is_labelled and not pairing.spare_classes:
        # Every plot is of some other class, so these were looked for and not found.
        pairing = pairing.adding(Pair((k,), (), "name") for k in pairing.spare_materials)
    notes += pairing_notes(_without_other_columns(pairing, observed), plots.file, PAIRS_OPTION)
    if is_labelled and pairing.spare_classes:
        notes.append("Plots of a class without a partner count as having none of the others.")
    summed = np.array([fractions[list(pair.classes)].sum(axis=0) for pair in pairing.pairs])
    summed[:, [bool(fault) for fault in faults]] = np.nan
    return Truth(pairing, summed, faults, notes)


def _best_reading(result: Unmixing, plots: Plots) -> tuple[Observed, Pairing]:
    """That which pairs the most materials; of equals, the first that may be paired by fit."""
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

    def merit(reading: tuple[Observed, Pairing]) -> tuple[int, bool]:
        paired = sum(len(pair.materials) for pair in reading[1].pairs)
        return paired, bool(_classes_to_fit(*reading))

    return max(readings, key=merit)


def _classes_to_fit(observed: Observed, pairing: Pairing) -> list[int]:
    """Those without a partner that hold fractions, and that an unnamed material could go with."""
    spare = [
        j
        for j in pairing.spare_classes
        if any(pairing.may_go_by_fit(k, j) for k in pairing.spare_materials)
    ]
    if observed.label_column is not None:
        return spare if pairing.pairs or _LABEL_TITLE.search(observed.label_column) else []
    # A column of years or heights would make the plots' fractions add up to more than the whole.
    paired = [j for pair in pairing.pairs for j in pair.classes]
    for whole in (1, 100):
        fitting = [j for j in spare if _usual_value(observed.cells[j]) <= whole]
        if fitting:
            sums = np.nansum(as_shares(observed.cells[[*fitting, *paired]]), axis=0)
            if sums.any() and np.median(sums[sums > 0]) <= 1 + _ROUNDING:
                return fitting
    return []


def _usual_value(cells: Array) -> float:
    """The median of the column's numbers above 0, where "35%" is 0.35."""
    values, has_sign = _numbers_and_signs(cells[None])
    values = values / np.where(has_sign, 100, 1)
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0


def _without_other_columns(pairing: Pairing, observed: Observed) -> Pairing:
    """For the notes, which should not offer to pair a column of years or heights."""
    others = [j for j in pairing.spare_classes if _usual_value(observed.cells[j]) > 100]
    return pairing.adding([Pair((), tuple(others), "user")])


def _as_fractions(
    titles: Sequence[str], cells: Array, file: str, notes: list[str]
) -> tuple[Array, list[str]]:
    """Classes x plots, from their texts, and for each plot why it has none."""
    values = as_shares(cells)
    is_empty = np.vectorize(is_blank, otypes=[bool])(cells)
    if _is_in_percent(cells):
        notes.append(f"The values in {file} were read as percent.")
    is_wrong = ~is_empty & ~((values >= -_ROUNDING) & (values <= 1 + _ROUNDING))
    values[is_wrong] = np.nan
    sums = np.nansum(values, axis=0)
    # People leave zeros out. Where the rest is the whole plot, a blank can be nothing else.
    values[is_empty & (sums >= 1 - _ROUNDING)] = 0
    faults = np.select(
        [is_empty.all(axis=0), is_wrong.any(axis=0), sums > 1 + _ROUNDING * len(titles)],
        ["not filled in", "with a value that is no fraction", "adding up to over 100 %"],
        "",
    )
    values[:, faults != ""] = np.nan
    for title, blanks in zip(titles, (np.isnan(values) & (faults == "")).sum(axis=1), strict=True):
        if blanks:
            notes.append(
                f"{title} is blank in {blanks} plot(s), which are not used for it. If it is absent "
                "there, write 0: leaving those plots out overstates it."
            )
    return np.clip(values, 0, 1), faults.tolist()


def as_shares(cells: Array) -> Array:
    """Texts of classes x plots as fractions of 1, with NaN for what is no number."""
    values, has_sign = _numbers_and_signs(cells)
    return values / np.where(has_sign | _is_in_percent(cells), 100, 1)


def _numbers_and_signs(cells: Array) -> tuple[Array, Array]:
    has_sign = np.array([["%" in cell for cell in row] for row in cells], bool)
    return np.array([numbers_in(row) for row in cells]), has_sign


def _is_in_percent(cells: Array) -> bool:
    """Of the numbers without a % sign. Most plots decide, so that one slip does not."""
    values, has_sign = _numbers_and_signs(cells)
    largest = np.nan_to_num(np.where(has_sign, 0, values)).max(axis=0)
    above_1 = (largest > 1 + _ROUNDING) & (largest <= 100 * (1 + _ROUNDING))
    up_to_1 = (largest > 0) & (largest <= 1 + _ROUNDING)
    return bool(above_1.sum() > up_to_1.sum())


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


def _no_names_agree(result: Unmixing, plots: Plots) -> HsuError:
    filled = [title for title, cells in plots.data_columns.items() if not all(map(is_blank, cells))]
    return HsuError(
        f"Nothing in {plots.file} is named as the map's materials are: {listed(result.names, 12)}. "
        f"It has values under {listed(filled, 12)}. Name a column of fractions after each "
        f"material, or say what goes together with {PAIRS_OPTION}."
    )
