from dataclasses import replace

import numpy as np
import pytest

from hsu_app import Recipe
from hsu_app.core.materials import Tag
from hsu_app.core.spectrum import Spectrum
from hsu_app.workbench import editing
from hsu_app.workbench.canvas import rmse_of
from hsu_app.workbench.pixel_probe import ProbedPixel
from tests.places import known


def material(desk, k):
    return desk.result.materials[k]


def test_a_name_is_tidied_and_one_that_is_empty_or_taken_changes_nothing(given):
    session = given.session
    for name in ("  ", "soil"):
        editing.rename(session, material(given, 1), name)
    editing.rename(session, material(given, 1), "roof")
    assert "already a material called roof" in given.failure()
    assert not session.edits.can_undo
    editing.rename(session, material(given, 1), " wet \t clay ")
    assert given.names == ("grass", "wet clay", "roof")


def test_a_name_suggests_a_colour_unless_one_was_chosen(learned):
    session, before = learned.session, learned.result.tags
    editing.recolour(session, material(learned, 1), "#123456")
    assert learned.result.tags == (before[0], Tag("Material 2", "#123456"), before[2])
    editing.rename(session, material(learned, 1), "water")
    editing.rename(session, material(learned, 0), "grass")
    learned.change(seed=1)
    red, green, blue = bytes.fromhex(material(learned, 0).colour[1:])
    assert green > max(red, blue)
    assert learned.result.tags[1] == Tag("water", "#123456")


def test_a_merge_takes_the_first_given_name_and_a_split_gives_new_ones(learned):
    session, fractions = learned.session, learned.frame.fractions
    editing.rename(session, material(learned, 2), "soil")
    soil = learned.result.tags[2]
    editing.merge(session, [material(learned, 0), material(learned, 2)])
    assert (learned.result.tags[::2], learned.names) == ((soil, soil), ("soil", "Material 2"))
    np.testing.assert_allclose(learned.frame.fractions[0], fractions[0] + fractions[2])
    assert [editing.is_merged(session, each) for each in learned.result.materials] == [True, False]
    editing.split(session, material(learned, 0))
    assert learned.names == ("soil", "Material 2", "soil 2")
    assert len({tag.colour for tag in learned.result.tags}) == 3


def test_unnamed_materials_merge_into_the_first_that_was_selected(learned):
    editing.merge(learned.session, [material(learned, 2), material(learned, 1)])
    assert learned.names == ("Material 1", "Material 3")


def test_classes_are_renamed_merged_and_split_through_the_recipe(classed):
    session = classed.session
    editing.recolour(session, material(classed, 0), "#123456")
    editing.rename(session, material(classed, 0), "Tiles")
    classed.settle()
    assert classed.result.tags[0] == Tag("Tiles", "#123456")
    assert not editing.is_merged(session, material(classed, 0))
    editing.merge(session, [material(classed, 2), material(classed, 0)])
    classed.settle()
    assert dict(session.recipe.class_names) == {"Roof": "Water", "Water": "Water"}
    assert classed.names == ("Water", "Grass")
    assert [editing.is_merged(session, each) for each in classed.result.materials] == [True, False]
    editing.rename(session, material(classed, 1), "Lawn")
    editing.split(session, material(classed, 0))
    assert session.recipe.class_names == (("Grass", "Lawn"),)


def test_a_locked_spectrum_outlasts_other_settings_until_it_is_unlocked(learned):
    session = learned.session
    learned.change(exclude_bands=[(3, 7)])
    W = learned.result.W
    assert editing.locks(learned.result) == {}
    for k in (2, 2, 0):
        editing.set_locked(session, material(learned, k), True)
        learned.rest()
    third, first = session.recipe.endmembers
    assert (third.name, first.name, session.recipe.rank) == ("Material 3", "Material 1", 3)
    assert editing.locks(learned.result) == {0: first, 2: third}
    learned.change(method="vca")
    np.testing.assert_allclose(learned.result.W[:, ::2], W[:, ::2], rtol=1e-5)
    editing.set_locked(session, material(learned, 2), False)
    assert (session.recipe.endmembers, session.recipe.shared_endmembers) == ((first,), True)
    learned.rest()
    editing.set_locked(session, material(learned, 0), False)
    assert session.recipe == learned.result.recipe.changed(
        endmembers=(), shared_endmembers=False, labels=()
    )


@pytest.mark.parametrize(("degrees", "locked"), [(0.008, [0, 1, 2]), (0.012, [0, 2])])
def test_a_component_is_locked_within_a_hundredth_of_a_degree(given, scene, degrees, locked):
    W = scene.W.copy()
    across = np.linalg.qr(W[:, [1, 0]])[0][:, 1]
    W[:, 1] += across * np.linalg.norm(W[:, 1]) * np.tan(np.radians(degrees))
    assert list(editing.locks(replace(given.result, W=W))) == locked


def test_locking_keeps_a_librarys_spectrum_at_the_scale_that_it_came_to(desk, path, scene):
    desk.open(path, endmembers=[Spectrum("grass", 100 * scene.W[:, 0], tuple(scene.wavelengths))])
    W = desk.result.W
    editing.set_locked(desk.session, material(desk, 1), True)
    endmembers = desk.session.recipe.endmembers
    assert [each.name for each in endmembers] == list(desk.names[:2])
    np.testing.assert_allclose([each.values for each in endmembers], W.T[:2], rtol=1e-6)


def pixel_with_error(desk, times_the_median):
    """The mean of the materials, plus something that none of them can explain."""
    W = desk.result.W
    odd = np.linalg.qr(np.column_stack([W, np.resize([1, -1], len(W))]))[0][:, -1]
    rmse = times_the_median * np.median(rmse_of(desk.frame.maps))
    spectrum = W.mean(axis=1) + odd * rmse * np.sqrt(len(W))
    return ProbedPixel((4, 7), spectrum.astype("f4"), desk.frame)


@pytest.mark.parametrize(("error", "rank"), [(2.9, 3), (3.1, 4)])
def test_an_adopted_pixel_is_one_more_material_above_three_times_the_error(learned, error, rank):
    probed = pixel_with_error(learned, error)
    editing.adopt(learned.session, probed)
    recipe = learned.session.recipe
    assert (recipe.rank, recipe.shared_endmembers) == (rank, True)
    assert [each.name for each in recipe.endmembers] == ["Pixel 4, 7"]
    np.testing.assert_allclose(recipe.endmembers[0].values, probed.spectrum, rtol=1e-6)


def test_an_adopted_pixel_has_its_gaps_bridged_and_displaces_no_lock(given, scene):
    spectrum = scene.values[4, 7].copy()
    spectrum[10] = np.nan
    editing.adopt(given.session, ProbedPixel((4, 7), spectrum, given.frame))
    recipe = given.session.recipe
    assert (recipe.rank, len(recipe.endmembers)) == (4, 4)
    assert recipe.endmembers[3].values[10] == pytest.approx((spectrum[9] + spectrum[11]) / 2)


@pytest.mark.parametrize("fill", [0, np.nan])
def test_a_pixel_without_data_is_not_adopted(given, fill):
    editing.adopt(given.session, ProbedPixel((4, 7), np.full(48, fill, "f4"), given.frame))
    assert "no data" in given.failure()


def test_a_library_replaces_classes_and_locks_and_sets_the_rank(desk, scene):
    desk.change(classes="classes.csv", rank=7, shared_endmembers=True)
    editing.use_library(desk.session, list(known(scene)))
    assert desk.session.recipe == Recipe(endmembers=known(scene))


def test_ranges_of_wavelengths_are_excluded_and_restored(given, scene):
    session = given.session
    editing.exclude_between(session, -20.0, 500.4)
    editing.exclude_between(session, 1350.6, 1450.2)
    assert session.recipe.exclude_wavelengths == ((0, 500), (1351, 1450))
    session.change(exclude_bands=[(9, 9), (10, 10), (12, 13)])
    for position in (1350.9, scene.wavelengths[9] + 5, 500):
        editing.restore_at(session, position)
    assert session.recipe.exclude_wavelengths == ((1351, 1450),)
    assert session.recipe.exclude_bands == ((9, 9), (12, 13))


def test_without_wavelengths_the_ranges_are_of_band_numbers(desk, scene, tmp_path):
    session = desk.open(scene.write(tmp_path / "bare.img", wavelength=None)).session
    for low, high in [(-3, 2.5), (9.5, 12), (13, 14.9), (46.2, 60)]:
        editing.exclude_between(session, low, high)
    assert session.recipe.exclude_bands == ((1, 2), (10, 14), (47, 48))
    editing.restore_at(session, 14.6)
    editing.restore_at(session, 46.6)
    assert session.recipe.exclude_bands == ((1, 2), (10, 14))
