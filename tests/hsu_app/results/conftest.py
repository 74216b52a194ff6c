import pytest
from PIL import ImageDraw


@pytest.fixture
def written(monkeypatch):
    """Each text that Pillow draws, with the box that it takes: left, top, right and bottom."""
    texts = []
    draw_text = ImageDraw.ImageDraw.text

    def text(draw, corner, words, fill=None, font=None, anchor=None):
        texts.append((words, draw.textbbox(corner, words, font, anchor)))
        draw_text(draw, corner, words, fill, font, anchor)

    monkeypatch.setattr(ImageDraw.ImageDraw, "text", text)
    return texts
