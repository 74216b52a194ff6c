"""A result folder's tables of cover: in all, in zones, from plots, and the plots to fill in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hsu_app.core.arrays import Array
from hsu_app.core.digests import digest_of_bytes_in
from hsu_app.core.progress import Steps
from hsu_app.core.table import Table
from hsu_app.io.plots import read_plots
from hsu_app.io.writers.tables import write_table
from hsu_app.pipeline.cover.adjusting import checked
from hsu_app.pipeline.cover.comparison import Comparison, compared
from hsu_app.pipeline.cover.correcting import correction_notes
from hsu_app.pipeline.cover.drawing import PlotDrawer
from hsu_app.pipeline.cover.tally import Tally
from hsu_app.pipeline.cover.zones import Zones
from hsu_app.pipeline.result import Result
from hsu_app.results import plot_findings
from hsu_app.results.drawn_plots import HOW_TO_FILL, DrawnPlots, write_plots
from hsu_app.results.report import extent_of


@dataclass
class CoverFiles:
    """The tables that a recipe asks for. Give `add` the fractions block by block, then `write`.

    zones, drawer, comparison: None where the recipe does not ask for that table.
    entries, notes: what the tables add to the report and to its warnings, once they are written.
    """

    result: Result
    zones: Zones | None = None
    drawer: PlotDrawer | None = None
    comparison: Comparison | None = None
    entries: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def begin(cls, result: Result) -> Steps["CoverFiles"]:
        """Reads the zones and plots, so that a bad file is refused before any map is written."""
        recipe = result.recipe
        files = cls(result)
        if recipe.zones is not None:
            files.zones = Zones(Path(recipe.zones), result.cube, result.names)
        if recipe.draw_plots is not None:
            files.drawer = PlotDrawer(recipe.draw_plots, len(result.names), recipe.seed)

        plots_file = Path(recipe.plots or "")
        if result.own_correction is not None and not plots_file.is_file():
            files.notes.append(
                f"{recipe.plots} is gone. The maps keep their correction, but the cover is not "
                "adjusted. Put the file back for that."
            )
        elif recipe.plots is not None:
            plots = read_plots(plots_file, result.cube)
            files.comparison = yield from compared(result, plots)
        return files

    def add(self, first_line: int, fractions: Array) -> None:
        """Takes the next block of fractions: materials x lines x samples."""
        for listener in (self.zones, self.drawer):
            if listener is not None:
                listener.add(first_line, fractions)

    def write(self, stage: Path, tally: Tally) -> Steps[None]:
        """Writes the tables into the folder `stage`. `tally` is of all the maps."""
        result = self.result
        if self.comparison is not None:
            check = yield from checked(result, self.comparison, tally)
            write_table(stage / "adjusted_cover.csv", plot_findings.adjusted_table(check, result))
            write_table(stage / "checked_plots.csv", plot_findings.table_of_plots(check))
            self.entries["plots"] = plot_findings.plots_in_report(check, result)
            self.notes += plot_findings.plot_warnings(check, result)
        if self.zones is not None:
            table = self.zones.table()
            write_table(stage / "zones.csv", table)
            self.entries["zones"] = len(table.rows)
            self.notes += table.notes
        if self.drawer is not None:
            self._write_drawn(stage, DrawnPlots.of(self.drawer.draw(), result, tally))

    def remarks(self) -> list[str]:
        """Sentences for the quicklook, once the tables are written."""
        remarks = correction_notes(self.result)
        if "plots" in self.entries:
            _, *rows = plot_findings.adjusted_cells(self.entries["plots"]["classes"])
            covers = [f"{name} {cover}, {interval}" for name, _, cover, interval, *_ in rows]
            remarks.append(f"Cover from plots, with its 95 % interval: {'; '.join(covers)}.")
        return remarks

    def _write_drawn(self, stage: Path, drawn: DrawnPlots) -> None:
        names = ["plots.csv", "plots.gpkg"] if "x" in drawn.table.columns else ["plots.csv"]
        for name in names:
            write_plots(stage / name, drawn.table, self.result.cube)
        self.entries["drawn_plots"] = {
            "count": len(drawn.table.rows),
            "strata": drawn.strata,
            "expected_half_widths": drawn.half_widths,
            "summary": f"The plots are in {' and '.join(names)}. {HOW_TO_FILL} Then give the file "
            f"to --plots. {drawn.expectation}",
            "digests": {name: digest_of_bytes_in(stage / name) for name in names},
        }


def add_adjusted_cover(report: dict[str, Any]) -> None:
    """Adds the adjusted cover to each of the report's materials, if it has plots.

    A material that was compared only as a part of a sum gets nulls.
    """
    if "plots" not in report:
        return
    rows = _adjusted_rows(report)
    for material in report["materials"]:
        material |= plot_findings.adjusted_in_report(rows.get(material["name"], {}))


def _adjusted_rows(report: Mapping[str, Any]) -> dict[str, Any]:
    return {row["material"]: row for row in report.get("plots", {}).get("classes", ())}


def cover_of(result: Result, tally: Tally) -> Table:
    """The same as `cover_table`, without a report and without plots."""
    margins = result.cover_margins(tally.overview(), tally.cover)
    materials = [
        {"name": name, **extent_of(tally, k, margins[k])} for k, name in enumerate(result.names)
    ]
    return cover_table({"materials": materials})


def cover_table(report: Mapping[str, Any]) -> Table:
    """The table of `cover.csv`. Lows and highs are the model's own range, unless `adjusted_`."""
    adjusted = _adjusted_rows(report)
    rows = []
    for material in report["materials"]:
        row = {"material": material["name"], "cover": material["cover"]}
        row |= _interval_cells(("cover_low", "cover_high"), material["cover_interval"])
        row["area_m2"] = material["area_m2"]
        row |= _interval_cells(("area_low_m2", "area_high_m2"), material["area_interval_m2"])
        if adjusted:
            adjusted_row = adjusted.get(material["name"], {})
            row |= {column: adjusted_row.get(column) for column in plot_findings.ADJUSTED_COLUMNS}
        rows.append(row)
    return Table(rows)


def _interval_cells(
    titles: Sequence[str], interval: Sequence[float] | None
) -> dict[str, float | None]:
    return dict(zip(titles, interval or (None, None), strict=True))
