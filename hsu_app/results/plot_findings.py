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

NEEDS_RANDOM_PLOTS = (
    "The 95 % intervals hold only if the plots were chosen at random from all that is mapped."
)
# By how much the strata's pixels may differ from the map's, as a share, before that is said.
_SAME_POPULATION = 0.02
# This share of the plots may fall on the classes' examples by chance, and is then still random.
_SHARED_BY_CHANCE = 0.1
# The m² in the units that a stratum's area may have: m², hectares, km² and acres.
_AREA_UNITS = (1.0, 1e4, 1e6, 4046.86)
_COVER_COLUMNS = ("adjusted_cover", "adjusted_cover_low", "adjusted_cover_high")
_AREA_COLUMNS = ("adjusted_area_m2", "adjusted_area_low_m2", "adjusted_area_high_m2")
ADJUSTED_COLUMNS = (*_COVER_COLUMNS, *_AREA_COLUMNS, "plots_seem_random")


def plots_in_report(check: PlotCheck, result: Result) -> dict[str, Any]:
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


def _class_row(check: PlotCheck, each: ClassCheck) -> dict[str, Any]:
    pairing = check.comparison.truth.pairing
    adjusted = each.adjusted
    covers = [None] * 3 if adjusted is None else [adjusted.cover, adjusted.low, adjusted.high]
    areas = [_area(check, each, cover) for cover in covers]
    return {
        "material": pairing.material_of(each.pair),
        "class": pairing.class_of(each.pair) or None,
        "map_cover": each.map_cover,
        **dict(zip(_COVER_COLUMNS, covers, strict=True)),
        **dict(zip(_AREA_COLUMNS, areas, strict=True)),
        "bias": each.bias,
        "mae": each.mae,
        "rmse": each.rmse,
        "plots": each.plots,
        "plots_seem_random": not check.signs_of_choice,
        "paired_by": each.pair.basis,
    }


def _area(check: PlotCheck, each: ClassCheck, cover: float | None) -> float | None:
    """From the map's own area, which allows for pixels that differ in size."""
    if cover is None or each.map_area is None or check.mapped_area is None:
        return None
    if cover in (0, 1):
        return cover * check.mapped_area
    area = each.map_area + (cover - each.map_cover) * check.mapped_area
    return float(np.clip(area, 0, check.mapped_area))


def adjusted_in_report(row: Mapping[str, Any]) -> dict[str, Any]:
    """For one of the report's `materials`, from its row of the `adjusted_table`, or from {}."""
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
    figures = {"row": centres[0], "column": centres[1]}
    for pair, seen, mapped in zip(
        pairing.pairs, comparison.truth.fractions, comparison.mapped, strict=True
    ):
        name = pairing.material_of(pair)
        figures |= {f"{name} in plot": seen, f"{name} in map": mapped}
    rows = [
        {"plot": name, "not_used": fault}
        | {title: None if np.isnan(each[i]) else float(each[i]) for title, each in figures.items()}
        for i, (name, fault) in enumerate(
            zip(comparison.plots.names, comparison.faults, strict=True)
        )
    ]
    return Table(rows)


def _summary(check: PlotCheck) -> str:
    plots = check.comparison.plots
    faults = check.comparison.faults
    strata = len(plots.strata.sizes)
    design = f", in {strata} strata" if strata > 1 else ""
    used = f"{faults.count('')} of the {len(faults)} plots in {plots.file} were used{design}."
    if not any(each.adjusted for each in check.classes):
        return f"{used} That is too few to adjust the cover or give it an interval."
    return f"{used} {NEEDS_RANDOM_PLOTS}"


def plot_warnings(check: PlotCheck, result: Result) -> list[str]:
    """The gravest first."""
    comparison = check.comparison
    unused = why_not_used(comparison.plots, comparison.faults)
    return [
        *_on_choice(check.signs_of_choice),
        *_on_examples(check, result),
        *_on_strata(check),
        *([unused] if unused else []),
        *comparison.plots.warnings,
        *comparison.truth.notes,
        *correction_notes(result),
    ]


def _on_choice(signs: Sequence[str]) -> list[str]:
    if not signs:
        return []
    return [
        f"The plots do not look random: they {' and '.join(signs[:2])}. So do not quote the "
        "adjusted cover or its interval. Draw random plots with --draw-plots; or, if these stand "
        "for only a part of the scene, map that part with --mask and --clip."
    ]


def _on_examples(check: PlotCheck, result: Result) -> list[str]:
    if result.classes is None:
        return []
    examples = set(result.classes.library.titles)
    used = check.comparison.at_plots.centres[:, check.comparison.is_known.any(axis=0)]
    shared = sum(example_name(*centre) in examples for centre in used.astype(int).T.tolist())
    if shared <= _SHARED_BY_CHANCE * used.shape[1]:
        return []
    return [
        f"{shared} of the plots are also examples that the classes were learned from. The map is "
        "better there than elsewhere, so the intervals are too narrow. Use other plots."
    ]


def _on_strata(check: PlotCheck) -> list[str]:
    strata = check.comparison.plots.strata
    is_used = check.comparison.is_known.any(axis=0)
    counts = np.bincount(strata.of_plots[is_used], minlength=len(strata.sizes))
    notes = []
    if (thin := int((counts < LEAST_IN_STRATUM).sum())) and len(counts) > 1:
        notes.append(
            f"{thin} of the strata have fewer than {LEAST_IN_STRATUM} usable plots, and were "
            "joined to others. Fill in more of their plots."
        )
    total = strata.sizes.sum()
    wholes = [float(check.mapped_pixels)]
    if strata.size_title != STRATUM_PIXELS:
        wholes += [check.mapped_area / unit for unit in _AREA_UNITS if check.mapped_area] or [total]
        wholes += [1, 100]
    if strata.size_title and all(abs(total / whole - 1) > _SAME_POPULATION for whole in wholes):
        area = f", or {check.mapped_area:,.0f} m²" if check.mapped_area else ""
        notes.append(
            f"The strata's sizes add up to {total:,.6g}, but {check.mapped_pixels:,} pixels are "
            f"mapped{area}, so the plots may not stand for this map. Use the cube and the mask "
            "that they were drawn with, and keep the rows of plots that are not filled in."
        )
    return notes


def shown_adjusted(rows: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """The headings, and the cells of each of these rows of an `adjusted_table`."""
    headings = ["Class", "Map", "Adjusted", "95 % interval", "Bias", "Mean error", "Plots"]
    cells = []
    for row in rows:
        cover, low, high = (row[column] for column in _COVER_COLUMNS)
        is_namesake = row["paired_by"] == "name" or row["class"] == row["material"]
        caveat = "" if row["plots_seem_random"] else " (not random)"
        cells.append(
            [
                row["material"] if is_namesake else f"{row['material']} as {row['class']}",
                f"{row['map_cover']:.1%}",
                "" if cover is None else f"{cover:.1%}",
                "too few plots" if cover is None else f"{100 * low:.1f} to {high:.1%}{caveat}",
                f"{100 * row['bias']:+.1f}",
                f"{100 * row['mae']:.1f}",
                str(row["plots"]),
            ]
        )
    return [headings, *cells]
