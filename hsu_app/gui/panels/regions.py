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

_EMPTY_HINT = "Masks, examples, plots and zones are listed here, and drawn on the maps."
_HINT = "Click one here or on a map. Untick a layer to hide it."
_TREE_STRETCH = 100  # against 1 for the gap below, which takes the room while the tree is hidden


class RegionsPanel(QWidget):
    """A tree of the layers and their regions, under the controls of the area to learn from.

    loaders: the entries of the Load button, by their text.
    go_to: shows a pixel on the maps.
    """

    def __init__(
        self,
        bench: Workbench,
        area: AreaPanel,
        loaders: dict[str, Callable[[], None]],
        go_to: Callable[[Pixel], None],
    ) -> None:
        super().__init__()
        self._bench = bench
        self._session = bench.session
        self._regions = bench.regions
        self._go_to = go_to
        self._layer_of_item: dict[QTreeWidgetItem, Layer] = {}
        self._region_of_item: dict[QTreeWidgetItem, Region] = {}

        self._make_widgets(loaders)
        self._lay_out(area)
        self._connect()

    def _make_widgets(self, loaders: dict[str, Callable[[], None]]) -> None:
        self.tree = make(QTreeWidget, headerHidden=True, accessibleName="Regions")
        self.tree.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.tree.setUniformRowHeights(True)
        self.hint = label(muted=True, wrap=True)
        self.load = menu_button("Load", loaders, "Points and polygons from a GIS")
        self.save = button("Save…", self._save, "Write the selected to a file for a GIS")
        self.remove = button("Remove", self.remove_selected, "No file is changed")

    def _lay_out(self, area: AreaPanel) -> None:
        layout = column(area, self.hint, self.tree, None, row(self.load, self.save, self.remove))
        layout.setStretchFactor(self.tree, _TREE_STRETCH)
        self.setLayout(layout)

    def _connect(self) -> None:
        self.tree.itemSelectionChanged.connect(self._on_selected)
        self.tree.itemChanged.connect(self._on_ticked)
        self.tree.itemActivated.connect(self._go_to_item)
        self._regions.changed.connect(self._rebuild)
        self._regions.selection_changed.connect(self._show_selection)

    def remove_selected(self) -> None:
        """Removes the regions that are selected."""
        self.remove_regions(self._selected())

    def remove_regions(self, regions: Sequence[Region]) -> None:
        """Removes regions. For those of a file, it may ask where to save an edited copy."""
        remove_regions(self._bench, regions, self._ask_for_edited_copy)

    def showEvent(self, event: QShowEvent) -> None:
        """Lists the regions, which is not done while the panel is hidden."""
        self._rebuild()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Removes the selected regions at Delete or Backspace in the tree."""
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self.tree.hasFocus():
            self.remove_selected()
        else:
            event.ignore()

    def _selected(self) -> list[Region]:
        return [region for region in self._regions.shown if region in self._regions.selected]

    def _rebuild(self) -> None:
        """Lists the regions anew, but only while in sight, as a file may hold thousands."""
        if not self.isVisible():
            return
        listed = self._regions.listed
        folded = {layer for item, layer in self._layer_of_item.items() if not item.isExpanded()}
        scrolled = self.tree.verticalScrollBar().value()

        self._layer_of_item = {}
        self._region_of_item = {}
        with QSignalBlocker(self.tree):
            self.tree.clear()
            for layer, regions in listed.items():
                heading = self._add_layer(layer, regions)
                heading.setExpanded(layer not in folded)

        self.tree.verticalScrollBar().setValue(scrolled)
        self.tree.setVisible(bool(listed))
        self.hint.setText(_HINT if listed else _EMPTY_HINT)
        self._show_selection()

    def _add_layer(self, layer: Layer, regions: Sequence[Region]) -> QTreeWidgetItem:
        """Adds a layer's heading, which it returns, and its regions unless it is hidden."""
        is_hidden = layer in self._regions.hidden
        heading = QTreeWidgetItem(self.tree, [f"{layer.value} ({len(regions):,})"])
        heading.setCheckState(0, Qt.CheckState.Unchecked if is_hidden else Qt.CheckState.Checked)
        self._layer_of_item[heading] = layer
        if is_hidden:
            return heading

        icons = {colour: swatch(colour) for colour in map(self._regions.colour_of, regions)}
        for region in regions:
            item = QTreeWidgetItem(heading, [_title(region)])
            item.setIcon(0, icons[self._regions.colour_of(region)])
            self._region_of_item[item] = region
        return heading

    def _show_selection(self) -> None:
        selected = self._regions.selected
        if self.isVisible() and selected != self._selected_in_tree():
            with QSignalBlocker(self.tree):
                self.tree.clearSelection()
                items = [
                    item for item, region in self._region_of_item.items() if region in selected
                ]
                for item in items:
                    item.setSelected(True)
                if items:
                    self.tree.scrollToItem(items[0])
        self.save.setEnabled(bool(self._regions.shown))
        self.remove.setEnabled(bool(selected))

    def _selected_in_tree(self) -> set[Region]:
        """The regions whose rows are selected. A layer's heading stands for all of its own."""
        regions = set()
        layers = set()
        for item in self.tree.selectedItems():
            if item in self._layer_of_item:
                layers.add(self._layer_of_item[item])
            elif item in self._region_of_item:
                regions.add(self._region_of_item[item])
        return regions | {each for each in self._region_of_item.values() if each.layer in layers}

    def _on_selected(self) -> None:
        self._regions.select(self._selected_in_tree())

    def _on_ticked(self, item: QTreeWidgetItem) -> None:
        layer = self._layer_of_item[item]
        is_shown = item.checkState(0) == Qt.CheckState.Checked
        # Later, since it rebuilds the tree, which is still using the item.
        prompts.later(self, lambda: self._regions.show_layer(layer, is_shown))

    def _go_to_item(self, item: QTreeWidgetItem) -> None:
        region = self._region_of_item.get(item)
        if region is None or region.shape.is_empty:
            return
        assert self._session.preview is not None
        lines, samples = self._session.preview.cube.shape[:2]
        inside = region.shape.representative_point()
        pixel_row = min(max(int(inside.y), 0), lines - 1)
        pixel_column = min(max(int(inside.x), 0), samples - 1)
        self._go_to((pixel_row, pixel_column))

    def _save(self) -> None:
        """Saves the selected regions, or without a selection all that are shown."""
        assert self._session.preview is not None
        cube = self._session.preview.cube
        regions = self._selected() or self._regions.shown
        if len({region.layer for region in regions}) > 1:
            self._session.report(HsuError("A file holds one layer. Click the one to save."))
            return

        suffixes = suffixes_for(regions, cube)
        name = regions[0].layer.name.lower() + suffixes[0]
        how_many = counted(len(regions), "region")
        title = f"Save {how_many}"
        if path := prompts.choose_new_file(self, title, name, filters.of_regions(suffixes)):
            try:
                save_regions(regions, cube, self._session.recipe, path)
                self._session.informed.emit(f"Saved {how_many} as {path}")
            except HsuError as error:
                self._session.report(error)

    def _ask_for_edited_copy(self, features: Features) -> Path | None:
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
        pixel_row, pixel_column = region.pixels[0]
        return f"{region.name}: row {pixel_row}, column {pixel_column}"
    if region.pixels:
        return f"{region.name}: an outline, with {counted(len(region.pixels), 'example')}"
    return region.name
