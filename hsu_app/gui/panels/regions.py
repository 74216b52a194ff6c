"""The list of all that is drawn on the maps, where it is selected, removed and saved."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QTreeWidget, QTreeWidgetItem, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.panels.area import AreaPanel
from hsu_app.gui.widgets.basic import button, column, label, make, menu_button, row, swatch
from hsu_app.io.features.layer import Features
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.region_removal import remove_regions
from hsu_app.workbench.regions.region import Layer, Region
from hsu_app.workbench.regions.saving import save_regions, suffixes_for, suffixes_for_features

_NOTHING = "Masks, examples, plots and zones are listed here, and drawn on the maps."
_HOW = "Click one here or on a map. Untick a layer to hide it."


class RegionsPanel(QWidget):
    def __init__(
        self,
        bench: Workbench,
        area: AreaPanel,
        loaders: dict[str, Callable[[], None]],
        go_to: Callable[[Pixel], None],
    ) -> None:
        """`loaders` are the entries of the Load button, by their text."""
        super().__init__()
        self._bench = bench
        self._session = bench.session
        self._regions = bench.regions
        self._go_to = go_to
        self._layers: dict[QTreeWidgetItem, Layer] = {}
        self._items: dict[QTreeWidgetItem, Region] = {}
        self.tree = make(QTreeWidget, headerHidden=True, accessibleName="Regions")
        self.tree.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.tree.setUniformRowHeights(True)
        self.tree.itemSelectionChanged.connect(self._on_selected)
        self.tree.itemChanged.connect(self._on_ticked)
        self.tree.itemActivated.connect(self._visit)
        self.hint = label(muted=True, wrap=True)
        self.load = menu_button("Load", loaders, "Points and polygons from a GIS")
        self.save = button("Save…", self._save, "Write the selected to a file for a GIS")
        self.remove = button("Remove", self.remove_selected, "No file is changed")
        layout = column(area, self.hint, self.tree, None, row(self.load, self.save, self.remove))
        layout.setStretchFactor(self.tree, 100)
        self.setLayout(layout)
        bench.regions.changed.connect(self._rebuild)
        bench.regions.selection_changed.connect(self._show_selection)

    def remove_selected(self) -> None:
        self.remove_regions(self._selected())

    def remove_regions(self, regions: Sequence[Region]) -> None:
        remove_regions(self._bench, regions, self._ask_where_the_rest_go)

    def showEvent(self, event: QShowEvent) -> None:
        self._rebuild()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self.tree.hasFocus():
            self.remove_selected()
        else:
            event.ignore()

    def _selected(self) -> list[Region]:
        return [region for region in self._regions.shown if region in self._regions.selected]

    def _rebuild(self) -> None:
        """Only while it is seen, as a file may hold thousands."""
        if not self.isVisible():
            return
        listed = self._regions.listed
        folded = {layer for item, layer in self._layers.items() if not item.isExpanded()}
        scrolled = self.tree.verticalScrollBar().value()
        self._layers = {}
        self._items = {}
        with QSignalBlocker(self.tree):
            self.tree.clear()
            for layer, regions in listed.items():
                self._add_layer(layer, regions).setExpanded(layer not in folded)
        self.tree.verticalScrollBar().setValue(scrolled)
        self.tree.setVisible(bool(listed))
        self.hint.setText(_HOW if listed else _NOTHING)
        self._show_selection()

    def _add_layer(self, layer: Layer, regions: Sequence[Region]) -> QTreeWidgetItem:
        is_hidden = layer in self._regions.hidden
        heading = QTreeWidgetItem(self.tree, [f"{layer.value} ({len(regions):,})"])
        heading.setCheckState(0, Qt.CheckState.Unchecked if is_hidden else Qt.CheckState.Checked)
        self._layers[heading] = layer
        icons = {colour: swatch(colour) for colour in map(self._regions.colour_of, regions)}
        for region in () if is_hidden else regions:
            item = QTreeWidgetItem(heading, [_title(region)])
            item.setIcon(0, icons[self._regions.colour_of(region)])
            self._items[item] = region
        return heading

    def _show_selection(self) -> None:
        selected = self._regions.selected
        if self.isVisible() and selected != self._selected_in_tree():
            with QSignalBlocker(self.tree):
                self.tree.clearSelection()
                items = [item for item, region in self._items.items() if region in selected]
                for item in items:
                    item.setSelected(True)
                if items:
                    self.tree.scrollToItem(items[0])
        self.save.setEnabled(bool(self._regions.shown))
        self.remove.setEnabled(bool(selected))

    def _selected_in_tree(self) -> set[Region]:
        """A layer's heading stands for all its regions."""
        items = self.tree.selectedItems()
        layers = {self._layers[item] for item in items if item in self._layers}
        whole = {region for region in self._items.values() if region.layer in layers}
        return whole | {self._items[item] for item in items if item in self._items}

    def _on_selected(self) -> None:
        self._regions.select(self._selected_in_tree())

    def _on_ticked(self, item: QTreeWidgetItem) -> None:
        layer = self._layers[item]
        is_shown = item.checkState(0) == Qt.CheckState.Checked
        # Later, since it rebuilds the tree, which is still using the item.
        prompts.later(self, lambda: self._regions.show_layer(layer, is_shown))

    def _visit(self, item: QTreeWidgetItem) -> None:
        if (region := self._items.get(item)) is not None and not region.shape.is_empty:
            assert self._session.preview is not None
            lines, samples = self._session.preview.cube.shape[:2]
            inside = region.shape.representative_point()
            row_ = min(max(int(inside.y), 0), lines - 1)
            self._go_to((row_, min(max(int(inside.x), 0), samples - 1)))

    def _save(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        regions = self._selected() or self._regions.shown
        if len({region.layer for region in regions}) > 1:
            self._session.report(HsuError("A file holds one layer. Click the one to save."))
            return
        suffixes = suffixes_for(regions, cube)
        name = regions[0].layer.name.lower() + suffixes[0]
        title = f"Save {counted(len(regions), 'region')}"
        if path := prompts.choose_new_file(self, title, name, filters.of_regions(suffixes)):
            try:
                save_regions(regions, cube, self._session.recipe, path)
                self._session.informed.emit(f"Saved {counted(len(regions), 'region')} as {path}")
            except HsuError as error:
                self._session.report(error)

    def _ask_where_the_rest_go(self, features: Features) -> Path | None:
        suffixes = suffixes_for_features(features)
        source = features.path
        return prompts.choose_new_file(
            self.window(),
            f"Save the edited copy of {source.name}",
            f"{source.stem} (edited){suffixes[0]}",
            filters.of_regions(suffixes),
        )


def _title(region: Region) -> str:
    if len(region.pixels) == 1 and not region.shape.area:
        return "{}: row {}, column {}".format(region.name, *region.pixels[0])
    if region.pixels:
        return f"{region.name}: an outline, with {counted(len(region.pixels), 'example')}"
    return region.name
