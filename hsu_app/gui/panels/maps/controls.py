"""The controls of how the maps look. Each reports a change to a `Look`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QMenu,
    QSlider,
    QSpinBox,
    QToolButton,
    QWidget,
)

from hsu_app.core import colours
from hsu_app.core.colours import COLOUR_MAPS, Bands
from hsu_app.gui.dialogs import prompts
from hsu_app.gui.dialogs.maps import LimitsDialog
from hsu_app.gui.widgets.basic import button, label, make, pixmap_of, row
from hsu_app.results.layers import STRETCHES, Scale, Style
from hsu_app.workbench.painting import Look
from hsu_app.workbench.preview import Preview

_CUSTOM = "Custom bands"
_BAR = QSize(100, 10)


class SceneColours(QWidget):
    def __init__(self, on_change: Callable[[], None]) -> None:
        super().__init__()
        self._on_change = on_change
        self._preview: Preview | None = None
        self.choice = make(QComboBox, accessibleName="Colours of the scene")
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.choice.textActivated.connect(self._use)
        self.boxes = [
            make(
                QSpinBox,
                accessibleName=f"{name} band",
                prefix=f"{name[0]} ",
                keyboardTracking=False,
            )
            for name in ("Red", "Green", "Blue")
        ]
        for box in self.boxes:
            box.valueChanged.connect(self._changed)
        self.setLayout(row(*self.boxes, self.choice))

    @property
    def bands(self) -> Bands:
        return tuple(box.value() - 1 for box in self.boxes)

    def offer(self, preview: Preview) -> None:
        self._preview = preview
        self.choice.clear()
        self.choice.addItems([*preview.colourings(), _CUSTOM])
        self._use(self.choice.currentText())

    def _use(self, name: str) -> None:
        assert self._preview is not None
        for i, box in enumerate(self.boxes):
            box.setVisible(name == _CUSTOM)
            if name != _CUSTOM:
                with QSignalBlocker(box):
                    box.setRange(1, self._preview.cube.bands)
                    box.setValue(self._preview.colourings()[name][i] + 1)
        self._changed()

    def _changed(self) -> None:
        nm = self._preview.cube.wavelengths if self._preview else None
        for box in self.boxes:
            box.setToolTip("" if nm is None else f"{nm[box.value() - 1]:.1f} nm")
        self._on_change()


class ColourBar(QWidget):
    """A click on it offers the stretch and the colour map."""

    def __init__(self, on_change: Callable[[Style], None]) -> None:
        super().__init__()
        self._on_change = on_change
        self._style = Style()
        self._scale: Scale | None = None
        self.menu = QMenu("Stretch and &colours", self)
        self.ends = (label("0"), label("1"))
        self.bar = make(QToolButton, autoRaise=True, iconSize=_BAR, accessibleName="Colour bar")
        self.bar.setToolTip("Stretch and colours")
        self.bar.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.bar.setMenu(self.menu)
        self.bar.setStyleSheet("QToolButton::menu-indicator { image: none }")
        self.choices = {}
        for name in STRETCHES:
            self.choices[name] = self.menu.addAction(
                name, partial(self._change, stretch=name, limits=None)
            )
        self.limits = self.menu.addAction("From … to …", self._ask_limits)
        self.menu.addSeparator()
        for name in COLOUR_MAPS:
            self.choices[name] = self.menu.addAction(name, partial(self._change, colour_map=name))
        for action in (*self.choices.values(), self.limits):
            action.setCheckable(True)
        self.setLayout(row(self.ends[0], self.bar, self.ends[1]))

    def show_scale(self, scale: Scale, style: Style, unit: str) -> None:
        if self._scale is None or scale.colour_map != self._scale.colour_map:
            ramp = np.tile(np.linspace(0, 1, 2 * _BAR.width()), (2 * _BAR.height(), 1))
            self.bar.setIcon(QIcon(pixmap_of(colours.colourise(ramp, 0, 1, scale.colour_map))))
        self._scale = scale
        self._style = style
        self.ends[0].setText(f"{scale.low:g}")
        self.ends[1].setText(f"{scale.top:g}{unit}")
        self.limits.setChecked(style.limits is not None)
        for name, action in self.choices.items():
            action.setChecked(name in (style.colour_map, style.limits or style.stretch))

    def _change(self, **changes: Any) -> None:
        self._on_change(replace(self._style, **changes))

    def _ask_limits(self) -> None:
        assert self._scale is not None
        self.limits.setChecked(self._style.limits is not None)
        dialog = LimitsDialog(self, self._scale.low, self._scale.top)
        prompts.ask(dialog, lambda: self._change(limits=dialog.limits()))


class LargeMapBar(QWidget):
    """Shown while one map fills the view."""

    def __init__(self, on_change: Callable[..., None]) -> None:
        super().__init__()
        self.back = button("All maps", lambda: on_change(large=None))
        self.choice = make(QComboBox, accessibleName="The large map", minimumContentsLength=14)
        self.choice.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.choice.activated.connect(lambda place: on_change(large=place))
        self.over = make(QCheckBox, "Over the scene", accessibleName="Over the scene")
        self.opacity = make(
            QSlider, Qt.Orientation.Horizontal, accessibleName="Opacity", toolTip="Opacity"
        )
        self.opacity.setRange(0, 100)
        self.opacity.setValue(60)
        self.opacity.setMaximumWidth(160)
        self.over.clicked.connect(lambda on: on_change(opacity=self.share if on else None))
        self.opacity.valueChanged.connect(lambda: on_change(opacity=self.share))
        self.setLayout(row(self.back, self.choice, self.over, self.opacity, None))
        self.hide()

    @property
    def share(self) -> float:
        return self.opacity.value() / 100

    def show_look(self, look: Look, titles: Sequence[str]) -> None:
        self.setVisible(look.large is not None)
        if look.large is None:
            return
        if titles != [self.choice.itemText(i) for i in range(self.choice.count())]:
            self.choice.clear()
            self.choice.addItems(titles)
        self.choice.setCurrentIndex(min(look.large, len(titles) - 1))
        self.over.setChecked(look.opacity is not None)
