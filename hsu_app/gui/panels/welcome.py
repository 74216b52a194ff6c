"""What the window shows before a cube is open."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QLabel, QPushButton, QWidget

from hsu_app.catalogue.resources import resource
from hsu_app.catalogue.samples import Sample, catalogue
from hsu_app.gui.widgets.basic import button, column, label, menu_text, row
from hsu_app.io.cubes.formats import format_names

Opener = Callable[[Path | Sample | None], None]
_RECENT_SHOWN = 4


def describe_sample(sample: Sample) -> str:
    return f"{sample.size}, {sample.rank} materials ({sample.credit})"


class Welcome(QWidget):
    def __init__(self, choose_cube: Callable[[], None], open_source: Opener) -> None:
        super().__init__()
        self._open = open_source
        icon = QLabel()
        title = label("Find the materials in a hyperspectral image", bold=True)
        icon.setPixmap(QIcon(str(resource("hsu.svg"))).pixmap(96, 96))
        font = title.font()
        font.setPointSizeF(font.pointSizeF() * 1.8)
        title.setFont(font)
        formats = label(
            f"Drop a cube here: {format_names(products=False)}.\n"
            f"Or a product as downloaded: {format_names(products=True)}.",
            muted=True,
        )
        formats.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.open_button = button("Open a cube…", choose_cube)
        self.demo_button = button("Try the demo scene", partial(open_source, None))
        for large in (self.open_button, self.demo_button):
            large.setMinimumSize(180, 38)
        self.samples = {
            name: button(sample.title, partial(open_source, sample), describe_sample(sample))
            for name, sample in catalogue().items()
        }
        self._recent_title = label("Recent", muted=True)
        self.recent = list[QPushButton]()
        self._recent_row = row()
        layout = column(None)
        for items, space in (
            ([icon], 10),
            ([title], 2),
            ([formats], 18),
            ([self.open_button, self.demo_button], 28),
            ([label("Or download a public scene", muted=True)], 0),
            (self.samples.values(), 22),
            ([self._recent_title], 0),
        ):
            layout.addLayout(row(None, *items, None))
            layout.addSpacing(space)
        layout.addLayout(row(None, self._recent_row, None))
        layout.addStretch(1)
        self.setLayout(layout)

    def show_recent(self, paths: Sequence[Path]) -> None:
        for old in self.recent:
            old.hide()
            old.deleteLater()
        self.recent = []
        for path in paths[:_RECENT_SHOWN]:
            name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, 160)
            self.recent.append(button(menu_text(name), partial(self._open, path), str(path)))
            self._recent_row.addWidget(self.recent[-1])
        self._recent_title.setVisible(bool(paths))
