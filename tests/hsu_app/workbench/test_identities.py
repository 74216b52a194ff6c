"""Names through any sequence of changes, on a session without a window."""

import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsu_app import Recipe, read_library, unmix
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.pipeline.identify.labels import apply_labels
from hsu_app.workbench import editing
from hsu_app.workbench.engine import Engine
from hsu_app.workbench.session import Session
from tests.support import make_scene, match

CHANGES = st.one_of(
    st.fixed_dictionaries({"method": st.sampled_from(["maxvol", "minvol", "nmf", "spa", "vca"])}),
    st.fixed_dictionaries({"rank": st.integers(2, 7)}),
    st.fixed_dictionaries({"exclude_bands": st.sampled_from([(), ((1, 12),), ((10, 24),)])}),
)


@pytest.fixture
def session():
    engine = Engine(lambda: None)
    yield Session(engine)
    engine.close()


def settled(session):
    while not session.is_settled:
        session.engine.deliver()
        time.sleep(0.002)
    return session.frame.result


def looks(result):
    return result.tags, result.W.tobytes(), result.warnings


@settings(max_examples=6)
@given(st.lists(CHANGES, min_size=2, max_size=4), st.randoms())
def test_returning_to_a_recipe_returns_its_names_and_merges(session, tmp_path, changes, random):
    session.document.frame = None
    session.open(make_scene(20, 24, 24, 5, noise=0.02).write(tmp_path / "x.img"), Recipe(rank=4))
    editing.rename(session, settled(session).materials[1], "soil")
    editing.rename(session, settled(session).materials[3], "road")
    editing.merge(session, settled(session).materials[:2])
    assert settled(session).names == ("soil", "Material 3", "road")
    seen = {session.recipe: looks(settled(session))}
    for change in changes:
        session.change(**change)
        assert seen.setdefault(session.recipe, now := looks(settled(session))) == now
    for recipe in random.sample(list(seen), len(seen)):
        session.change(**vars(recipe))
        assert looks(settled(session)) == seen[recipe]
    session.go_back(session.document.history[0])
    assert settled(session).names == ("soil", "Material 3", "road")


def test_a_name_that_fits_nothing_is_held_back(scene):
    labels = [
        Label(Spectrum(name, values, tuple(scene.wavelengths)), "#112233")
        for name, values in (("soil", scene.W[:, 0]), ("road", np.linspace(0, 1, 48) ** 8))
    ]
    result = unmix(scene.cube(), Recipe(rank=3, labels=labels))
    assert result.names == ("soil", "Material 1", "Material 2")
    assert "road is held back" in result.warnings[0]


def test_jaspers_road_stays_the_road(session, data):
    session.open(data / "scenes/jasperRidge2_R198.mat", Recipe(rank=4))
    truth = np.array([spectrum.values for spectrum in read_library(data / "scenes/end4.mat")]).T
    soil, road = match(truth, settled(session).W)[0][2:]
    editing.rename(session, settled(session).materials[soil], "soil")
    editing.rename(session, settled(session).materials[road], "road")
    first, recipe = looks(settled(session)), session.recipe
    for method in ("maxvol", "minvol", recipe.method):
        session.change(method=method)
        settled(session)
    assert looks(settled(session)) == first


def labelled_as(scene, **spectra):
    nm = tuple(scene.wavelengths)
    return [Label(Spectrum(name, values, nm), "#112233") for name, values in spectra.items()]


def test_a_locked_spectrum_does_not_take_the_name_of_one_that_is_only_like_it(scene):
    locked = Spectrum("Pixel 1, 1", scene.W[:, 0], tuple(scene.wavelengths))
    tilted = scene.W[:, 0] * np.linspace(0.75, 1.25, 48)
    for values, name in ((tilted, "Pixel 1, 1"), (scene.W[:, 0], "grass")):
        recipe = Recipe(rank=3, endmembers=[locked], labels=labelled_as(scene, grass=values))
        result = unmix(scene.cube(), recipe)
        assert result.names[match(scene.W, result.W)[0][0]] == name


def test_water_keeps_its_name_though_its_shape_changes(scene):
    ramp = np.linspace(0, 1, 48)
    W = np.column_stack([0.01 * ramp, scene.W[:, :2]])
    labels = labelled_as(scene, water=0.01 * ramp[::-1], soil=scene.W[:, 0])
    found = apply_labels(W, [None] * 3, labels, scene.cube(), np.arange(48))
    assert [tag.name for tag in found.tags] == ["water", "soil", "Material 1"]
