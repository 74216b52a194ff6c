"""What a library makes of the selected material: its verdict, and the closest spectra."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import (
    QAbstractItemView,
    QCheckBox,
    QHeaderView,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from hsu_app.core import limits
from hsu_app.core.errors import AmbiguousFile
from hsu_app.core.materials import Material, for_display, unique_name
from hsu_app.core.recipe_values import USGS
from hsu_app.core.spectrum import Spectrum
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.dialogs.library_browser import LibraryBrowser
from hsu_app.gui.panels.materials import MaterialsPanel
from hsu_app.gui.widgets.basic import button, column, label, make, row, tooltip
from hsu_app.io.libraries.opening import Library
from hsu_app.workbench import editing, seeking
from hsu_app.workbench.library_matching import Matcher
from hsu_app.workbench.session import Session

_HEADINGS = (
    ("Closest", "Select one or more to draw them over the material"),
    ("Score", "1 for the same absorption features and shape"),
    ("Bands", "The share of the bands in use that this spectrum covers"),
    ("", ""),
)
USE = 3


class LibraryPanel(QWidget):
    def __init__(self, session: Session, matcher: Matcher, materials: MaterialsPanel) -> None:
        super().__init__()
        self._session = session
        self._matcher = matcher
        self._materials = materials
        self.browser: LibraryBrowser | None = None
        self.load = button("Load…", self.choose_library, "Load a spectral library")
        self.browse = button("Browse…", self.open_browser, "Search the library, and pick from it")
        self.name_all = button(
            "Name all", matcher.name_all, "Name each material that clearly matches a spectrum"
        )
        self.only_minerals = make(QCheckBox, "Only its minerals", visible=False)
        self.only_minerals.setToolTip(tooltip("Leave out its plants, artefacts and mixtures"))
        self.only_minerals.clicked.connect(matcher.keep_to_minerals)
        self.caption = label(muted=True, wrap=True)
        self.matches = make(QTreeWidget, rootIsDecorated=False, accessibleName="Library matches")
        self.matches.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.matches.setMinimumHeight(3 * self.fontMetrics().height())
        self.matches.setHeaderLabels([title for title, _ in _HEADINGS])
        for i, (_, tip) in enumerate(_HEADINGS):
            self.matches.headerItem().setToolTip(i, tooltip(tip))
        self.matches.header().setStretchLastSection(False)
        self.matches.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.matches.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.matches.itemSelectionChanged.connect(self._overlay)
        self.matches.itemActivated.connect(lambda item: self._use_button(item).click())
        self.usgs = button("USGS", lambda: matcher.load(USGS), "Minerals; it is downloaded once")
        buttons = row(self.load, self.usgs, self.browse, self.name_all)
        self.setLayout(
            layout := column(buttons, self.caption, self.matches, self.only_minerals, None)
        )
        layout.setStretchFactor(self.matches, 1000)
        matcher.changed.connect(self._refresh)
        matcher.loaded.connect(self._close_browser)
        matcher.asked.connect(self._ask_for_layout)
        materials.selection_changed.connect(self._refresh)
        self._refresh()

    def _ask_for_layout(self, question: AmbiguousFile, answer: Callable[[str], None]) -> None:
        layouts = {each.label: each.options[question.option] for each in question.readings}
        if chosen := prompts.choose(self, question.question, *layouts):
            answer(layouts[chosen])

    def choose_library(self) -> None:
        if path := prompts.choose_file(self, "Load a spectral library", filters.LIBRARIES):
            self._matcher.load(path)

    def choose_folder(self) -> None:
        if path := prompts.choose_folder(self, "Load a folder of spectra"):
            self._matcher.load(path)

    def choose_known(self) -> None:
        def use(library: Library) -> None:
            assert self._session.preview is not None
            if len(library.spectra) <= min(
                limits.MAX_MATERIALS, len(self._session.preview.good_bands)
            ):
                editing.use_library(self._session, library.spectra)
            else:
                self.open_browser()

        if path := prompts.choose_file(self, "Choose the known spectra", filters.LIBRARIES):
            self._matcher.load(path, use)

    def choose_sought(self) -> None:
        def use(library: Library) -> None:
            if len(library.spectra) == 1:
                seeking.seek(self._session, library.spectra)
            else:
                self.open_browser()

        if path := prompts.choose_file(self, "Choose the spectra to find", filters.LIBRARIES):
            self._matcher.load(path, use)

    def open_browser(self) -> None:
        if self.browser is None:
            self.browser = LibraryBrowser(self, self._session, self._matcher, self._draw)
        self.browser.show()
        self.browser.raise_()

    def _close_browser(self) -> None:
        if self.browser is not None:
            self.browser.close()
            self.browser.deleteLater()
            self.browser = None

    def _material(self) -> Material | None:
        frame = self._session.frame
        return next(
            iter(self._materials.selected() or (frame.result.materials if frame else ())), None
        )

    def _refresh(self) -> None:
        material = self._material()
        library = self._matcher.library
        verdict = None if material is None else self._matcher.verdict_on(material)
        self.matches.clear()
        self.only_minerals.setVisible(self._matcher.has_minerals_among_others)
        self.only_minerals.setChecked(self._matcher.is_kept_to_minerals)
        self.browse.setEnabled(library is not None)
        self.name_all.setEnabled(verdict is not None)
        self.matches.setVisible(library is not None)
        if material is None or verdict is None:
            waiting = library.name if library else "Load a library to name the materials."
            self.caption.setText(self._matcher.trouble or waiting)
            return
        self.caption.setText(f"{material.name[:30]} {verdict.reason}")
        short = for_display([match.name for match in verdict.matches])
        for match, name in zip(verdict.matches, short, strict=True):
            item = QTreeWidgetItem(
                self.matches, [name, f"{match.score:.2f}", f"{match.overlap:.0%}"]
            )
            item.setToolTip(0, tooltip(f"{match.name}: {match.angle:.1f}° away"))
            adopt = make(
                QToolButton,
                text="Use",
                accessibleName=f"Use the name {match.name}",
                toolTip="Take this name. Enter does the same",
            )
            adopt.clicked.connect(partial(self._adopt, match.name))
            self.matches.setItemWidget(item, USE, adopt)

    def _use_button(self, item: QTreeWidgetItem) -> QToolButton:
        use = self.matches.itemWidget(item, USE)
        assert isinstance(use, QToolButton)
        return use

    def _overlay(self) -> None:
        material = self._material()
        verdict = None if material is None else self._matcher.verdict_on(material)
        rows = sorted({index.row() for index in self.matches.selectedIndexes()})
        matches = [verdict.matches[i] for i in rows if i < len(verdict.matches)] if verdict else []
        self._draw([self._matcher.candidates[match.place] for match in matches])

    def _draw(self, spectra: list[Spectrum]) -> None:
        self._matcher.show(self._material(), spectra)

    def _adopt(self, name: str, _checked: bool = False) -> None:
        if (material := self._material()) and self._session.frame:
            others = set(self._session.frame.result.names) - {material.name}
            editing.rename(self._session, material, unique_name(name, others))
