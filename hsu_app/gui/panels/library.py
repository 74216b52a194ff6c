"""The selected material's closest spectra in a library."""

from functools import partial

from PySide6.QtWidgets import QHeaderView, QToolButton, QTreeWidget, QTreeWidgetItem, QWidget

from hsu_app.core.materials import Material, unique_name
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.panels.materials import MaterialsPanel
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, make, row, tooltip
from hsu_app.workbench import editing
from hsu_app.workbench.library_matching import Matcher
from hsu_app.workbench.session import Session


class LibraryPanel(QWidget):
    def __init__(self, session: Session, matcher: Matcher, materials: MaterialsPanel) -> None:
        super().__init__()
        self._session, self._matcher, self._materials = session, matcher, materials
        self.load = button("Load library…", self.choose_library)
        self.name_all = button(
            "Name all", matcher.name_all, "Name each material after its best match"
        )
        self.caption = ElidedLabel(muted=True)
        self.matches = make(
            QTreeWidget, rootIsDecorated=False, columnCount=3, accessibleName="Library matches"
        )
        self.matches.setHeaderHidden(True)
        self.matches.header().setStretchLastSection(False)
        self.matches.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.matches.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.matches.itemSelectionChanged.connect(self._overlay)
        self.setLayout(column(self.caption, self.matches, row(self.load, self.name_all), margin=3))
        matcher.changed.connect(self._refresh)
        materials.selection_changed.connect(self._refresh)
        self._refresh()

    def choose_library(self) -> None:
        if path := prompts.choose_file(self, "Load a spectral library", filters.LIBRARIES):
            self._matcher.load(path)

    def _material(self) -> Material | None:
        frame = self._session.frame
        return next(
            iter(self._materials.selected() or (frame.result.materials if frame else ())), None
        )

    def _refresh(self) -> None:
        material = self._material()
        self.matches.clear()
        self.name_all.setEnabled(bool(self._matcher.matches))
        self.caption.setToolTip(tooltip(self._matcher.title))
        if material is None or material.name not in self._matcher.matches:
            self.caption.setText(self._matcher.title or "Load a library to identify the materials.")
            return
        self.caption.setText(f"Closest to {material.name}:")
        for match in self._matcher.matches[material.name]:
            name = match.spectrum.name
            item = QTreeWidgetItem(self.matches, [name, f"{match.angle:.1f}°"])
            item.setToolTip(0, tooltip(name))
            adopt = make(
                QToolButton,
                text="Use",
                accessibleName=f"Use the name {name}",
                toolTip="Take this name",
            )
            adopt.clicked.connect(partial(self._adopt, name))
            self.matches.setItemWidget(item, 2, adopt)

    def _overlay(self) -> None:
        material, rows = self._material(), [index.row() for index in self.matches.selectedIndexes()]
        found = self._matcher.matches.get(material.name, []) if material else []
        chosen = material and rows and rows[0] < len(found)
        self._matcher.show((material.name, found[rows[0]]) if material and chosen else None)

    def _adopt(self, name: str, _checked: bool = False) -> None:
        if (material := self._material()) and self._session.frame:
            others = set(self._session.frame.result.names) - {material.name}
            editing.rename(self._session, material, unique_name(name, others))
