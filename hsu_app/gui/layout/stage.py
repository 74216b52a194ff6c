"""The maps, the spectra and the open panel, arranged for the scene's shape."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QCursor, QResizeEvent
from PySide6.QtWidgets import QApplication, QSplitter, QWidget

from hsu_app.gui.layout.tools import ToolPane
from hsu_app.gui.panels.maps.panel import MapsPanel

# The spectra's share of the stage's width when they are beside the maps.
_SPECTRA_SHARE_BESIDE = 0.365
# Their share of its height when they are below the maps.
_SPECTRA_SHARE_BELOW = 0.33
# Their share of its height when the user has enlarged them.
_SPECTRA_SHARE_LARGE = 0.65
# The most width that they take beside the maps, in ems: heights of a line of text.
_SPECTRA_MOST_WIDTH_EMS = 44
# The width of an open tool that has a column of its own, in ems.
_TOOL_WIDTH_EMS = 26
# An open tool's share of the stage's height when it is under the spectra.
_TOOL_SHARE = 0.58
# The spectra change sides only if that makes each map so many times as wide. A judgement: with
# less they would jump about during a resize, and with more the maps would stay needlessly small.
_GAIN_WORTH_MOVING = 1.15
# The same ratio for a fresh choice, which any gain decides.
_ANY_GAIN = 1.0


class Stage(QSplitter):
    """The spectra go beside the maps or below them, whichever leaves the maps larger.

        beside:  maps | spectra       below:  maps    | panel
                      | panel                 spectra |

    They stay where they are while the pointer is on the stage or holds a slider.

    is_beside: whether the spectra are beside the maps.
    shows_only_maps, has_large_spectra: what `show_only_maps` and `enlarge_spectra` last set.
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
        self._divided_for: object = None  # the arrangement for which the dividers were last set
        maps.count_changed.connect(self._on_map_count)
        tools.changed.connect(self._update_layout)

    def begin_scene(self) -> None:
        """Lets a new scene's first maps choose the side afresh, wherever the pointer is."""
        self._is_new_scene = True

    def show_only_maps(self, is_on: bool) -> None:
        """Hides the spectra and any open tool, or shows them again."""
        self.shows_only_maps = is_on
        self._update_layout()

    def enlarge_spectra(self, is_on: bool) -> None:
        """Gives the spectra the whole width and most of the height, or takes that back."""
        self.has_large_spectra = is_on
        self._choose_side(_ANY_GAIN)
        self._update_layout()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Arranges the parts for the new size."""
        super().resizeEvent(event)
        if self._maps.count > 1:
            self._choose_side(_GAIN_WORTH_MOVING)
        self._update_layout()

    def _on_map_count(self) -> None:
        is_pointed_at = self.rect().contains(self.mapFromGlobal(QCursor.pos()))
        is_dragging = QApplication.mouseButtons() != Qt.MouseButton.NoButton
        is_in_use = is_pointed_at or is_dragging
        if self._maps.count > 1 and (self._is_new_scene or not is_in_use):
            self._choose_side(_ANY_GAIN if self._is_new_scene else _GAIN_WORTH_MOVING)
            self._is_new_scene = False
            self._update_layout()

    def _choose_side(self, least_gain: float) -> None:
        """Moves the spectra if they must go below, or if the maps gain more than `least_gain`."""
        gain = self._gain_from_moving()
        must_move = self.is_beside if self.has_large_spectra else gain > least_gain
        if must_move:
            self.is_beside = not self.is_beside
            if self.is_beside:
                self._right.insertWidget(0, self._spectra)
            else:
                self._left.addWidget(self._spectra)

    def _gain_from_moving(self) -> float:
        """How many times as wide each map would be with the spectra on the other side.

        An open tool has no say, so that the spectra stay put as it opens and closes.
        """
        room_if_beside = QSize(self.width() - self._width_beside(), self.height())
        room_if_below = QSize(self.width(), round(self.height() * (1 - _SPECTRA_SHARE_BELOW)))
        beside = self._maps.picture_width(room_if_beside)
        below = self._maps.picture_width(room_if_below)
        return below / beside if self.is_beside else beside / below

    def _width_beside(self) -> int:
        """The spectra's width in pixels when they are beside the maps."""
        most = _SPECTRA_MOST_WIDTH_EMS * self.fontMetrics().height()
        return min(round(_SPECTRA_SHARE_BESIDE * self.width()), most)

    def _update_layout(self) -> None:
        """Shows the parts that are wanted, and shares out the room if the arrangement is new."""
        has_tool = self._tools.current is not None and not self.shows_only_maps
        has_spectra = not self.shows_only_maps
        was_tool_shown = not self._tools.isHidden()
        self._tools.setVisible(has_tool)
        self._spectra.setVisible(has_spectra)
        self._right.setVisible(has_tool or (has_spectra and self.is_beside))
        if self.is_beside and has_tool and not was_tool_shown:
            _divide(self._right, self.height(), _TOOL_SHARE)

        # Otherwise the dividers are left alone, as the user may have dragged them.
        tool_has_column = has_tool and not self.is_beside
        arrangement = (
            self.size(),
            self.is_beside,
            self.has_large_spectra,
            has_spectra,
            tool_has_column,
        )
        if arrangement != self._divided_for:
            self._divided_for = arrangement
            self._reset_dividers()

    def _reset_dividers(self) -> None:
        if self.is_beside:
            _divide(self, self.width(), self._width_beside() / max(self.width(), 1))
            _divide(self._right, self.height(), _TOOL_SHARE)
        else:
            tool_width = _TOOL_WIDTH_EMS * self.fontMetrics().height()
            _divide(self, self.width(), tool_width / max(self.width(), 1))
            share = _SPECTRA_SHARE_LARGE if self.has_large_spectra else _SPECTRA_SHARE_BELOW
            _divide(self._left, self.height(), share)


def _divide(splitter: QSplitter, length: int, share_of_second: float) -> None:
    second = round(length * share_of_second)
    splitter.setSizes([length - second, second])
