"""The method, the rank, and the method's own parameters."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QComboBox, QWidget

from hsu_app.core import limits
from hsu_app.core.methods import AUTO, METHODS, MIXED, PURE, Parameter
from hsu_app.core.recipe import DECIDABLE
from hsu_app.gui.panels.curve_plots import RankPlot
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
from hsu_app.gui.widgets.fields import Field, NumberField, field_for
from hsu_app.pipeline.learn.decision import may_decide
from hsu_app.pipeline.learn.learning import settled
from hsu_app.workbench.session import Session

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


class SettingsPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.method = make(QComboBox, accessibleName="Method")
        for method in METHODS.values():
            self.method.addItem(method.title, method.name)
        self.method.activated.connect(lambda i: session.change(method=self.method.itemData(i)))
        ignore_passing_wheel(self.method)
        self.presets = {
            name: button(text, partial(self._use_preset, name), tip)
            for name, text, tip in (
                (PURE, "Mostly pure", "For scenes where many pixels hold a single material"),
                (MIXED, "Highly mixed", "For scenes where every pixel is a mixture"),
            )
        }
        self.rank = NumberField(_RANK, partial(self._change, "rank"), with_hint=False)
        self._undo_drags_whole(self.rank)
        self.suggestion = ElidedLabel(muted=True)
        self.use_suggestion = button("Use", self._use_suggestion, "Take the suggested number")
        self.use_suggestion.setFixedWidth(self.fontMetrics().horizontalAdvance("Use") + 22)
        self.rank_plot = RankPlot(session)
        self.fields: dict[str, Field] = {}
        self._pages: dict[str, tuple[QWidget, dict[str, Field]]] = {}
        self._layout = column(
            label("Method", bold=True),
            self.method,
            row(*self.presets.values()),
            self.rank,
            row(self.suggestion, self.use_suggestion),
            self.rank_plot,
        )
        self.setLayout(self._layout)
        session.cube_changed.connect(self._fit_rank_slider)
        session.recipe_changed.connect(self._refresh)
        self._refresh()

    def _change(self, name: str, value: Any) -> None:
        is_left_to_hsu = (name, value) == ("lam", AUTO)
        self._session.change(**dict.fromkeys(DECIDABLE) if is_left_to_hsu else {name: value})

    def _undo_drags_whole(self, field: Field) -> None:
        if isinstance(field, NumberField):
            field.slider.sliderPressed.connect(self._session.edits.begin)
            field.slider.sliderReleased.connect(self._session.edits.end)

    def _use_preset(self, name: str) -> None:
        self._session.change(**METHODS[self._session.recipe.method].presets[name])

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
        session, recipe = self._session, self._session.recipe
        method, result = METHODS[recipe.method], session.frame and session.frame.result
        self.method.setCurrentIndex(self.method.findData(method.name))
        self.method.setToolTip(tooltip(method.help))
        self._show_page(method.name)
        for name, preset in self.presets.items():
            preset.setEnabled(name in method.presets)
        self.rank.show_value(recipe.rank)
        for name, field in self.fields.items():
            if name == "lam" and may_decide(recipe):
                field.show_value(AUTO, result.lam if result and result.decision else None)
            elif name == "refine" and name in recipe.automatic:
                is_decided = result and result.decision and may_decide(recipe)
                field.show_value(
                    result.refined if result and is_decided else settled(recipe).refine
                )
            else:
                field.show_value(getattr(recipe, name))
        suggested = session.document.suggestion and session.document.suggestion.rank
        self._show_suggestion()
        self.use_suggestion.setEnabled(suggested not in (None, recipe.rank))

    def _show_suggestion(self) -> None:
        if (found := self._session.document.suggestion) is None:
            self.suggestion.setText("Suggested: …")
            return
        low, high = found.plausible
        self.suggestion.setText(
            f"Suggested: {found.rank}" + (f" ({low} to {high})" if low < high else "")
        )
        self.suggestion.setToolTip(tooltip(" ".join([found.reason, *found.warnings])))

    def _show_page(self, name: str) -> None:
        if name not in self._pages:
            method, page = METHODS[name], QWidget()
            fields = {
                p.name: field_for(p, partial(self._change, p.name)) for p in method.parameters
            }
            for field in fields.values():
                self._undo_drags_whole(field)
            page.setLayout(
                layout := column(*fields.values() or [label(method.help, muted=True, wrap=True)])
            )
            layout.setSpacing(9)
            self._layout.addWidget(page)
            self._pages[name] = page, fields
        self.fields = self._pages[name][1]
        for other, (page, _) in self._pages.items():
            page.setVisible(other == name)
