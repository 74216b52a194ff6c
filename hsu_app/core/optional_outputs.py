"""The optional files of a result folder: the word that asks for each, and what it is."""

from hsu_app.core.errors import RecipeError

OPTIONAL_OUTPUTS = {
    "envi": "The fraction maps as an ENVI image",
    "library": "The materials' spectra as an ENVI spectral library",
    "classes": "Class map of the dominant material",
    "uncertainty": "How unsure each fraction is, as a standard deviation",
    "anomalies": "A map of how odd each pixel is, and the oddest places",
    "figure": "A figure of the maps and spectra, as PNG, PDF and SVG",
    "mat": "Everything in a MATLAB file",
    "filled": "The cube with its missing values filled in",
}
FIGURE_SIZE, FIGURE_DPI = (180.0, 170.0), 300  # in mm
FIGURE_SIDES = (40, 2000)
_MOST_FIGURE_PIXELS = 10**8


def check_figure_size(size: tuple[float, float], dpi: int = FIGURE_DPI) -> None:
    if not all(FIGURE_SIDES[0] <= side <= FIGURE_SIDES[1] for side in size):
        raise RecipeError(
            "A figure's width and height must each be {} to {} mm.".format(*FIGURE_SIDES)
        )
    if size[0] * size[1] * (dpi / 25.4) ** 2 > _MOST_FIGURE_PIXELS:
        raise RecipeError(f"That figure is too large at {dpi} dots an inch. Make it smaller.")
