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
from hsu_app.results.layers import Picture, is_a_list

# In pixels: the longer side of each picture in the HTML.
PICTURE_SIDE = 220
# In mm: as wide as a notebook's cell.
_PAGE = Page((240, 170))


def figure_of(drawings: Sequence[Drawing]) -> Any:
    """One of pyplot's, so that it is shown as any other is."""
    from matplotlib import pyplot

    # Not within hsu's style: leaving that would undo what a notebook sets with its first figure.
    figure: Any = pyplot.figure()
    _PAGE.draw_on(figure, drawings)
    if "ipykernel" in sys.modules and "inline" in pyplot.get_backend():
        figure._ipython_display_ = lambda: _show_once(figure)
    return figure


def _show_once(figure: Any) -> None:
    """A notebook would show it as a cell's value, and again as an open figure."""
    from IPython.display import display
    from matplotlib import pyplot

    pyplot.close(figure)
    figure.savefig(data := io.BytesIO(), format="png")
    display({"image/png": base64.b64encode(data.getvalue()).decode()}, raw=True)


def heading(text: str) -> str:
    return f"<p><b>{html.escape(text)}</b></p>"


def assessed(assessment: Assessment) -> str:
    style = f"border-left: 4px solid {LEVEL_COLOURS[assessment.level]}; padding-left: 8px"
    reasons = "<br>".join(map(html.escape, assessment.reasons))
    return f'<div style="{style}"><b>Assessment: {assessment.level}</b><br>{reasons}</div>'


def gallery(pictures: Sequence[Picture]) -> str:
    cells = "".join(map(_cell, pictures))
    return f'<div style="display: flex; flex-wrap: wrap; gap: 8px; margin: 8px 0">{cells}</div>'


def folded_notes(notes: Sequence[str]) -> str:
    items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    summary = f"<summary>What hsu decided and assumed ({len(notes)})</summary>"
    return f"<details>{summary}<ul>{items}</ul></details>" if notes else ""


def _cell(picture: Picture) -> str:
    lines, samples = picture.rgba.shape[:2]
    scale = PICTURE_SIDE / max(lines, samples)
    size = max(1, round(samples * scale)), max(1, round(lines * scale))
    if is_a_list(lines, samples):
        size = PICTURE_SIDE // 2, PICTURE_SIDE
    image = Image.fromarray(picture.rgba).resize(size, Image.Resampling.NEAREST)
    image.save(data := io.BytesIO(), "png")
    title = html.escape(picture.title)
    swatch = f'<span style="color: {picture.colour}">■</span> ' if picture.colour else ""
    source = f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"
    return f'<div>{swatch}{title}<br><img src="{source}" alt="{title}"></div>'
