"""Light and dark colours, for Qt's widgets and for the plots."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    window: str
    canvas: str
    button: str
    text: str
    muted: str
    rule: str
    accent: str


THEMES = {
    "Light": Theme("#f2f3f5", "#ffffff", "#fafbfc", "#1c2128", "#5c6672", "#d3d8de", "#1667b8"),
    "Dark": Theme("#25292f", "#181b1f", "#353b43", "#e6e9ed", "#9ba6b2", "#424951", "#3b86d1"),
}


def system_theme() -> str:
    return "Dark" if QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else "Light"


def apply_to_widgets(theme: Theme) -> None:
    palette = QPalette(QColor(theme.button), QColor(theme.window))
    role = QPalette.ColorRole
    for colour, roles in (
        (theme.canvas, (role.Base, role.ToolTipBase)),
        (theme.window, (role.AlternateBase,)),
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.muted, (role.PlaceholderText,)),
        (theme.rule, (role.Mid,)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        ("#ffffff", (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    faded = QColor(theme.muted)
    faded.setAlpha(150)
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded)
    for each in (role.Highlight, role.Accent):  # or a disabled slider looks live
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.rule))
    if QApplication.style().name() != "fusion":
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)


def style_sheet(theme: Theme) -> str:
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
    return switch + (
        f"QLineEdit {{ border: 1px solid {theme.rule}; border-radius: 2px; padding: 2px }} "
        f"QLineEdit:focus {{ border-color: {theme.accent} }} "
        "QCheckBox::indicator:unchecked:enabled, QTableView::indicator:unchecked "
        f"{{ width: 12px; height: 12px; border: 1px solid {theme.muted}; "
        f"background: {theme.canvas} }}"
    )
