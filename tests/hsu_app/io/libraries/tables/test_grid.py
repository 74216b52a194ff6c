"""From text to a grid of cells, and from a column of it to an axis of bands."""

from pathlib import Path

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from hsu_app import HsuError
from hsu_app.io.libraries.tables import parsing, text, text_rows
from hsu_app.io.libraries.tables.band_axis import BandAxis, axis_in, best_axis, is_ordered
from hsu_app.io.libraries.tables.block import Block, counts_up_by_one
from hsu_app.io.libraries.tables.text_rows import split_rows


def grid_of(content):
    """The grid of comma-separated lines, with "/" for each newline."""

    def source():
        rows = split_rows(content.replace("/", "\n"), ",")
        return parsing.first_rows(rows), rows

    return parsing.read_grid(Path("x"), source)


def test_a_grid_keeps_the_table_and_remembers_where_it_was():
    grid = grid_of("My survey//wl,,a,007/400,,25%,NA/a caption/500,, 1.10 ,oops/600,,2,3/see,,us")
    assert_array_equal(
        grid.numbers, [[nan, nan, 7], [400, 0.25, nan], [500, 1.1, nan], [600, 2, 3]]
    )
    assert [grid.word(row, 2) for row in range(4)] == ["", "", "oops", ""]
    assert (grid.file_lines.tolist(), grid.file_columns.tolist()) == ([3, 4, 6, 7], [0, 2, 3])
    assert (grid.preamble.strip(), grid.has_percent_cells) == ("My survey", True)
    assert grid.texts([2, 0], [1, 2]) == [["1.10", "oops"], ["a", "007"]]
    assert grid.transposed().texts([2], [0, 1]) == [["007", "NA"]]
    assert (grid.file_line(2, 1), grid.transposed().file_line(2, 1)) == (6, 4)


def test_each_word_for_a_missing_value_is_an_empty_cell():
    words = ["NA", "n/a", "NaN", "#N/A", "null", "None", "-"]
    rows = [["1", "2", *words]]
    grid = parsing.read_grid(Path("x"), lambda: (rows, iter([])))
    assert (grid.width, grid.has_percent_cells) == (2, False)


@pytest.mark.parametrize(
    ("fourth", "fifth", "outcome"),
    [
        ("4,5", "5,6,7", "Line 4 of x has 2 cells, and its heading has 3"),
        ("4", "5,6,7", "Line 4 of x has 1 cells"),
        ("4,5,6,7", "5,6,7", "Line 4 of x has 4 cells"),
        ("4,5", "5,6", 8),  # some programs drop empty cells at the end
        ("4,5,6, ,", "5,6,7", 8),
        ("a,long,remark,on,2024", "5,6,7", 7),
        (",name,", "note,,", 7),
    ],
)
def test_rows_of_another_length(fourth, fifth, outcome):
    content = f"a,b,c/2,3,4/3,4,5/{fourth}/{fifth}/6,7,8/7,8,9/8,9,10"
    if isinstance(outcome, int):
        assert grid_of(content).numbers.shape == (outcome, 3)
    else:
        with pytest.raises(HsuError, match=outcome):
            grid_of(content)


def test_a_grid_is_the_same_when_read_in_pieces(monkeypatch):
    lines = [f'{k},n\x0c{k % 3},{k / 4},{"NA" if k == 17 else -k},"a,{k}"' for k in range(30)]
    content = "/".join(["title", *lines[:12], "", *lines[12:]])
    whole = grid_of(content)
    monkeypatch.setattr(parsing, "_FIRST_ROWS", 4)
    monkeypatch.setattr(parsing, "_CELLS_AT_ONCE", 15)
    monkeypatch.setattr(text_rows, "_CHARACTERS_AT_ONCE", 50)
    pieces = grid_of(content)
    assert_array_equal(pieces.numbers, whole.numbers)
    assert pieces.file_lines.tolist() == [*range(2, 14), *range(15, 33)]
    assert pieces.texts(range(30), [1, 4]) == [[f"n\x0c{k % 3}", f"a,{k}"] for k in range(30)]


def test_regular_rows_are_read_as_numbers_and_others_are_left_unread():
    rows = split_rows("1\t2 a  3\n4 5 b 6\n7 8 c x\n9 9 d 9", " ")
    numbers, others = rows.read_regular(2, [True, True, False, True])
    assert (numbers.tolist(), others) == ([[1, 2, 3], [4, 5, 6]], ["a", "b"])
    assert rows.read_regular(2, [True, True, False, True]) is None
    assert list(rows) == [["7", "8", "c", "x"], ["9", "9", "d", "9"]]


@pytest.mark.parametrize(
    ("heading", "line", "titles"),
    [
        ("a|b|c", "400|0,5|0,25", "a|b|c"),
        ("sep=:\na:b:c", "400:0.5:0.25", "a|b|c"),
        ("a b c", "400 0,5 0,25", "a|b|c"),
        ("a;b, x;c", "400;0,5;0,25", "a|b, x|c"),
        ("# a, b, c", "400 0.5 0.25", "a|b|c"),
        ("// a\tb x\tc", "400,0.5,0.25", "a|b x|c"),
        ("% a  b x  c", "400 0.5 0.25", "a|b x|c"),
        ("; a (nm) b [%] c", "400 0.5 0.25", "a (nm)|b [%]|c"),
        ('a "b x" c', "400 0.5 0.25", "a|b x|c"),
        (";b;c", "400;0.5;0.25", "|b|c"),
        ("b c", "400 0.5 0.25", "|b|c"),
        ("# three plain words\n# a b c\n", "400 0.5 0.25", "a|b|c"),
        ("# 1 2 3\n# a b c", "400 0.5 0.25", "a|b|c"),
        ("wl c", "400 0.5 0.25", ""),
        ("# b c", "400 0.5 0.25", ""),
        ("far too many words", "400 0.5 0.25", ""),
        ("ENVI\nColumn 1: a\nColumn 2: b x~~2\nColumn 3: c", "400 0.5 0.25", "a|b x|c"),
    ],
)
def test_titles_are_split_to_fit_the_values(tmp_path, heading, line, titles):
    (path := tmp_path / "x.txt").write_text(f"{heading}\n" + f"{line}\n" * 5)
    grid = parsing.read_grid(path, lambda: text._first_and_other_rows(path))
    assert grid.numbers[-5:].tolist() == [[400, 0.5, 0.25]] * 5
    assert grid.height == 5 + bool(titles)
    assert "|".join(grid.word(0, column) for column in range(3)).strip("|") == titles.strip("|")


def axis_of(title, labels, is_transposed=False, known=()):
    """The axis that a column of labels makes, or a row of them."""
    rows = [[title, "a", "b"], *([label, "0.5", "0.25"] for label in labels.split())]
    rows = [list(row) for row in (zip(*rows, strict=True) if is_transposed else rows)]
    grid = parsing.read_grid(Path("x"), lambda: (rows, iter([])))
    grid = grid.transposed() if is_transposed else grid
    return axis_in(grid, 0, np.arange(grid.height), known)


def test_what_numbers_and_words_label():
    def reading(title, labels):
        axis = axis_of(title, labels)
        if axis is None or axis.names:
            return axis and axis.names
        if axis.numbers is not None:
            return "bands", *axis.numbers
        return axis.unit or "wavelengths", *axis.wavelengths

    readings = {
        ("", "200 900 30000"): ("wavelengths", 200, 900, 30_000),
        ("", "199.5 900 1000"): None,
        ("", "200 900 30001"): None,
        ("", "0.2 0.3 0.6"): ("wavelengths", 0.2, 0.3, 0.6),
        ("", "25 2.5 0.5"): ("wavelengths", 25, 2.5, 0.5),
        ("", "0.19 0.3 0.6"): None,
        ("", "0.2 0.3 0.59"): None,
        ("", "0.5 2.5 25.1"): None,
        ("", "2000 2050 2101"): ("wavelengths", 2000, 2050, 2101),
        ("", "2000 2050 2100"): None,
        ("", "400 900 500 800"): None,
        ("wl", "400 900 500"): ("wavelengths", 400, 900, 500),
        ("wl", "1000 400 900"): ("wavelengths", 400, 900, 1000),  # sorted as text
        ("wl", "0.1 0.2 0.4"): ("wavelengths", 0.1, 0.2, 0.4),
        ("wl", "0.1 0.19 0.4"): None,
        ("wl", "0.1 0.2 0.39"): None,
        ("wl", "600 800 1.2 2.9"): None,  # thousands that were taken for decimals
        ("wl", "600 800 3.5 900"): ("wavelengths", 600, 800, 3.5, 900),
        ("wl", "400 400 500"): None,
        ("um", "2 3 4"): ("um", 2, 3, 4),
        ("", "R2um R3um"): ("um", 2, 3),
        ("", "0 1 2"): ("bands", 1, 2, 3),
        ("", "199 200 201"): ("bands", 199, 200, 201),
        ("", "1 2 3 4 9"): ("bands", 1, 2, 3, 4, 9),
        ("", "1 2 3 9"): None,
        ("id", "1 2 3"): None,
        ("band", "299 400 500"): ("bands", 299, 400, 500),
        ("band", "300 400 500"): ("wavelengths", 300, 400, 500),
        ("", "Red NIR other"): ("Red", "NIR"),
        ("", "Red red NIR"): None,
        ("", "Red other"): None,
    }
    assert {key: reading(*key) for key in readings} == readings
    assert axis_of("", "alpha beta gamma", known={"alpha", "gamma"}).rows.tolist() == [1, 3]


FOUR = "400 500 600 700"


@pytest.mark.parametrize(
    ("title", "labels", "down", "across"),
    [
        # A title gives 6, the range 2, the order log2 of the count up to 5, and the corner ±2.
        ("wl", FOUR, 10, 4),
        ("", FOUR, 4, 4),
        ("name", FOUR, 2, 6),
        ("", "X400 X500 X600 X700", 4, 4),
        ("", "400nm 500nm 600nm 700nm", 10, 10),
        ("", "plot400 plot500 plot600", 1, 1),
        ("wl", "400 900 500", 9, 3),
        ("", " ".join(map(str, range(400, 1040, 10))), 7, 7),
        ("band", "1 2 3", 6, 0),
        ("", "Red NIR", 5, 5),
        ("band", "Red NIR", 7, 5),
        ("id", "Red NIR", 3, 7),
        ("", "Red Green Blue Yellow", 1, 1),
    ],
)
def test_the_evidence_that_labels_give(title, labels, down, across):
    assert (axis_of(title, labels).points, axis_of(title, labels, True).points) == (down, across)


def test_labels_are_in_order_if_19_steps_in_20_go_one_way():
    assert is_ordered(np.r_[0:20, 18.5])
    assert is_ordered(np.array([9, 5, 1]))
    assert not any(map(is_ordered, (np.r_[0:19, 17.5], np.array([1, 2]), np.ones(3))))
    runs = ([4, 5], [4], [0.5, 1.5], [1, 3])
    assert [counts_up_by_one(np.array(run)) for run in runs] == [True, False, False, False]


def test_the_best_axis_gathers_what_its_equals_say():
    rows = np.arange(2)
    numbers = BandAxis(0, rows, 9, numbers=rows + 3)
    names = BandAxis(1, rows, 7, names=("a", "b"))
    nm = BandAxis(2, rows, 2, rows + 400)
    best = best_axis([names, numbers, nm])
    assert (best.column, best.points, best.names, best.numbers.tolist()) == (
        2,
        9,
        ("a", "b"),
        [3, 4],
    )
    for other in (BandAxis(2, rows, 1, rows + 400), BandAxis(2, rows[:1], 8, rows[:1])):
        assert best_axis([other, numbers]) is numbers
    assert best_axis([names, BandAxis(2, rows, 2, rows + 400, is_explicit=False)]).column == 1
    best = best_axis([numbers, BandAxis(2, rows[::-1], 2, rows + 400)])
    assert (best.column, best.points, best.numbers) == (2, 9, None)


@pytest.mark.parametrize(
    ("heading", "labels", "level", "is_doubtful"),
    [
        ("a,b", "400 450 600 900", 300, True),
        ("a,b", "400 450 600 900", 299, False),  # over three times the values
        ("a,b", "400 450 600 900", 8990, True),
        ("a,b", "400 450 600 900", 9010, False),  # under a tenth of them
        ("wl,b", "400 450 600 900", 500, False),
        (",b", "400 450 600 900", 500, False),
        ("a,b", "400 500 600 700", 500, True),
        ("a,b", "400 500 600 709 800", 500, False),  # evenly spaced
        ("a,b", "400 500 600 711 800", 500, True),
    ],
)
def test_when_bare_wavelengths_could_be_a_spectrum(heading, labels, level, is_doubtful):
    grid = grid_of("/".join([heading, *(f"{label},{level}" for label in labels.split())]))
    block = Block(grid, axis_in(grid, 0, np.arange(grid.height), ()), range(2))
    assert block.has_doubtful_axis() == is_doubtful
