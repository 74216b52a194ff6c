"""Most of these tests stop once the recipe has its classes, since training them takes long."""

import numpy as np
import pytest

from hsu_app import read_library
from hsu_app.io.writers.class_library_csv import OUTLINE
from hsu_app.pipeline.classes.labelled_places import example_pixel
from hsu_app.workbench import editing
from tests.hsu_app.workbench.desk import heard
from tests.places import known


def read(desk):
    desk.until(lambda: not any(channel.startswith("example") for channel in desk.engine.work))


def pick(desk, **pixels_by_class):
    for name, pixels in pixels_by_class.items():
        for pixel in pixels:
            desk.bench.class_editor.add_pixel(name, pixel)
    read(desk)


def pixels_of(desk, name):
    examples = desk.bench.class_editor.examples()
    return [example_pixel(each.name) for each in examples if each.attributes["class"] == name]


def test_one_class_waits_and_a_second_takes_the_place_of_the_materials(given, scene):
    editor, session = given.bench.class_editor, given.session
    counts = heard(editor.changed, editor.counts)
    session.change(shared_endmembers=True, mixing="intimate")
    materials = session.recipe
    pick(given, **{" wet  Soil ": [(4, 7), (9, 2)]})
    assert session.recipe == materials
    np.testing.assert_allclose(editor.examples()[1].values, scene.values[9, 2], rtol=1e-6)
    pick(given, Roof=[(9, 2)])  # which moves there
    assert counts == [{"wet Soil": 1}, {"wet Soil": 2}, {"wet Soil": 1, "Roof": 1}]
    recipe = session.recipe
    assert (recipe.classes, recipe.class_column) == (editor.examples(), "class")
    assert (recipe.endmembers, recipe.shared_endmembers, recipe.mixing) == ((), False, "linear")
    assert set(editor.colours()) == {"wet Soil", "Roof"}
    editor.remove("wet Soil")
    assert (session.recipe, editor.counts()) == (materials, {"Roof": 1})
    editor.clear()
    assert (editor.counts(), session.document.idle.has_classes) == ({}, False)
    session.edits.undo()
    session.edits.undo()
    assert session.recipe == recipe


def test_names_that_differ_only_in_case_are_one_class(given):
    pick(given, Roof=[(4, 7)], roof=[(9, 2)])
    assert given.session.recipe.classes is None


def test_an_example_needs_a_name_and_data(desk, scene, path):
    values = scene.values.copy()
    values[4, 7] = np.nan
    desk.open(scene.write(path, values))
    pick(desk, **{" ": [(9, 2)]})
    assert "Type a name" in desk.failure()
    pick(desk, Roof=[(4, 7)])
    assert "no pixel with data" in desk.failure()
    desk.bench.class_editor.add_outline("Roof", [(7, 4), (9, 4), (9, 5), (7, 5)])
    read(desk)
    assert pixels_of(desk, "Roof") == [(4, 8)]


def test_an_outline_gives_up_to_24_pixels_from_end_to_end_and_keeps_its_shape(given):
    editor = given.bench.class_editor
    editor.add_outline("Roof", [(5.004, -3), (8, -3.1), (11.123, -3), (11.123, 50), (5.004, 50)])
    read(given)
    pixels = pixels_of(given, "Roof")
    assert (len(set(pixels)), pixels[0], pixels[-1]) == (24, (0, 5), (29, 10))
    assert all(5 <= column <= 10 for _, column in pixels)
    (outline,) = {each.attributes[OUTLINE] for each in editor.examples()}
    assert outline == "POLYGON ((5 -3, 11.12 -3, 11.12 50, 5 50, 5 -3))"


def test_an_edit_takes_over_the_names_that_classes_were_given_since(given):
    pick(given, a=[(1, 2)], b=[(3, 4), (5, 6)], c=[(7, 8)])
    given.session.change(class_names={"a": "b"})
    given.bench.class_editor.remove_examples({("b", (3, 4)), ("c", (5, 6))})
    assert (pixels_of(given, "b"), given.session.recipe.class_names) == ([(1, 2), (5, 6)], ())


def test_materials_become_classes_with_their_colours_and_purest_pixels(large, scene):
    editor, frame = large.bench.class_editor, large.frame
    editor.promote_materials()
    assert editor.colours() == {tag.name: tag.colour for tag in frame.result.tags}
    for k, name in enumerate(frame.result.names):
        own, *pure = (each for each in editor.examples() if each.attributes["class"] == name)
        np.testing.assert_allclose(own.values, scene.W[:, k], rtol=1e-5)
        assert len(pure) == min(24, (frame.fractions[k] >= 0.85).sum())
        for each in pure:
            pixel = example_pixel(each.name)
            assert frame.result.abundances[pixel][k] >= 0.8499
            np.testing.assert_allclose(each.values, scene.values[pixel], rtol=1e-6)
    large.undo()
    assert (large.session.recipe.endmembers, editor.counts()) == (known(scene), {})


def test_a_files_classes_are_known_and_edited_once_they_are_mapped(classed, town, tmp_path):
    editor, session = classed.bench.class_editor, classed.session
    assert editor.counts() == {"Roof": 3, "Grass": 3, "Water": 3}
    editing.rename(session, classed.result.materials[0], "Tiles")
    editor.remove("Grass")
    assert isinstance(session.recipe.classes, str)
    classed.until(lambda: isinstance(session.recipe.classes, tuple))
    assert editor.counts() == {"Tiles": 3, "Water": 3}
    editor.save(tmp_path / "saved.csv")
    assert classed.notices == [f"Saved 6 spectra as {tmp_path / 'saved.csv'}"]
    saved = read_library(tmp_path / "saved.csv")
    assert (saved[3].name, saved[3].attributes["class"]) == ("sW0", "Water")
    assert saved[3].wavelengths == tuple(town.wavelengths)
    np.testing.assert_allclose(saved[3].values, town.spectra[2, 0], rtol=1e-4)
    editor.save(tmp_path / "saved.csv" / "inside a file.csv")
    assert "saved.csv" in classed.failure()


@pytest.mark.parametrize("picked", [{}, {"a": [(1, 2)]}, {"a": [(1, 2)], "b": [(3, 4)]}])
def test_a_library_says_if_it_replaces_picked_classes(given, tmp_path, picked):
    editor = given.bench.class_editor
    pick(given, **picked)
    editor.use_library(tmp_path / "c.csv")
    recipe = given.session.recipe
    assert (recipe.classes, recipe.class_column) == (str(tmp_path / "c.csv"), None)
    assert (editor.counts(), editor.examples()) == ({}, ())
    assert ["c.csv replaces your" in each for each in given.notices] == [True] * bool(picked)
