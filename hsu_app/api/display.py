"""Results in a notebook: figures, and HTML."""

import base64
import html
import io
import sys
from collections.abc import Sequence
from typing import Any

from PIL import Image

from hsu_app.pipeline.assess.assessment import LEVEL_COLOURS, Assessment
from hsu_app.results.figures.page import Drawing, Page
from hsu_app.results.layers import Picture, is_list_of_spectra

# The longer side of each picture in the HTML, in pixels. A judgement: several fit across a cell.
PICTURE_SIDE = 220
# A figure's width and height in mm: about as wide as a notebook's cell.
_PAGE = Page((240, 170))


def figure_of(drawings: Sequence[Drawing]) -> Any:
    """Draws on a new figure of pyplot's, so that it is shown as any other is, and returns that."""
    from matplotlib import pyplot

    # Not within hsu's style: leaving that would undo what a notebook sets with its first figure.
    figure: Any = pyplot.figure()
    _PAGE.draw_on(figure, drawings)
    if "ipykernel" in sys.modules and "inline" in pyplot.get_backend():
        figure._ipython_display_ = lambda: _show_once(figure)
    return figure


def _show_once(figure: Any) -> None:
    """Shows and closes a figure, which a notebook would show as a value and again as open."""
    from IPython.display import display
    from matplotlib import pyplot

    pyplot.close(figure)
    png = io.BytesIO()
    figure.savefig(png, format="png")
    display({"image/png": _as_base64(png)}, raw=True)


def heading_html(text: str) -> str:
    """The text as a paragraph in bold."""
    return f"<p><b>{html.escape(text)}</b></p>"


def assessment_html(assessment: Assessment) -> str:
    """The assessment's level and reasons, beside a bar in the level's colour."""
    style = f"border-left: 4px solid {LEVEL_COLOURS[assessment.level]}; padding-left: 8px"
    reasons = "<br>".join(map(html.escape, assessment.reasons))
    return f'<div style="{style}"><b>Assessment: {assessment.level}</b><br>{reasons}</div>'


def gallery_html(pictures: Sequence[Picture]) -> str:
    """The pictures under their titles, in rows that wrap."""
    cells = "".join(map(_picture_html, pictures))
    return f'<div style="display: flex; flex-wrap: wrap; gap: 8px; margin: 8px 0">{cells}</div>'


def notes_html(notes: Sequence[str]) -> str:
    """The notes as a list that is folded away, or nothing if there are none."""
    if not notes:
        return ""
    items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    summary = f"<summary>What hsu decided and assumed ({len(notes)})</summary>"
    return f"<details>{summary}<ul>{items}</ul></details>"


def _picture_html(picture: Picture) -> str:
    size = _display_size(*picture.rgba.shape[:2])
    image = Image.fromarray(picture.rgba).resize(size, Image.Resampling.NEAREST)
    png = io.BytesIO()
    image.save(png, "png")

    title = html.escape(picture.title)
    swatch = f'<span style="color: {picture.colour}">■</span> ' if picture.colour else ""
    source = f"data:image/png;base64,{_as_base64(png)}"
    return f'<div>{swatch}{title}<br><img src="{source}" alt="{title}"></div>'


def _display_size(lines: int, samples: int) -> tuple[int, int]:
    """The width and height at which a picture is shown. A list of spectra is made wider."""
    if is_list_of_spectra(lines, samples):
        return PICTURE_SIDE // 2, PICTURE_SIDE
    scale = PICTURE_SIDE / max(lines, samples)
    return max(1, round(samples * scale)), max(1, round(lines * scale))


def _as_base64(data: io.BytesIO) -> str:
    return base64.b64encode(data.getvalue()).decode()
