import pytest
from numpy.testing import assert_allclose

from hsu_app import save, unmix
from hsu_app.workbench.jobs import Job
from tests.support import make_scene, read_raster


@pytest.fixture(params=["materials", "classes"])
def earlier(request, user, town, tmp_path):
    """A result of the whole town, which is applied to the first of its two halves."""
    library = town.write_library(tmp_path / "classes.csv")
    fields = {"classes": library} if request.param == "classes" else {"rank": 3}
    result = unmix(town.write(tmp_path / "whole.img"), **fields, find="3,4")
    save(result, tmp_path / "model")
    library.unlink()
    town.write(tmp_path / "in" / "b.img", town.values[15:])
    user.open(town.write(tmp_path / "in" / "a.img", town.values[:15]))
    user.menu("Apply a result", tmp_path / "model")
    return result


def test_a_result_is_applied_exported_and_carried_through_a_folder(user, earlier, tmp_path):
    assert user.result.names == earlier.names
    user.session.change(find=())
    user.wait()
    assert user.result.recipe.find == ()
    user.switch_to(user.window.bench.jobs.fraction_job)
    user.export(tmp_path / "out")
    assert not user.session.has_unsaved_result
    found = read_raster(tmp_path / "out" / "abundances.tif")
    assert_allclose(found, earlier.abundances[:15], atol=1e-5)
    user.until(lambda: user.window.bench.folder.cubes)
    user.menu("Next cube")
    assert_allclose(user.result.abundances, earlier.abundances[15:], atol=1e-5)


def test_a_change_that_learns_again_says_so_and_can_be_undone(user, earlier):
    change = {"class_method": "mesma"} if earlier.classes else {"rank": 4}
    said = []
    user.session.informed.connect(said.append)
    user.session.change(**change)
    assert "no longer the applied result's" in said[0]
    user.wait()
    if user.session.recipe.apply is None:
        user.menu("Undo")
    assert_allclose(user.result.abundances, earlier.abundances[:15], atol=1e-5)


def test_the_other_job_leaves_it_applied(user, earlier):
    if earlier.classes is None:
        user.window.bench.class_editor.promote_materials()
        user.wait()
    for job in (Job.MATERIALS, Job.CLASSES) if earlier.classes else (Job.MATERIALS,):
        user.switch_to(job)
    assert_allclose(user.result.abundances, earlier.abundances[:15], atol=1e-5)


def test_one_that_is_refused_leaves_the_maps(analyst, tmp_path):
    before = analyst.result.names
    save(unmix(make_scene(bands=20).values, rank=2), tmp_path / "model")
    analyst.menu("Apply a result", tmp_path / "model")
    assert "no wavelengths" in analyst.banner
    assert (analyst.result.names, analyst.session.recipe.apply) == (before, None)
