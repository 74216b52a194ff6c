"""Asking where to export, and what."""

from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QWidget,
)

from hsu_app.core.optional_outputs import OPTIONAL_OUTPUTS
from hsu_app.core.recipe import Recipe
from hsu_app.gui.dialogs.prompts import BUTTONS, DIALOG_MARGIN_PIXELS, choose_folder
from hsu_app.gui.widgets.basic import button, column, label, make, row

_FOLDER_WIDTH_PIXELS = 400  # at least
_GAP_PIXELS = 8  # above the optional files


class ExportDialog(QDialog):
    """Asks for a result folder and its optional files.

    cubes: how many a folder of cubes has, or None for the result on screen.
    """

    def __init__(
        self, parent: QWidget, suggested: Path, recipe: Recipe, cubes: int | None = None
    ) -> None:
        super().__init__(parent)
        is_batch = cubes is not None
        self.setWindowTitle("Unmix the folder" if is_batch else "Export")
        self.replace = make(QCheckBox, "Replace earlier results", self, visible=is_batch)
        self.folder = make(QLineEdit, str(suggested), accessibleName="Folder")
        self.folder.setMinimumWidth(_FOLDER_WIDTH_PIXELS)
        self.extras = {
            key: make(QCheckBox, text, accessibleName=text)
            for key, text in OPTIONAL_OUTPUTS.items()
        }
        self._make_buttons(f"Unmix {cubes} cubes" if is_batch else "Export")
        self._arrange(_describe_contents(recipe, is_batch))
        self.folder.setFocus()

    def _make_buttons(self, export_text: str) -> None:
        self.buttons = QDialogButtonBox(BUTTONS.Cancel)
        self.export = self.buttons.addButton(export_text, QDialogButtonBox.ButtonRole.AcceptRole)
        self.export.setDefault(True)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.folder.textChanged.connect(lambda text: self.export.setEnabled(bool(text.strip())))

    def _arrange(self, description: str) -> None:
        layout = column(
            label("Result folder", bold=True),
            row(self.folder, button("Browse…", self._browse)),
            label(description, muted=True, wrap=True),
            self.replace,
            margin=DIALOG_MARGIN_PIXELS,
        )
        layout.addSpacing(_GAP_PIXELS)
        layout.addLayout(column(label("Also", bold=True), *self.extras.values(), self.buttons))
        self.setLayout(layout)

    def target(self) -> Path:
        """The folder that was typed, as an absolute path."""
        return Path(self.folder.text().strip()).expanduser().absolute()

    def also(self) -> list[str]:
        """The optional files that are ticked, by the words of `--also`."""
        return [key for key, box in self.extras.items() if box.isChecked()]

    def _browse(self) -> None:
        if parent := choose_folder(self, "Put the result folder in", str(self.target().parent)):
            self.folder.setText(str(parent / self.target().name))


def _describe_contents(recipe: Recipe, is_batch: bool) -> str:
    """Says what a folder always gets: the work of every job, whichever is on screen."""
    contents = []
    if recipe.minerals:
        contents.append("the mineral maps")
    if recipe.find:
        contents.append("the targets' scores and places")
    kind = "classes" if recipe.classes else "materials"
    contents.append(f"the {kind}' fractions, cover and spectra")

    description = f"It gets {'; '.join(contents)}; a quicklook and a report. Maps are GeoTIFFs."
    if is_batch:
        description += (
            " Each cube gets a folder in it. Those that are done with this recipe are skipped. "
            "A drawn region is not used, nor are locks unless the materials are kept."
        )
    return description
