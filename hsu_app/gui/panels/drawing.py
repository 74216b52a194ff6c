"""What a click or an outline on the maps means while a Draw or Pick button is down."""

from hsu_app.gui.panels.classes import ClassesPanel
from hsu_app.gui.panels.inputs import InputPanel
from hsu_app.gui.panels.maps.panel import MapsPanel
from hsu_app.workbench.class_editing import ClassEditor, Corners
from hsu_app.workbench.session import Session


class Drawing:
    def __init__(
        self,
        session: Session,
        editor: ClassEditor,
        maps: MapsPanel,
        inputs: InputPanel,
        classes: ClassesPanel,
    ) -> None:
        self._session, self._editor, self._maps = session, editor, maps
        self._region, self._pick, self._name = inputs.draw, classes.pick, classes.name
        self._region.toggled.connect(self._on_region_button)
        self._pick.toggled.connect(self._on_pick_button)
        maps.grid.region_drawn.connect(self._on_outline)
        maps.grid.clicked.connect(self._on_click)
        session.cube_changed.connect(lambda: self._pick.setChecked(False))

    def _on_region_button(self, down: bool) -> None:
        if down:
            self._pick.setChecked(False)
        self._maps.set_drawing(down)

    def _on_pick_button(self, down: bool) -> None:
        if down:
            self._region.setChecked(False)
        self._maps.set_drawing(down, "Click pixels of the class, or drag around some.")

    def _on_outline(self, corners: Corners) -> None:
        if len(corners) >= 3 and self._pick.isChecked():
            self._editor.add_outline(self._name.text(), corners)
        elif len(corners) >= 3:
            self._session.change(region=corners)
        self._region.setChecked(False)
        self._maps.grid.show_marks(self._session.recipe.region, self._session.document.pinned)

    def _on_click(self, pixel: tuple[int, int] | None) -> None:
        if pixel is not None and self._pick.isChecked():
            self._editor.add_pixel(self._name.text(), pixel)
