"""Earlier runs, to go back to or to compare with."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from hsu_app.core.class_methods import CLASS_METHODS
from hsu_app.core.methods import METHODS
from hsu_app.core.recipe_values import INTIMATE
from hsu_app.gui.panels.sizes import PANEL_MARGIN
from hsu_app.gui.widgets.basic import button, column, make, row, tooltip
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.session import Session


def _settings_summary(frame: Frame) -> str:
    """The settings that tell a run from others, such as "r 4, λ 0.1, δ 0.5, region"."""
    result = frame.result
    recipe = frame.result.recipe
    parts = [f"r {result.rank}" if result.classes is None else f"{result.rank} classes"]
    if recipe.mixing == INTIMATE:
        parts.append(INTIMATE)
    if result.lam is not None:
        automatic = " (auto)" if result.decision else ""
        parts.append(f"λ {result.lam:g}{automatic}")
        parts.append(f"δ {recipe.delta:g}")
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
    """The list of runs, the latest first and the one on screen in bold."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._listed: list[Frame] = []

        self._make_widgets()
        self.setLayout(column(self.runs, row(self.back, self.compare), margin=PANEL_MARGIN))
        self._connect()
        self._enable_buttons()

    def _make_widgets(self) -> None:
        self.runs = make(QListWidget, accessibleName="Runs", alternatingRowColors=True)
        self.runs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.back = button("Go back", self._go_back, "Return to the selected run and its settings")
        self.compare = button(
            "Compare", self._toggle_comparison, "Show the selected run beside the current one"
        )
        self.compare.setCheckable(True)

    def _connect(self) -> None:
        self.runs.itemSelectionChanged.connect(self._enable_buttons)
        self.runs.itemDoubleClicked.connect(self._go_back)
        self._session.history_changed.connect(self._refresh)

    def _selected(self) -> Frame | None:
        indexes = self.runs.selectedIndexes()
        return self._listed[indexes[0].row()] if indexes else None

    def _refresh(self) -> None:
        chosen = self._selected()
        self.runs.clear()
        self._listed = self._session.document.history[::-1]
        for run in self._listed:
            title = (METHODS | CLASS_METHODS)[run.result.method].title
            text = f"{title}, misfit {run.maps.relative_error:.2%}\n{_settings_summary(run)}"
            item = QListWidgetItem(text, self.runs)
            item.setToolTip(tooltip(text))
            item.setSelected(run is chosen)
            font = item.font()
            font.setBold(run is self._session.frame)
            item.setFont(font)
        self._enable_buttons()

    def _enable_buttons(self) -> None:
        is_comparing = self._session.document.compared is not None
        run = self._selected()
        self.back.setEnabled(run is not None and run is not self._session.frame)
        self.compare.setEnabled(is_comparing or self.back.isEnabled())
        self.compare.setChecked(is_comparing)

    def _go_back(self) -> None:
        if (run := self._selected()) is not None:
            self._session.go_back(run)

    def _toggle_comparison(self) -> None:
        self._session.compare(None if self._session.document.compared else self._selected())
