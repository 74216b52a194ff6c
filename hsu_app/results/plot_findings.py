"""What reference plots showed, as tables and in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hsu_app.core.table import Table
from hsu_app.io.plots import STRATUM_PIXELS
from hsu_app.pipeline.classes.labelled_places import example_name
from hsu_app.pipeline.cover.adjusting import ClassCheck, PlotCheck
from hsu_app.pipeline.cover.comparison import why_not_used
from hsu_app.pipeline.cover.correcting import correction_notes
from hsu_app.pipeline.result import Result
from solvers.survey import LEAST_IN_STRATUM

_NEEDS_RANDOM_PLOTS = (
    "The 95 % intervals hold only if the plots were chosen at random from all that is mapped."
)
# By how much the strata's total size may differ from the map's, as a share, without a warning.
# A judgement: with less, sizes that were merely rounded would get one.
_SIZE_TOLERANCE = 0.02
# This share of the plots may fall on the classes' examples by chance, and is then still random.
# A judgement: with more, intervals that are too narrow would go without a warning.
_SHARED_BY_CHANCE = 0.1
# How many signs that the plots are not random are named, which keeps the warning to a sentence.
_MOST_SIGNS = 2
# The m² in the units that a stratum's area may have: m², hectares, km² and acres.
_AREA_UNITS = (1.0, 1e4, 1e6, 4046.86)
# The columns of an adjusted cover and of its area: the estimate, then the ends of its interval.
_COVER_COLUMNS = ("adjusted_cover", "adjusted_cover_low", "adjusted_cover_high")
_AREA_COLUMNS = ("adjusted_area_m2", "adjusted_area_low_m2", "adjusted_area_high_m2")
# The columns that plots add to `cover.csv`.
ADJUSTED_COLUMNS = (*_COVER_COLUMNS, *_AREA_COLUMNS, "plots_seem_random")


def plots_in_report(check: PlotCheck, result: Result) -> dict[str, Any]:
    """The report's `plots`."""
    faults = check.comparison.faults
    return {
        "given": len(faults),
        "used": faults.count(""),
        "strata": len(check.comparison.plots.strata.sizes),
        "seem_random": not check.signs_of_choice,
        "classes": adjusted_table(check, result).rows,
        "summary": _summary(check),
    }


def adjusted_table(check: PlotCheck, result: Result) -> Table:
    """A row for each pair of the map's materials and the plots' classes."""
    rows = [_class_row(check, each) for each in check.classes]
    return Table(rows, (_summary(check), *plot_warnings(check, result)))


def _class_row(check: PlotCheck, pair_check: ClassCheck) -> dict[str, Any]:
    pairing = check.comparison.truth.pairing
    adjusted = pair_check.adjusted
    covers = [None] * 3 if adjusted is None else [adjusted.cover, adjusted.low, adjusted.high]
    areas = [_adjusted_area(check, pair_check, cover) for cover in covers]
    return {
        "material": pairing.material_of(pair_check.pair),
        "class": pairing.class_of(pair_check.pair) or None,
        "map_cover": pair_check.map_cover,
        **dict(zip(_COVER_COLUMNS, covers, strict=True)),
        **dict(zip(_AREA_COLUMNS, areas, strict=True)),
        "bias": pair_check.bias,
        "mae": pair_check.mae,
        "rmse": pair_check.rmse,
        "plots": pair_check.plots,
        "plots_seem_random": not check.signs_of_choice,
        "paired_by": pair_check.pair.basis,
    }


def _adjusted_area(check: PlotCheck, pair_check: ClassCheck, cover: float | None) -> float | None:
    """The area in m² that goes with an adjusted cover, or None if either is unknown.

    area = the map's area of the pair + (cover - the map's cover) x all the mapped area

    Starting from the map's own area allows for pixels that differ in size.
    """
    if cover is None or pair_check.map_area is None or check.mapped_area is None:
        return None
    if cover in (0, 1):
        return cover * check.mapped_area
    area = pair_check.map_area + (cover - pair_check.map_cover) * check.mapped_area
    return float(np.clip(area, 0, check.mapped_area))


def adjusted_in_report(row: Mapping[str, Any]) -> dict[str, Any]:
    """What one of the report's `materials` gains from its row of the `adjusted_table`, if any."""
    cover, *interval = (row.get(column) for column in _COVER_COLUMNS)
    area, *area_interval = (row.get(column) for column in _AREA_COLUMNS)
    return {
        "adjusted_cover": cover,
        "adjusted_cover_interval": None if cover is None else interval,
        "adjusted_area_m2": area,
        "adjusted_area_interval_m2": None if area is None else area_interval,
    }


def table_of_plots(check: PlotCheck) -> Table:
    """A row for each plot: why it was not used, if so, and what it and the map say."""
    comparison = check.comparison
    pairing = comparison.truth.pairing
    centres = np.floor(comparison.at_plots.centres)
    columns = {"row": centres[0], "column": centres[1]}
    for pair, seen, mapped in zip(
        pairing.pairs, comparison.truth.fractions, comparison.mapped, strict=True
    ):
        name = pairing.material_of(pair)
        columns |= {f"{name} in plot": seen, f"{name} in map": mapped}

    rows = []
    for i, (plot, fault) in enumerate(zip(comparison.plots.names, comparison.faults, strict=True)):
        row: dict[str, Any] = {"plot": plot, "not_used": fault}
        for title, values in columns.items():
            row[title] = None if np.isnan(values[i]) else float(values[i])
        rows.append(row)
    return Table(rows)


def _summary(check: PlotCheck) -> str:
    plots = check.comparison.plots
    faults = check.comparison.faults
    strata = len(plots.strata.sizes)
    design = f", in {strata} strata" if strata > 1 else ""
    used = f"{faults.count('')} of the {len(faults)} plots in {plots.file} were used{design}."
    if not any(each.adjusted for each in check.classes):
        return f"{used} That is too few to adjust the cover or give it an interval."
    return f"{used} {_NEEDS_RANDOM_PLOTS}"


def plot_warnings(check: PlotCheck, result: Result) -> list[str]:
    """All the warnings about the plots, the gravest first."""
    comparison = check.comparison
    unused = why_not_used(comparison.plots, comparison.faults)
    return [
        *_warn_of_choice(check.signs_of_choice),
        *_warn_of_examples(check, result),
        *_warn_of_thin_strata(check),
        *_warn_of_strata_sizes(check),
        *([unused] if unused else []),
        *comparison.plots.warnings,
        *comparison.truth.notes,
        *correction_notes(result),
    ]


def _warn_of_choice(signs: Sequence[str]) -> list[str]:
    if not signs:
        return []
    named_signs = " and ".join(signs[:_MOST_SIGNS])
    return [
        f"The plots do not look random: they {named_signs}. So do not quote the "
        "adjusted cover or its interval. Draw random plots with --draw-plots; or, if these stand "
        "for only a part of the scene, map that part with --mask and --clip."
    ]


def _warn_of_examples(check: PlotCheck, result: Result) -> list[str]:
    if result.classes is None:
        return []
    examples = set(result.classes.library.titles)
    is_used = check.comparison.is_known.any(axis=0)
    centres = check.comparison.at_plots.centres[:, is_used].astype(int).T.tolist()
    shared = sum(example_name(row, column) in examples for row, column in centres)
    if shared <= _SHARED_BY_CHANCE * len(centres):
        return []
    return [
        f"{shared} of the plots are also examples that the classes were learned from. The map is "
        "better there than elsewhere, so the intervals are too narrow. Use other plots."
    ]


def _warn_of_thin_strata(check: PlotCheck) -> list[str]:
    strata = check.comparison.plots.strata
    is_used = check.comparison.is_known.any(axis=0)
    counts = np.bincount(strata.of_plots[is_used], minlength=len(strata.sizes))
    thin = int((counts < LEAST_IN_STRATUM).sum())
    if thin == 0 or len(counts) == 1:
        return []
    return [
        f"{thin} of the strata have fewer than {LEAST_IN_STRATUM} usable plots, and were "
        "joined to others. Fill in more of their plots."
    ]


def _warn_of_strata_sizes(check: PlotCheck) -> list[str]:
    """A warning if the strata's sizes add up to the mapped area in no unit that they may have."""
    strata = check.comparison.plots.strata
    if not strata.size_title:
        return []
    total = strata.sizes.sum()

    expected_totals = [float(check.mapped_pixels)]
    if strata.size_title != STRATUM_PIXELS:
        if check.mapped_area:
            expected_totals += [check.mapped_area / unit for unit in _AREA_UNITS]
        else:
            expected_totals.append(total)  # they may be areas, which cannot be checked
        expected_totals += [1, 100]  # as shares, or in per cent

    if all(abs(total / expected - 1) > _SIZE_TOLERANCE for expected in expected_totals):
        area = f", or {check.mapped_area:,.0f} m²" if check.mapped_area else ""
        return [
            f"The strata's sizes add up to {total:,.6g}, but {check.mapped_pixels:,} pixels are "
            f"mapped{area}, so the plots may not stand for this map. Use the cube and the mask "
            "that they were drawn with, and keep the rows of plots that are not filled in."
        ]
    return []


def adjusted_cells(rows: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """The headings, and the cells of each of these rows of an `adjusted_table`."""
    headings = ["Class", "Map", "Adjusted", "95 % interval", "Bias", "Mean error", "Plots"]
    return [headings, *map(_shown_row, rows)]


def _shown_row(row: Mapping[str, Any]) -> list[str]:
    cover, low, high = (row[column] for column in _COVER_COLUMNS)
    is_namesake = row["paired_by"] == "name" or row["class"] == row["material"]
    caveat = "" if row["plots_seem_random"] else " (not random)"
    return [
        row["material"] if is_namesake else f"{row['material']} as {row['class']}",
        f"{row['map_cover']:.1%}",
        "" if cover is None else f"{cover:.1%}",
        "too few plots" if cover is None else f"{100 * low:.1f} to {high:.1%}{caveat}",
        f"{100 * row['bias']:+.1f}",
        f"{100 * row['mae']:.1f}",
        str(row["plots"]),
    ]
