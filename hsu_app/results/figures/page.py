"""A page of a chosen size, with drawings on it."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.errors import HsuError
from hsu_app.core.optional_outputs import FIGURE_DPI, FIGURE_SIZE, check_figure_size

# The suffixes that a figure may have.
FORMATS = ("png", "pdf", "svg")
_MM_PER_INCH = 25.4  # by definition
# In characters: where a name is cut by default. A judgement of what a legend has room for.
_LONGEST_NAME = 48
# Matplotlib's settings, with sizes in points.
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "legend.frameon": False,
    "text.parse_math": False,  # names may hold dollar signs
    "date.converter": "concise",
    "text.usetex": False,
    "svg.fonttype": "none",  # text stays text
    "pdf.fonttype": 42,  # TrueType
}
_style_lock = threading.Lock()  # Matplotlib's settings are global


class Drawing(Protocol):
    """What can be drawn across a page, above or below others."""

    @property
    def height(self) -> float:
        """Its height, relative to those of the others on its page."""

    def draw(self, figure: Any, size: tuple[float, float]) -> None:
        """Draws on a part of a Matplotlib figure, whose width and height in inches are `size`."""


@dataclass(frozen=True)
class Page:
    """A page on which drawings stand one above the other.

    size: its width and height in mm.
    title: for the file's metadata.
    """

    size: tuple[float, float] = FIGURE_SIZE
    dpi: int = FIGURE_DPI
    title: str | None = None

    def write(self, drawings: Sequence[Drawing], paths: Sequence[Path]) -> None:
        """Writes the drawings to each path, in the format of its suffix."""
        check_figure_size(self.size, self.dpi)
        if wrong := [path.name for path in paths if path.suffix[1:].lower() not in FORMATS]:
            raise HsuError(f"{wrong[0]} names no kind of figure. End it in .png, .pdf or .svg.")
        from matplotlib.figure import Figure

        metadata = {"Title": self.title} if self.title else None
        with _styled():
            figure = Figure()
            self._lay_out(drawings, figure)
            for path in paths:
                data = io.BytesIO()
                options: dict[str, Any] = {"format": path.suffix[1:].lower(), "dpi": self.dpi}
                figure.savefig(data, metadata=metadata, **options)
                write_atomically(path, data.getvalue())

    def draw_on(self, figure: Any, drawings: Sequence[Drawing]) -> None:
        """Draws on an empty Matplotlib figure, which the caller will show or change."""
        with _styled():
            self._lay_out(drawings, figure)
            figure.draw_without_rendering()  # ticks take their style when they are first drawn

    def _lay_out(self, drawings: Sequence[Drawing], figure: Any) -> None:
        width, height = (length / _MM_PER_INCH for length in self.size)
        figure.set_size_inches(width, height)
        figure.set_layout_engine("constrained")
        shares = [drawing.height for drawing in drawings]
        parts = figure.subfigures(len(drawings), squeeze=False, height_ratios=shares)
        for drawing, part in zip(drawings, parts[:, 0], strict=True):
            drawing.draw(part, (width, height * drawing.height / sum(shares)))


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with _style_lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore", UserWarning)  # of letters that the font lacks
        yield


def printable(text: str, most: int = _LONGEST_NAME) -> str:
    """The text with spaces for what cannot be printed, cut to `most` characters."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else text[: most - 1] + "…"
