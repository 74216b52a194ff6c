"""Which bands and which pixels go into the fit, and the settings that are seldom needed."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QToolButton, QWidget

from hsu_app.core.errors import RecipeError
from hsu_app.core.methods import Parameter
from hsu_app.core.ranges import WATER_ABSORPTION, format_ranges, parse_ranges
from hsu_app.core.recipe_values import INTIMATE, LINEAR
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.widgets.basic import (
    ElidedLabel,
    button,
    column,
    ignore_passing_wheel,
    label,
    make,
    row,
    tooltip,
)
from hsu_app.gui.widgets.fields import NumberField
from hsu_app.io.features.reading import VECTOR_SUFFIXES
from hsu_app.workbench.session import Session

_SEED = Parameter("seed", "Seed", "Another seed tries other starts and another sample.", int, 0)
_ANGLES = (
    Parameter("incidence", "Incidence °", "The light's angle from overhead.", float, 30.0),
    Parameter("emergence", "Emergence °", "The sensor's angle from overhead.", float, 0.0),
)
_EXAMPLES = {"nm": "400-420, 1340-1460", "bands": "1-5, 104-113"}
_UNITS = {"nm": "exclude_wavelengths", "bands": "exclude_bands"}


class InputPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.ranges = make(QLineEdit, accessibleName="Excluded ranges")
        self.ranges.editingFinished.connect(self._on_typed)
        self.unit = make(QComboBox, accessibleName="Unit of the excluded ranges")
        self.unit.activated.connect(self._refresh)
        ignore_passing_wheel(self.unit)
        self.water = _checkbox("Water absorption", f"Exclude {format_ranges(WATER_ABSORPTION)} nm")
        self.water.clicked.connect(self._on_water)
        self.noisy = _checkbox(
            "Keep noisy bands", "Otherwise bands that hold mostly noise are left out"
        )
        self.noisy.clicked.connect(lambda on: session.change(keep_noisy_bands=on))
        self.draw = button("Draw", lambda: None, "Drag around the area on any map")
        self.draw.setCheckable(True)
        self.mask_button = button(
            "Mask…", self._choose_mask, "Polygons, or an image that is not 0 where to learn"
        )
        self.everything = button("Clear", lambda: session.change(mask=None, region=(), clip=False))
        for narrow in (self.draw, self.mask_button, self.everything):
            narrow.setMinimumWidth(40)
        self.area = ElidedLabel(muted=True)
        self.codes = make(
            QLineEdit,
            accessibleName="Codes inside",
            placeholderText="Codes inside, e.g. 4,5",
            toolTip=tooltip("Which of the mask's values count. Otherwise all but 0 do"),
        )
        self.codes.editingFinished.connect(lambda: session.change(mask_values=self.codes.text()))
        self.clip = _checkbox("Map only that area", "Otherwise the whole scene is mapped")
        self.clip.clicked.connect(lambda on: session.change(clip=on))
        self.flagged = _checkbox("Keep flagged pixels", "")
        self.flagged.clicked.connect(self._on_flagged)
        self.flagged.hide()
        self.constrained = _checkbox(
            "Fix brightness at 1", "Fully constrained abundances: no allowance for light and shade"
        )
        self.constrained.clicked.connect(lambda on: session.change(fully_constrained=on))
        self.seed = NumberField(_SEED, lambda seed: session.change(seed=seed), with_hint=False)
        self.intimate = _checkbox(
            "Intimate mixture",
            "For powders and soils, whose grains are mixed: unmix in single-scattering albedo",
        )
        self.intimate.clicked.connect(lambda on: session.change(mixing=INTIMATE if on else LINEAR))
        self.angles = {
            angle.name: NumberField(angle, partial(self._change, angle.name), with_hint=False)
            for angle in _ANGLES
        }
        layout = column(label("Excluded bands", bold=True), row(self.ranges, self.unit), self.water)
        layout.addSpacing(6)
        layout.addLayout(row(label("Learn from", bold=True), self.area))
        layout.addLayout(row(self.draw, self.mask_button, self.everything))
        layout.addWidget(self.codes)
        layout.addWidget(self.clip)
        layout.addWidget(self.flagged)
        layout.addSpacing(6)
        self.more = make(
            QToolButton, text="More", checkable=True, autoRaise=True, accessibleName="More"
        )
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._seldom = QWidget()
        self._seldom.setLayout(
            column(self.noisy, self.constrained, self.intimate, *self.angles.values(), self.seed)
        )
        self.more.toggled.connect(self._unfold)
        self._unfold(False)
        layout.addLayout(column(row(self.more, None), self._seldom))
        self.setLayout(layout)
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
        self.water.setEnabled(nm is not None and bool(np.nanmax(nm) > WATER_ABSORPTION[0][0]))

    def _refresh(self) -> None:
        recipe = self._session.recipe
        self.ranges.setPlaceholderText(f"e.g. {_EXAMPLES.get(self.unit.currentText(), '')}")
        if self.unit.count() and not self.ranges.isModified():
            self.ranges.setText(format_ranges(getattr(recipe, _UNITS[self.unit.currentText()])))
            self.ranges.setCursorPosition(0)
        self.water.setChecked(set(WATER_ABSORPTION) <= set(recipe.exclude_wavelengths))
        parts = ["a drawn region"] if recipe.region else []
        if recipe.mask:
            parts.append(Path(recipe.mask).name)
        self.area.setText(" and ".join(parts) or "the whole scene")
        self.everything.setEnabled(bool(parts))
        is_image = Path(recipe.mask or "").suffix.lower() not in VECTOR_SUFFIXES
        self.codes.setVisible(recipe.mask is not None and is_image)
        if not self.codes.isModified() or not self.codes.hasFocus():
            self.codes.setText(",".join(map(str, recipe.mask_values)))
        self.clip.setVisible(bool(parts))
        self.clip.setChecked(recipe.clip)
        self.flagged.setChecked(recipe.keep_flagged)
        self.noisy.setChecked(recipe.keep_noisy_bands)
        frame, is_open = self._session.frame, "fully_constrained" in recipe.automatic
        is_fixed = frame.result.sum_to_one if frame and is_open else recipe.fully_constrained
        self.constrained.setChecked(bool(is_fixed))
        self.intimate.setChecked(recipe.mixing == INTIMATE)
        for box in (self.constrained, self.intimate):
            box.setVisible(recipe.classes is None)
        for name, field in self.angles.items():
            field.setVisible(recipe.mixing == INTIMATE)
            field.show_value(getattr(recipe, name))
        self.seed.show_value(recipe.seed)
        if recipe.seed or recipe.mixing == INTIMATE or (is_fixed and not is_open):
            self.more.setChecked(True)  # what someone has set is never out of sight

    def _unfold(self, is_open: bool) -> None:
        self.more.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self._seldom.setVisible(is_open)

    def _change(self, name: str, value: object) -> None:
        self._session.change(**{name: value})

    def _on_typed(self) -> None:
        if self.ranges.isModified():
            self.ranges.setModified(False)
            try:
                ranges = parse_ranges(self.ranges.text())
            except RecipeError as error:
                self._session.report(error)
            else:
                self._session.change(**{_UNITS[self.unit.currentText()]: ranges})

    def _on_water(self, on: bool) -> None:
        others = set(self._session.recipe.exclude_wavelengths) - set(WATER_ABSORPTION)
        self._session.change(exclude_wavelengths=(*others, *(WATER_ABSORPTION if on else ())))

    def _on_flagged(self, keep: bool) -> None:
        self.flagged.setChecked(not keep)  # until the cube has been read again
        self._session.reread(keep_flagged=keep)

    def _choose_mask(self) -> None:
        if path := prompts.choose_file(self, "Choose a mask", filters.MASKS):
            self._session.change(mask=str(path), mask_values=())


def _checkbox(text: str, tip: str) -> QCheckBox:
    return make(QCheckBox, text, accessibleName=text, toolTip=tooltip(tip))
