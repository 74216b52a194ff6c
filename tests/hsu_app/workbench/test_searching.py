"""Searches: what is sought, when it is run again, and how it is pictured and trusted."""

from dataclasses import replace

import numpy as np
import pytest

from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.assess.assessment import Finding
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.results import search_pictures
from hsu_app.workbench import unexplained
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.painting import Look, ScenePicture
from hsu_app.workbench.pixel_probe import ProbedPixel
from hsu_app.workbench.search_painting import SearchPainting
from hsu_app.workbench.seeking import seek, seek_pixel
from hsu_app.workbench.trust import Trust, trust_in
from hsu_app.workbench.zoom import Window
from tests import outcrop
from tests.hsu_app.workbench.desk import heard
from tests.places import known

ZIGZAG = np.resize([1, -1], 48)


def painting_of(desk, kind, **look):
    runner, scene = desk.bench.search_runners[kind], ScenePicture(desk.session.preview, (9, 5, 1))
    return SearchPainting(Look(kind.title, **look), scene, runner, runner.searched, 0.02)


def test_up_to_32_spectra_are_sought_and_none_twice(desk):
    spectra = [Spectrum(f"s{k}", [k, 1]) for k in range(33)]
    seek(desk.session, spectra[:2])
    seek(desk.session, spectra[1:32])
    seek(desk.session, spectra[32:])
    assert "Up to 32" in desk.failure()
    assert desk.session.recipe.find == tuple(spectra[:32])


def test_a_pixel_is_sought_by_its_spectrum_if_it_has_one(desk, frame, scene):
    seek_pixel(desk.session, ProbedPixel((4, 7), np.full(48, np.nan), frame))
    assert "no data" in desk.failure()
    seek_pixel(desk.session, ProbedPixel((4, 7), scene.values[4, 7], frame))
    (sought,) = desk.session.recipe.find
    assert (sought.name, sought.wavelengths) == ("Pixel 4, 7", tuple(scene.wavelengths))
    np.testing.assert_allclose(sought.values, scene.values[4, 7], rtol=1e-6)


def test_a_dragged_threshold_is_ahead_of_the_recipe_until_it_is_kept(desk):
    runners = desk.bench.search_runners
    shares = heard(runners.share_changed, lambda: runners.share)
    default = runners.share
    runners.move_share(0.02)
    desk.change(seed=3)
    assert (runners.share, desk.session.recipe.find_share) == (0.02, default)
    runners.keep_share()
    desk.change(seed=4)
    desk.undo()
    desk.undo()
    assert shares == [0.02, 0.02, default]


def test_a_search_outlasts_the_materials_but_not_its_own_settings(learned, scene):
    runner = learned.bench.search_runners[TARGETS]
    shown = heard(runner.changed, lambda: runner.searched)
    assert (runner.is_asked_for, runner.searched, runner.fault) == (False, None, "")
    learned.change(find=known(scene)[:1])
    first = shown[-1]
    learned.change(rank=2)
    assert runner.searched is first
    for change in (
        {"find": known(scene)[1:]},
        {"exclude_bands": [(1, 9)]},
        {"region": ((0, 0), (30, 0), (30, 20), (0, 20))},
        {"clip": True},
    ):
        before = runner.searched
        learned.change(**change)
        assert runner.searched not in (None, before)
    assert runner.searched.findings.names == ("soil", "roof")
    assert np.isfinite(runner.searched.overview[0]).sum() == 30 * 20
    learned.change(find=())
    assert shown[-1] is None


def test_a_stopped_search_says_so_and_runs_again(given):
    runner, session = given.bench.search_runners[ANOMALIES], given.session
    given.bench.jobs.choose(Job.TARGET)
    assert trust_in(given.bench, ANOMALIES.title) == Trust(None, "Nothing is sought yet.")
    runner.want()
    assert trust_in(given.bench, ANOMALIES.title).summary == "Looking…"
    assert trust_in(given.bench, TARGETS.title).summary == "Nothing is sought yet."
    session.stop()
    assert runner.state.startswith("Stopped. F5")
    session.run_again()
    assert runner.state == "Looking…"
    given.rest()
    trust = trust_in(given.bench, ANOMALIES.title)
    sentence = runner.searched.findings.standings[0].sentence
    assert (trust.level, trust.findings) == (None, (Finding("good", sentence),))
    assert trust.summary == sentence.split(". ")[0].rstrip(".") + "."


def test_a_refused_search_is_reported_once_and_keeps_its_reason(learned, tmp_path):
    runner = learned.bench.search_runners[MINERALS]
    learned.change(minerals=str(tmp_path / "missing.csv"))
    learned.change(rank=2)
    assert "missing.csv" in learned.failure()
    assert "missing.csv" in runner.state == runner.fault
    assert "missing.csv" in trust_in(learned.bench, MINERALS.title).summary
    learned.change(minerals=None)
    assert (runner.fault, runner.searched) == ("", None)
    assert trust_in(learned.bench, MINERALS.title).summary == "No minerals are mapped yet."


def test_a_search_is_pictured_on_the_preview_and_in_detail(large, scene):
    large.change(find=known(scene)[:1])
    runner, zoom = large.bench.search_runners[TARGETS], large.bench.zoom
    findings, painting = runner.searched.findings, painting_of(large, TARGETS)
    views, style = findings.views(0.02), Look().style
    assert (painting.quantity, painting.is_paired) == ("Score", False)
    assert painting.scale == search_pictures.scale_of(views, style)
    assert [picture.rgba.shape for picture in painting.overall(2)] == [(5, 7, 4)] * (1 + len(views))
    assert [slot.title for slot in painting.slots] == [each.title for each in painting.overall()]
    assert [slot.run for slot in painting.slots] == [None] + [0] * len(views)
    np.testing.assert_array_equal(painting.overall()[0].rgba, painting.scene.rgba)
    arrivals = heard(runner.detail_changed)
    for step in (2, 1):
        zoom.look_at(Window(4, 26, 6, 32, step))
        large.until(lambda step=step: zoom.detail and zoom.detail.window.step == step)
        assert painting.in_detail(zoom.detail) is None
        large.rest()
    layers = findings.store.reduced(1)[:, 4:26, 6:32]
    np.testing.assert_array_equal(runner.detail_in(zoom.detail.window), layers)
    backdrop, *pictures = painting.in_detail(zoom.detail)
    for view, picture in zip(views, pictures, strict=True):
        expected = search_pictures.picture_of(view, views, layers, backdrop.rgba, style)
        np.testing.assert_array_equal(picture.rgba, expected.rgba)
    assert len(arrivals) == 2
    large.change(find=known(scene)[1:2])
    new_layers = runner.searched.findings.store.reduced(1)[:, 4:26, 6:32]
    np.testing.assert_array_equal(runner.detail_in(zoom.detail.window), new_layers)


def test_minerals_lie_over_the_scene_and_are_exported_as_shown(desk, tmp_path):
    cube, library, _ = outcrop.write_outcrop(tmp_path)
    runner = desk.open(cube, minerals=str(library)).bench.search_runners[MINERALS]
    trust = trust_in(desk.bench, MINERALS.title)
    assert "give no amounts" in trust.summary
    assert (
        tuple(each.sentence for each in trust.findings) == runner.searched.findings.table(0).notes
    )
    alone, over = (painting_of(desk, MINERALS, large=1, opacity=each) for each in (None, 0.25))
    assert "Kaolinite" in [each.name for each in alone.legend]
    assert painting_of(desk, MINERALS, large=0).legend == []
    (plain,), (blended,), scene = alone.overall(), over.overall(), over.scene.rgba
    np.testing.assert_allclose(blended.rgba[6, 9], (plain.rgba / 4 + 0.75 * scene)[6, 9], atol=1)
    np.testing.assert_array_equal(blended.rgba[28, 38], scene[28, 38])  # bare ground
    assert (blended.title, blended.colour) == (plain.title, plain.colour)

    library.unlink()
    desk.session.export(tmp_path / "out")
    desk.rest()
    desk.open(tmp_path / "out")
    assert runner.searched.findings.table(0).rows[0]["mineral"] == "Kaolinite"
    runner.forget()
    desk.rest()
    assert "minerals.csv" in desk.failure()


def test_odd_places_are_listed_unless_they_are_simply_one_material(desk, scene, path, monkeypatch):
    monkeypatch.setattr(unexplained, "_ANOMALY_CANDIDATES", 5)
    monkeypatch.setattr(unexplained, "_WORST_FITTED_CANDIDATES", 2)
    values = scene.values.copy()
    # The noise leaves an RMSE of 0.0019. Bright pixels are anomalies, whatever they are made of.
    values[4, 7] = 2 * scene.W @ [0.82, 0.18, 0]
    values[9, 30] = 2 * scene.W @ [0, 0.78, 0.22]
    values[15, 12] = 2 * scene.W[:, 2] + 0.0036 * ZIGZAG
    values[20, 22] = 2 * scene.W[:, 1] + 0.0042 * ZIGZAG
    values[26, 3] += 0.03 * np.resize([1, 1, -2], 48)
    listed = desk.open(scene.write(path, values), endmembers=known(scene)).bench.unexplained
    shown = heard(listed.changed, lambda: listed.places)
    assert listed.places is None
    listed.anomalies.want()
    desk.rest()
    places, rmse = shown[-1], desk.result.rmse
    assert {(each.row, each.column) for each in places} == {(9, 30), (20, 22), (26, 3)}
    assert places == sorted(places, key=lambda each: each.score, reverse=True)
    for each in places:
        assert each.score == listed.anomalies.searched.overview[0, each.row, each.column]
        error = rmse[each.row, each.column] / np.median(rmse)
        assert each.error == pytest.approx(error, abs=0.02)
    desk.change(find_share=0.02)
    assert listed.places is places
    desk.session.change(endmembers=(), rank=4)
    desk.settle()
    assert listed.places is None

    # A place that fits badly is a candidate too, from 3 pixels away from any anomaly.
    desk.rest()
    totals = replace(desk.bench.scene_totals.count, worst_fitted=[(26, 5), (26, 6), (0, 0)])
    assert unexplained._candidates(totals, listed.anomalies.searched.findings)[5:] == [(26, 6)]
