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

_CUSTOM_BANDS = "Custom bands"
_COLOUR_BAR_SIZE = QSize(100, 10)  # in pixels
_OVERSAMPLING = 2  # pixels of the bar's picture to each of the widget's, for dense screens
_MIN_TITLE_LENGTH = 14  # that the list of maps has room for, in characters
_MAX_SLIDER_WIDTH = 160  # in pixels
_DEFAULT_OPACITY = 60  # in percent; a judgement, at which both the map and the scene show


class SceneColours(QWidget):
    """The choice of the bands that are shown as the scene's red, green and blue."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        super().__init__()
        self._on_change = on_change
        self._preview: Preview | None = None

        self.choice = make(QComboBox, accessibleName="Colours of the scene")
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.boxes = [_band_box(channel) for channel in ("Red", "Green", "Blue")]
        self.setLayout(row(*self.boxes, self.choice))

        self.choice.textActivated.connect(self._use_colouring)
        for box in self.boxes:
            box.valueChanged.connect(self._on_bands_changed)

    @property
    def bands(self) -> Bands:
        """The indices of the three bands. They count from 0, and the boxes from 1."""
        return tuple(box.value() - 1 for box in self.boxes)

    def offer(self, preview: Preview) -> None:
        """Lists the colourings that suit a new cube, and uses the first."""
        self._preview = preview
        self.choice.clear()
        self.choice.addItems([*preview.colourings(), _CUSTOM_BANDS])
        self._use_colouring(self.choice.currentText())

    def _use_colouring(self, name: str) -> None:
        assert self._preview is not None
        for channel, box in enumerate(self.boxes):
            box.setVisible(name == _CUSTOM_BANDS)
            if name != _CUSTOM_BANDS:
                with QSignalBlocker(box):
                    box.setRange(1, self._preview.cube.bands)
                    box.setValue(self._preview.colourings()[name][channel] + 1)
        self._on_bands_changed()

    def _on_bands_changed(self) -> None:
        wavelengths = self._preview.cube.wavelengths if self._preview else None
        for box, band in zip(self.boxes, self.bands, strict=True):
            box.setToolTip("" if wavelengths is None else f"{wavelengths[band]:.1f} nm")
        self._on_change()


def _band_box(channel: str) -> QSpinBox:
    return make(
        QSpinBox, accessibleName=f"{channel} band", prefix=f"{channel[0]} ", keyboardTracking=False
    )


class ColourBar(QWidget):
    """The maps' colour scale. A click on it offers the stretch and the colour map.

    choices: the menu's entry for each stretch and each colour map, by name.
    limits: the entry that asks for the values at the two ends.
    """

    def __init__(self, on_change: Callable[[Style], None]) -> None:
        super().__init__()
        self._on_change = on_change
        self._style = Style()
        self._scale: Scale | None = None

        self._make_menu()
        self._make_widgets()
        self.setLayout(row(self._low_label, self.bar, self._top_label))

    def _make_menu(self) -> None:
        self.menu = QMenu("Stretch and &colours", self)
        self.choices = {}
        for name in STRETCHES:
            use_stretch = partial(self._change_style, stretch=name, limits=None)
            self.choices[name] = self.menu.addAction(name, use_stretch)
        self.limits = self.menu.addAction("From … to …", self._ask_for_limits)
        self.menu.addSeparator()

        for name in COLOUR_MAPS:
            use_colour_map = partial(self._change_style, colour_map=name)
            self.choices[name] = self.menu.addAction(name, use_colour_map)
        for action in (*self.choices.values(), self.limits):
            action.setCheckable(True)

    def _make_widgets(self) -> None:
        self._low_label = label("0")
        self._top_label = label("1")
        self.bar = make(
            QToolButton, autoRaise=True, iconSize=_COLOUR_BAR_SIZE, accessibleName="Colour bar"
        )
        self.bar.setToolTip("Stretch and colours")
        self.bar.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.bar.setMenu(self.menu)
        self.bar.setStyleSheet("QToolButton::menu-indicator { image: none }")

    def show_scale(self, scale: Scale, style: Style, unit: str) -> None:
        """Shows a scale, with `unit` after its top, and ticks the style's entries in the menu."""
        if self._scale is None or scale.colour_map != self._scale.colour_map:
            self.bar.setIcon(_ramp_icon(scale.colour_map))
        self._scale = scale
        self._style = style
        self._low_label.setText(f"{scale.low:g}")
        self._top_label.setText(f"{scale.top:g}{unit}")

        self.limits.setChecked(style.limits is not None)
        stretch = None if style.limits else style.stretch  # typed limits replace the stretch
        for name, action in self.choices.items():
            action.setChecked(name in (style.colour_map, stretch))

    def _change_style(self, **changes: Any) -> None:
        self._on_change(replace(self._style, **changes))

    def _ask_for_limits(self) -> None:
        assert self._scale is not None
        self.limits.setChecked(self._style.limits is not None)  # the click has toggled it
        dialog = LimitsDialog(self, self._scale.low, self._scale.top)
        prompts.ask(dialog, lambda: self._change_style(limits=dialog.limits()))


def _ramp_icon(colour_map: str) -> QIcon:
    """A colour map from its low end on the left to its top on the right."""
    size = _COLOUR_BAR_SIZE * _OVERSAMPLING
    ramp = np.tile(np.linspace(0, 1, size.width()), (size.height(), 1))
    return QIcon(pixmap_of(colours.colourise(ramp, 0, 1, colour_map)))


class LargeMapBar(QWidget):
    """The controls that are shown while one map fills the view.

    on_change: is given the changed fields of the `Look` as keywords.
    """

    def __init__(self, on_change: Callable[..., None]) -> None:
        super().__init__()
        self._on_change = on_change
        self._make_widgets()
        self.setLayout(row(self.back, self.choice, self.over, self.opacity, None))
        self._connect()
        self.hide()

    def _make_widgets(self) -> None:
        self.back = button("All maps", lambda: self._on_change(large=None))
        self.choice = make(
            QComboBox, accessibleName="The large map", minimumContentsLength=_MIN_TITLE_LENGTH
        )
        self.choice.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.over = make(QCheckBox, "Over the scene", accessibleName="Over the scene")
        self.opacity = make(
            QSlider, Qt.Orientation.Horizontal, accessibleName="Opacity", toolTip="Opacity"
        )
        self.opacity.setRange(0, 100)
        self.opacity.setValue(_DEFAULT_OPACITY)
        self.opacity.setMaximumWidth(_MAX_SLIDER_WIDTH)

    def _connect(self) -> None:
        on_change = self._on_change
        self.choice.activated.connect(lambda index: on_change(large=index))
        self.over.clicked.connect(lambda is_on: on_change(opacity=self.share if is_on else None))
        self.opacity.valueChanged.connect(lambda: on_change(opacity=self.share))

    @property
    def share(self) -> float:
        """The slider's opacity, from 0 to 1."""
        return self.opacity.value() / 100

    def show_look(self, look: Look, titles: Sequence[str]) -> None:
        """Shows which of the pictures with these titles is large, or hides if none is."""
        self.setVisible(look.large is not None)
        if look.large is None:
            return
        if titles != [self.choice.itemText(i) for i in range(self.choice.count())]:
            self.choice.clear()
            self.choice.addItems(titles)
        self.choice.setCurrentIndex(min(look.large, len(titles) - 1))
        self.over.setChecked(look.opacity is not None)
