"""The settings that are a step further away: every method, and what only some of them have."""

from functools import partial

from PySide6.QtWidgets import QComboBox, QWidget

from hsu_app.core.class_methods import CLASS_METHODS, MESMA, MESMA_PARAMETERS
from hsu_app.core.methods import METHODS, MIXED, PURE, Parameter
from hsu_app.core.recipe_values import INTIMATE, LINEAR
from hsu_app.gui.panels.curve_plots import RankPlot
from hsu_app.gui.panels.settings import SLIDERS, change_setting, undo_drags_whole
from hsu_app.gui.widgets.basic import (
    button,
    checkbox,
    column,
    ignore_passing_wheel,
    label,
    make,
    row,
)
from hsu_app.gui.widgets.fields import Field, NumberField, field_for
from hsu_app.pipeline.learn.decision import may_decide
from hsu_app.pipeline.learn.learning import settled
from hsu_app.workbench.session import Session

_SEED = Parameter(
    "seed", "Seed", "Another number tries other random choices. Sound maps hardly change.", int, 0
)
_ANGLES = (
    Parameter("incidence", "Incidence °", "The light's angle from overhead.", float, 30.0),
    Parameter("emergence", "Emergence °", "The sensor's angle from overhead.", float, 0.0),
)
_PRESETS = {
    PURE: ("λ for pure pixels", "For scenes where many pixels hold a single material"),
    MIXED: ("λ for mixed pixels", "For scenes where every pixel is a mixture"),
}


def _number(session: Session, parameter: Parameter) -> NumberField:
    return NumberField(parameter, partial(change_setting, session, parameter.name), with_hint=False)


class MethodPanel(QWidget):
    """fields: the current method's parameters, but for λ and δ."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.method = make(QComboBox, accessibleName="Any method")
        for method in METHODS.values():
            self.method.addItem(method.title, method.name)
        self.method.activated.connect(lambda i: session.change(method=self.method.itemData(i)))
        ignore_passing_wheel(self.method)
        self.help = label(muted=True, wrap=True)
        self.presets = {
            name: button(text, partial(self._use_preset, name), tip)
            for name, (text, tip) in _PRESETS.items()
        }
        self.fields: dict[str, Field] = {}
        self._pages: dict[str, tuple[QWidget, dict[str, Field]]] = {}
        self._page_room = column()
        self.constrained = checkbox(
            "Fix brightness at 1",
            lambda is_on: session.change(fully_constrained=is_on),
            "Fully constrained abundances: no allowance for light and shade",
        )
        self.intimate = checkbox(
            "Intimate mixture",
            lambda is_on: session.change(mixing=INTIMATE if is_on else LINEAR),
            "For powders and soils, whose grains are mixed: unmix in single-scattering albedo",
        )
        self.angles = {angle.name: _number(session, angle) for angle in _ANGLES}
        self.seed = _number(session, _SEED)
        self.rank_plot = RankPlot(session)
        self.setLayout(
            column(
                self.method,
                self.help,
                row(*self.presets.values()),
                self._page_room,
                self.constrained,
                self.intimate,
                *self.angles.values(),
                self.seed,
                label("The least misfit for each number of materials", muted=True, wrap=True),
                self.rank_plot,
                None,
            )
        )
        session.recipe_changed.connect(self._refresh)
        self._refresh()

    def _use_preset(self, name: str) -> None:
        self._session.change(**METHODS[self._session.recipe.method].presets[name])

    def _refresh(self) -> None:
        recipe = self._session.recipe
        method = METHODS[recipe.method]
        result = self._session.frame and self._session.frame.result
        self.method.setCurrentIndex(self.method.findData(method.name))
        self.help.setText(method.help)
        for name, preset in self.presets.items():
            preset.setVisible(name in method.presets)
        self._show_page(method.name)
        for name, field in self.fields.items():
            if name == "refine" and name in recipe.automatic:
                is_decided = result and result.decision and may_decide(recipe)
                field.show_value(
                    result.refined if result and is_decided else settled(recipe).refine
                )
            else:
                field.show_value(getattr(recipe, name))
        is_open = "fully_constrained" in recipe.automatic
        is_fixed = result.sum_to_one if result and is_open else recipe.fully_constrained
        self.constrained.setChecked(bool(is_fixed))
        self.intimate.setChecked(recipe.mixing == INTIMATE)
        for name, angle in self.angles.items():
            angle.setVisible(recipe.mixing == INTIMATE)
            angle.show_value(getattr(recipe, name))
        self.seed.show_value(recipe.seed)

    def _show_page(self, name: str) -> None:
        if name not in self._pages:
            fields = {
                each.name: field_for(each, partial(change_setting, self._session, each.name))
                for each in METHODS[name].parameters
                if each.name not in SLIDERS
            }
            for field in fields.values():
                if isinstance(field, NumberField):
                    undo_drags_whole(self._session, field)
            page = QWidget()
            page.setLayout(column(*fields.values()))
            self._page_room.addWidget(page)
            self._pages[name] = page, fields
        self.fields = self._pages[name][1]
        for other, (page, fields) in self._pages.items():
            page.setVisible(other == name and bool(fields))


class ClassMethodPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.method = make(QComboBox, accessibleName="Class method")
        for method in CLASS_METHODS.values():
            self.method.addItem(method.title, method.name)
        self.method.activated.connect(
            lambda i: session.change(class_method=self.method.itemData(i))
        )
        ignore_passing_wheel(self.method)
        self.help = label(muted=True, wrap=True)
        self.fields = {name: _number(session, each) for name, each in MESMA_PARAMETERS.items()}
        self.seed = _number(session, _SEED)
        self.setLayout(column(self.method, self.help, *self.fields.values(), self.seed, None))
        session.recipe_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        recipe = self._session.recipe
        self.method.setEnabled(recipe.classes is not None)
        self.method.setCurrentIndex(max(0, self.method.findData(recipe.class_method)))
        self.help.setText(CLASS_METHODS[self.method.currentData()].help)
        for name, field in self.fields.items():
            field.setVisible(recipe.class_method == MESMA)
            field.show_value(getattr(recipe, name))
        self.seed.show_value(recipe.seed)
