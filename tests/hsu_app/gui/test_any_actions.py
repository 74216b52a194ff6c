"""After any actions at all, the window, its export and `--headless` agree, and undo leads back.

HSU_WANDERINGS=100 runs that many sequences in place of the usual few.
"""

import os
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.workbench.jobs import Job
from hsu_app.workbench.solve_states import Settled
from tests.hsu_app.gui.wanderer import Wanderer
from tests.support import make_scene, read_raster, read_report

STEPS = 50


@pytest.mark.parametrize("seed", range(int(os.environ.get("HSU_WANDERINGS", "4"))))
def test_any_actions_leave_a_window_that_is_right(user, hsu, tmp_path, monkeypatch, seed):
    scene = make_scene(24, 32, 24)
    user.open(scene.write(tmp_path / "in/x.img"))
    session, rng, faults = user.session, random.Random(seed), []
    wanderer = Wanderer(user, scene, rng, monkeypatch)
    session.faulted.connect(faults.append)
    starts = {session.document: session.recipe}
    session.cube_changed.connect(lambda: starts.update({session.document: session.recipe}))
    try:
        for _ in range(STEPS):
            wanderer.step()
            if rng.random() < 0.4:  # the other actions land in mid-solve
                user.wait()
        wanderer.close_dialogs()
        user.wait()
        user.until(lambda: not user.window.bench.folder.is_running)
        check_that_all_agree(user, hsu, tmp_path)
        check_that_undo_leads_back(user, starts[session.document])
        assert not faults
    finally:
        print("\n".join(map(str, wanderer.log)))  # which pytest shows on a failure
        user.answer_with(None)


def check_that_all_agree(user, hsu, tmp_path):
    session, table = user.session, user.window.panels.materials.table
    jobs = user.window.bench.jobs
    assert jobs.current is not Job.MATERIALS or session.recipe.classes is None
    jobs.choose(jobs.fraction_job)
    session.export(tmp_path / "exported")
    user.wait()
    if not (tmp_path / "exported").exists():  # the settings cannot be solved, and it says so
        assert user.window.workspace.banner.is_error
        assert user.banner
        return
    wait_for_any_correction(user)
    frame, report = session.frame, read_report(tmp_path / "exported")
    assert (session.solve_state, frame.settings) == (Settled(), session.recipe)
    names = [material["name"] for material in report["materials"]]
    assert [table.item(row, 0).text() for row in range(table.rowCount())] == names
    for row, material in enumerate(report["materials"]):
        shown = float(table.item(row, 1).text().strip("≈ ").split("%")[0])
        assert shown == pytest.approx(100 * material["cover"], abs=0.51)
    exported = read_raster(tmp_path / "exported/abundances.tif")
    assert_allclose(np.moveaxis(frame.fractions, 0, 2), exported, atol=1e-4)
    on_screen = [tile.image.image.copy() for tile in user.window.panels.maps.grid.tiles]
    session.redraw()
    user.wait()
    for tile, before in zip(user.window.panels.maps.grid.tiles, on_screen, strict=True):
        np.testing.assert_array_equal(tile.image.image, before)

    source = session.source
    cube = ["--demo"] if source is None else source if isinstance(source, tuple) else [source]
    recipe = tmp_path / "exported/report.json"
    status, said = hsu("--headless", *cube, "--recipe", recipe, "-o", tmp_path / "headless")
    assert status == 0, said
    (folder,) = (path.parent for path in tmp_path.glob("headless/*/report.json"))
    assert [material["name"] for material in read_report(folder)["materials"]] == names
    assert_allclose(read_raster(folder / "abundances.tif"), exported, atol=1e-4)


def wait_for_any_correction(user):
    """Plots correct the maps on screen only once every pixel is counted, which `wait` skips."""
    bench, session = user.window.bench, user.session

    def is_checked():
        findings = bench.plot_checker.findings
        return (
            findings is not None and findings.result.correction is session.frame.result.correction
        )

    user.until(lambda: session.recipe.plots is None or is_checked())
    user.wait()


def check_that_undo_leads_back(user, start):
    session = user.session
    for _ in range(10 * STEPS):
        if session.edits.can_undo:
            user.window.menus.actions["Undo"].trigger()
    user.wait()
    assert not session.edits.can_undo
    counted = session.recipe.rank if start.rank == "auto" else start.rank
    assert session.recipe == start.changed(rank=counted)
    assert session.document.idle.lone_class == () or session.document.has_inherited_work
    if session.frame is not None and not (
        start.endmembers or start.classes or session.document.exported
    ):
        assert (
            all(name.startswith("Material") for name in session.frame.result.names)
            or session.document.has_inherited_work
        )
