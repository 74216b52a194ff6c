"""A control for each kind of parameter in the table of methods."""

import math
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSlider, QToolButton, QWidget

from hsu_app.core.methods import AUTO, Parameter
from hsu_app.gui.widgets.basic import (
    ElidedLabel,
    column,
    ignore_passing_wheel,
    label,
    make,
    row,
    tooltip,
)

_STEPS_PER_DECADE = 40
OnChange = Callable[[Any], None]


class Field(QWidget):
    def __init__(self, parameter: Parameter, on_change: OnChange) -> None:
        super().__init__()
        self.parameter = parameter
        self._on_change = on_change
        self.setToolTip(tooltip(parameter.help))

    def show_value(self, value: Any, decided: Any = None) -> None:
        """`decided` is what an automatic value came to."""
        raise NotImplementedError

    def _name(self, widget: QWidget, suffix: str = "") -> None:
        widget.setAccessibleName(self.parameter.label + suffix)
        widget.setAccessibleDescription(self.parameter.help)


class SwitchField(Field):
    def __init__(self, parameter: Parameter, on_change: OnChange) -> None:
        super().__init__(parameter, on_change)
        self.box = QCheckBox(parameter.label)
        self._name(self.box)
        # PySide passes no argument to a callable whose signature it cannot read, such as a partial.
        self.box.clicked.connect(lambda is_ticked: on_change(is_ticked))
        self.setLayout(row(self.box))

    def show_value(self, value: Any, decided: Any = None) -> None:
        self.box.setChecked(bool(value))


class ChoiceField(Field):
    def __init__(self, parameter: Parameter, on_change: OnChange) -> None:
        super().__init__(parameter, on_change)
        self.box = QComboBox()
        self.box.addItems(parameter.choices)
        self._name(self.box)
        self.box.textActivated.connect(on_change)
        ignore_passing_wheel(self.box)
        self.setLayout(column(row(ElidedLabel(parameter.label), self.box), _hint(parameter)))

    def show_value(self, value: Any, decided: Any = None) -> None:
        self.box.setCurrentText(value)


class NumberField(Field):
    """Typed entry and reset, with a slider if the parameter has a range for one."""

    def __init__(self, parameter: Parameter, on_change: OnChange, with_hint: bool = True) -> None:
        super().__init__(parameter, on_change)
        self._shown: Any = parameter.default
        self.entry = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight, placeholderText="auto")
        self.entry.setFixedWidth(self.fontMetrics().horizontalAdvance("0.000126") + 12)
        self.entry.editingFinished.connect(self._on_typed)
        self.reset = make(QToolButton, text="↺", autoRaise=True, toolTip="Back to the default")
        self.reset.clicked.connect(lambda: on_change(self._default))
        self.auto = make(QCheckBox, "Auto", toolTip="Let hsu choose this from the scene")
        self.auto.clicked.connect(lambda on: on_change(AUTO if on else self._shown))
        self.slider = QSlider(Qt.Orientation.Horizontal)
        for widget, suffix in (
            (self.entry, " value"),
            (self.reset, " reset"),
            (self.auto, " auto"),
            (self.slider, ""),
        ):
            self._name(widget, suffix)
        self._title = ElidedLabel(parameter.label)
        heading = row(self._title, self.auto, self.entry, self.reset)
        self.setLayout(layout := column(heading, self.slider))
        layout.setSpacing(2)
        if with_hint:
            layout.addWidget(_hint(parameter))
        self.slider.setVisible(parameter.slider is not None)
        self.use(parameter)
        self.slider.valueChanged.connect(self._on_slid)
        ignore_passing_wheel(self.slider)

    def use(self, parameter: Parameter) -> None:
        """The same quantity as another method has it, with its own default, range and help."""
        self.parameter = parameter
        self.setEnabled(True)
        self.setToolTip(tooltip(parameter.help))
        self._title.setText(parameter.label)
        self.entry.setPlaceholderText("auto")
        self.auto.setVisible(parameter.can_be_auto)
        if parameter.slider is not None:
            with QSignalBlocker(self.slider):
                self.slider.setRange(*map(self._position, parameter.slider))
            self.slider.setPageStep(1 if parameter.kind is int else _STEPS_PER_DECADE // 4)

    def disable(self, why: str) -> None:
        """It keeps its place, and says `why` in the place of its title."""
        self.setEnabled(False)
        self.setToolTip("")
        self._title.setText(why)
        self.auto.hide()
        self.entry.setPlaceholderText("")
        self.entry.clear()

    @property
    def _default(self) -> Any:
        return AUTO if self.parameter.can_be_auto else self.parameter.default

    def show_value(self, value: Any, decided: Any = None) -> None:
        self.auto.setChecked(value == AUTO)
        value = decided if value == AUTO else value
        if value != self._shown or not self.entry.isModified():
            self.entry.setText("" if value is None else f"{value:.10g}")
        if value is not None:
            self._shown = value
            with QSignalBlocker(self.slider):
                if self.parameter.slider and not self.slider.isSliderDown():
                    self.slider.setValue(self._position(value))

    def _position(self, value: float) -> int:
        if self.parameter.kind is int:
            return int(min(value, 10**6))
        return round(_STEPS_PER_DECADE * math.log10(max(value, 1e-12)))

    def _on_slid(self, position: int) -> None:
        exact = self.parameter.kind is int
        self._on_change(position if exact else float(f"{10 ** (position / _STEPS_PER_DECADE):.2g}"))

    def _on_typed(self) -> None:
        if not self.entry.isModified():
            return
        self.entry.setModified(False)
        text = self.entry.text().strip().lower()
        try:
            value: Any = float(text.replace(",", "."))
        except ValueError:
            # The recipe explains what is wrong with it.
            value = text or self._default
        self._on_change(value)


def _hint(parameter: Parameter) -> QWidget:
    hint = label(parameter.help, muted=True, wrap=True)
    font = hint.font()
    font.setPointSizeF(font.pointSizeF() * 0.9)
    hint.setFont(font)
    return hint


def field_for(parameter: Parameter, on_change: OnChange) -> Field:
    if parameter.kind is bool:
        return SwitchField(parameter, on_change)
    return (ChoiceField if parameter.choices else NumberField)(parameter, on_change)
