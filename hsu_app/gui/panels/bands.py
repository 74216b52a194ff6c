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

# For each unit, an example of ranges in it.
_EXAMPLES = {"nm": "400-420, 1340-1460", "bands": "1-5, 104-113"}
# For each unit, the recipe's field that holds the ranges.
_RECIPE_FIELDS = {"nm": "exclude_wavelengths", "bands": "exclude_bands"}
_HINT = "Or drag across the spectra. Click a grey range there to use it again."


class BandsPanel(QWidget):
    """The ranges of bands to exclude, and the switches for noisy bands and flagged pixels."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._make_widgets()
        self._lay_out()
        self._connect()

    def _make_widgets(self) -> None:
        self.ranges = make(QLineEdit, accessibleName="Excluded ranges")
        self.unit = make(QComboBox, accessibleName="Unit of the excluded ranges")
        ignore_passing_wheel(self.unit)
        self.water = checkbox(
            "Exclude water absorption", self._on_water, f"{format_ranges(WATER_ABSORPTION)} nm"
        )
        self.noisy = checkbox(
            "Keep noisy bands",
            lambda is_on: self._session.change(keep_noisy_bands=is_on),
            "Otherwise bands that hold mostly noise are left out",
        )
        self.flagged = checkbox("Keep flagged pixels", self._on_flagged)
        self.used = label(muted=True)

    def _lay_out(self) -> None:
        self.setLayout(
            column(
                label("Excluded bands", bold=True),
                row(self.ranges, self.unit),
                label(_HINT, muted=True, wrap=True),
                self.water,
                self.noisy,
                self.flagged,
                self.used,
                None,
            )
        )

    def _connect(self) -> None:
        self.ranges.editingFinished.connect(self._on_typed)
        self.unit.activated.connect(self._refresh)
        self._session.cube_changed.connect(self._on_cube)
        self._session.recipe_changed.connect(self._refresh)

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        flags = cube.flags
        self.flagged.setVisible(flags is not None or self._session.recipe.keep_flagged)
        summary = flags.summary if flags else "clouds and defects"
        self.flagged.setToolTip(tooltip(f"The product flags {summary}."))

        wavelengths = cube.wavelengths
        self.unit.clear()
        self.unit.addItems(["bands"] if wavelengths is None else list(_RECIPE_FIELDS))
        water_start = WATER_ABSORPTION[0][0]
        reaches_water = wavelengths is not None and bool(np.nanmax(wavelengths) > water_start)
        self.water.setVisible(reaches_water)

    def _refresh(self) -> None:
        recipe = self._session.recipe
        unit = self.unit.currentText()  # empty until a cube is open
        self.ranges.setPlaceholderText(f"e.g. {_EXAMPLES.get(unit, '')}")
        if unit and not self.ranges.isModified():
            self.ranges.setText(format_ranges(getattr(recipe, _RECIPE_FIELDS[unit])))
            self.ranges.setCursorPosition(0)

        self.water.setChecked(set(WATER_ABSORPTION) <= set(recipe.exclude_wavelengths))
        self.flagged.setChecked(recipe.keep_flagged)
        self.noisy.setChecked(recipe.keep_noisy_bands)

        result = self._session.frame.result if self._session.frame else None
        self.used.setText(
            f"{len(result.bands)} of {result.cube.bands} bands are in use." if result else ""
        )

    def _on_typed(self) -> None:
        if not self.ranges.isModified():
            return
        self.ranges.setModified(False)
        try:
            ranges = parse_ranges(self.ranges.text())
        except RecipeError as error:
            self._session.report(error)
        else:
            field = _RECIPE_FIELDS[self.unit.currentText()]
            self._session.change(**{field: ranges})

    def _on_water(self, is_on: bool) -> None:
        others = set(self._session.recipe.exclude_wavelengths) - set(WATER_ABSORPTION)
        water = WATER_ABSORPTION if is_on else ()
        self._session.change(exclude_wavelengths=(*others, *water))

    def _on_flagged(self, keep: bool) -> None:
        self.flagged.setChecked(not keep)  # until the cube has been read again
        self._session.reread(keep_flagged=keep)
