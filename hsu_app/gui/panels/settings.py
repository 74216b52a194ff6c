"""The method, and the sliders for r, λ and δ, which are always in sight."""

from functools import partial
from typing import Any

from PySide6.QtCore import Signal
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
SLIDERS = ("lam", "delta")
# More materials than this can be typed, but seldom make sense.
_SLIDER_RANK = 20
_RANK = Parameter(
    "rank",
    "Materials r",
    "How many materials to separate. With more than you need, merge the varieties afterwards.",
    int,
    AUTO,
    (1, limits.MAX_RANK),
    (2, _SLIDER_RANK),
)


def change_setting(session: Session, name: str, value: Any) -> None:
    """An automatic λ leaves to hsu all that it can decide."""
    is_left_to_hsu = (name, value) == ("lam", AUTO)
    session.change(**dict.fromkeys(DECIDABLE) if is_left_to_hsu else {name: value})


def undo_drags_whole(session: Session, field: NumberField) -> None:
    field.slider.sliderPressed.connect(session.edits.begin)
    field.slider.sliderReleased.connect(session.edits.end)


class SettingsPanel(QWidget):
    """fields: the sliders of λ and δ. They are disabled for a method that has neither."""

    more_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.method = make(QComboBox, accessibleName="Method")
        self.method.activated.connect(lambda i: session.change(method=self.method.itemData(i)))
        ignore_passing_wheel(self.method)
        self.more = button("More…", self.more_wanted.emit, "Other methods, and their settings")
        self.rank = self._slider(_RANK)
        self.suggestion = ElidedLabel(muted=True)
        self.use_suggestion = button("Use", self._use_suggestion, "Take the suggested number")
        self.use_suggestion.setFixedWidth(self.fontMetrics().horizontalAdvance("Use") + 22)
        keep_room(self.use_suggestion)
        parameters = {each.name: each for each in METHODS[DEFAULT_METHOD].parameters}
        self.fields = {name: self._slider(parameters[name]) for name in SLIDERS}
        choice = row(self.method, self.more)
        choice.setStretch(0, 1)
        suggested = row(self.suggestion, self.use_suggestion)
        self.setLayout(column(choice, self.rank, suggested, *self.fields.values()))
        session.cube_changed.connect(self._fit_rank_slider)
        session.recipe_changed.connect(self._refresh)
        self._refresh()

    def _slider(self, parameter: Parameter) -> NumberField:
        on_change = partial(change_setting, self._session, parameter.name)
        field = NumberField(parameter, on_change, with_hint=False)
        undo_drags_whole(self._session, field)
        return field

    def _use_suggestion(self) -> None:
        if self._session.document.suggestion is not None:
            self._session.change(rank=self._session.document.suggestion.rank)

    def _fit_rank_slider(self) -> None:
        assert self._session.preview is not None
        self.rank.slider.blockSignals(True)
        self.rank.slider.setMaximum(
            max(2, min(_SLIDER_RANK, len(self._session.preview.good_bands)))
        )
        self.rank.slider.blockSignals(False)

    def _refresh(self) -> None:
        recipe = self._session.recipe
        method = METHODS[recipe.method]
        result = self._session.frame and self._session.frame.result
        self._list_methods(method.name)
        self.method.setToolTip(tooltip(method.help))
        self.rank.show_value(recipe.rank)
        for name, field in self.fields.items():
            if (parameter := method.parameter(name)) is None:
                field.disable(f"{method.title} has no {field.parameter.label[-1]}.")
                continue
            field.use(parameter)
            if name == "lam" and may_decide(recipe):
                field.show_value(AUTO, result.lam if result and result.decision else None)
            else:
                value = getattr(recipe, name)
                field.show_value(parameter.default if value is None else value)
        self._show_suggestion()

    def _list_methods(self, current: str) -> None:
        names = list(dict.fromkeys([*_MAIN_METHODS, current]))
        if names != [self.method.itemData(i) for i in range(self.method.count())]:
            self.method.clear()
            for name in names:
                self.method.addItem(METHODS[name].title, name)
        self.method.setCurrentIndex(names.index(current))

    def _show_suggestion(self) -> None:
        found = self._session.document.suggestion
        self.use_suggestion.setVisible(
            found is not None and found.rank != self._session.recipe.rank
        )
        if found is None:
            self.suggestion.setText("Counting the materials…")
            return
        low, high = found.plausible
        span = f" ({low} to {high} are plausible)" if low < high else ""
        self.suggestion.setText(f"Suggested: {found.rank}{span}")
        self.suggestion.setToolTip(tooltip(" ".join([found.reason, *found.warnings])))
