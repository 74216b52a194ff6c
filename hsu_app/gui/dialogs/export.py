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
from hsu_app.gui.dialogs.prompts import BUTTONS, choose_folder
from hsu_app.gui.widgets.basic import button, column, label, make, row


class ExportDialog(QDialog):
    def __init__(
        self, parent: QWidget, suggested: Path, recipe: Recipe, cubes: int | None = None
    ) -> None:
        """For the result on screen, or else for that many cubes."""
        super().__init__(parent)
        self.setWindowTitle("Export" if cubes is None else "Unmix the folder")
        self.replace = make(QCheckBox, "Replace earlier results", self, visible=cubes is not None)
        self.folder = make(QLineEdit, str(suggested), accessibleName="Folder")
        self.folder.setMinimumWidth(400)
        self.extras = {
            key: make(QCheckBox, text, accessibleName=text)
            for key, text in OPTIONAL_OUTPUTS.items()
        }
        self.buttons = QDialogButtonBox(BUTTONS.Cancel)
        self.export = self.buttons.addButton(
            "Export" if cubes is None else f"Unmix {cubes} cubes",
            QDialogButtonBox.ButtonRole.AcceptRole,
        )
        self.export.setDefault(True)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.folder.textChanged.connect(lambda text: self.export.setEnabled(bool(text.strip())))
        always = _contents(recipe)
        if cubes is not None:
            always += (
                " Each cube gets a folder in it. Those that are done with this recipe are skipped. "
                "A drawn region is not used, nor are locks unless the materials are kept."
            )
        layout = column(
            label("Result folder", bold=True),
            row(self.folder, button("Browse…", self._browse)),
            label(always, muted=True, wrap=True),
            self.replace,
            margin=12,
        )
        layout.addSpacing(8)
        layout.addLayout(column(label("Also", bold=True), *self.extras.values(), self.buttons))
        self.setLayout(layout)
        self.folder.setFocus()

    def target(self) -> Path:
        return Path(self.folder.text().strip()).expanduser().absolute()

    def also(self) -> list[str]:
        return [key for key, box in self.extras.items() if box.isChecked()]

    def _browse(self) -> None:
        if parent := choose_folder(self, "Put the result folder in", str(self.target().parent)):
            self.folder.setText(str(parent / self.target().name))


def _contents(recipe: Recipe) -> str:
    """A folder holds the work of every job, whichever is on screen."""
    maps = ["the mineral maps"] if recipe.minerals else []
    maps += ["the targets' scores and places"] if recipe.find else []
    maps.append(f"the {'classes' if recipe.classes else 'materials'}' fractions, cover and spectra")
    return f"It gets {'; '.join(maps)}; a quicklook and a report. Maps are GeoTIFFs."
