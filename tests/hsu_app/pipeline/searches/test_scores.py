from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app import Cube
from hsu_app.core.georeference import Georeference
from hsu_app.core.progress import finish
from hsu_app.pipeline.detect.collector import Place
from hsu_app.pipeline.detect.standing_out import Standing
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.searches.scores import collect_scores, percent

NAN = np.nan


def collected(names, layers, count=0, area=None, **fields):
    """The findings of these layers, in which the best `count` places stand out."""
    layers = np.array(layers, "f4")
    cube = replace(Cube.from_array(np.ones((*layers.shape[1:], 2))), **fields)
    blocks = ((top, layers[:, top : top + 4]) for top in range(0, cube.lines, 4))

    def standing(places):
        return Standing(min(count, len(places)), 0.001)

    has_fill = len(layers) > len(names)
    return finish(collect_scores("found", names, blocks, standing, cube, area, has_fill=has_fill))


def peaks(*places):
    """A map of 10 x 15 that is 0 but at each row and column."""
    scores = np.zeros((10, 15), "f4")
    for row, column, score in places:
        scores[row, column] = score
    return scores


ROOF = peaks((1, 2, 9), (1, 3, 8), (6, 11, 7), (9, 0, 3.125), (5, 5, 2))
BOAT = peaks((8, 7, 0.75), (2, 12, 0.5))
FILL = np.arange(150, dtype="f4").reshape(10, 15) / 256
LAYERS = np.array([ROOF, FILL, BOAT, FILL / 2])


@pytest.fixture(scope="module")
def targets():
    on_map = Georeference((2, 0, 100, 0, -3, 500))
    return collected(["Roof", "Boat"], LAYERS, count=1, georeference=on_map)


def test_the_table_has_a_row_for_each_place(targets):
    table = targets.table(0.01)  # two pixels
    assert table.columns == [
        *("target", "rank", "score", "fill", "share_of_scene", "above_threshold", "stands_out"),
        *("row", "column", "x", "y"),
    ]
    assert [tuple(row.values()) for row in table.rows] == [
        ("Roof", 1, 9, 17 / 256, 1 / 150, True, True, 1, 2, 105, 495.5),
        ("Roof", 2, 7, 101 / 256, 3 / 150, False, False, 6, 11, 123, 480.5),
        ("Roof", 3, 3.125, 135 / 256, 4 / 150, False, False, 9, 0, 101, 471.5),
        ("Roof", 4, 2, 80 / 256, 5 / 150, False, False, 5, 5, 111, 483.5),
        ("Boat", 1, 0.75, 127 / 512, 1 / 150, True, True, 8, 7, 115, 474.5),
        ("Boat", 2, 0.5, 42 / 512, 2 / 150, True, False, 2, 12, 125, 492.5),
    ]
    standing = Standing(1, 0.001).sentence
    assert table.notes == (
        f"Roof: 1.3 % of the scene scores 8 or more. That is 2 pixels in 1 place. {standing}",
        f"Boat: 1.3 % of the scene scores 0.5 or more. That is 2 pixels in 2 places. {standing}",
    )


def test_each_target_has_pictures_of_what_passes_its_score_and_its_fill(targets):
    expected = {}
    for name, (score, fill), threshold in [("Roof", LAYERS[:2], 8), ("Boat", LAYERS[2:], 0.5)]:
        # The scores' colours end at the highest third place, which is the roof's.
        expected[f"Best 1 %: {name}"] = (np.where(score >= threshold, 0, NAN), (0, 1), 1)
        expected[f"Score: {name}"] = (score, (0, 3.1), 0)
        expected[f"Fill where it passes: {name}"] = (fill * (score >= threshold), (0, 1), 0)
    views = targets.views(0.01)
    assert [view.title for view in views] == list(expected)
    found = {view.title: (view.of(LAYERS), view.limits, len(view.legend)) for view in views}
    np.testing.assert_equal(found, expected)


def test_the_raster_has_every_layer(targets):
    (raster,) = targets.rasters()
    assert raster.stem == "found"
    assert raster.names == ["Roof score", "Roof fill", "Boat score", "Boat fill"]
    assert_array_equal(raster.of(targets.store.read(0, 10)), LAYERS)
    assert targets.store.reduced(15).ravel().tolist() == [9, 17 / 256, 0.75, 127 / 512]


def test_a_pixel_is_described_by_each_score(targets):
    assert targets.describe_pixel(9, 0) == (
        "Roof: score 3.12, in the best 2.7 %, fill 53%; Boat: score 0, in the best 100 %, fill 26%"
    )
    found = collected(["none", "abcdefghijklmnopqrstuvwxyz"], [ROOF * NAN, ROOF])
    assert found.describe_pixel(6, 11) == "abcdefghijklmnopqrstuvwx: score 7, in the best 2 %"


def test_anomalies_have_no_fill_and_keep_to_the_area():
    inside = np.ones((10, 15), bool)
    inside[5:] = False
    found = collected(["Odd"], [ROOF], area=Area(15, inside))
    assert_array_equal(found.store.read(0, 10), [np.where(inside, ROOF, NAN)])
    assert found.describe_pixel(6, 11) == "no score"
    assert found.rasters()[0].names == ["Odd score"]
    assert [view.title for view in found.views(0.02)] == ["Best 2 %: Odd", "Score: Odd"]
    assert [list(row.values()) for row in found.rows_of(0, 0.02)] == [
        [1, 9, 1 / 75, True, False, 1, 2]
    ]


def test_a_flat_score_has_a_scale_up_to_one():
    found = collected(["Odd"], [peaks()])
    assert found.views(0.1)[1].limits == (0, 1)


def comb(count):
    scores = np.zeros((1, 4 * count))
    scores[0, ::4] = np.arange(count, 0, -1)
    return collected(["Odd"], [scores])


def test_all_places_that_pass_are_listed_and_at_least_thirty():
    found = comb(50)
    assert [len(found.places(0, passing / 200)) for passing in (3, 30, 31)] == [30, 30, 31]


def test_a_full_list_of_places_is_said_to_be_incomplete():
    found = comb(1100)
    assert "999 pixels in 999 places" in found.sentence(0, 999 / 4400)
    assert "1,100 pixels in at least 1,000 places" in found.sentence(0, 0.25)


@pytest.mark.parametrize(
    ("count", "pixels", "missed", "words", "wider"),
    [
        (2, 2, 1, "2 places stand clearly apart from the rest, but 1 of them lies under", "2 %"),
        (4, 3, 2, "4 places stand clearly apart from the rest, but 2 of them lie under", "3.4 %"),
    ],
)
def test_places_that_stand_out_under_the_threshold_come_with_the_share_that_takes_them_in(
    count, pixels, missed, words, wider
):
    found = collected(["Odd"], [ROOF], count)
    assert f"{words} the threshold. The best {wider} would" in found.sentence(0, pixels / 150)
    assert found.missed(0, pixels / 150) == found.standing_out(0)[-missed:]
    assert found.missed(0, found.share_to_pass(0)) == []


def sought_pixel(row, column, fill, count=1):
    layers = [BOAT, FILL, ROOF, np.full_like(ROOF, fill)]
    return collected(["Boat", f"Pixel {row}, {column}"], layers, count)


@pytest.mark.parametrize(
    ("row", "column", "fill", "own"),
    [
        (1, 3, 0.96, Place(1, 2, 9)),
        (6, 11, 0.96, Place(6, 11, 7)),
        (5, 5, 1, Place(5, 5, 2)),
        (9, 2, 1, Place(9, 0, 3.125)),
        (1, 3, 0.94, None),  # the pixel was another cube's
        (10, 3, 1, None),
        (1, 15, 1, None),
    ],
)
def test_a_sought_pixels_own_place_is_no_evidence(row, column, fill, own):
    found = sought_pixel(row, column, fill, count=9)
    assert found.source_places == [None, own]
    assert found.standings[1].count == (3 if own else 4)
    assert own not in found.standing_out(1)


@pytest.mark.parametrize(
    ("count", "words"),
    [
        (0, "no place stands"),
        (1, "one place stands clearly apart from the rest, but it lies under"),
        (2, "2 places stand clearly apart from the rest, but they lie under"),
    ],
)
def test_the_note_on_a_sought_pixel_sets_its_own_place_aside(count, words):
    sentence = sought_pixel(1, 3, 1, count).sentence(1, 0.01)
    assert f"in 1 place, counting the pixel itself. Its own place aside, {words}" in sentence


def test_a_percentage_has_two_digits_however_small():
    assert list(map(percent, [1, 0.126, 0.05, 1.234e-7])) == ["100 %", "13 %", "5 %", "0.000012 %"]
