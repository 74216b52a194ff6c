"""The look that the banners above the maps have in common."""

from PySide6.QtWidgets import QBoxLayout, QLabel, QWidget

from hsu_app.gui.widgets.basic import row

ERROR_TINT = "213, 70, 40"  # a red, as a style sheet's red, green and blue
NEWS_TINT = "0, 158, 115"  # a green, in the same form
_MARGIN = 6  # in pixels
_MIN_TEXT_WIDTH = 100  # in pixels


def banner_style_sheet(object_name: str, tint: str) -> str:
    """A style sheet that gives the frame with this name a pale wash and a bar on its left."""
    return f"#{object_name} {{ background: rgba({tint}, 45); border-left: 3px solid rgb({tint}) }}"


def banner_row(text: QLabel, *buttons: QWidget) -> QBoxLayout:
    """Lays out a message, which takes all the spare width, and then its buttons."""
    text.setMinimumWidth(_MIN_TEXT_WIDTH)
    layout = row(text, *buttons, margin=_MARGIN)
    layout.setStretch(0, 1)
    return layout
