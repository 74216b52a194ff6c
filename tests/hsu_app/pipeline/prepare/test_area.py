"""Which pixels are inside an area, and which of them are read as a pool or as neighbours."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Cube, Recipe
from hsu_app.core.progress import finish
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.neighbours import Neighbours, read_neighbours
from hsu_app.pipeline.prepare.pool_reading import read_spread_pixels, rows_inside

# It is concave, and has a level edge.
POLYGON = ((1.2, 0.7), (11.6, 0.7), (6.3, 4.1), (12.4, 8.8), (0.3, 6.9))
MASK = np.random.default_rng(0).random((9, 13)) < 0.6


def addressed(lines, samples):
    """A cube whose pixels hold their own line and sample, and then -1."""
    return Cube.from_array(np.dstack([*np.indices((lines, samples)), -np.ones((lines, samples))]))


def spread_places(cube, area, wanted, seed=0):
    values = finish(read_spread_pixels(cube, area, *rows_inside(cube, area), wanted, seed))
    return values.reshape(-1, 3)[:, :2].astype(int)


def test_a_pixel_is_inside_if_its_centre_is_in_the_polygon_and_the_mask_has_it():
    y, x = np.indices((9, 13)) + 0.5
    in_polygon = shapely.contains_xy(shapely.Polygon(POLYGON), x, y)
    rows = np.array([0, 1, 2, 4, 5, 7, 8])
    assert_array_equal(Area(13, None, POLYGON).inside(rows), in_polygon[rows])
    assert_array_equal(Area(13, MASK).inside(rows), MASK[rows])
    assert_array_equal(Area(13, MASK, POLYGON).inside(rows), (MASK & in_polygon)[rows])


def test_areas_have_one_key_only_if_they_are_the_same():
    areas = [Area(13), Area(13, MASK), Area(13, ~MASK), Area(13, None, POLYGON)]
    assert [area.is_everything for area in areas] == [True, False, False, False]
    assert len({area.key for area in areas}) == 4
    assert Area(13, MASK.copy()).key == areas[1].key


def test_a_recipes_area_has_its_masks_codes_its_region_and_a_digest_of_the_file(tmp_path):
    cube, path = addressed(9, 13), tmp_path / "m.npy"
    recipe = Recipe(mask=path, mask_values=(3,), region=POLYGON)
    np.save(path, np.where(MASK, 3, 7))
    first = Area.of(cube, recipe)
    assert (first.samples, first.key, first.warnings) == (13, Area(13, MASK, POLYGON).key, ())
    np.save(path, np.where(MASK, 7, 3).astype("u1"))
    assert Area.of(cube, recipe).mask_digest not in (None, first.mask_digest)


def test_a_small_area_is_read_whole_and_nothing_beside_it():
    mask = MASK.copy()
    mask[[0, 4, 5]] = False
    cube, area = addressed(9, 13), Area(13, mask)
    rows, count = rows_inside(cube, area)
    assert (rows.tolist(), count) == ([1, 2, 3, 6, 7, 8], mask.sum())
    assert_array_equal(spread_places(cube, area, count), np.argwhere(mask))
    assert len(spread_places(cube, Area(13), 117)) == 117


def test_a_large_cube_gives_one_pixel_from_each_stretch_as_the_seed_decides():
    cube = addressed(200, 100)
    places = spread_places(cube, Area(100), 1000)
    steps = np.diff(places @ [100, 1])
    assert len(places) == pytest.approx(1000, abs=6)
    assert 0 < steps.min() < steps.max() <= 60  # two stretches of 20, or three at a block's end
    assert_array_equal(places, spread_places(cube, Area(100), 1000))
    assert places.tolist() != spread_places(cube, Area(100), 1000, seed=1).tolist()


def test_a_long_cube_gives_as_many_pixels_from_1024_evenly_spaced_lines():
    places = spread_places(addressed(1200, 20), Area(20), 6000)
    lines = np.unique(places[:, 0])
    assert (len(lines), lines[0], lines[-1], np.diff(lines).max()) == (1024, 0, 1199, 2)
    assert len(places) == pytest.approx(6000, rel=0.02)


def test_neighbours_are_all_the_pairs_side_by_side_inside_a_small_area():
    pairs = read_neighbours(addressed(9, 13), Area(13, MASK), np.arange(9))
    expected = [(y, x) for y in range(9) for x in range(12) if MASK[y, x] and MASK[y, x + 1]]
    assert_array_equal(pairs.left[:2].T, expected)
    assert_array_equal(pairs.right[:2].T, np.add(expected, (0, 1)))


def test_neighbours_of_a_large_area_are_few_and_from_all_over_it():
    pairs = read_neighbours(addressed(50, 301), Area(301), np.arange(4, 50))
    assert_array_equal(np.unique(pairs.left[0]), np.arange(4, 50, 3))
    assert_array_equal(np.unique(pairs.left[1]), np.arange(0, 300, 3))


def test_a_pair_is_dropped_if_either_pixel_has_a_gap_or_is_fill_in_the_chosen_layers():
    left = np.array([[1, 2, np.nan], [np.nan, 2, 3], [1, 2, 3], [4, 6, 0]]).T
    right = np.array([[3, 7, 1], [1, 2, 3], [5, 5, 3], [3, 9, 0]]).T
    pairs = Neighbours(left, right).on(np.array([0, 1]))
    assert (pairs.left.T.tolist(), pairs.right.T.tolist()) == ([[1, 2], [4, 6]], [[3, 7], [3, 9]])
    assert_allclose(pairs.mean_differences(), [1.5, 4])
    assert_allclose(pairs.where(np.array([False, True])).mean_differences(), [1, 3])


def test_sixty_pairs_are_enough_and_a_constant_layer_is_smooth():
    few, enough = (Neighbours(np.ones((2, count)), np.ones((2, count))) for count in (59, 60))
    assert (few.are_enough, enough.are_enough) == (False, True)
    assert_array_equal(enough.coherence(), [1, 1])
