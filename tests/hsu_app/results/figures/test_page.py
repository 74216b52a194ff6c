from dataclasses import dataclass
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.figure import Figure
from PIL import Image

from hsu_app import HsuError
from hsu_app.results.figures.page import Page, printable

# Matplotlib would take this for mathematics, and its font lacks the last two letters.
NAME = "=$x^2$ <b>& 粘土"


@dataclass
class Words:
    """A drawing that remembers the room that it was given."""

    text: str
    height: float = 1.0
    size: tuple[float, float] | None = None

    def draw(self, figure, size):
        self.size = size
        figure.text(0.5, 0.5, self.text)


@pytest.mark.filterwarnings("error::UserWarning")
def test_each_format_has_the_pages_size_and_title_and_text_stays_text(tmp_path):
    png, pdf, svg = paths = [tmp_path / name for name in ("a.PNG", "a.pdf", "a.svg")]
    Page((50.8, 76.2), dpi=40, title="Field").write([Words(NAME)], paths)  # 2 x 3 inches
    with Image.open(png) as image:
        assert (image.size, image.info["Title"]) == ((80, 120), "Field")
    assert b"/MediaBox [ 0 0 144 216 ]" in pdf.read_bytes()
    assert b"/FontFile2" in pdf.read_bytes()  # TrueType, which journals ask for
    assert NAME in ElementTree.parse(svg).getroot().itertext()


def test_drawings_share_the_height_from_the_top_and_the_style_is_only_the_pages():
    before = matplotlib.rcParams["font.size"]
    figure, drawings = Figure(), [Words("a", 3), Words("b", 2)]
    Page((50.8, 127)).draw_on(figure, drawings)
    assert [each.size for each in drawings] == [pytest.approx((2, 3)), pytest.approx((2, 2))]
    top, bottom = figure.subfigs
    assert [part.texts[0].get_text() for part in (top, bottom)] == ["a", "b"]
    assert top.bbox.y0 / figure.bbox.height == pytest.approx(0.4, abs=0.02)
    assert figure.get_constrained_layout()
    assert (top.texts[0].get_fontsize(), matplotlib.rcParams["font.size"]) == (8, before)


@pytest.mark.parametrize(
    ("page", "name", "message"),
    [
        (Page(), "b.jpg", r"b\.jpg names no kind of figure"),
        (Page((39, 100)), "b.png", "40 to 2000 mm"),
        (Page((100, 100), dpi=3000), "b.png", "too large at 3000 dots"),
    ],
)
def test_nothing_is_written_if_a_suffix_or_the_size_is_wrong(tmp_path, page, name, message):
    with pytest.raises(HsuError, match=message):
        page.write([Words("a")], [tmp_path / "a.svg", tmp_path / name])
    assert list(tmp_path.iterdir()) == []


def test_a_name_is_cut_only_if_it_is_too_long():
    assert [printable(text, 4) for text in ("a\0é", "abcd", "abcde")] == ["a é", "abcd", "abc…"]
    assert printable("x" * 49) == "x" * 47 + "…"
