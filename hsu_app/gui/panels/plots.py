"""Reference plots: drawing and loading them, and the cover that they give."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.dialogs.draw_plots import DrawPlotsDialog
from hsu_app.gui.dialogs.pairs import PairsDialog
from hsu_app.gui.panels.plot_form import PlotForm
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, label, make, row, tooltip
from hsu_app.gui.widgets.text_table import TextTable
from hsu_app.results.plot_findings import adjusted_cells
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.plot_checking import PlotChecker
from hsu_app.workbench.session import Session
from hsu_app.workbench.wording import in_window_words

_INTRODUCTION = (
    "No map knows its own bias. A few dozen random plots, whose true fractions you read off finer "
    "imagery or the ground, give a cover that you can quote, with a 95 % interval."
)
_CORRECTION_TIP = (
    "Also change each pixel's fractions by what the plots show. This turns a powder's fractions "
    "into masses, from as few as three weighed samples"
)
_MIN_BUTTON_WIDTH = 40  # in pixels


class PlotsPanel(QWidget):
    """The buttons for plots on the ground, the form to fill them in, and the adjusted cover.

    go_to: shows a plot's pixel on the maps.
    """

    def __init__(
        self, session: Session, checker: PlotChecker, go_to: Callable[[Pixel], None]
    ) -> None:
        super().__init__()
        self._session = session
        self._checker = checker
        self._make_buttons()
        self._make_views(go_to)
        self._lay_out()
        self._connect()
        self._refresh()

    def _make_buttons(self) -> None:
        session = self._session
        self.draw = button("Draw…", self.ask_to_draw, "Choose plots at random, to fill in")
        self.load = button("Load…", self.choose_file, "Plots from a GIS, or a table of them")
        self.save = button("Save as…", self._save_as, "A copy for a GIS, or a table to type into")
        self.remove = button("Clear", lambda: session.change(plots=None), "The file is kept")
        self.pairs = button("Pairs…", self._ask_for_pairs, "Say which classes go together")
        for narrow in (self.draw, self.load, self.save, self.remove):
            narrow.setMinimumWidth(_MIN_BUTTON_WIDTH)
        self.correct = make(QCheckBox, "Correct the maps too", toolTip=tooltip(_CORRECTION_TIP))

    def _make_views(self, go_to: Callable[[Pixel], None]) -> None:
        self.file = ElidedLabel(muted=True)
        self.form = PlotForm(self._checker, go_to)
        self.table = TextTable("Adjusted cover")
        # The panel scrolls as a whole, so the table and the notes have their full height.
        self.notes = label(wrap=True)
        self.notes.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)

    def _lay_out(self) -> None:
        self.setLayout(
            column(
                row(self.draw, self.load, self.save, self.remove),
                self.file,
                self.form,
                row(self.correct, None, self.pairs),
                self.table,
                self.notes,
                None,
            )
        )

    def _connect(self) -> None:
        self.correct.clicked.connect(lambda is_on: self._session.change(correct_map=is_on))
        self._checker.changed.connect(self._refresh)
        self._session.recipe_changed.connect(self._refresh)

    def ask_to_draw(self) -> None:
        """Asks how many random plots to draw and where to keep them, once the result is final."""

        def ask() -> None:
            assert self._session.frame is not None
            dialog = DrawPlotsDialog(self, self._session.frame)
            prompts.ask(dialog, lambda: self._draw(dialog.count.value()))

        self._session.when_settled("Drawing the plots", ask)

    def choose_file(self) -> None:
        """Asks for a file of plots, and loads it."""
        if path := prompts.choose_file(self, "Choose the plots", filters.PLACES):
            self._checker.load(path)

    def _draw(self, count: int) -> None:
        title = "Keep the plots, and what you type, in"
        if path := prompts.choose_new_file(self, title, "plots.csv", filters.TABLES):
            self._checker.draw(count, path)

    def _save_as(self) -> None:
        sheet = self._checker.sheet
        assert sheet is not None
        name = "plots.gpkg" if sheet.is_editable and sheet.has_positions else "plots.csv"
        if path := prompts.choose_new_file(self, "Save the plots", name, filters.POINTS):
            try:
                sheet.save_as(path)
            except HsuError as error:
                self._session.report(error)
                return
            self._session.informed.emit(f"Saved {path}. Load it once you have filled it in.")

    def _ask_for_pairs(self) -> None:
        session = self._session
        sheet = self._checker.sheet
        findings = self._checker.findings
        assert sheet is not None
        assert session.frame is not None
        classes = findings.pairing.classes if findings and findings.pairing else sheet.all_names
        dialog = PairsDialog(self, session.frame.result.names, classes, session.recipe.plot_pairs)
        prompts.ask(dialog, lambda: session.change(plot_pairs=dialog.pairs()))

    def _refresh(self) -> None:
        recipe = self._session.recipe
        sheet = self._checker.sheet
        self.file.setText(Path(recipe.plots or "").name)
        self.file.setToolTip(tooltip(recipe.plots or ""))
        self.save.setEnabled(sheet is not None and sheet.is_drawn)
        self.pairs.setEnabled(sheet is not None and self._session.frame is not None)
        self.remove.setEnabled(recipe.plots is not None)
        self.correct.setEnabled(recipe.plots is not None)
        self.correct.setChecked(recipe.correct_map)
        self._show_findings()

    def _show_findings(self) -> None:
        """Shows the adjusted cover with its notes, or else why there is none."""
        findings = self._checker.findings
        table = findings.table if findings else None
        self.table.setVisible(bool(table))
        self.table.show_rows(adjusted_cells(table.rows) if table else [])
        self.table.fit_height(len(self.table.texts.rows))

        if table:
            notes = "\n\n".join(table.notes)
        elif findings and findings.fault:
            notes = findings.fault
        elif self._session.recipe.plots:
            notes = "Checking…"
        else:
            notes = _INTRODUCTION
        self.notes.setText(in_window_words(notes))
