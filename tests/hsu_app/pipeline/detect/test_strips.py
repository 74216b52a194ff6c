import pytest

from hsu_app.pipeline.detect.strips import overlapping


@pytest.mark.parametrize(
    ("height", "reach", "strips"),
    [
        (3, 2, ["..abcde", "bcdefg.", "efg.."]),
        (1, 1, [".ab", "abc", "bcd", "cde", "def", "efg", "fg."]),
        (4, 0, ["abcd", "efg"]),
        (9, 3, ["...abcdefg..."]),
    ],
)
def test_each_strip_has_its_own_lines_and_a_margin_on_either_side(height, reach, strips):
    assert list(map("".join, overlapping(iter("abcdefg"), height, reach, "."))) == strips
