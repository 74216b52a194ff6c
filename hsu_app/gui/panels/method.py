"""The settings that are a step further away: every method, and what only some of them have."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QComboBox, QWidget

from hsu_app.core.class_methods import CLASS_METHODS, MESMA, MESMA_PARAMETERS
from hsu_app.core.methods import METHODS, MIXED, PURE, Method, Parameter
from hsu_app.core.recipe_values import INTIMATE, LINEAR
from hsu_app.gui.panels.curve_plots import RankPlot
from hsu_app.gui.panels.settings import SLIDERS, change_setting, make_drags_single_edits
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

# The field of the random seed, which no method lists among its parameters.
_SEED = Parameter(
    "seed", "Seed", "Another number tries other random choices. Sound maps hardly change.", int, 0
)
# The fields of an intimate mixture's geometry, with their defaults in degrees.
_ANGLES = (
    Parameter("incidence", "Incidence °", "The light's angle from overhead.", float, 30.0),
    Parameter("emergence", "Emergence °", "The sensor's angle from overhead.", float, 0.0),
)
# The text and the tooltip of each preset's button.
_PRESETS = {
    PURE: ("λ for pure pixels", "For scenes where many pixels hold a single material"),
    MIXED: ("λ for mixed pixels", "For scenes where every pixel is a mixture"),
}


class _Page(NamedTuple):
    """One method's fields, by the name of their parameter, and the widget that holds them."""

    widget: QWidget
    fields: dict[str, Field]


def _method_choice(
    session: Session, name: str, methods: Iterable[Method], recipe_field: str
) -> QComboBox:
    """A list of methods that sets a field of the recipe. `name` is for screen readers."""
    choice = make(QComboBox, accessibleName=name)
    for method in methods:
        choice.addItem(method.title, method.name)
    choice.activated.connect(lambda index: session.change(**{recipe_field: choice.itemData(index)}))
    ignore_passing_wheel(choice)
    return choice


def _number_field(session: Session, parameter: Parameter) -> NumberField:
    return NumberField(parameter, partial(change_setting, session, parameter.name), with_hint=False)


class MethodPanel(QWidget):
    """Every method for materials, with its own settings and those of the mixing model.

    fields: the current method's parameters by name, but for λ and δ, which `SettingsPanel` has.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.fields: dict[str, Field] = {}
        self._pages: dict[str, _Page] = {}  # by method; each is made when it is first shown

        self._make_widgets()
        self._lay_out()
        session.recipe_changed.connect(self._refresh)
        self._refresh()

    def _make_widgets(self) -> None:
        session = self._session
        self.method = _method_choice(session, "Any method", METHODS.values(), "method")
        self.help = label(muted=True, wrap=True)
        self.presets = {
            name: button(text, partial(self._use_preset, name), tip)
            for name, (text, tip) in _PRESETS.items()
        }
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
        self.angles = {angle.name: _number_field(session, angle) for angle in _ANGLES}
        self.seed = _number_field(session, _SEED)
        self.rank_plot = RankPlot(session)

    def _lay_out(self) -> None:
        self._page_layout = column()
        self.setLayout(
            column(
                self.method,
                self.help,
                row(*self.presets.values()),
                self._page_layout,
                self.constrained,
                self.intimate,
                *self.angles.values(),
                self.seed,
                label("The least misfit for each number of materials", muted=True, wrap=True),
                self.rank_plot,
                None,
            )
        )

    def _use_preset(self, name: str) -> None:
        self._session.change(**METHODS[self._session.recipe.method].presets[name])

    def _refresh(self) -> None:
        recipe = self._session.recipe
        method = METHODS[recipe.method]
        self.method.setCurrentIndex(self.method.findData(method.name))
        self.help.setText(method.help)
        for name, preset in self.presets.items():
            preset.setVisible(name in method.presets)

        self._show_page(method.name)
        for name, field in self.fields.items():
            field.show_value(self._refinement() if name == "refine" else getattr(recipe, name))

        self.constrained.setChecked(self._is_brightness_fixed())
        self.intimate.setChecked(recipe.mixing == INTIMATE)
        for name, angle in self.angles.items():
            angle.setVisible(recipe.mixing == INTIMATE)
            angle.show_value(getattr(recipe, name))
        self.seed.show_value(recipe.seed)

    def _refinement(self) -> bool | None:
        """Whether the materials are refined: as the user set it, hsu decided it, or by default."""
        recipe = self._session.recipe
        frame = self._session.frame
        if "refine" not in recipe.automatic:
            return recipe.refine
        if frame and frame.result.decision and may_decide(recipe):
            return frame.result.refined
        return settled(recipe).refine

    def _is_brightness_fixed(self) -> bool:
        """Whether brightness is fixed at 1: as hsu decided if it was left to, or else as set."""
        recipe = self._session.recipe
        frame = self._session.frame
        if frame and "fully_constrained" in recipe.automatic:
            return bool(frame.result.sum_to_one)
        return bool(recipe.fully_constrained)

    def _show_page(self, method_name: str) -> None:
        if method_name not in self._pages:
            self._pages[method_name] = self._add_page(METHODS[method_name])
        self.fields = self._pages[method_name].fields
        for name, page in self._pages.items():
            page.widget.setVisible(name == method_name and bool(page.fields))

    def _add_page(self, method: Method) -> _Page:
        fields = {}
        for parameter in method.parameters:
            if parameter.name in SLIDERS:
                continue
            field = field_for(parameter, partial(change_setting, self._session, parameter.name))
            if isinstance(field, NumberField):
                make_drags_single_edits(self._session, field)
            fields[parameter.name] = field

        widget = QWidget()
        widget.setLayout(column(*fields.values()))
        self._page_layout.addWidget(widget)
        return _Page(widget, fields)


class ClassMethodPanel(QWidget):
    """The method that maps classes, and its settings.

    fields: MESMA's parameters by name, which are shown only for that method.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session

        self.method = _method_choice(
            session, "Class method", CLASS_METHODS.values(), "class_method"
        )
        self.help = label(muted=True, wrap=True)
        self.fields = {
            name: _number_field(session, each) for name, each in MESMA_PARAMETERS.items()
        }
        self.seed = _number_field(session, _SEED)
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
