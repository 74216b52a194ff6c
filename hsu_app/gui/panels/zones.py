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

_WHY = "Load polygons, such as fields or districts, for the cover and area in each."
_FROM_THE_MAP = "These are the map's own figures, without an interval."


class ZonesPanel(QWidget):
    def __init__(self, session: Session, counter: ZoneCounter) -> None:
        super().__init__()
        self._session = session
        self._counter = counter
        self.load = button("Load…", self.choose_file)
        self.save = button("Save…", self._save, "As a table; an export has it too")
        self.remove = button("Clear", lambda: session.change(zones=None), "The file is kept")
        self.file = ElidedLabel(muted=True)
        self.table = TextTable("Cover in each zone")
        self.notes = label(wrap=True)
        buttons = row(self.load, self.save, self.remove)
        self.setLayout(column(buttons, self.file, self.table, self.notes, margin=0))
        counter.changed.connect(self._show_table)
        session.recipe_changed.connect(self._describe)
        self._show_table()

    def choose_file(self) -> None:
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
        titles = _in_order_shown(table) if table and table.rows else []
        rows = (
            [[_shown(title, each[title]) for title in titles] for each in table.rows]
            if table
            else []
        )
        headings = [title.replace("_m2", " m²").replace("_", " ") for title in titles]
        self.table.show_rows([headings, *rows])
        self._describe()

    def _describe(self) -> None:
        zones = self._session.recipe.zones
        table = self._counter.table
        self.file.setText(Path(zones or "").name)
        self.save.setEnabled(bool(table and table.rows))
        self.remove.setEnabled(zones is not None)
        if table is None:
            self.notes.setText(_WHY if zones is None else "Counting…")
        else:
            notes = [*table.notes, _FROM_THE_MAP] if table.rows else table.notes
            self.notes.setText(in_window_words(" ".join(notes)))


def _in_order_shown(table: Table) -> list[str]:
    """The panel is narrow, so it begins with the first attribute that is a name, and the cover."""
    first = table.rows[0]
    names = [t for t, value in first.items() if isinstance(value, str) and not value.isdigit()]
    covers = [title for title in first if title.endswith("_cover")]
    return list(dict.fromkeys([*(names[:1] or ["zone"]), *covers, *first]))


def _shown(title: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:.1%}" if title.endswith(("_cover", "_share")) else f"{value:,.0f}"
    return "" if value is None else str(value)
