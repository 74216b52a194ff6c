"""What the window shows before a cube is open."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QLabel, QPushButton, QWidget

from hsu_app.catalogue.resources import resource
from hsu_app.catalogue.samples import Sample, catalogue
from hsu_app.gui.widgets.basic import button, column, label, menu_text, row
from hsu_app.io.cubes.formats import format_names

# Opens a file or a public scene, or the demo scene for None.
_Opener = Callable[[Path | Sample | None], None]

_MAX_RECENT_SHOWN = 4  # files
_MAX_RECENT_WIDTH = 160  # of a file's name, in pixels
_ICON_SIZE = QSize(96, 96)  # in pixels
_MAIN_BUTTON_SIZE = QSize(180, 38)  # the least, in pixels
_TITLE_SCALE = 1.8  # times the usual size of text


def describe_sample(sample: Sample) -> str:
    """A public scene's size, its number of materials and its credit, in a line."""
    return f"{sample.size}, {sample.rank} materials ({sample.credit})"


class Welcome(QWidget):
    """The buttons that open a cube, the demo, a public scene or a recent file.

    samples: the buttons of the public scenes, by name.
    recent: the buttons of the recent files.
    """

    def __init__(self, choose_cube: Callable[[], None], open_source: _Opener) -> None:
        super().__init__()
        self._open = open_source
        self.recent: list[QPushButton] = []
        self._make_buttons(choose_cube)
        self._lay_out()

    def _make_buttons(self, choose_cube: Callable[[], None]) -> None:
        self.open_button = button("Open a cube…", choose_cube)
        self.demo_button = button("Try the demo scene", partial(self._open, None))
        for main_button in (self.open_button, self.demo_button):
            main_button.setMinimumSize(_MAIN_BUTTON_SIZE)
        self.samples = {
            name: button(sample.title, partial(self._open, sample), describe_sample(sample))
            for name, sample in catalogue().items()
        }

    def _lay_out(self) -> None:
        self._recent_title = label("Recent", muted=True)
        self._recent_row = row()
        # Each centred row's widgets, and the space below it in pixels.
        rows: list[tuple[Sequence[QWidget], int]] = [
            ([_icon()], 10),
            ([_title()], 2),
            ([_formats()], 18),
            ([self.open_button, self.demo_button], 28),
            ([label("Or download a public scene", muted=True)], 0),
            (list(self.samples.values()), 22),
            ([self._recent_title], 0),
        ]
        layout = column(None)
        for items, space in rows:
            layout.addLayout(row(None, *items, None))
            layout.addSpacing(space)
        layout.addLayout(row(None, self._recent_row, None))
        layout.addStretch(1)
        self.setLayout(layout)

    def show_recent(self, paths: Sequence[Path]) -> None:
        """Offers the first few of these files, in the place of those offered before."""
        for old in self.recent:
            old.hide()
            old.deleteLater()
        self.recent = []

        for path in paths[:_MAX_RECENT_SHOWN]:
            middle = Qt.TextElideMode.ElideMiddle
            name = self.fontMetrics().elidedText(path.name, middle, _MAX_RECENT_WIDTH)
            opener = button(menu_text(name), partial(self._open, path), str(path))
            self.recent.append(opener)
            self._recent_row.addWidget(opener)
        self._recent_title.setVisible(bool(paths))


def _icon() -> QLabel:
    icon = QLabel()
    icon.setPixmap(QIcon(str(resource("hsu.svg"))).pixmap(_ICON_SIZE))
    return icon


def _title() -> QLabel:
    title = label("Find the materials in a hyperspectral image", bold=True)
    font = title.font()
    font.setPointSizeF(font.pointSizeF() * _TITLE_SCALE)
    title.setFont(font)
    return title


def _formats() -> QLabel:
    formats = label(
        f"Drop a cube here: {format_names(products=False)}.\n"
        f"Or a product as downloaded: {format_names(products=True)}.",
        muted=True,
    )
    formats.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return formats
