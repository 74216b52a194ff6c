"""Light and dark colours, for Qt's widgets and for the plots."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    """A set of colours, each as "#rrggbb"."""

    window: str  # behind the controls
    canvas: str  # behind plots, maps, tables and typed text
    button: str
    text: str
    muted: str  # hints, axes' labels and other lesser text
    rule: str  # borders and axes
    accent: str  # what is selected or has the focus


THEMES = {
    "Light": Theme(
        window="#f2f3f5",
        canvas="#ffffff",
        button="#fafbfc",
        text="#1c2128",
        muted="#5c6672",
        rule="#d3d8de",
        accent="#1667b8",
    ),
    "Dark": Theme(
        window="#25292f",
        canvas="#181b1f",
        button="#353b43",
        text="#e6e9ed",
        muted="#9ba6b2",
        rule="#424951",
        accent="#3b86d1",
    ),
}
# The opacity of a disabled control's text, out of 255.
_DISABLED_TEXT_ALPHA = 150


def system_theme() -> str:
    """The name of the theme that matches the desktop's."""
    return "Dark" if QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else "Light"


def apply_to_widgets(theme: Theme) -> None:
    """Gives the application the theme's palette, and Qt's Fusion style, which follows a palette."""
    palette = _palette_of(theme)
    if QApplication.style().name() != "fusion":
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)


def _palette_of(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    colours = {
        role.Base: theme.canvas,
        role.ToolTipBase: theme.canvas,
        role.AlternateBase: theme.window,
        role.WindowText: theme.text,
        role.Text: theme.text,
        role.ButtonText: theme.text,
        role.ToolTipText: theme.text,
        role.PlaceholderText: theme.muted,
        role.Mid: theme.rule,
        role.Highlight: theme.accent,
        role.Link: theme.accent,
        role.Accent: theme.accent,
        role.HighlightedText: "#ffffff",
    }
    palette = QPalette(QColor(theme.button), QColor(theme.window))
    for each, colour in colours.items():
        palette.setColor(each, QColor(colour))

    faded = QColor(theme.muted)
    faded.setAlpha(_DISABLED_TEXT_ALPHA)
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded)
    for each in (role.Highlight, role.Accent):  # or a disabled slider looks live
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.rule))
    return palette


def style_sheet(theme: Theme) -> str:
    """The window's style sheet, for what a palette cannot say."""
    # The jobs' tabs look like one switch, and a button that is down looks like its choice.
    switch = (
        f"#jobs::tab {{ padding: 5px 2px; border: 1px solid {theme.rule}; "
        f"background: {theme.button}; color: {theme.text} }} "
        f"#jobs::tab:hover {{ border-color: {theme.accent} }} "
        f"#jobs::tab:selected {{ background: {theme.accent}; border-color: {theme.accent}; "
        "color: white } "
        f"QPushButton:checked {{ background: {theme.accent}; color: white }} "
    )
    # Fusion outlines a field in a darker shade, which vanishes on a dark window.
    fields = (
        f"QLineEdit {{ border: 1px solid {theme.rule}; border-radius: 2px; padding: 2px }} "
        f"QLineEdit:focus {{ border-color: {theme.accent} }} "
        "QCheckBox::indicator:unchecked:enabled, QTableView::indicator:unchecked "
        f"{{ width: 12px; height: 12px; border: 1px solid {theme.muted}; "
        f"background: {theme.canvas} }}"
    )
    return switch + fields
