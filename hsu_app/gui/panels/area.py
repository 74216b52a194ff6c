"""The part of the scene that the materials are learned from."""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.panels.maps.pointer import Mode, Pointer
from hsu_app.gui.widgets.basic import (
    ElidedLabel,
    button,
    checkbox,
    column,
    label,
    make,
    row,
    tooltip,
)
from hsu_app.io.features.reading import VECTOR_SUFFIXES
from hsu_app.workbench.session import Session


class AreaPanel(QWidget):
    """The controls that restrict learning to a drawn area, to a mask, or to both."""

    def __init__(self, session: Session, pointer: Pointer) -> None:
        super().__init__()
        self._session = session
        self._pointer = pointer
        self._make_widgets()
        self._lay_out()
        self._connect()

    def _make_widgets(self) -> None:
        session = self._session
        self.draw = button("Draw", self._toggle_drawing, "Drag around the area on any map")
        self.draw.setCheckable(True)
        self.load = button(
            "Load a mask…", self.choose_mask, "Polygons, or an image that is not 0 inside the area"
        )
        self.everything = button(
            "Whole scene", lambda: session.change(mask=None, region=(), clip=False)
        )
        self.description = ElidedLabel(muted=True)
        self.codes = make(
            QLineEdit,
            accessibleName="Codes inside",
            placeholderText="Codes inside, e.g. 4,5",
            toolTip=tooltip("Which of the mask's values count. Otherwise all but 0 do"),
        )
        self.clip = checkbox(
            "Map only that area",
            lambda is_on: session.change(clip=is_on),
            "Otherwise the whole scene is mapped",
        )

    def _lay_out(self) -> None:
        self.setLayout(
            column(
                row(label("Learn from", bold=True), self.description),
                row(self.draw, self.load, self.everything),
                row(self.clip, self.codes),
            )
        )

    def _connect(self) -> None:
        session = self._session
        pointer = self._pointer
        self.codes.editingFinished.connect(lambda: session.change(mask_values=self.codes.text()))
        session.recipe_changed.connect(self._refresh)
        pointer.mode_changed.connect(lambda: self.draw.setChecked(pointer.mode is Mode.AREA))

    def choose_mask(self) -> None:
        """Asks for a file of polygons or an image, and learns from the area inside it."""
        if path := prompts.choose_file(self, "Choose a mask", filters.MASKS):
            self._session.change(mask=str(path), mask_values=())

    def _toggle_drawing(self) -> None:
        self._pointer.set_mode(Mode.AREA if self.draw.isChecked() else Mode.PIN)

    def _refresh(self) -> None:
        recipe = self._session.recipe
        parts = ["the drawn area"] if recipe.region else []
        if recipe.mask:
            parts.append(Path(recipe.mask).name)
        is_restricted = bool(parts)
        self.description.setText(" within ".join(parts) or "the whole scene")
        self.everything.setEnabled(is_restricted)

        is_image = Path(recipe.mask or "").suffix.lower() not in VECTOR_SUFFIXES
        self.codes.setVisible(recipe.mask is not None and is_image)
        is_being_typed = self.codes.isModified() and self.codes.hasFocus()
        if not is_being_typed:
            self.codes.setText(",".join(map(str, recipe.mask_values)))

        self.clip.setVisible(is_restricted)
        self.clip.setChecked(recipe.clip)
