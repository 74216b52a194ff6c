"""The cubes in the open one's folder, to click through or to unmix together."""

from collections import Counter
from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QHideEvent, QIcon, QShowEvent
from PySide6.QtWidgets import QCheckBox, QListWidget, QListWidgetItem, QProgressBar, QWidget

from hsu_app.batch.inputs import Input
from hsu_app.gui.widgets.basic import button, column, make, pixmap_of, row, swatch, tooltip
from hsu_app.workbench.folder import Folder
from hsu_app.workbench.wording import in_window_words

_ICON = QSize(56, 56)


class CubesPanel(QWidget):
    def __init__(
        self, folder: Folder, on_chosen: Callable[[int], None], on_run: Callable[[], None]
    ) -> None:
        super().__init__()
        self._folder = folder
        self._on_chosen = on_chosen
        self._listed: list[Input] = []
        self._pictured: set[int] = set()
        self.cubes = make(
            QListWidget,
            accessibleName="Cubes in this folder",
            iconSize=_ICON,
            uniformItemSizes=True,
        )
        self.cubes.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.cubes.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.cubes.itemSelectionChanged.connect(self._choose)
        self.keep = make(QCheckBox, "Keep the materials", accessibleName="Keep the materials")
        self.keep.setToolTip(
            tooltip("Map these materials, with their names, in the other cubes of this sensor")
        )
        self.keep.toggled.connect(lambda on: setattr(folder, "keeps_materials", on))
        self.run = button("Unmix all…", on_run, "Run the current recipe on every cube here")
        self.bar = make(
            QProgressBar, maximum=1000, textVisible=False, accessibleName="Progress of the folder"
        )
        self.cancel = button("Cancel", folder.cancel, "Finished results are kept")
        self.setLayout(
            column(self.cubes, self.keep, self.run, row(self.bar, self.cancel), margin=3)
        )
        folder.changed.connect(self._refresh)
        folder.run_changed.connect(self._show_run)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self._folder.want_thumbnails(True)

    def hideEvent(self, event: QHideEvent) -> None:
        self._folder.want_thumbnails(False)

    def _choose(self) -> None:
        for index in self.cubes.selectedIndexes():
            if index.row() != self._folder.current:
                self._on_chosen(index.row())
        self._refresh()

    def _refresh(self) -> None:
        folder = self._folder
        with QSignalBlocker(self.cubes):
            if folder.cubes != self._listed:
                self._listed = folder.cubes
                self._pictured = set()
                self.cubes.clear()
                days = Counter(cube.day for cube in folder.cubes)
                for cube in folder.cubes:
                    item = QListWidgetItem(
                        swatch("transparent"), _title(cube, days[cube.day]), self.cubes
                    )
                    item.setSizeHint(QSize(0, _ICON.height() + 6))
            for i, cube in enumerate(self._listed):
                if (
                    i not in self._pictured
                    and (rgba := folder.thumbnails.get(cube.path)) is not None
                ):
                    self._pictured.add(i)
                    size = QSize(*rgba.shape[1::-1]).scaled(
                        _ICON, Qt.AspectRatioMode.KeepAspectRatio
                    )
                    self.cubes.item(i).setIcon(
                        QIcon(pixmap_of(rgba).scaled(size.expandedTo(QSize(12, 12))))
                    )
            current = folder.current
            if current != self.cubes.currentRow():
                self.cubes.setCurrentRow(-1 if current is None else current)
        self._show_run()

    def _show_run(self) -> None:
        folder = self._folder
        self.run.setEnabled(bool(self._listed))
        self.run.setVisible(not folder.is_running)
        for widget in (self.bar, self.cancel):
            widget.setVisible(folder.is_running)
        self.bar.setValue(round(1000 * folder.run_progress.done))
        outcomes = {outcome.task.source.path: outcome for outcome in folder.run_progress.outcomes}
        for i, cube in enumerate(self._listed):
            lines = [cube.name]
            more = [str(cube.path)]
            if (outcome := outcomes.get(cube.path)) is not None:
                error = (
                    ""
                    if outcome.relative_error is None
                    else f", error {outcome.relative_error:.1%}"
                )
                level = f", {outcome.assessment.level}" if outcome.assessment else ""
                reasons = outcome.assessment.reasons if outcome.assessment else ()
                lines.append(outcome.status + error + level)
                more += dict.fromkeys([outcome.message, *reasons, *outcome.warnings])
            self.cubes.item(i).setText("\n".join(lines))
            self.cubes.item(i).setToolTip(tooltip(in_window_words(" ".join(more))))


def _title(cube: Input, cubes_that_day: int) -> str:
    """Its date, if that tells it from the others: long names lose their middle in the list."""
    is_told_apart = cube.day is not None and cubes_that_day == 1
    return str(cube.day) if is_told_apart and cube.stacked else cube.name
