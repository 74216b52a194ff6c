"""Materials, classes and names on their way from one cube to the next."""

import pytest
from numpy.testing import assert_allclose
from PySide6.QtCore import QTimer

from hsu_app import load
from tests.hsu_app.gui.driver import pick


@pytest.mark.parametrize("classes", [(0,), (0, 1, 2)])
def test_picked_classes_go_along_to_a_cube_with_other_bands(analyst, scene, tmp_path, classes):
    fewer = scene.values[..., 1:-1:2].copy()
    scene.write(tmp_path / "in/y.img", fewer, wavelength=scene.wavelengths[1:-1:2])
    analyst.open(tmp_path / "in/x.img")
    analyst.until(lambda: len(analyst.window.bench.folder.cubes) == 2)
    pick(analyst, scene, *classes)
    analyst.menu("Next cube")
    assert (analyst.result.cube.name, analyst.questions) == ("y", [])
    assert len(analyst.window.bench.class_editor.counts()) == len(classes)
    assert analyst.session.has_unsaved_result


def test_kept_materials_are_resampled_for_a_cube_with_other_bands(analyst, scene, tmp_path):
    fewer = scene.values[..., 1:-1:2].copy()
    scene.write(tmp_path / "in/y.img", fewer, wavelength=scene.wavelengths[1:-1:2])
    analyst.open(tmp_path / "in/x.img")
    analyst.until(lambda: len(analyst.window.bench.folder.cubes) == 2)
    analyst.rename(1, "Clay")
    before = analyst.result
    analyst.window.bench.folder.keeps_materials = True
    analyst.menu("Next cube")
    assert (analyst.result.cube.name, analyst.result.names) == ("y", before.names)
    assert_allclose(analyst.result.abundances, before.abundances, atol=0.05)


@pytest.fixture
def stepper(user, scene, tmp_path):
    """At the first of three cubes, of which the second has only the shorter wavelengths."""
    scene.write(
        tmp_path / "in/b.img", scene.values[..., :20].copy(), wavelength=scene.wavelengths[:20]
    )
    scene.write(tmp_path / "in/c.img")
    user.open(scene.write(tmp_path / "in/a.img"))
    user.until(lambda: len(user.window.bench.folder.cubes) == 3)
    user.window.bench.folder.keeps_materials = True
    return user


@pytest.mark.parametrize("pace", ["slow", "quick", "stopped"])
def test_kept_materials_come_through_a_narrower_cube_whole(stepper, pace):
    stepper.rename(1, "Clay")
    before, session, files = stepper.result, stepper.session, stepper.window.files
    session.opened.connect(lambda _: QTimer.singleShot(0, hurry.pop()) if hurry else None)
    on = (
        []
        if pace == "slow"
        else [session.stop] * (pace == "stopped") + [lambda: files.open_neighbour(1)]
    )
    hurry = [lambda: [action() for action in on]]
    stepper.menu("Next cube")
    if pace == "slow":
        stepper.menu("Next cube")
    stepper.until(lambda: session.is_settled and stepper.result.cube.name == "c")
    assert stepper.result.names == before.names
    assert_allclose(stepper.result.W, before.W, atol=1e-5)
    assert session.has_unsaved_result


def test_stepping_in_mid_solve_keeps_finished_materials_and_the_export(stepper, tmp_path):
    stepper.session.change(rank=4)
    stepper.session.export(tmp_path / "out")
    stepper.menu("Next cube")
    exported = load(tmp_path / "out")
    assert (stepper.result.cube.name, exported.cube.name) == ("b", "a")
    assert_allclose(stepper.result.W, exported.W[:20], atol=0.02)
