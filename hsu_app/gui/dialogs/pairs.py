"""Asking which of the map's materials go with which classes of a file."""

from collections.abc import Sequence

from PySide6.QtWidgets import QAbstractItemView, QDialog, QListWidget, QWidget

from hsu_app.gui.dialogs.prompts import ok_and_cancel
from hsu_app.gui.widgets.basic import button, column, label, make, row
from hsu_app.pipeline.cover.pairing import as_text

_HOW = (
    "Select what goes together on both sides, and press Pair. Several on one side are added up. "
    "Whatever you do not pair goes by its name."
)


class PairsDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        materials: Sequence[str],
        classes: Sequence[str],
        given: Sequence[str],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Pairs")
        self.materials = _list_of("In the map", materials)
        self.classes = _list_of("In the file", classes)
        self.chosen = _list_of("Your pairs", given)
        self.pair = button("Pair", self._add, "With nothing selected in the file: leave it out")
        self.remove = button("Remove", self._remove)
        for each in (self.materials, self.chosen):
            each.itemSelectionChanged.connect(self._enable)
        sides = (
            column(label(each.accessibleName()), each) for each in (self.materials, self.classes)
        )
        self.setLayout(
            column(
                label(_HOW, wrap=True),
                row(*sides),
                row(label("Your pairs"), None, self.pair, self.remove),
                self.chosen,
                ok_and_cancel(self),
                margin=12,
            )
        )
        self._enable()

    def pairs(self) -> tuple[str, ...]:
        return tuple(self.chosen.item(i).text() for i in range(self.chosen.count()))

    def _add(self) -> None:
        self.chosen.addItem(as_text(_selected(self.materials), _selected(self.classes)))
        self.materials.clearSelection()
        self.classes.clearSelection()

    def _remove(self) -> None:
        for item in self.chosen.selectedItems():
            self.chosen.takeItem(self.chosen.row(item))

    def _enable(self) -> None:
        self.pair.setEnabled(bool(self.materials.selectedItems()))
        self.remove.setEnabled(bool(self.chosen.selectedItems()))


def _list_of(name: str, items: Sequence[str]) -> QListWidget:
    names = make(QListWidget, accessibleName=name)
    names.setSelectionMode(QAbstractItemView.SelectionMode.MultiSelection)
    names.addItems(list(items))
    return names


def _selected(names: QListWidget) -> list[str]:
    return [item.text() for item in sorted(names.selectedItems(), key=names.row)]
