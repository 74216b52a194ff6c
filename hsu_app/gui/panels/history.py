"""Earlier runs, to go back to or to compare with."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from hsu_app.core.class_methods import CLASS_METHODS
from hsu_app.core.methods import METHODS
from hsu_app.core.recipe_values import INTIMATE
from hsu_app.gui.widgets.basic import button, column, make, row, tooltip
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.session import Session


def summary(frame: Frame) -> str:
    result = frame.result
    recipe = frame.result.recipe
    parts = [f"r {result.rank}" if result.classes is None else f"{result.rank} classes"]
    if recipe.mixing == INTIMATE:
        parts.append(INTIMATE)
    if result.lam is not None:
        parts += [
            f"λ {result.lam:g}" + (" (auto)" if result.decision else ""),
            f"δ {recipe.delta:g}",
        ]
    if recipe.exclude_bands or recipe.exclude_wavelengths:
        parts.append(f"{len(result.bands)} bands")
    if recipe.refine is not None and result.classes is None and not result.refined:
        parts.append("unrefined")
    if recipe.region or recipe.mask:
        parts.append("region")
    if recipe.endmembers:
        parts.append(f"{len(recipe.endmembers)} locked")
    if recipe.seed:
        parts.append(f"seed {recipe.seed}")
    return ", ".join(parts)


class HistoryPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._listed: list[Frame] = []
        self.runs = make(QListWidget, accessibleName="Runs", alternatingRowColors=True)
        self.runs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.runs.itemSelectionChanged.connect(self._enable)
        self.runs.itemDoubleClicked.connect(self._go_back)
        self.back = button("Go back", self._go_back, "Return to the selected run and its settings")
        self.compare = button(
            "Compare", self._compare, "Show the selected run beside the current one"
        )
        self.compare.setCheckable(True)
        self.setLayout(column(self.runs, row(self.back, self.compare), margin=3))
        session.history_changed.connect(self._refresh)
        self._enable()

    def _selected(self) -> Frame | None:
        return next((self._listed[index.row()] for index in self.runs.selectedIndexes()), None)

    def _refresh(self) -> None:
        chosen = self._selected()
        self.runs.clear()
        self._listed = self._session.document.history[::-1]
        for run in self._listed:
            title = (METHODS | CLASS_METHODS)[run.result.method].title
            text = f"{title}, misfit {run.maps.relative_error:.2%}\n{summary(run)}"
            item = QListWidgetItem(text, self.runs)
            item.setToolTip(tooltip(text))
            item.setSelected(run is chosen)
            font = item.font()
            font.setBold(run is self._session.frame)
            item.setFont(font)
        self._enable()

    def _enable(self) -> None:
        comparing = self._session.document.compared is not None
        run = self._selected()
        self.back.setEnabled(run is not None and run is not self._session.frame)
        self.compare.setEnabled(comparing or self.back.isEnabled())
        self.compare.setChecked(comparing)

    def _go_back(self) -> None:
        if (run := self._selected()) is not None:
            self._session.go_back(run)

    def _compare(self) -> None:
        self._session.compare(None if self._session.document.compared else self._selected())
