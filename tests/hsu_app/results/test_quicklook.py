"""Quicklooks, by what is drawn where. Things are found by their colours and their words."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageColor, ImageFont

from hsu_app.core.colours import colour_table
from hsu_app.core.materials import Material
from hsu_app.pipeline.assess.assessment import LEVEL_COLOURS, Assessment
from hsu_app.results import quicklook
from hsu_app.results.layers import Picture, Scale
from hsu_app.results.quicklook import write_quicklook, write_search_quicklook
from tests.hsu_app.results.tiny import NM, SPECTRA, TAGS, USED, W, tiny_cube, tiny_result


def solid(title, colour, size=(6, 8), swatch=None):
    rgba = np.full((*size, 4), (*ImageColor.getrgb(colour), 255), np.uint8)
    return Picture(title, rgba, swatch)


def has_colour(image, colour):
    return np.asarray(image.convert("RGBA")).view("<u4")[..., 0] == int.from_bytes(
        bytes(ImageColor.getcolor(colour, "RGBA")), "little"
    )


def box_of(image, colour):
    """The left, top, right and bottom of all that has this colour."""
    return Image.fromarray(has_colour(image, colour)).getbbox()


def assert_apart_and_inside(boxes, image):
    for left, top, right, bottom in boxes:
        assert 0 <= left < right <= image.width
        assert 0 <= top < bottom <= image.height
    for a, b in combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1], (a, b)


def assert_leads(swatch, words):
    """A square just before the words, and level with them."""
    assert swatch[2] - swatch[0] == swatch[3] - swatch[1] >= 10
    assert 0 < words[0] - swatch[2] < 15
    assert swatch[1] < (words[1] + words[3]) / 2 < swatch[3]


def colour_bar(image, low, high):
    """Its box, after checking that it runs through the colours between these two texts."""
    left, top, _, bottom = box_of(image, "#440154")
    assert (np.asarray(image)[top:bottom, left : left + 256] == colour_table()).all()
    assert 0 < left - low[2] < 15
    assert 0 < high[0] - (left + 256) < 15
    assert all(top < (text[1] + text[3]) / 2 < bottom for text in (low, high))
    return left, top, left + 256, bottom


def sheet_of(result, tmp_path, pictures, reasons=(), remarks=()):
    vars(result)["assessment"] = Assessment("poor", tuple(reasons))
    write_quicklook(tmp_path / "q.png", "Title", result, pictures, remarks)
    with Image.open(tmp_path / "q.png") as image:
        return image.copy()


def test_a_sheet_has_its_assessment_its_maps_and_their_scale_from_the_top(tmp_path, written):
    pictures = [solid("Scene", "#ff0001"), solid("Map", "#ff0002", swatch="#ff0003")]
    reasons = ["A", "B", "C", "D", "E", "F"]
    sheet = sheet_of(tiny_result(), tmp_path, pictures, reasons, ["Remark"])
    boxes = dict(written)
    lines = ["Title", "Assessment: poor", "• A", "• B", "• C", "• D"]
    lines += ["• 2 more in report.json.", "• Remark"]
    assert [text for text, _ in written if text in lines or "•" in text] == lines

    stripe = box_of(sheet, LEVEL_COLOURS["poor"])
    assert stripe[1] <= boxes["Assessment: poor"][1]
    assert abs(stripe[3] - boxes["• Remark"][3]) < 10
    assert all(0 < boxes[line][0] - stripe[2] < 15 for line in lines[1:])
    scene, picture = box_of(sheet, "#ff0001"), box_of(sheet, "#ff0002")
    bar = colour_bar(sheet, boxes["Fraction   0"], boxes["1"])
    from_the_top = [*map(boxes.get, lines), scene, bar, boxes["0.8"], boxes["Wavelength (nm)"]]
    assert all(above[3] <= below[1] for above, below in pairwise(from_the_top))
    assert_apart_and_inside([*from_the_top, stripe, picture, boxes["1000"], boxes["0.2"]], sheet)


@pytest.mark.parametrize(
    ("wavelengths", "axis", "title", "numbers"),
    [(NM, NM, "Wavelength (nm)", ("1000", "2000")), (None, np.arange(1, 8), "Band", ("2", "6"))],
)
def test_spectra_pass_through_their_values_as_read_off_the_axes(
    tmp_path, written, wavelengths, axis, title, numbers
):
    def pixel(values, texts, side):
        centres = [np.mean(boxes[text][side::2]) for text in texts]
        line = np.polyfit(list(map(float, texts)), centres, 1)
        return np.polyval(line, values).round().astype(int)

    result = tiny_result(tiny_cube(wavelengths=wavelengths))
    sheet = sheet_of(result, tmp_path, [solid("Scene", "#ff0001", (1, 80))])
    boxes = dict(written)
    assert not any("more in" in text for text in boxes)
    xs = pixel(axis, numbers, 0)
    assert xs[-1] - xs[0] > 0.85 * sheet.width
    assert np.mean(boxes[title][::2]) == pytest.approx((xs[0] + xs[-1]) / 2, abs=3)
    for tag, spectrum in zip(TAGS, SPECTRA.T, strict=True):
        curve = has_colour(sheet, tag.colour)
        ys = pixel(spectrum, ("0.2", "0.8"), 1)
        assert all(curve[ys[i] - 4 : ys[i] + 5, xs[i] - 4 : xs[i] + 5].any() for i in USED)
        assert not curve[:, xs[3]].any()  # the band that was left out

    grid = has_colour(sheet, "#d8dce0")
    top, bottom = pixel([0.8, 0], ("0.2", "0.8"), 1)
    assert bottom - top > 250
    assert grid[bottom - 2 : bottom + 3, xs[0] + 3 : xs[-1] - 3].any(axis=0).mean() > 0.95
    x = pixel(float(numbers[0]), numbers, 0)
    assert grid[top:bottom, x - 2 : x + 3].any(axis=1).mean() > 0.9
    assert boxes["0.2"][2] < xs[0]
    assert boxes[numbers[0]][1] > bottom


@pytest.mark.parametrize(("spectra", "numbers"), [(W - 0.5, {"-0.4", "0.3"}), (W + 5, {"0", "6"})])
def test_the_axis_of_values_reaches_0_and_a_little_past_the_highest(
    tmp_path, written, spectra, numbers
):
    sheet_of(tiny_result(W=spectra), tmp_path, [solid("Scene", "#ff0001", (1, 80))])
    assert numbers <= {text for text, _ in written}


@pytest.mark.parametrize(
    ("low", "high", "ticks"),
    [
        (0, 8, range(9)),
        (0, 8.1, range(0, 9, 2)),
        (0, 16, range(0, 17, 2)),
        (1, 18, [5, 10, 15]),
        (400, 2500, range(500, 2501, 500)),
        (-0.25, 0.31, [-0.2, -0.1, 0, 0.1, 0.2, 0.3]),
    ],
)
def test_ticks_are_round_and_at_most_eight_steps(low, high, ticks):
    assert_allclose(quicklook._ticks(low, high), ticks)


@pytest.mark.parametrize(
    ("aspect", "columns"),
    [(1.99, [1, 2, 3, 4, 3, 3, 4, 4, 3, 4]), (2, [1, 2, 3, 4, 5, 6, 6, 6, 6, 6])],
)
def test_pictures_fill_their_rows_and_tall_ones_stand_six_abreast(aspect, columns):
    assert [quicklook._column_count(count, aspect) for count in range(1, 11)] == columns


def test_each_picture_lies_under_its_caption_in_reading_order(written):
    pictures = [
        solid(f"Map {k}", f"#ff000{k}", swatch=f"#00ff0{k}" if k else None) for k in range(5)
    ]
    pictures[4] = replace(pictures[4], title="Map\n\udcff" + "long " * 40)
    grid = quicklook._grid(pictures, is_list=False)
    boxes = [box_of(grid, f"#ff000{k}") for k in range(5)]
    captions = [box for _, box in written]
    assert_apart_and_inside(boxes + captions, grid)
    assert boxes == sorted(boxes, key=lambda box: (box[1], box[0]))
    assert [box[0] for box in boxes[3:]] == [box[0] for box in boxes[:2]]
    assert boxes[0][0] == pytest.approx(grid.width - boxes[2][2], abs=3)
    for k, (box, caption) in enumerate(zip(boxes, captions, strict=True)):
        assert 0 <= box[1] - caption[3] < 15
        assert 0 <= caption[0] - box[0] < (25 if k else 3)
        assert caption[2] <= box[2]
    assert_leads(box_of(grid, "#00ff03"), captions[3])
    assert written[4][0].startswith("Map ?long long long long")
    assert written[4][0].endswith("…")


@pytest.mark.parametrize(
    ("size", "is_list", "drawn"),
    [
        ((6, 10), False, (245, 147)),
        ((40, 10), False, (120, 480)),
        ((2, 70), False, (245, 7)),
        ((1, 2000), False, (245, 1)),
        ((2000, 1), False, (1, 480)),
        ((1, 70), True, (240, 480)),
    ],
)
def test_pictures_keep_their_shape_within_245_by_480_unless_they_are_lists(size, is_list, drawn):
    grid = quicklook._grid([solid("", "#ff0001", size), *[solid("", "white", size)] * 3], is_list)
    left, top, right, bottom = box_of(grid, "#ff0001")
    assert (right - left, bottom - top) == drawn


def test_pixels_stay_sharp_and_those_without_data_are_white():
    rgba = np.array([[[255, 0, 1, 255], [0, 0, 0, 0], [0, 0, 255, 255]]], np.uint8)
    colours = quicklook._grid([Picture("", rgba)], is_list=False).getcolors()
    assert {colour for _, colour in colours} == {(255, 0, 1), (255, 255, 255), (0, 0, 255)}


def test_a_searchs_sheet_has_four_notes_its_scale_and_a_legend(tmp_path, written):
    legend = [Material(f"Mineral {k}", f"#00ff0{k}", ()) for k in range(7)]
    notes = ["word " * 30, "B", "C", "D", "E"]
    pictures = [solid("Scene", "#ff0001", (2, 80))]
    scale = "Depth", Scale(0.5, 12.0, (), "Viridis")
    write_search_quicklook(tmp_path / "q.png", "Title", notes, pictures, legend, scale)
    with Image.open(tmp_path / "q.png") as image:
        sheet = image.copy()
    boxes = dict(written)
    _, _, first, second, *lines = list(boxes)[:7]
    assert (first + second).count("word") == 30
    assert (lines, "• E" in boxes) == (["• B", "• C", "• D"], False)

    bar = colour_bar(sheet, boxes["Depth   0.5"], boxes["12"])
    entries = [boxes[entry.name] for entry in legend]
    from_the_top = [*map(boxes.get, ["Title", first, second, *lines]), box_of(sheet, "#ff0001")]
    from_the_top += [bar, entries[0], entries[5]]
    assert all(above[3] <= below[1] for above, below in pairwise(from_the_top))
    assert_apart_and_inside([*from_the_top, *entries[1:5], entries[6]], sheet)
    assert entries[4][1] == entries[0][1]
    assert sheet.height - entries[6][3] < 60
    for entry, words in zip(legend, entries, strict=True):
        assert_leads(box_of(sheet, entry.colour), words)


def test_without_a_system_font_pillows_own_is_used_at_the_same_size(monkeypatch):
    def truetype(font, *arguments, real=ImageFont.truetype, **options):
        if isinstance(font, str):
            raise OSError
        return real(font, *arguments, **options)

    monkeypatch.setattr(ImageFont, "truetype", truetype)
    assert quicklook._font.__wrapped__(17).size == 17
