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
from hsu_app.gui.panels.sizes import FILLING_STRETCH, MAX_NAME_IN_SENTENCE, MIN_LIST_HEIGHT
from hsu_app.gui.widgets.basic import button, column, label, make, row, tooltip
from hsu_app.io.libraries.opening import Library
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.workbench import editing, seeking
from hsu_app.workbench.library_matching import LibraryMatcher
from hsu_app.workbench.session import Session

# Each column's title and tooltip.
_HEADINGS = (
    ("Closest", "Select one or more to draw them over the material"),
    ("Score", "1 for the same absorption features and shape"),
    ("Bands", "The share of the bands in use that this spectrum covers"),
    ("", ""),
)
USE = 3  # the index of the column with the Use buttons


class LibraryPanel(QWidget):
    """The library's closest spectra to a material, and the ways to load a library.

    browser: the dialog that searches the library, once it has been opened.
    """

    def __init__(
        self, session: Session, matcher: LibraryMatcher, materials: MaterialsPanel
    ) -> None:
        super().__init__()
        self._session = session
        self._matcher = matcher
        self._materials = materials
        self.browser: LibraryBrowser | None = None

        self._make_controls()
        self._make_list()
        self._lay_out()
        self._connect()
        self._refresh()

    def _make_controls(self) -> None:
        matcher = self._matcher
        self.load = button("Load…", self.choose_library, "Load a spectral library")
        self.usgs = button("USGS", lambda: matcher.load(USGS), "Minerals; it is downloaded once")
        self.browse = button("Browse…", self.open_browser, "Search the library, and pick from it")
        self.name_all = button(
            "Name all", matcher.name_all, "Name each material that clearly matches a spectrum"
        )
        self.only_minerals = make(QCheckBox, "Only its minerals", visible=False)
        self.only_minerals.setToolTip(tooltip("Leave out its plants, artefacts and mixtures"))
        self.caption = label(muted=True, wrap=True)

    def _make_list(self) -> None:
        self.matches = make(QTreeWidget, rootIsDecorated=False, accessibleName="Library matches")
        self.matches.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.matches.setMinimumHeight(MIN_LIST_HEIGHT * self.fontMetrics().height())
        self.matches.setHeaderLabels([title for title, _ in _HEADINGS])
        for index, (_, tip) in enumerate(_HEADINGS):
            self.matches.headerItem().setToolTip(index, tooltip(tip))

        self.matches.header().setStretchLastSection(False)
        self.matches.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.matches.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)

    def _lay_out(self) -> None:
        buttons = row(self.load, self.usgs, self.browse, self.name_all)
        layout = column(buttons, self.caption, self.matches, self.only_minerals, None)
        self.setLayout(layout)
        layout.setStretchFactor(self.matches, FILLING_STRETCH)

    def _connect(self) -> None:
        self.only_minerals.clicked.connect(self._matcher.keep_to_minerals)
        self.matches.itemSelectionChanged.connect(self._overlay_selected_matches)
        self.matches.itemActivated.connect(lambda item: self._use_button(item).click())
        self._matcher.changed.connect(self._refresh)
        self._matcher.loaded.connect(self._close_browser)
        self._matcher.asked.connect(self._ask_for_layout)
        self._materials.selection_changed.connect(self._refresh)

    def _ask_for_layout(self, question: AmbiguousFile, answer: Callable[[str], None]) -> None:
        """Asks how an ambiguous file is to be read, and passes the choice to `answer`."""
        layouts = {each.label: each.options[question.option] for each in question.readings}
        if chosen := prompts.choose(self, question.question, *layouts):
            answer(layouts[chosen])

    def choose_library(self) -> None:
        """Asks for a file, and loads it as the library."""
        if path := prompts.choose_file(self, "Load a spectral library", filters.LIBRARIES):
            self._matcher.load(path)

    def choose_folder(self) -> None:
        """Asks for a folder of spectra, and loads it as the library."""
        if path := prompts.choose_folder(self, "Load a folder of spectra"):
            self._matcher.load(path)

    def choose_known_spectra(self) -> None:
        """Asks for spectra to use as the materials. With too many, the browser opens on them."""

        def use(library: Library) -> None:
            assert self._session.preview is not None
            max_materials = min(limits.MAX_MATERIALS, len(self._session.preview.good_bands))
            if len(library.spectra) <= max_materials:
                editing.use_library(self._session, library.spectra)
            else:
                self.open_browser()

        if path := prompts.choose_file(self, "Choose the known spectra", filters.LIBRARIES):
            self._matcher.load(path, use)

    def choose_targets(self) -> None:
        """Asks for a spectrum to find. If the file has several, the browser opens on them."""

        def use(library: Library) -> None:
            if len(library.spectra) == 1:
                seeking.seek(self._session, library.spectra)
            else:
                self.open_browser()

        if path := prompts.choose_file(self, "Choose the spectra to find", filters.LIBRARIES):
            self._matcher.load(path, use)

    def open_browser(self) -> None:
        """Brings up the dialog that searches the library."""
        if self.browser is None:
            self.browser = LibraryBrowser(self, self._session, self._matcher, self._overlay)
        self.browser.show()
        self.browser.raise_()

    def _close_browser(self) -> None:
        if self.browser is not None:
            self.browser.close()
            self.browser.deleteLater()
            self.browser = None

    def _material(self) -> Material | None:
        """The first selected material, or else the first of all, or None without a result."""
        frame = self._session.frame
        materials = self._materials.selected() or (frame.result.materials if frame else ())
        return materials[0] if materials else None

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
        else:
            self.caption.setText(f"{material.name[:MAX_NAME_IN_SENTENCE]} {verdict.reason}")
            self._list_matches(verdict)

    def _list_matches(self, verdict: Verdict) -> None:
        short_names = for_display([match.name for match in verdict.matches])
        for match, name in zip(verdict.matches, short_names, strict=True):
            cells = [name, f"{match.score:.2f}", f"{match.overlap:.0%}"]
            item = QTreeWidgetItem(self.matches, cells)
            item.setToolTip(0, tooltip(f"{match.name}: {match.angle:.1f}° away"))
            use = make(
                QToolButton,
                text="Use",
                accessibleName=f"Use the name {match.name}",
                toolTip="Take this name. Enter does the same",
            )
            use.clicked.connect(partial(self._take_name, match.name))
            self.matches.setItemWidget(item, USE, use)

    def _use_button(self, item: QTreeWidgetItem) -> QToolButton:
        use = self.matches.itemWidget(item, USE)
        assert isinstance(use, QToolButton)
        return use

    def _overlay_selected_matches(self) -> None:
        material = self._material()
        verdict = None if material is None else self._matcher.verdict_on(material)
        rows = sorted({index.row() for index in self.matches.selectedIndexes()})
        matches = [verdict.matches[i] for i in rows if i < len(verdict.matches)] if verdict else []
        self._overlay([self._matcher.candidates[match.place] for match in matches])

    def _overlay(self, spectra: list[Spectrum]) -> None:
        """Has these spectra drawn over the material's."""
        self._matcher.show(self._material(), spectra)

    def _take_name(self, name: str, _checked: bool = False) -> None:
        """Names the material after a match. `_checked` is what a button passes with its click."""
        if (material := self._material()) and self._session.frame:
            others = set(self._session.frame.result.names) - {material.name}
            editing.rename(self._session, material, unique_name(name, others))
