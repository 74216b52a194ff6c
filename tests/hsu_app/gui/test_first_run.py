"""The window while other processes compile the kernels."""

import numpy as np
from numpy.testing import assert_array_equal

from hsu_app import unmix
from hsu_app.pipeline.compiling import COMPILING
from solvers.kernels.stand_ins import standing_in
from tests.support import match


def test_an_estimate_is_shown_at_once_and_leaves_no_trace_in_the_result(user, scene, tmp_path):
    path = scene.write(tmp_path / "x.img")
    session = user.session
    user.qtbot.waitUntil(lambda: not session.progress)
    with standing_in():
        session.open(path)
        user.qtbot.waitUntil(lambda: session.frame is not None, timeout=60_000)
        user.qtbot.waitUntil(lambda: COMPILING in {p.stage for p in session.progress.values()})
        user.qtbot.wait(100)
        estimate = session.frame
        assert not estimate.final
        order, _ = match(scene.W, estimate.result.W)
        fractions = np.moveaxis(estimate.maps.fractions, 0, 2)[..., order]
        assert np.abs(fractions - scene.fractions).mean() < 0.03

    user.qtbot.waitUntil(lambda: session.is_settled, timeout=60_000)
    expected = unmix(path)
    order, _ = match(expected.W, user.result.W)
    assert_array_equal(user.result.W[:, order], expected.W)


def test_with_many_materials_the_window_waits_for_the_kernels_and_says_so(user, scene, tmp_path):
    user.open(scene.write(tmp_path / "x.img"))
    session = user.session
    shown = session.frame
    with standing_in():
        session.change(rank=13)
        user.qtbot.waitUntil(lambda: COMPILING in {p.stage for p in session.progress.values()})
        assert session.frame is shown

        session.export(tmp_path / "out")
        assert user.window.statusBar().activity.text().startswith("The export waits for the maps.")
        session.stop()
        assert "export" not in user.window.statusBar().activity.text()
