"""What follows from a pass over every pixel: cover, zones, scores and the worst places."""

import numpy as np
import pytest
import shapely

from hsu_app import Cube
from hsu_app.workbench import editing, scene_totals
from tests.hsu_app.workbench.desk import heard
from tests.places import NAMES, known, write_vectors
from tests.support import write_envi


def test_totals_come_from_the_preview_until_every_pixel_is_counted(large):
    totals = large.bench.scene_totals
    counted = heard(totals.counted, lambda: totals.count.result.rank)
    large.session.change(endmembers=(), rank=4)
    large.settle()
    frame = large.frame
    assert (totals.count, totals.peaks(frame), totals.done) == (None, None, 0)
    assert totals.totals(frame) == (frame.cover, frame.areas, False)
    assert totals.cover_margins(frame) is frame.cover_margins
    work = dict(large.engine.work)
    large.session.compare(None)  # which does not begin the pass again
    assert large.engine.work == work
    assert not {"scene totals", "rank"} & set(large.engine.urgent)
    large.rest()
    np.testing.assert_allclose(totals.peaks(frame), large.result.abundances.max((0, 1)), atol=1e-5)
    editing.merge(large.session, large.result.materials[:2])  # which needs no new pass
    abundances = large.result.abundances
    cover, areas, is_exact = totals.totals(large.frame)
    np.testing.assert_allclose(cover, abundances.mean(axis=(0, 1)), rtol=1e-4)
    np.testing.assert_allclose(areas, 4 * abundances.sum(axis=(0, 1)), rtol=2e-3)
    margins = large.result.cover_margins(large.frame.maps, cover)
    np.testing.assert_array_equal(totals.cover_margins(large.frame), margins)
    large.rest()
    assert (is_exact, counted) == (True, [4])
    assert totals.count.median_rmse == pytest.approx(np.median(large.result.rmse[::3, ::3]), 1e-3)


def test_the_worst_places_are_in_order_and_apart(desk, scene, path, monkeypatch):
    monkeypatch.setattr(scene_totals, "_KEPT_CANDIDATES", 200)
    values = scene.values.copy()
    for pixel, error in {(4, 7): 0.03, (25, 31): 0.05, (25, 33): 0.04, (22, 31): 0.02}.items():
        values[pixel] += np.resize([error, -error], 48)
    values[0, 0] = np.nan
    desk.open(scene.write(path, values), endmembers=known(scene))
    places = desk.bench.scene_totals.count.worst_fitted
    assert (places[:3], len(places)) == ([(25, 31), (4, 7), (22, 31)], 30)


@pytest.mark.parametrize(
    ("lines", "samples", "separation"),
    [(1, 900, 0), (900, 1, 0), (2, 40, 2), (300, 50, 12), (50, 300, 12), (9, 900, 24)],
)
def test_places_lie_further_apart_in_a_larger_scene(lines, samples, separation):
    cube = Cube.from_array(np.ones((lines, samples, 2), "f4"))
    assert scene_totals._separation_for(cube) == separation


def test_a_pixel_that_fits_exactly_is_no_place():
    candidates = np.array([[0.2, 0, 0.5], [1, 5, 9], [2, 6, 3]])
    assert scene_totals._worst_places(candidates, 2) == [(9, 3), (1, 2)]
    assert scene_totals._worst_places(candidates, 20) == [(9, 3)]


def test_a_large_scene_offers_the_worst_pixel_of_each_cell_and_a_small_one_all():
    errors = np.random.default_rng(0).uniform(1, 2, (13, 20))
    errors[3, 4] = np.nan
    expected = []
    for top, left in [(top, left) for top in (0, 8) for left in (0, 8, 16)]:
        cell = errors[top : top + 8, left : left + 8]
        row, column = np.argwhere(cell == np.nanmax(cell))[0]
        expected.append([np.nanmax(cell), 100 + top + row, left + column])
    assert scene_totals._candidates_in(100, errors, 2501).T.tolist() == expected
    everything = scene_totals._candidates_in(100, errors, 2500)
    assert everything.T[3 * 20 + 4 :][:2].tolist() == [[0, 103, 4], [errors[3, 5], 103, 5]]


def numbers_in(row):
    return [value for value in row.values() if isinstance(value, float)]


def test_zones_follow_the_names_the_file_and_the_recipe(given, tmp_path):
    counter, path = given.bench.zone_counter, tmp_path / "zones.geojson"
    tables = heard(counter.changed, lambda: counter.table)
    for bottom in (9, 20):  # the same file, loaded again
        counter.load(write_vectors(path, [shapely.box(2, 3, 12, bottom)], [{"name": "park"}]))
        assert counter.table is None
        given.rest()
        grass = given.result.abundances[3:bottom, 2:12, 0].mean()
        assert pytest.approx(grass, abs=1e-4) in numbers_in(tables[-1].rows[0])
    table = counter.table
    given.change(find_share=0.02)
    assert counter.table is table
    editing.rename(given.session, given.result.materials[0], "moss")
    assert (counter.table, given.engine.urgent) == (None, [])
    given.rest()
    assert "moss" in str(counter.table.rows)
    given.change(zones=str(tmp_path / "missing.geojson"))
    assert (counter.table.rows, "missing.geojson" in counter.table.notes[0]) == ([], True)
    given.change(zones=None)
    assert counter.table is None


def test_each_result_is_scored_until_another_cube_opens(given, scene, path, tmp_path):
    scorer, session = given.bench.reference_scorer, given.session
    loads = heard(scorer.loaded, lambda: scorer.scored)
    truth, other = (
        write_envi(tmp_path / name, scene.fractions.astype("f4"), band_names=list(NAMES))
        for name in ("truth.img", "other.img")
    )
    assert (scorer.scored, scorer.classes) == (None, ())
    scorer.score(truth)
    given.rest()
    assert (loads[0].result, scorer.classes) == (given.result, NAMES)
    assert given.notices[0].startswith("Against truth.img: ")
    assert len(loads[0].points) == 3
    session.compare(None)
    assert scorer.scored is loads[0]

    editing.rename(session, given.result.materials[0], "moss")
    assert (scorer.scored, given.engine.urgent) == (None, [])
    given.change(reference_pairs=["moss=grass"])
    assert (scorer.scored.result, len(loads)) == (given.result, 1)
    session.export(tmp_path / "out")
    given.rest()
    assert (tmp_path / "out/scores.csv").exists()
    scorer.score(truth)
    assert session.recipe.reference_pairs == ("moss=grass",)
    scorer.score(other)
    given.rest()
    assert (session.recipe.reference_pairs, session.document.reference) == ((), other)

    scorer.score(tmp_path / "missing.img")
    given.rest()
    assert "missing.img" in given.failure()
    assert session.document.reference == other
    given.open(path)
    assert (scorer.scored, session.document.reference) == (None, None)
