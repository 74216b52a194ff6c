"""The method, and the sliders for r, λ and δ, which are always in sight."""

from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QWidget

from hsu_app.core import limits
from hsu_app.core.methods import AUTO, DEFAULT_METHOD, METHODS, Parameter
from hsu_app.core.recipe import DECIDABLE
from hsu_app.gui.widgets.basic import (
    ElidedLabel,
    button,
    column,
    ignore_passing_wheel,
    keep_room,
    make,
    row,
    tooltip,
)
from hsu_app.gui.widgets.fields import NumberField
from hsu_app.pipeline.learn.decision import may_decide
from hsu_app.workbench.session import Session

# The thesis's own methods, in its order. `MethodPanel` has the others.
_MAIN_METHODS = ("spa", "randspa", "minvol", "maxvol", DEFAULT_METHOD)
SLIDERS = ("lam", "delta")  # the parameters that have a slider here
_MIN_SLIDER_RANK = 2  # one material can be typed, but leaves nothing to separate
_MAX_SLIDER_RANK = 20  # a judgement: more can be typed, but seldom make sense
_BUTTON_PADDING = 22  # what the Use button's width has beyond its text's, in pixels
# The field of the rank, which no method lists among its parameters.
_RANK = Parameter(
    "rank",
    "Materials r",
    "How many materials to separate. With more than you need, merge the varieties afterwards.",
    int,
    default=AUTO,
    limits=(1, limits.MAX_RANK),
    slider=(_MIN_SLIDER_RANK, _MAX_SLIDER_RANK),
)


def change_setting(session: Session, name: str, value: Any) -> None:
    """Sets one field of the recipe. An automatic λ leaves to hsu all that it can decide."""
    if name == "lam" and value == AUTO:
        session.change(**dict.fromkeys(DECIDABLE))
    else:
        session.change(**{name: value})


def make_drags_single_edits(session: Session, field: NumberField) -> None:
    """Makes a whole drag of the field's slider one step to undo."""
    field.slider.sliderPressed.connect(session.edits.begin)
    field.slider.sliderReleased.connect(session.edits.end)


class SettingsPanel(QWidget):
    """The main methods, the rank with its suggestion, and the sliders of λ and δ.

    fields: those two sliders by name. Each is disabled for a method that lacks its parameter.
    more_wanted: is emitted when the user asks for the other methods and settings.
    """

    more_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._make_widgets()
        self._lay_out()
        self._connect()
        self._refresh()

    def _make_widgets(self) -> None:
        self.method = make(QComboBox, accessibleName="Method")
        ignore_passing_wheel(self.method)
        self.more = button("More…", self.more_wanted.emit, "Other methods, and their settings")

        self.rank = self._slider(_RANK)
        self.suggestion = ElidedLabel(muted=True)
        self.use_suggestion = button("Use", self._use_suggestion, "Take the suggested number")
        text_width = self.fontMetrics().horizontalAdvance(self.use_suggestion.text())
        self.use_suggestion.setFixedWidth(text_width + _BUTTON_PADDING)
        keep_room(self.use_suggestion)

        parameters = {each.name: each for each in METHODS[DEFAULT_METHOD].parameters}
        self.fields = {name: self._slider(parameters[name]) for name in SLIDERS}

    def _lay_out(self) -> None:
        method_row = row(self.method, self.more)
        method_row.setStretch(0, 1)
        suggestion_row = row(self.suggestion, self.use_suggestion)
        self.setLayout(column(method_row, self.rank, suggestion_row, *self.fields.values()))

    def _connect(self) -> None:
        session = self._session
        self.method.activated.connect(lambda i: session.change(method=self.method.itemData(i)))
        session.cube_changed.connect(self._fit_rank_slider)
        session.recipe_changed.connect(self._refresh)

    def _slider(self, parameter: Parameter) -> NumberField:
        on_change = partial(change_setting, self._session, parameter.name)
        field = NumberField(parameter, on_change, with_hint=False)
        make_drags_single_edits(self._session, field)
        return field

    def _use_suggestion(self) -> None:
        if self._session.document.suggestion is not None:
            self._session.change(rank=self._session.document.suggestion.rank)

    def _fit_rank_slider(self) -> None:
        assert self._session.preview is not None
        max_rank = min(_MAX_SLIDER_RANK, len(self._session.preview.good_bands))
        with QSignalBlocker(self.rank.slider):
            self.rank.slider.setMaximum(max(_MIN_SLIDER_RANK, max_rank))

    def _refresh(self) -> None:
        recipe = self._session.recipe
        method = METHODS[recipe.method]
        self._list_methods(method.name)
        self.method.setToolTip(tooltip(method.help))
        self.rank.show_value(recipe.rank)

        for name, field in self.fields.items():
            if (parameter := method.parameter(name)) is None:
                symbol = field.parameter.label[-1]  # the label ends in λ or δ
                field.disable(f"{method.title} has no {symbol}.")
            else:
                self._show_parameter(field, parameter)
        self._show_suggestion()

    def _show_parameter(self, field: NumberField, parameter: Parameter) -> None:
        recipe = self._session.recipe
        frame = self._session.frame
        field.use(parameter)
        if parameter.name == "lam" and may_decide(recipe):
            decided = frame.result.lam if frame and frame.result.decision else None
            field.show_value(AUTO, decided)
        else:
            value = getattr(recipe, parameter.name)
            field.show_value(parameter.default if value is None else value)

    def _list_methods(self, current: str) -> None:
        """Lists the main methods, and the current one if it is another."""
        names = list(dict.fromkeys([*_MAIN_METHODS, current]))
        if names != [self.method.itemData(i) for i in range(self.method.count())]:
            self.method.clear()
            for name in names:
                self.method.addItem(METHODS[name].title, name)
        self.method.setCurrentIndex(names.index(current))

    def _show_suggestion(self) -> None:
        suggestion = self._session.document.suggestion
        self.use_suggestion.setVisible(
            suggestion is not None and suggestion.rank != self._session.recipe.rank
        )
        if suggestion is None:
            self.suggestion.setText("Counting the materials…")
            return
        low, high = suggestion.plausible
        plausible = f" ({low} to {high} are plausible)" if low < high else ""
        self.suggestion.setText(f"Suggested: {suggestion.rank}{plausible}")
        self.suggestion.setToolTip(tooltip(" ".join([suggestion.reason, *suggestion.warnings])))
