"""The maps, the spectra and the open panel, arranged for the scene's shape."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QCursor, QResizeEvent
from PySide6.QtWidgets import QApplication, QSplitter, QWidget

from hsu_app.gui.layout.tools import ToolPane
from hsu_app.gui.panels.maps.panel import MapsPanel

# The spectra's share of the width when they are beside the maps, and of the height when below.
_SHARE_BESIDE = 0.365
_SHARE_BELOW = 0.33
_SHARE_WHEN_LARGE = 0.65
# In ems: the width of an open panel, and the most that the spectra take beside the maps.
_TOOL_WIDTH = 26
_MOST_BESIDE = 44
# The share of the height that a panel gets under the spectra.
_TOOL_SHARE = 0.58
# The spectra change sides only if that makes each map so many times as wide.
_WORTH_MOVING = 1.15


class Stage(QSplitter):
    """The spectra go beside the maps or below them, whichever leaves the maps larger.

        beside:  maps | spectra       below:  maps    | panel
                      | panel                 spectra |

    They stay where they are while the pointer is on the stage or holds a slider.
    """

    def __init__(self, maps: MapsPanel, spectra: QWidget, tools: ToolPane) -> None:
        super().__init__(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self._maps = maps
        self._spectra = spectra
        self._tools = tools
        self._left = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._right = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._left.addWidget(maps)
        self._right.addWidget(spectra)
        self._right.addWidget(tools)
        self.addWidget(self._left)
        self.addWidget(self._right)
        self.is_beside = True
        self.shows_only_maps = False
        self.has_large_spectra = False
        self._is_new_scene = True
        self._shared_for: object = None
        maps.count_changed.connect(self._on_count)
        tools.changed.connect(self._share_out)

    def begin_scene(self) -> None:
        """Its first maps decide afresh, wherever the pointer is."""
        self._is_new_scene = True

    def show_only_maps(self, is_on: bool) -> None:
        self.shows_only_maps = is_on
        self._share_out()

    def enlarge_spectra(self, is_on: bool) -> None:
        """They then have the whole width, and most of the height."""
        self.has_large_spectra = is_on
        self._choose_side(1.0)
        self._share_out()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._maps.count > 1:
            self._choose_side(_WORTH_MOVING)
        self._share_out()

    def _on_count(self) -> None:
        is_in_use = self.rect().contains(self.mapFromGlobal(QCursor.pos()))
        is_in_use |= QApplication.mouseButtons() != Qt.MouseButton.NoButton
        if self._maps.count > 1 and (self._is_new_scene or not is_in_use):
            self._choose_side(1.0 if self._is_new_scene else _WORTH_MOVING)
            self._is_new_scene = False
            self._share_out()

    def _choose_side(self, least_gain: float) -> None:
        """An open panel has no say, so that the spectra stay put as it opens and closes."""
        width = self.width()
        height = self.height()
        beside = self._maps.picture_width(QSize(width - self._width_beside(), height))
        below = self._maps.picture_width(QSize(width, round(height * (1 - _SHARE_BELOW))))
        gain = below / beside if self.is_beside else beside / below
        must_move = self.is_beside if self.has_large_spectra else gain > least_gain
        if must_move:
            self.is_beside = not self.is_beside
            if self.is_beside:
                self._right.insertWidget(0, self._spectra)
            else:
                self._left.addWidget(self._spectra)

    def _width_beside(self) -> int:
        return min(round(_SHARE_BESIDE * self.width()), _MOST_BESIDE * self.fontMetrics().height())

    def _share_out(self) -> None:
        """Only when something has changed, as the user may have dragged the dividers."""
        has_tool = self._tools.current is not None and not self.shows_only_maps
        has_spectra = not self.shows_only_maps
        was_tool_shown = not self._tools.isHidden()
        self._tools.setVisible(has_tool)
        self._spectra.setVisible(has_spectra)
        self._right.setVisible(has_tool or (has_spectra and self.is_beside))
        if self.is_beside and has_tool and not was_tool_shown:
            _divide(self._right, self.height(), _TOOL_SHARE)
        takes_a_column = has_tool and not self.is_beside
        arrangement = (
            self.size(),
            self.is_beside,
            self.has_large_spectra,
            has_spectra,
            takes_a_column,
        )
        if arrangement == self._shared_for:
            return
        self._shared_for = arrangement
        if self.is_beside:
            _divide(self, self.width(), self._width_beside() / max(self.width(), 1))
            _divide(self._right, self.height(), _TOOL_SHARE)
        else:
            tool_width = _TOOL_WIDTH * self.fontMetrics().height()
            _divide(self, self.width(), tool_width / max(self.width(), 1))
            share = _SHARE_WHEN_LARGE if self.has_large_spectra else _SHARE_BELOW
            _divide(self._left, self.height(), share)


def _divide(splitter: QSplitter, length: int, share_of_second: float) -> None:
    second = round(length * share_of_second)
    splitter.setSizes([length - second, second])
