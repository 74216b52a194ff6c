import sys
from dataclasses import replace
from functools import partial

import pytest

from hsu_app import Recipe, unmix
from hsu_app.core.progress import finish
from hsu_app.pipeline.classes import models
from hsu_app.workbench import live, opening
from hsu_app.workbench.canvas import make_canvas
from hsu_app.workbench.preview import read_preview
from tests.hsu_app.workbench.desk import Desk
from tests.places import known


@pytest.fixture
def desk(monkeypatch):
    """No cube is open yet. The test fails if a listener does, or if a failure goes unexpected."""
    desk = Desk()
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: desk.faults.append(error))
    monkeypatch.setattr(live, "_PAINT_PAUSE_SECONDS", 0)
    # These tests need classes on screen, and not accurate ones.
    monkeypatch.setattr(models, "_LIBRARY_ROUNDS", (20,))
    monkeypatch.setattr(models, "_SCENE_ROUNDS", (20,))
    yield desk
    if desk.faults:
        raise desk.faults[0]
    assert desk.failures == []


@pytest.fixture
def path(scene, tmp_path):
    return scene.write(tmp_path / "in" / "x.img")


@pytest.fixture
def learned(desk, path):
    """The scene is open, with three materials that SPA found."""
    return desk.open(path)


@pytest.fixture
def given(desk, path, scene):
    """The scene is open, with its true spectra as grass, soil and roof."""
    return desk.open(path, endmembers=known(scene))


@pytest.fixture
def large(desk, path, scene, monkeypatch):
    """The same as if it were a large cube: the preview has every third row and column."""
    monkeypatch.setattr(opening, "read_preview", partial(read_preview, most_pixels=140))
    return desk.open(path, endmembers=known(scene))


@pytest.fixture
def classed(desk, town, tmp_path):
    """The town is open, with the classes Roof, Grass and Water of a library."""
    library = replace(town, spectra=town.spectra[:, :3]).write_library(tmp_path / "classes.csv")
    return desk.open(town.write(tmp_path / "in" / "town.img"), classes=str(library))


@pytest.fixture(scope="session")
def canvas(scene):
    return finish(make_canvas(finish(read_preview(scene.cube())), Recipe()))


@pytest.fixture(scope="session")
def frame(canvas, scene):
    """The final frame of grass, soil and roof, for tests that need no session."""
    return canvas.frame(unmix(canvas.scene.cube, Recipe(endmembers=known(scene))), final=True)
