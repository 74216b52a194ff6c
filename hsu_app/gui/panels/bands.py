"""Which bands are used, and whether the pixels that a product flags are."""

import numpy as np
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from hsu_app.core.errors import RecipeError
from hsu_app.core.ranges import WATER_ABSORPTION, format_ranges, parse_ranges
from hsu_app.gui.widgets.basic import (
    checkbox,
    column,
    ignore_passing_wheel,
    label,
    make,
    row,
    tooltip,
)
from hsu_app.workbench.session import Session

_EXAMPLES = {"nm": "400-420, 1340-1460", "bands": "1-5, 104-113"}
_UNITS = {"nm": "exclude_wavelengths", "bands": "exclude_bands"}
_HOW = "Or drag across the spectra. Click a grey range there to use it again."


class BandsPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.ranges = make(QLineEdit, accessibleName="Excluded ranges")
        self.ranges.editingFinished.connect(self._on_typed)
        self.unit = make(QComboBox, accessibleName="Unit of the excluded ranges")
        self.unit.activated.connect(self._refresh)
        ignore_passing_wheel(self.unit)
        self.water = checkbox(
            "Exclude water absorption", self._on_water, f"{format_ranges(WATER_ABSORPTION)} nm"
        )
        self.noisy = checkbox(
            "Keep noisy bands",
            lambda is_on: session.change(keep_noisy_bands=is_on),
            "Otherwise bands that hold mostly noise are left out",
        )
        self.flagged = checkbox("Keep flagged pixels", self._on_flagged)
        self.used = label(muted=True)
        self.setLayout(
            column(
                label("Excluded bands", bold=True),
                row(self.ranges, self.unit),
                label(_HOW, muted=True, wrap=True),
                self.water,
                self.noisy,
                self.flagged,
                self.used,
                None,
            )
        )
        session.cube_changed.connect(self._on_cube)
        session.recipe_changed.connect(self._refresh)

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        nm = self._session.preview.cube.wavelengths
        flags = self._session.preview.cube.flags
        self.flagged.setVisible(flags is not None or self._session.recipe.keep_flagged)
        self.flagged.setToolTip(
            tooltip(f"The product flags {flags.summary if flags else 'clouds and defects'}.")
        )
        self.unit.clear()
        self.unit.addItems(["bands"] if nm is None else list(_UNITS))
        self.water.setVisible(nm is not None and bool(np.nanmax(nm) > WATER_ABSORPTION[0][0]))

    def _refresh(self) -> None:
        recipe = self._session.recipe
        self.ranges.setPlaceholderText(f"e.g. {_EXAMPLES.get(self.unit.currentText(), '')}")
        if self.unit.count() and not self.ranges.isModified():
            self.ranges.setText(format_ranges(getattr(recipe, _UNITS[self.unit.currentText()])))
            self.ranges.setCursorPosition(0)
        self.water.setChecked(set(WATER_ABSORPTION) <= set(recipe.exclude_wavelengths))
        self.flagged.setChecked(recipe.keep_flagged)
        self.noisy.setChecked(recipe.keep_noisy_bands)
        result = self._session.frame.result if self._session.frame else None
        self.used.setText(
            f"{len(result.bands)} of {result.cube.bands} bands are in use." if result else ""
        )

    def _on_typed(self) -> None:
        if self.ranges.isModified():
            self.ranges.setModified(False)
            try:
                ranges = parse_ranges(self.ranges.text())
            except RecipeError as error:
                self._session.report(error)
            else:
                self._session.change(**{_UNITS[self.unit.currentText()]: ranges})

    def _on_water(self, is_on: bool) -> None:
        others = set(self._session.recipe.exclude_wavelengths) - set(WATER_ABSORPTION)
        self._session.change(exclude_wavelengths=(*others, *(WATER_ABSORPTION if is_on else ())))

    def _on_flagged(self, keep: bool) -> None:
        self.flagged.setChecked(not keep)  # until the cube has been read again
        self._session.reread(keep_flagged=keep)
