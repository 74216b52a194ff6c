"""Asking which of the map's materials go with which classes of a file."""

from collections.abc import Sequence

from PySide6.QtWidgets import QAbstractItemView, QDialog, QListWidget, QWidget

from hsu_app.gui.dialogs.prompts import DIALOG_MARGIN_PIXELS, ok_and_cancel
from hsu_app.gui.widgets.basic import button, column, label, make, row
from hsu_app.pipeline.cover.pairing import as_text

_INSTRUCTIONS = (
    "Select what goes together on both sides, and press Pair. Several on one side are added up. "
    "Whatever you do not pair goes by its name."
)


class PairsDialog(QDialog):
    """Lets the user pair the map's materials with a file's classes.

    given: the pairs so far, as texts such as "impervious=roof+road".
    """

    def __init__(
        self,
        parent: QWidget,
        materials: Sequence[str],
        classes: Sequence[str],
        given: Sequence[str],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Pairs")
        self.materials = _make_list("In the map", materials)
        self.classes = _make_list("In the file", classes)
        self.chosen = _make_list("Your pairs", given)
        self.pair = button(
            "Pair", self._add_pair, "With nothing selected in the file: leave it out"
        )
        self.remove = button("Remove", self._remove_pairs)
        for each in (self.materials, self.chosen):
            each.itemSelectionChanged.connect(self._update_enabled)
        self._arrange()
        self._update_enabled()

    def _arrange(self) -> None:
        sides = [
            column(label(side.accessibleName()), side) for side in (self.materials, self.classes)
        ]
        self.setLayout(
            column(
                label(_INSTRUCTIONS, wrap=True),
                row(*sides),
                row(label("Your pairs"), None, self.pair, self.remove),
                self.chosen,
                ok_and_cancel(self),
                margin=DIALOG_MARGIN_PIXELS,
            )
        )

    def pairs(self) -> tuple[str, ...]:
        """The user's pairs, as texts like those that were given."""
        return tuple(self.chosen.item(i).text() for i in range(self.chosen.count()))

    def _add_pair(self) -> None:
        self.chosen.addItem(as_text(_selected_texts(self.materials), _selected_texts(self.classes)))
        self.materials.clearSelection()
        self.classes.clearSelection()

    def _remove_pairs(self) -> None:
        for item in self.chosen.selectedItems():
            self.chosen.takeItem(self.chosen.row(item))

    def _update_enabled(self) -> None:
        self.pair.setEnabled(bool(self.materials.selectedItems()))
        self.remove.setEnabled(bool(self.chosen.selectedItems()))


def _make_list(name: str, items: Sequence[str]) -> QListWidget:
    names = make(QListWidget, accessibleName=name)
    names.setSelectionMode(QAbstractItemView.SelectionMode.MultiSelection)
    names.addItems(list(items))
    return names


def _selected_texts(names: QListWidget) -> list[str]:
    """The selected items' texts, in the list's order and not that of the clicks."""
    return [item.text() for item in sorted(names.selectedItems(), key=names.row)]
