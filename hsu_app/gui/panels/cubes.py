"""The cubes in the open one's folder, to click through or to unmix together."""

from collections import Counter
from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QHideEvent, QIcon, QShowEvent
from PySide6.QtWidgets import QCheckBox, QListWidget, QListWidgetItem, QProgressBar, QWidget

from hsu_app.batch.inputs import Input
from hsu_app.batch.task import Outcome
from hsu_app.core.arrays import Array
from hsu_app.gui.panels.sizes import PANEL_MARGIN
from hsu_app.gui.widgets.basic import button, column, make, pixmap_of, row, swatch, tooltip
from hsu_app.workbench.folder import Folder
from hsu_app.workbench.wording import in_window_words

_MAX_THUMBNAIL_SIZE = QSize(56, 56)  # in pixels
_MIN_THUMBNAIL_SIZE = QSize(12, 12)  # in pixels
_ROW_PADDING = 6  # in pixels
_PROGRESS_STEPS = 1000  # of the whole bar


class CubesPanel(QWidget):
    """The list of the folder's cubes, with their thumbnails and the outcomes of a run.

    on_chosen: is given the index of a cube to open.
    on_run: starts the run over all of them.
    """

    def __init__(
        self, folder: Folder, on_chosen: Callable[[int], None], on_run: Callable[[], None]
    ) -> None:
        super().__init__()
        self._folder = folder
        self._on_chosen = on_chosen
        self._listed: list[Input] = []
        self._rows_with_thumbnails: set[int] = set()

        self._make_widgets(on_run)
        progress = row(self.bar, self.cancel)
        self.setLayout(column(self.cubes, self.keep, self.run, progress, margin=PANEL_MARGIN))
        self._connect()
        self._refresh()

    def _make_widgets(self, on_run: Callable[[], None]) -> None:
        self.cubes = make(
            QListWidget,
            accessibleName="Cubes in this folder",
            iconSize=_MAX_THUMBNAIL_SIZE,
            uniformItemSizes=True,
        )
        self.cubes.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.cubes.setTextElideMode(Qt.TextElideMode.ElideMiddle)

        self.keep = make(QCheckBox, "Keep the materials", accessibleName="Keep the materials")
        self.keep.setToolTip(
            tooltip("Map these materials, with their names, in the other cubes of this sensor")
        )
        self.run = button("Unmix all…", on_run, "Run the current recipe on every cube here")
        self.bar = make(
            QProgressBar,
            maximum=_PROGRESS_STEPS,
            textVisible=False,
            accessibleName="Progress of the folder",
        )
        self.cancel = button("Cancel", self._folder.cancel, "Finished results are kept")

    def _connect(self) -> None:
        self.cubes.itemSelectionChanged.connect(self._on_selected)
        self.keep.toggled.connect(self._keep_materials)
        self._folder.changed.connect(self._refresh)
        self._folder.run_changed.connect(self._show_run)

    def showEvent(self, event: QShowEvent) -> None:
        """Asks for the thumbnails, which are made only while the list is in sight."""
        self._folder.want_thumbnails(True)

    def hideEvent(self, event: QHideEvent) -> None:
        """Stops asking for the thumbnails."""
        self._folder.want_thumbnails(False)

    def _keep_materials(self, is_on: bool) -> None:
        self._folder.keeps_materials = is_on

    def _on_selected(self) -> None:
        for index in self.cubes.selectedIndexes():
            if index.row() != self._folder.current:
                self._on_chosen(index.row())
        self._refresh()

    def _refresh(self) -> None:
        with QSignalBlocker(self.cubes):
            if self._folder.cubes != self._listed:
                self._list_cubes()
            self._show_new_thumbnails()
            current = self._folder.current
            if current != self.cubes.currentRow():
                self.cubes.setCurrentRow(-1 if current is None else current)
        self._show_run()

    def _list_cubes(self) -> None:
        self._listed = self._folder.cubes
        self._rows_with_thumbnails = set()
        self.cubes.clear()
        cubes_by_day = Counter(cube.day for cube in self._listed)
        for cube in self._listed:
            title = _title(cube, cubes_by_day[cube.day])
            item = QListWidgetItem(swatch("transparent"), title, self.cubes)
            item.setSizeHint(QSize(0, _MAX_THUMBNAIL_SIZE.height() + _ROW_PADDING))

    def _show_new_thumbnails(self) -> None:
        for index, cube in enumerate(self._listed):
            rgba = self._folder.thumbnails.get(cube.path)
            if rgba is not None and index not in self._rows_with_thumbnails:
                self._rows_with_thumbnails.add(index)
                self.cubes.item(index).setIcon(_thumbnail_icon(rgba))

    def _show_run(self) -> None:
        """Shows the progress of the run over the folder, and each cube's outcome so far."""
        folder = self._folder
        self.run.setEnabled(bool(self._listed))
        self.run.setVisible(not folder.is_running)
        for widget in (self.bar, self.cancel):
            widget.setVisible(folder.is_running)
        self.bar.setValue(round(_PROGRESS_STEPS * folder.run_progress.done))

        outcomes = {outcome.task.source.path: outcome for outcome in folder.run_progress.outcomes}
        for index, cube in enumerate(self._listed):
            lines = [cube.name]
            details = [str(cube.path)]
            if (outcome := outcomes.get(cube.path)) is not None:
                lines.append(_outcome_line(outcome))
                details += _outcome_details(outcome)
            item = self.cubes.item(index)
            item.setText("\n".join(lines))
            item.setToolTip(tooltip(in_window_words(" ".join(details))))


def _thumbnail_icon(rgba: Array) -> QIcon:
    height, width = rgba.shape[:2]
    size = QSize(width, height).scaled(_MAX_THUMBNAIL_SIZE, Qt.AspectRatioMode.KeepAspectRatio)
    return QIcon(pixmap_of(rgba).scaled(size.expandedTo(_MIN_THUMBNAIL_SIZE)))


def _outcome_line(outcome: Outcome) -> str:
    """A cube's status, with its error and the level of its assessment if it has them."""
    parts = [outcome.status]
    if outcome.relative_error is not None:
        parts.append(f"error {outcome.relative_error:.1%}")
    if outcome.assessment:
        parts.append(outcome.assessment.level)
    return ", ".join(parts)


def _outcome_details(outcome: Outcome) -> list[str]:
    """A cube's message, the reasons for its assessment and its warnings, each only once."""
    reasons = outcome.assessment.reasons if outcome.assessment else ()
    return list(dict.fromkeys([outcome.message, *reasons, *outcome.warnings]))


def _title(cube: Input, cubes_that_day: int) -> str:
    """A cube's name, or a stack's date if no other cube has it: long names lose their middle."""
    is_told_apart = cube.day is not None and cubes_that_day == 1
    return str(cube.day) if is_told_apart and cube.stacked else cube.name
