"""Finding a stored result's cube, and applying a result whose cube may be gone."""

import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from hsu_app import HsuError, Recipe, open_cube
from hsu_app.catalogue import demo
from hsu_app.core.georeference import Georeference
from hsu_app.core.materials import Tag
from hsu_app.core.progress import finish
from hsu_app.io.cubes.digests import dependency_digest
from hsu_app.io.cubes.north_up import north_up
from hsu_app.results import applying
from hsu_app.results.class_files import write_class_model
from hsu_app.results.format_1 import open_as_format_1
from hsu_app.results.stored import (
    CubeMoved,
    read_recipe,
    read_result,
    read_without_cube,
    save_recipe,
)
from tests.hsu_app.results.tiny import (
    FRACTIONS,
    NM,
    TAGS,
    VALUES,
    W,
    report_of,
    store,
    tiny_classes,
    tiny_cube,
    tiny_result,
)
from tests.support import write_envi, write_tiff


def write_cube(path, values=VALUES, **fields):
    return write_envi(path, values, **{"wavelength": NM, "wavelength_units": "nm"} | fields)


@pytest.fixture
def cube(tmp_path):
    return open_cube(write_cube(tmp_path / "in/field.img", band_names=list("abcdefg")))


@pytest.fixture
def folder(cube, tmp_path):
    return store(tiny_result(cube), tmp_path / "a/b/c/result")


def test_a_recipe_is_read_from_its_file_a_report_or_a_folder(folder, tmp_path):
    save_recipe(Recipe(rank=3), tmp_path / "recipe.json")
    for path in (tmp_path / "recipe.json", folder / "report.json", folder):
        assert read_recipe(path) == Recipe(rank=3)


@pytest.mark.parametrize("place", ["in", "a/b/c", "a/b"])
def test_the_cube_is_found_where_it_was_or_in_the_two_folders_above(folder, tmp_path, place):
    for path in list((tmp_path / "in").iterdir()):
        path.rename(tmp_path / place / path.name)
    result = read_result(folder)
    assert result.cube.files[0] == tmp_path / place / "field.img"
    assert_allclose(result.abundances, FRACTIONS, atol=1e-3)


def test_a_cube_that_is_further_off_has_to_be_given(folder, tmp_path):
    for path in list((tmp_path / "in").iterdir()):
        path.rename(tmp_path / "a" / path.name)
    for path in tmp_path.glob("a/field.*"):
        shutil.copy(path, path.with_stem("renamed"))
    with pytest.raises(CubeMoved, match=r"field\.img is no longer at .*in.field\.img"):
        read_result(folder)
    assert read_result(folder / "report.json", tmp_path / "a/renamed.img").cube.name == "renamed"


def test_a_path_from_windows_is_found_by_its_name(cube, tmp_path):
    stored = report_of(tiny_result(cube))["input"] | {"path": r"C:\scenes\field.img"}
    folder = store(tiny_result(cube), tmp_path / "in/result", input=stored)
    assert read_result(folder).cube.files == cube.files


@pytest.mark.parametrize(
    ("storage", "way_out"), [("array", "Choose the original field"), ("DataArray", "a DataArray")]
)
def test_a_cube_in_memory_must_be_given_and_be_the_same(tmp_path, storage, way_out):
    store(tiny_result(tiny_cube(storage=storage)), tmp_path)
    assert read_result(tmp_path, tiny_cube()).names == ("grass", "soil", "roof")
    with pytest.raises(CubeMoved, match="made from an array"):
        read_result(tmp_path)
    with pytest.raises(CubeMoved, match=f"other is not the cube.*{way_out}"):
        read_result(tmp_path, tiny_cube(2 * VALUES, name="other"))


def test_the_demo_is_made_again_unless_a_cube_is_given(cube, tmp_path, monkeypatch):
    small = tiny_cube(name="demo", storage=demo.STORAGE)
    monkeypatch.setattr(demo, "make_demo", lambda: SimpleNamespace(cube=small))
    store(tiny_result(small), tmp_path)
    assert read_result(tmp_path).cube.name == "demo"
    assert read_result(tmp_path, cube.files[0]).cube.name == "field"


def test_the_cube_is_opened_with_the_recipes_options_but_without_its_wavelengths_file(tmp_path):
    savemat(tmp_path / "two.mat", {"first": 2 * VALUES, "second": VALUES})
    cube = replace(open_cube(tmp_path / "two.mat", variable="second"), wavelengths=NM)
    recipe = Recipe(variable="second", wavelengths=str(tmp_path / "gone.txt"))
    result = read_result(store(tiny_result(cube, recipe=recipe), tmp_path))
    assert_array_equal(result.cube.read(), VALUES)
    assert_array_equal(result.cube.wavelengths, NM)
    assert result.recipe == recipe


@pytest.mark.parametrize("version", [2, 3])
def test_a_stack_is_found_by_any_one_of_its_files(tmp_path, version):
    (tmp_path / "in").mkdir()
    paths = [write_tiff(tmp_path / f"in/b{i}.tif", VALUES[..., [i]]) for i in range(7)]
    cube = open_cube(paths)
    folder = store(tiny_result(cube, recipe=Recipe(stack=True)), tmp_path / "out", format=version)
    for given in (None, cube):
        assert read_result(folder, given).cube.is_legacy_reading is (version == 2)
    moved = (tmp_path / "in").rename(tmp_path / "moved")
    assert_array_equal(read_result(folder, moved / "b4.tif").cube.read(), VALUES)


@pytest.mark.parametrize(("version", "lines"), [(2, VALUES), (3, VALUES[::-1])], ids=["2", "3"])
def test_a_cube_is_turned_north_up_only_from_format_3(tmp_path, version, lines):
    south_up = tiny_cube(georeference=Georeference((2, 0, 100, 0, 2, 900)))
    store(tiny_result(tiny_cube(lines)), tmp_path, format=version)
    assert_array_equal(read_result(tmp_path, north_up(south_up)).cube.read(), lines)


@pytest.mark.parametrize("read", [read_result, read_without_cube])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 4}, "has format 4, newer than this hsu"),
        ({"format": 0}, "has format 0"),
        ({"format": "x"}, "has format 'x'"),
        ({"model": {}}, r"report\.json is damaged"),
        ({"input": None}, r"report\.json is damaged"),
    ],
)
def test_a_report_that_is_too_new_or_damaged_is_refused(cube, tmp_path, read, change, message):
    with pytest.raises(HsuError, match=message):
        read(store(tiny_result(cube), tmp_path, **change))


def test_the_stored_uncertainty_is_used_only_if_another_method_wrote_it(cube, folder):
    assert read_result(folder).uncertainty_file is None
    model = report_of(tiny_result(cube))["model"] | {"uncertainty_method": None}
    store(tiny_result(cube), folder, model=model)
    assert read_result(folder).uncertainty_file == folder / "uncertainty.tif"


def test_without_its_cube_a_result_still_knows_that_cubes_bands(cube, folder, tmp_path):
    shutil.rmtree(tmp_path / "in")
    result = read_without_cube(folder)
    for name in ("name", "shape", "files", "band_names"):
        assert getattr(result.cube, name) == getattr(cube, name)
    assert_array_equal(result.cube.wavelengths, NM)
    assert_array_equal(result.W, W)


def test_format_1_needs_its_cube_even_to_be_applied(cube, tmp_path):
    result = read_without_cube(store(tiny_result(cube), tmp_path, format=1))
    assert result.cube.is_legacy_reading
    assert_array_equal(result.cube.read(), VALUES)


def test_format_1_opens_a_given_cube_again_where_that_now_is(cube, tmp_path):
    store(tiny_result(cube), tmp_path, format=1)
    moved = open_cube((tmp_path / "in").rename(tmp_path / "moved") / "field.img")
    result = read_result(tmp_path, moved)
    assert (result.cube.files, result.cube.is_legacy_reading) == (moved.files, True)
    assert (result.searches, result.classes) == ({}, None)


def test_format_1_takes_the_variable_and_the_size_from_the_report(tmp_path, monkeypatch):
    listed = VALUES.reshape(48, 7, order="F").T
    savemat(tmp_path / "two.mat", {"first": 2 * listed, "Y": listed})
    monkeypatch.chdir(tmp_path)
    stored = {"storage": "MATLAB, variable Y, float32", "shape": [6, 8, 7]}
    cube = open_as_format_1(Path("two.mat"), stored, Recipe())
    assert_array_equal(cube.read(), VALUES)
    assert (cube.files, cube.is_legacy_reading) == ((tmp_path / "two.mat",), True)


@pytest.mark.parametrize("storage", ["MATLAB, float32", "unknown"])
def test_format_1_reads_a_cube_that_was_converted_since_in_its_new_format(tmp_path, storage):
    path = write_tiff(tmp_path / "a.tif", VALUES)
    cube = open_as_format_1(path, {"storage": storage, "shape": [6, 8, 7]}, Recipe(scale=2))
    assert_array_equal(cube.read(), VALUES / 2)


# Applying


def test_a_cube_is_made_from_any_path_that_leads_to_its_files(cube, tmp_path):
    image, other = tmp_path / "in/../in/field.img", tmp_path / "other.img"
    for source in (image, str(image), image.with_suffix(".hdr"), [image, other], (image,)):
        assert applying.is_made_from(cube, source)
    for source in (other, [other, image], [], None, VALUES):
        assert not applying.is_made_from(cube, source)
    assert applying.is_made_from(replace(cube, stacked=(other,)), other)
    assert not applying.is_made_from(tiny_cube(), image)


def test_a_results_choice_of_bands_holds_only_for_its_own_unchanged_cube(cube, tmp_path):
    def excluded(source, **settings):
        return applying.recipe_to_apply(tmp_path, Recipe(**settings), source).exclude_bands

    store(tiny_result(cube, recipe=Recipe(exclude_bands=((4, 4),))), tmp_path)
    assert excluded(cube.files[0]) == ((4, 4),)
    assert excluded(write_cube(tmp_path / "other.img")) == ()
    assert excluded(cube.files[0], variable="Y") == ()
    write_cube(cube.files[0], VALUES[:5])
    assert excluded(cube.files[0]) == ()


def test_searches_stay_unless_they_came_with_a_result_that_was_applied_before(folder):
    recipe = applying.recipe_to_apply(folder, Recipe(find="3,4", minerals="usgs"), None)
    assert (recipe.find, recipe.minerals) == (("3,4",), "usgs")
    assert [spectrum.name for spectrum in recipe.endmembers] == ["grass", "soil", "roof"]
    recipe = applying.recipe_to_apply(folder, recipe, None)
    assert (recipe.find, recipe.minerals, recipe.apply) == ((), None, str(folder / "report.json"))


def as_it_is(earlier, cube, recipe):
    """Stands for the work of applying a result."""
    yield from ()
    return replace(earlier, cube=cube, recipe=recipe, notes=("Mapped.",), digests={"mask": "1"})


def test_a_result_is_applied_as_it_is_on_disk_now_and_a_change_is_noted(cube, folder):
    def applied(recipe):
        return finish(applying.applied_from_disk(cube, recipe, as_it_is))

    recipe = applying.recipe_to_apply(folder, Recipe(seed=5), None)
    result = applied(recipe)
    assert (result.cube, result.recipe, result.notes) == (cube, recipe, ("Mapped.",))
    assert result.digests == {"mask": "1", "apply": dependency_digest(folder / "report.json")}
    assert applied(Recipe(seed=5, apply=folder)).recipe == recipe

    store(tiny_result(cube, W=2 * W, recipe=Recipe(exclude_bands=((4, 4),))), folder)
    result = applied(recipe)
    assert f"The result in {folder} has changed" in result.notes[0]
    assert_allclose(result.recipe.endmembers[0].values, 2 * W[:, 0])
    assert result.recipe.labels == recipe.labels
    bare = applied(Recipe(apply=folder))
    assert (bare.notes, bare.recipe.exclude_bands) == (("Mapped.",), ())


def test_names_that_were_given_after_applying_are_kept(cube, folder, monkeypatch):
    monkeypatch.setattr(applying, "applied", as_it_is)
    tags = (Tag("lawn", "#111111"), *TAGS[1:])
    recipe = applying.recipe_to_apply(folder, Recipe(), None)
    assert finish(applying.result_steps(cube, recipe)).tags == TAGS
    renamed = replace(recipe, labels=tiny_result(cube, tags=tags).labels())
    assert finish(applying.result_steps(cube, renamed)).tags == tags


def test_classes_take_only_their_colours_from_labels_and_by_name(cube, tmp_path, monkeypatch):
    monkeypatch.setattr(applying, "applied", as_it_is)
    result = tiny_classes(cube=cube)
    store(result, tmp_path, digests={"class_model": write_class_model(tmp_path, result.classes)})
    labels = tiny_result(cube, tags=(Tag("roof", "#111111"), TAGS[1], TAGS[0])).labels()
    recipe = replace(applying.recipe_to_apply(tmp_path, Recipe(), None), labels=labels)
    result = finish(applying.result_steps(cube, recipe))
    assert (result.tags, result.notes) == ((*TAGS[:2], Tag("roof", "#111111")), ("Mapped.",))
