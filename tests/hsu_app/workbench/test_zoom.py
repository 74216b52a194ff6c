"""The detail of a large cube, and its single pixels."""

from dataclasses import replace

import numpy as np
import pytest

from hsu_app.core.progress import finish
from hsu_app.workbench import editing, zoom
from hsu_app.workbench.pins import keep_pin, pins_of
from hsu_app.workbench.zoom import Detail, Window
from tests.hsu_app.workbench.desk import heard

SEEN = Window(5, 26, 7, 33, 1)


def look_at(desk, window):
    desk.bench.zoom.look_at(window)
    desk.rest()
    return desk.bench.zoom.detail


def maps_in(window, result):
    return np.moveaxis(result.abundances[np.ix_(window.rows, window.columns)], 2, 0)


def test_a_window_covers_another_up_to_each_of_its_edges():
    assert SEEN.covers(replace(SEEN, step=3))
    for edge, outwards in [("top", -1), ("bottom", 1), ("left", -1), ("right", 1)]:
        assert SEEN.covers(replace(SEEN, **{edge: getattr(SEEN, edge) - outwards}))
        assert not SEEN.covers(replace(SEEN, **{edge: getattr(SEEN, edge) + outwards}))


@pytest.mark.parametrize("step", [1, 2])
def test_a_detail_holds_the_pixels_of_its_grid_and_no_others(frame, scene, step, monkeypatch):
    monkeypatch.setattr(zoom, "_MAX_BLOCK_LINES", 4)
    window = Window(4, 26, 6, 32, step)
    read = finish(zoom._map_window(window, (frame,), None))
    detail = finish(zoom._map_window(window, (frame,), read.blocks))
    np.testing.assert_allclose(detail.maps[0].fractions, maps_in(window, frame.result), atol=1e-5)
    for row, column in np.ndindex(30, 40):
        spectrum = detail.spectrum_at(row, column)
        if row in range(4, 26, step) and column in range(6, 32, step):
            assert (spectrum == scene.values[row, column]).all()
        else:
            assert spectrum is None
    assert replace(detail, blocks=[]).spectrum_at(4, 6) is None


def test_lagging_maps_serve_only_the_same_rank_and_job(frame):
    detail, result = Detail(SEEN, [], (frame,), (frame.maps,)), frame.result
    assert detail.maps_for(0, frame.showing(replace(result, W=2 * result.W))) is frame.maps
    assert detail.maps_for(0, frame.showing(replace(result, W=result.W[:, :2]))) is None
    assert detail.maps_for(0, frame.showing(replace(result, classes="some"))) is None
    assert detail.maps_for(1, frame) is None


def test_detail_is_read_only_for_a_view_that_is_finer_than_what_is_held(large, monkeypatch):
    assert look_at(large, replace(SEEN, step=3)) is None
    assert look_at(large, replace(SEEN, step=2)).window == Window(4, 26, 6, 33, 2)
    coarse, fine = large.bench.zoom.detail, look_at(large, SEEN)
    assert (fine.window, coarse.blocks) == (SEEN, [])
    assert look_at(large, SEEN) is look_at(large, Window(6, 20, 8, 30, 2)) is fine
    assert look_at(large, replace(SEEN, right=34)).window.right == 34
    assert look_at(large, replace(SEEN, bottom=5)) is None
    assert look_at(large, Window(5, 6, 7, 8, 1)).window == Window(5, 6, 7, 8, 1)
    monkeypatch.setattr(zoom, "MAX_DETAIL_VALUES", 21 * 26 * 48)
    assert look_at(large, SEEN).window.step == 1
    assert look_at(large, replace(SEEN, right=34)).window.step == 2


def test_the_detail_follows_the_result_and_goes_with_the_cube(large, path):
    session, first = large.session, large.frame
    look_at(large, SEEN)
    details = heard(large.bench.zoom.changed, lambda: large.bench.zoom.detail)
    editing.rename(session, large.result.materials[0], "moss")
    large.rest()
    assert details == []
    large.change(endmembers=(), rank=2)
    session.compare(first)
    large.rest()
    for maps, result in zip(details[-1].maps, (large.result, first.result), strict=True):
        np.testing.assert_allclose(maps.fractions, maps_in(SEEN, result), atol=1e-5)
    large.open(path)
    assert details[-1] is None


def test_a_window_that_cannot_be_read_is_reported_once(large, path):
    path.write_bytes(b"")
    assert look_at(large, SEEN) is None
    assert "x.img" in large.failure()


def test_nothing_is_zoomed_or_probed_without_a_cube(desk):
    assert look_at(desk, SEEN) is None
    assert desk.bench.pixel_probe.at((4, 7)) is None


def test_a_probed_pixel_is_mapped_by_the_frame_on_screen(given, scene):
    probe = given.bench.pixel_probe
    assert probe.pinned() is None
    probed = probe.at((4, 7))
    assert probe.at((4, 7)) is probed
    np.testing.assert_array_equal(probed.spectrum, scene.values[4, 7])
    editing.merge(given.session, given.result.materials[:2])
    probed = probe.at((4, 7))
    np.testing.assert_allclose(probed.fractions, given.result.abundances[4, 7], atol=1e-5)
    np.testing.assert_allclose(probed.deviations, given.result.uncertainty[4, 7], rtol=1e-3)
    uncalibrated = given.frame.showing(replace(given.result, errors=None))
    assert replace(probed, frame=uncalibrated).deviations is None
    given.change(region=((6, 3), (9, 3), (9, 6), (6, 6)), clip=True)
    assert np.isfinite(probe.at((4, 7)).fractions).all()
    assert np.isnan(probe.at((7, 4)).fractions).all()


def test_a_pixels_spectrum_is_never_that_of_the_last_cube(given, scene, tmp_path):
    given.bench.pixel_probe.at((4, 7))
    given.open(scene.write(tmp_path / "y.img", scene.values[::-1]))
    np.testing.assert_array_equal(given.bench.pixel_probe.at((4, 7)).spectrum, scene.values[25, 7])


def test_a_large_cubes_pins_are_all_read_while_the_pointer_moves(large, scene):
    session, probe = large.session, large.bench.pixel_probe
    arrivals = heard(probe.arrived)
    for pixel in [(1, 9), (2, 9), (3, 9), (4, 9), (5, 9)]:
        session.pin(pixel)
        keep_pin(session)
    session.pin((6, 9))
    assert [probe.of_pin(pin) for pin in pins_of(session)] == [None] * 6
    assert [probe.at(pixel) for pixel in [(7, 9), (8, 9), (8, 9)]] == [None] * 3
    large.rest()
    assert len(arrivals) == 7
    probed = [*map(probe.of_pin, pins_of(session)), probe.at((8, 9))]
    spectra = [each.spectrum for each in probed]
    np.testing.assert_array_equal(spectra, scene.values[[1, 2, 3, 4, 5, 6, 8], 9])
    assert probe.pinned() is probed[5]
    assert probe.at((2, 9)).spectrum is spectra[1]
    look_at(large, SEEN)
    np.testing.assert_array_equal(probe.at((11, 20)).spectrum, scene.values[11, 20])


def test_a_read_that_is_under_way_goes_with_its_cube(large):
    arrivals = heard(large.bench.pixel_probe.arrived)
    large.bench.pixel_probe.at((4, 7))
    large.session.cube_changed.emit()
    large.rest()
    assert arrivals == []
