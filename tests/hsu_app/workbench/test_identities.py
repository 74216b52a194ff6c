"""Names through any sequence of changes, on a session without a window."""

from dataclasses import replace

import numpy as np
import pytest

from hsu_app import Recipe, read_library, unmix
from hsu_app.core.materials import Tag
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.pipeline.identify.labels import apply_labels
from hsu_app.workbench import editing
from hsu_app.workbench.identities import Identities
from tests.support import make_scene, match


def looks(result):
    return result.tags, result.W.tobytes(), result.warnings


@pytest.mark.parametrize(
    "changes",
    [
        [{"rank": 2}, {"method": "vca"}, {"rank": 7}, {"exclude_bands": [(1, 12)]}],
        [{"exclude_bands": [(10, 24)]}, {"method": "randspa"}, {"rank": 6}],
    ],
)
def test_returning_to_a_recipe_returns_its_names_and_merges(desk, tmp_path, changes):
    session = desk.session
    desk.open(make_scene(20, 24, 24, 5, noise=0.02).write(tmp_path / "x.img"), rank=4)
    editing.rename(session, desk.result.materials[1], "soil")
    editing.rename(session, desk.result.materials[3], "road")
    editing.merge(session, desk.result.materials[:2])
    assert desk.names == ("soil", "Material 3", "road")
    seen = {session.recipe: looks(desk.result)}
    for change in changes:
        desk.change(**change)
        seen[session.recipe] = looks(desk.result)
    for recipe, first_looks in seen.items():
        desk.change(**vars(recipe))
        assert looks(desk.result) == first_looks
    session.go_back(session.document.history[0])
    desk.rest()
    assert desk.names == ("soil", "Material 3", "road")


def test_a_name_that_fits_nothing_is_held_back(scene):
    labels = [
        Label(Spectrum(name, values, tuple(scene.wavelengths)), "#112233")
        for name, values in (("soil", scene.W[:, 0]), ("road", np.linspace(0, 1, 48) ** 8))
    ]
    result = unmix(scene.cube(), Recipe(rank=3, labels=labels))
    assert result.names == ("soil", "Material 1", "Material 2")
    assert "road is held back" in result.warnings[0]


def test_jaspers_road_stays_the_road(desk, data):
    session = desk.session
    desk.open(data / "scenes/jasperRidge2_R198.mat", method=Recipe().method, rank=4)
    truth = np.array([spectrum.values for spectrum in read_library(data / "scenes/end4.mat")]).T
    soil, road = match(truth, desk.result.W)[0][2:]
    editing.rename(session, desk.result.materials[soil], "soil")
    editing.rename(session, desk.result.materials[road], "road")
    first, recipe = looks(desk.result), session.recipe
    for method in ("maxvol", "minvol", recipe.method):
        desk.change(method=method)
    assert looks(desk.result) == first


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


@pytest.fixture
def solved(canvas, frame):
    """Makes the frame of a solve that found these of the scene's spectra, in this order."""

    def solve(*columns, names=None, final=True):
        columns, result = list(columns), frame.result
        names = names or [f"Material {k + 1}" for k in range(len(columns))]
        result = replace(
            result,
            recipe=Recipe(),
            W=result.W[:, columns],
            weights=result.weights[columns],
            spread=result.spread[columns],
            tags=tuple(Tag(name, f"#00000{k}") for k, name in enumerate(names)),
            errors=None,
        )
        return canvas.frame(result, final)

    return solve


def tags(*names):
    return [Tag(name, f"#11111{k}") for k, name in enumerate(names)]


def test_names_colours_and_maps_keep_their_places_in_any_order_of_the_solver(solved):
    identities, first = Identities(), solved(0, 1, 2)
    assert identities.apply_to(first).result.recipe.labels == ()
    identities.retag(first, tags("a", "b", "c"))
    for final in (False, True):
        shown = identities.apply_to(solved(2, 0, 1, final=final))
        assert list(shown.result.tags) == tags("a", "b", "c")
        assert [label.name for label in shown.result.recipe.labels] == ["a", "b", "c"]
        np.testing.assert_allclose(shown.fractions, first.fractions, atol=1e-4)


def test_only_a_final_frame_adds_labels_and_not_with_a_librarys_name(solved):
    identities = Identities()
    identities.apply_to(solved(0, 1, final=False))
    assert identities.labels == ()
    identities.apply_to(solved(0, 1, names=["Material 1", "Kaolinite"]))
    assert identities.names == ["Material 1", "Material 2"]


def test_an_absent_material_does_not_merge_with_one_that_took_its_name(solved):
    identities = Identities()
    identities.retag(identities.apply_to(solved(0, 1, 2)), tags("a", "b", "c"))
    fewer = identities.apply_to(solved(0, 2))
    assert fewer.result.names == ("a", "c")
    assert "b is held back" in fewer.result.notes[-1]
    renamed = identities.retag(fewer, tags("b", "c"))
    assert "b (earlier) is held back" in renamed.result.notes[-1]
    assert identities.apply_to(solved(0, 1, 2)).result.names == ("b", "b (earlier)", "c")


def test_a_new_name_is_tied_to_the_spectrum_of_now_but_a_new_colour_is_not(solved, scene):
    earlier = scene.W.T[:2] * np.linspace(0.97, 1.03, 48)
    identities = Identities(labelled_as(scene, a=earlier[0], b=earlier[1]))
    identities.retag(identities.apply_to(solved(0, 1)), tags("a", "renamed"))
    kept, renewed = (label.spectrum.values for label in identities.labels)
    np.testing.assert_allclose(kept, earlier[0])
    np.testing.assert_allclose(renewed, scene.W[:, 1] / scene.W[:, 1].max(), atol=1e-5)
    assert [label.colour for label in identities.labels] == ["#111110", "#111111"]


def test_a_copy_is_left_alone_and_can_be_renamed_itself(solved):
    identities = Identities()
    shown = identities.apply_to(solved(0, 1))
    identities.colour_classes([Tag("Roof", "#123456")])
    copy = identities.copy()
    identities.retag(shown, tags("a", "b"))
    identities.colour_classes([Tag("Roof", "#654321")])
    assert copy.names == ["Material 1", "Material 2"]
    assert copy.class_colours(["Roof"]) == {"Roof": "#123456"}
    assert copy.retag(shown, tags("c", "d")).result.names == ("c", "d")


def test_labels_of_classes_give_colours_and_name_no_material(scene):
    materials = Recipe(labels=labelled_as(scene, soil=scene.W[:, 0]))
    classes = Recipe(classes="c.csv", labels=labelled_as(scene, Roof=scene.W[:, 1]))
    identities = Identities.of(None, materials, classes, materials, Recipe(classes="d.csv"))
    assert identities.names == ["soil", "soil"]
    assert identities.class_colours(["Roof"]) == {"Roof": "#112233"}


def test_a_new_class_does_not_get_the_colour_of_another():
    identities = Identities()
    (first_choice,) = identities.class_colours(["x"]).values()
    identities.colour_classes([Tag("y", first_choice)])
    assert len(set(identities.class_colours(["x", "y", "z"]).values())) == 3
