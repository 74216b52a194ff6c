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

# The figure's default width and height in mm. A judgement: it fits on an A4 page.
FIGURE_SIZE = (180.0, 170.0)
# Its default dots to an inch, as is usual for print.
FIGURE_DPI = 300
# The shortest and the longest side in mm, from a thumbnail to a poster. A judgement.
FIGURE_SIDES = (40, 2000)
# This many pixels take 400 MB as RGBA while they are drawn. A judgement.
_MAX_FIGURE_PIXELS = 10**8
_MM_PER_INCH = 25.4  # by definition


def check_figure_size(size: tuple[float, float], dpi: int = FIGURE_DPI) -> None:
    """Raises `RecipeError` if a figure of this width and height in mm is too small or too large."""
    shortest, longest = FIGURE_SIDES
    if not all(shortest <= side <= longest for side in size):
        raise RecipeError(f"A figure's width and height must each be {shortest} to {longest} mm.")

    pixels = size[0] * size[1] * (dpi / _MM_PER_INCH) ** 2
    if pixels > _MAX_FIGURE_PIXELS:
        raise RecipeError(f"That figure is too large at {dpi} dots an inch. Make it smaller.")
