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

# The positions of a logarithmic slider for each factor of ten, so that a step is about 6 %.
_STEPS_PER_DECADE = 40
# Page Up and Page Down move such a slider by a quarter of a decade.
_PAGE_STEP = _STEPS_PER_DECADE // 4
# The least value that is turned into a position on it, as 0 has no logarithm.
_LEAST_SLIDER_VALUE = 1e-12
# The highest position of a slider of whole numbers: beyond any range, and within Qt's 32 bits.
_MOST_SLIDER_POSITION = 10**6
# A number's text field is as wide as this one and the padding.
_WIDEST_NUMBER = "0.000126"
_ENTRY_PADDING_PIXELS = 12  # for the field's frame
_SPACING_PIXELS = 2  # between a number's heading, its slider and its hint
_HINT_FONT_SCALE = 0.9  # of the usual size

OnChange = Callable[[Any], None]


class Field(QWidget):
    """The control of one parameter.

    on_change: takes each value that the user sets. `show_value` does not call it.
    """

    def __init__(self, parameter: Parameter, on_change: OnChange) -> None:
        super().__init__()
        self.parameter = parameter
        self._on_change = on_change
        self.setToolTip(tooltip(parameter.help))

    def show_value(self, value: Any, decided: Any = None) -> None:
        """Shows the recipe's value. If that is automatic, `decided` is what it came to."""
        raise NotImplementedError

    def _describe_for_screen_readers(self, widget: QWidget, suffix: str = "") -> None:
        widget.setAccessibleName(self.parameter.label + suffix)
        widget.setAccessibleDescription(self.parameter.help)


class SwitchField(Field):
    """A check box, for a parameter that is on or off."""

    def __init__(self, parameter: Parameter, on_change: OnChange) -> None:
        super().__init__(parameter, on_change)
        self.box = QCheckBox(parameter.label)
        self._describe_for_screen_readers(self.box)
        # PySide passes no argument to a callable whose signature it cannot read, such as a partial.
        self.box.clicked.connect(lambda is_ticked: on_change(is_ticked))
        self.setLayout(row(self.box))

    def show_value(self, value: Any, decided: Any = None) -> None:
        """Ticks or clears the box."""
        self.box.setChecked(bool(value))


class ChoiceField(Field):
    """A list, for a parameter that has a few named values."""

    def __init__(self, parameter: Parameter, on_change: OnChange) -> None:
        super().__init__(parameter, on_change)
        self.box = QComboBox()
        self.box.addItems(parameter.choices)
        self._describe_for_screen_readers(self.box)
        self.box.textActivated.connect(on_change)
        ignore_passing_wheel(self.box)
        self.setLayout(column(row(ElidedLabel(parameter.label), self.box), _make_hint(parameter)))

    def show_value(self, value: Any, decided: Any = None) -> None:
        """Selects that value in the list."""
        self.box.setCurrentText(value)


class NumberField(Field):
    """A number to type or reset, with a slider if the parameter has a range for one.

    with_hint: show the parameter's help under it, and not only as a tooltip.
    """

    def __init__(self, parameter: Parameter, on_change: OnChange, with_hint: bool = True) -> None:
        super().__init__(parameter, on_change)
        self._last_value: Any = parameter.default
        self._make_controls()
        self._arrange(with_hint)
        self.slider.setVisible(parameter.slider is not None)
        self.use(parameter)
        self.slider.valueChanged.connect(self._on_slid)
        ignore_passing_wheel(self.slider)

    def _make_controls(self) -> None:
        self.entry = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight, placeholderText="auto")
        text_width = self.fontMetrics().horizontalAdvance(_WIDEST_NUMBER)
        self.entry.setFixedWidth(text_width + _ENTRY_PADDING_PIXELS)
        self.entry.editingFinished.connect(self._on_typed)

        self.reset = make(QToolButton, text="↺", autoRaise=True, toolTip="Back to the default")
        self.reset.clicked.connect(lambda: self._on_change(self._default))
        self.auto = make(QCheckBox, "Auto", toolTip="Let hsu choose this from the scene")
        self.auto.clicked.connect(
            lambda is_on: self._on_change(AUTO if is_on else self._last_value)
        )
        self.slider = QSlider(Qt.Orientation.Horizontal)
        for widget, suffix in (
            (self.entry, " value"),
            (self.reset, " reset"),
            (self.auto, " auto"),
            (self.slider, ""),
        ):
            self._describe_for_screen_readers(widget, suffix)

    def _arrange(self, with_hint: bool) -> None:
        self._title = ElidedLabel(self.parameter.label)
        heading = row(self._title, self.auto, self.entry, self.reset)
        layout = column(heading, self.slider)
        self.setLayout(layout)
        layout.setSpacing(_SPACING_PIXELS)
        if with_hint:
            layout.addWidget(_make_hint(self.parameter))

    def use(self, parameter: Parameter) -> None:
        """Switches to the same quantity as another method has it: its default, range and help."""
        self.parameter = parameter
        self.setEnabled(True)
        self.setToolTip(tooltip(parameter.help))
        self._title.setText(parameter.label)
        self.entry.setPlaceholderText("auto")
        self.auto.setVisible(parameter.can_be_auto)
        if parameter.slider is not None:
            with QSignalBlocker(self.slider):
                self.slider.setRange(*map(self._slider_position, parameter.slider))
            self.slider.setPageStep(1 if parameter.kind is int else _PAGE_STEP)

    def disable(self, why: str) -> None:
        """Greys the field out, and says `why` in the place of its title. `use` undoes it."""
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
        """Shows the value, without disturbing a drag, or any typing if it has not changed."""
        self.auto.setChecked(value == AUTO)
        if value == AUTO:
            value = decided
        if value != self._last_value or not self.entry.isModified():
            self.entry.setText("" if value is None else f"{value:.10g}")
        if value is not None:
            self._last_value = value
            with QSignalBlocker(self.slider):
                if self.parameter.slider and not self.slider.isSliderDown():
                    self.slider.setValue(self._slider_position(value))

    def _slider_position(self, value: float) -> int:
        """The position for a value: linear for whole numbers, and otherwise logarithmic."""
        if self.parameter.kind is int:
            return int(min(value, _MOST_SLIDER_POSITION))
        return round(_STEPS_PER_DECADE * math.log10(max(value, _LEAST_SLIDER_VALUE)))

    def _on_slid(self, position: int) -> None:
        if self.parameter.kind is int:
            self._on_change(position)
        else:
            value = 10 ** (position / _STEPS_PER_DECADE)
            self._on_change(float(f"{value:.2g}"))  # to two significant digits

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


def _make_hint(parameter: Parameter) -> QWidget:
    hint = label(parameter.help, muted=True, wrap=True)
    font = hint.font()
    font.setPointSizeF(font.pointSizeF() * _HINT_FONT_SCALE)
    hint.setFont(font)
    return hint


def field_for(parameter: Parameter, on_change: OnChange) -> Field:
    """Makes the kind of field that suits the parameter."""
    if parameter.kind is bool:
        return SwitchField(parameter, on_change)
    if parameter.choices:
        return ChoiceField(parameter, on_change)
    return NumberField(parameter, on_change)
