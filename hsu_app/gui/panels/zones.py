"""Cover and area in each polygon of a file."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.table import Table
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, label, row
from hsu_app.gui.widgets.text_table import TextTable
from hsu_app.io.writers.tables import write_table
from hsu_app.workbench.session import Session
from hsu_app.workbench.wording import in_window_words
from hsu_app.workbench.zone_counting import ZoneCounter

_INTRODUCTION = "Load polygons, such as fields or districts, for the cover and area in each."
_NO_INTERVAL_NOTE = "These are the map's own figures, without an interval."


class ZonesPanel(QWidget):
    """A table with a row for each zone, and the buttons that load the zones and save it."""

    def __init__(self, session: Session, counter: ZoneCounter) -> None:
        super().__init__()
        self._session = session
        self._counter = counter

        self._make_widgets()
        buttons = row(self.load, self.save, self.remove)
        self.setLayout(column(buttons, self.file, self.table, self.notes))
        counter.changed.connect(self._show_table)
        session.recipe_changed.connect(self._show_state)
        self._show_table()

    def _make_widgets(self) -> None:
        self.load = button("Load…", self.choose_file)
        self.save = button("Save…", self._save, "As a table; an export has it too")
        self.remove = button("Clear", lambda: self._session.change(zones=None), "The file is kept")
        self.file = ElidedLabel(muted=True)
        self.table = TextTable("Cover in each zone")
        self.notes = label(wrap=True)

    def choose_file(self) -> None:
        """Asks for a file of polygons, and counts the cover in each."""
        if path := prompts.choose_file(self, "Choose the zones", filters.POLYGONS):
            self._counter.load(path)

    def _save(self) -> None:
        table = self._counter.table
        assert table is not None
        if path := prompts.choose_new_file(self, "Save the zones", "zones.csv", filters.TABLES):
            try:
                write_table(path, table)
                self._session.informed.emit(f"Saved {path}")
            except HsuError as error:
                self._session.report(error)

    def _show_table(self) -> None:
        table = self._counter.table
        titles = _column_order(table) if table and table.rows else []
        zones = table.rows if table else ()
        rows = [[_cell_text(title, zone[title]) for title in titles] for zone in zones]
        headings = [title.replace("_m2", " m²").replace("_", " ") for title in titles]
        self.table.show_rows([headings, *rows])
        self._show_state()

    def _show_state(self) -> None:
        zones = self._session.recipe.zones
        table = self._counter.table
        self.file.setText(Path(zones or "").name)
        self.save.setEnabled(bool(table and table.rows))
        self.remove.setEnabled(zones is not None)
        if table is None:
            self.notes.setText(_INTRODUCTION if zones is None else "Counting…")
        else:
            notes = [*table.notes, _NO_INTERVAL_NOTE] if table.rows else table.notes
            self.notes.setText(in_window_words(" ".join(notes)))


def _column_order(table: Table) -> list[str]:
    """The columns' titles, led by the zone's name and the covers, since the panel is narrow."""
    first_row = table.rows[0]
    name_titles = [title for title, value in first_row.items() if _is_a_name(value)]
    leading = name_titles[0] if name_titles else "zone"
    cover_titles = [title for title in first_row if title.endswith("_cover")]
    return list(dict.fromkeys([leading, *cover_titles, *first_row]))


def _is_a_name(value: object) -> bool:
    return isinstance(value, str) and not value.isdigit()


def _cell_text(title: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:.1%}" if title.endswith(("_cover", "_share")) else f"{value:,.0f}"
    return "" if value is None else str(value)
