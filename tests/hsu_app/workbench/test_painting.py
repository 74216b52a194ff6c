from dataclasses import replace

import numpy as np
import pytest

from hsu_app.core import colours
from hsu_app.core.materials import Tag
from hsu_app.core.progress import finish
from hsu_app.pipeline.prepare.area import Area
from hsu_app.results import layers
from hsu_app.results.layers import Scale, Style
from hsu_app.workbench.painting import Look, Painting, ScenePicture, Slot
from hsu_app.workbench.preview import read_preview
from hsu_app.workbench.zoom import Detail, Window

BANDS = (30, 12, 4)
WINDOW = Window(4, 20, 6, 33, 1)
IN_WINDOW = np.s_[4:20, 6:33]


@pytest.fixture
def picture(scene):
    return ScenePicture(finish(read_preview(scene.cube())), BANDS)


def detail_of(scene, *frames):
    values = scene.values[IN_WINDOW].copy()
    maps = tuple(frame.mapped(values, WINDOW.rows, WINDOW.columns) for frame in frames)
    return Detail(WINDOW, [values[:10], values[10:]], frames, maps)


def titles(painting):
    return [slot.title for slot in painting.shown]


def retagged(frame, *tags):
    return frame.showing(replace(frame.result, tags=tuple(Tag(*tag) for tag in tags)))


def test_without_a_frame_there_is_only_the_scene(picture, scene):
    painting = Painting(Look(style=Style(colour_map="Grey")), picture, ())
    assert (painting.slots, painting.quantity, painting.legend) == ([Slot("Scene")], None, ())
    assert painting.scale == Scale(0, 1, (), "Grey")
    channels = scene.values[..., BANDS]
    limits = np.percentile(channels, [2, 98], axis=(0, 1))
    expected = colours.stretched(channels, np.ones((30, 40), bool), *limits)
    np.testing.assert_allclose(painting.overall()[0].rgba, expected, atol=1)


def test_picking_shows_two_pictures_whatever_there_is(picture, frame):
    look = Look(is_picking=True)
    _, blank = Painting(look, picture, ()).overall()
    assert "second class" in blank.title
    np.testing.assert_array_equal(blank.rgba, np.zeros((30, 40, 4)))
    for frames in [(frame,), (frame, frame)]:
        painting = Painting(look, picture, frames)
        assert (titles(painting), painting.is_paired) == (["Scene", "grass"], False)


@pytest.mark.parametrize("skip", [1, 3])
def test_each_material_has_its_map_title_and_colour(picture, frame, skip):
    painting = Painting(Look(), picture, (frame,))
    scene, *maps = painting.overall(skip)
    assert (painting.quantity, painting.legend, painting.is_paired) == ("Fraction", (), False)
    np.testing.assert_array_equal(scene.rgba, picture.rgba[::skip, ::skip])
    assert tuple(Tag(each.title, each.colour) for each in maps) == frame.result.tags
    for each, fractions in zip(maps, frame.fractions[:, ::skip, ::skip], strict=True):
        np.testing.assert_array_equal(each.rgba, colours.colourise(fractions, 0, 1))


def test_a_map_in_the_materials_colours_has_a_legend_and_no_colour_bar(picture, frame):
    painting = Painting(Look(layers.DOMINANT), picture, (frame,))
    assert painting.slots[1:] == [Slot("Dominant material", None, 0, 0)]
    assert (painting.quantity, painting.legend) == (None, frame.result.materials)
    palette = colours.rgb([tag.colour for tag in frame.result.tags])
    expected = palette[frame.fractions.argmax(axis=0)]
    np.testing.assert_array_equal(painting.overall()[1].rgba[..., :3], expected)


def test_the_whole_cubes_peaks_decide_which_map_is_faint(picture, frame):
    painting = Painting(Look(), picture, (frame,), np.array([1, 0.15, 1]))
    assert titles(painting) == ["Scene", "grass", "0–0.15: soil", "roof"]


@pytest.mark.parametrize(("large", "title"), [(0, "Scene"), (2, "soil"), (9, "roof")])
def test_one_slot_can_be_shown_alone(picture, frame, large, title):
    assert titles(Painting(Look(large=large), picture, (frame,))) == [title]


def test_only_a_large_map_lies_over_the_scene(picture, frame):
    def soil(**look):
        pictures = Painting(Look(**look), picture, (frame,)).overall()
        return next(each.rgba for each in pictures if each.title == "soil")

    np.testing.assert_array_equal(soil(opacity=0.25), soil(large=2))
    blend = 0.25 * soil() + 0.75 * picture.rgba
    np.testing.assert_allclose(soil(large=2, opacity=0.25), blend, atol=0.51)


def test_compared_runs_share_columns_by_name_and_else_by_colour(picture, frame):
    now = retagged(frame, ("a", "#000001"), ("renamed", "#000002"), ("new", "#000003"))
    earlier = retagged(frame, ("b", "#000002"), ("gone", "#000001"), ("a", "#000009"))
    painting = Painting(Look(), picture, (now, earlier))
    assert painting.is_paired
    assert titles(painting)[:4] == ["Now: a", "Now: renamed", "Now: new", ""]
    assert titles(painting)[4:] == ["Earlier: a", "Earlier: b", "", "Earlier: gone"]
    assert [slot.run for slot in painting.slots] == [0, 0, 0, None, 1, 1, None, 1]
    assert [slot.layer for slot in painting.slots] == [0, 1, 2, None, 2, 0, None, 1]
    for look in (Look(large=1), Look(layers.RMSE)):
        assert not Painting(look, picture, (now, earlier)).is_paired


def test_each_compared_run_is_drawn_from_its_own_maps(picture, frame):
    earlier = frame.showing(frame.result, [2, 0, 1])
    pictures = Painting(Look(), picture, (frame, earlier)).overall()
    np.testing.assert_array_equal(pictures[3].rgba, pictures[2].rgba)


def test_an_estimates_pixels_are_repeated(picture, frame):
    coarse = replace(frame, maps=frame.maps.at(np.s_[::3], np.s_[::3]), stride=3)
    repeated = coarse.fractions[0].repeat(3, axis=0).repeat(3, axis=1)[:30:2, :40:2]
    drawn = Painting(Look(), picture, (coarse,)).overall(2)[1].rgba
    np.testing.assert_array_equal(drawn, colours.colourise(repeated, 0, 1))


@pytest.mark.parametrize("look", [Look(), Look(large=2), Look(large=2, opacity=0.5)])
def test_the_detail_is_its_part_of_the_whole_and_as_dim_outside_the_area(
    picture, frame, scene, look
):
    area = Area(40, polygon=((0, 0), (12, 0), (12, 9), (0, 9)))
    frame = replace(frame, area=area, inside=area.inside(np.arange(30)))
    painting = Painting(look, picture, (frame,))
    detail = painting.in_detail(detail_of(scene, frame))
    for part, whole in zip(detail, painting.overall(), strict=True):
        assert (part.title, part.colour) == (whole.title, whole.colour)
        np.testing.assert_allclose(part.rgba, whole.rgba[IN_WINDOW], atol=3)
    opacity = Painting(Look(), picture, (frame,)).overall(2)[0].rgba[..., 3]
    np.testing.assert_array_equal(opacity, np.where(frame.inside, 255, 85)[::2, ::2])
    assert (picture.rgba[..., 3] == 255).all()


def test_a_detail_without_pixels_shows_only_what_needs_none(picture, frame, scene):
    whole, alone = (Painting(look, picture, (frame,)) for look in (Look(), Look(large=1)))
    detail = detail_of(scene, frame)
    emptied = replace(detail, blocks=[])
    assert (whole.in_detail(emptied), len(alone.in_detail(emptied))) == (None, 1)
    drawn = picture.of(detail)
    assert picture.of(emptied) is drawn
    picture.of(replace(detail, window=replace(WINDOW, top=3)))
    assert picture.of(emptied) is None
    assert Painting(Look(), picture, (frame, frame)).in_detail(detail) is None


@pytest.mark.parametrize(
    ("bands", "clear"), [(BANDS, [[1, 2], [3, 4]]), ((30, 12, 12), [[1, 2], [3, 4], [5, 6]])]
)
def test_fill_is_transparent_in_a_detail(picture, scene, bands, clear):
    detail = detail_of(scene)
    block = detail.blocks[0]
    block[1, 2], block[3, 4] = np.nan, 0.5
    block[5, 6, 12] = block[5, 6, 30]
    opacity = ScenePicture(picture.preview, bands).of(detail)[..., 3]
    assert np.argwhere(opacity == 0).tolist() == clear
    grey = ScenePicture(picture.preview, (4, 4, 4)).of(detail)[..., 3]
    assert np.argwhere(grey == 0).tolist() == [[1, 2]]
