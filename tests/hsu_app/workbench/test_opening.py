from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

from hsu_app import Cube, Recipe
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.workbench.idle_work import IdleWork
from hsu_app.workbench.offers import public_scene_like
from hsu_app.workbench.opening import MayDropSpectra, Opened, Request, WhichReading, open_request
from hsu_app.workbench.preview import read_preview
from tests.hsu_app.io.cubes.products.band_scenes import write_landsat
from tests.places import known
from tests.support import write_tiff

OTHER_SENSOR = Cube.from_array(np.ones((2, 2, 3), "f4"), wavelengths=[500, 600, 700])
RANGES = {"exclude_bands": [(1, 2)], "exclude_wavelengths": [(900, 950)]}


def outcome(source, recipe=None, **answers):
    return finish(open_request(Request(source, recipe or Recipe(), **answers)))


def spectra(last_nm, count=2):
    """They reach the scene's bands at 450, 491.5 and 533 nm as far as `last_nm` does."""
    nm = tuple(np.linspace(400, last_nm, 50))
    return tuple(Spectrum(f"s{k}", np.linspace(k, 2, 50), nm) for k in range(count))


def test_the_demo_takes_reading_options_too():
    demo = outcome(None, Recipe(scale=4.0))
    assert (demo.preview.cube.files, demo.preview.cube.reading["scale"]) == ((), 4)


def test_a_folder_opens_its_first_cube(path, scene):
    scene.write(path.with_name("y.img"))
    opened = outcome(path.parent, Recipe(rank=4, stack=True))
    assert (opened.preview.cube.name, opened.recipe) == ("x", Recipe(rank=4))
    assert (opened.stored, opened.folder, opened.idle) == (None, None, IdleWork())


def test_bands_open_as_the_stack_of_their_first_date(scene, tmp_path):
    files = tuple(
        write_tiff(tmp_path / f"field_B{band}_{day}.tif", scene.values[:, :, [8 * band]])
        for day in ("2024-05-01", "2024-06-01")
        for band in (1, 2, 3)
    )
    for source in (files, tmp_path):
        opened = outcome(source)
        assert (opened.preview.cube.stacked, opened.recipe.stack) == (files[:3], True)


def test_a_products_band_stands_for_its_scene(tmp_path):
    write_landsat(tmp_path)
    assert outcome(next(tmp_path.glob("*B4*"))).preview.cube.bands > 3


def test_a_cube_with_nothing_to_unmix_is_refused_before_it_is_shown(path, scene):
    with pytest.raises(HsuError, match="bands"):
        outcome(path, Recipe(exclude_bands=[(1, 48)]))
    with pytest.raises(HsuError, match="nothing but fill"):
        outcome(scene.write(path, np.zeros_like(scene.values)))


def test_each_reading_of_an_ambiguous_file_has_its_picture(scene, tmp_path):
    cubes = {"first": scene.values, "second": scene.values[::-1]}
    savemat(tmp_path / "x.mat", cubes)
    question = outcome(tmp_path / "x.mat")
    assert isinstance(question, WhichReading)
    assert (question.request.source, question.question[-1]) == (tmp_path / "x.mat", "?")
    for (reading, picture), (name, values) in zip(question.choices, cubes.items(), strict=True):
        assert reading.options == {"variable": name}
        expected = finish(read_preview(Cube.from_array(values))).default_picture()
        np.testing.assert_array_equal(picture, expected)


def test_only_the_same_sensor_keeps_the_band_numbers_and_the_rank(path, scene):
    recipe = Recipe(rank=4, labels=[Label(known(scene)[0], "#112233")], **RANGES)
    assert outcome(path, recipe, carried_from=scene.cube()).recipe == recipe
    carried = outcome(path, recipe, carried_from=OTHER_SENSOR).recipe
    assert carried == Recipe(exclude_wavelengths=[(900, 950)])
    bare = scene.write(path, wavelength=None)
    assert outcome(bare, recipe, carried_from=OTHER_SENSOR).recipe == Recipe()
    for work in (Recipe(classes="c.csv"), Recipe(endmembers=known(scene))):
        assert isinstance(outcome(bare, work, carried_from=OTHER_SENSOR), MayDropSpectra)


@pytest.mark.parametrize(
    ("recipe", "idle", "fits"),
    [
        (Recipe(classes="c.csv"), IdleWork(), True),
        (Recipe(endmembers=spectra(510), rank=4), IdleWork(), True),
        (Recipe(endmembers=spectra(510, 3)), IdleWork(), False),
        (Recipe(endmembers=spectra(470, 1)), IdleWork(), False),
        (Recipe(endmembers=[*spectra(2500), Spectrum("bare", [1, 2, 3])]), IdleWork(), False),
        (Recipe(classes=spectra(510, 3)), IdleWork(), True),
        (Recipe(classes=spectra(470)), IdleWork(), False),
        (Recipe(), IdleWork(lone_class=spectra(470)), False),
        (Recipe(), IdleWork(Recipe(classes=spectra(470))), False),
        (Recipe(endmembers=spectra(470)), IdleWork(Recipe(classes=spectra(510))), False),
        (Recipe(), IdleWork(Recipe(classes="c.csv")), True),
    ],
)
def test_spectra_need_two_shared_bands_and_one_for_each_material(path, recipe, idle, fits):
    found = outcome(path, recipe, carried_from=OTHER_SENSOR, idle=idle)
    if fits:
        assert (type(found), found.recipe, found.idle) == (Opened, recipe, idle)
    else:
        assert (type(found), found.request.recipe) == (MayDropSpectra, recipe)
        assert "cannot be carried to x" in found.message


@pytest.mark.parametrize(
    "work",
    [
        {"classes": spectra(470)},
        {"endmembers": spectra(470), "shared_endmembers": True, "fully_constrained": True},
    ],
)
def test_spectra_that_do_not_fit_are_dropped_once_that_is_agreed(path, work):
    answers = {"carried_from": OTHER_SENSOR, "idle": IdleWork(Recipe()), "may_drop_spectra": True}
    opened = outcome(path, Recipe(seed=3, rank=5, **work), **answers)
    assert (opened.recipe, opened.idle) == (Recipe(seed=3), IdleWork())


def test_wavelengths_are_offered_only_to_a_bare_cube_of_a_public_scenes_size(scene):
    like_jasper = replace(scene.cube(), shape=(100, 100, 198), wavelengths=None)
    assert public_scene_like(like_jasper).name == "jasper"
    assert public_scene_like(replace(like_jasper, shape=(100, 100, 197))) is None
    assert public_scene_like(replace(like_jasper, wavelengths=np.arange(400, 598))) is None
