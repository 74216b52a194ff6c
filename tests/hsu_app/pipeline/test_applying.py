"""Mapping a cube with an earlier result's materials or classes."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import HsuError, Recipe, open_cube
from hsu_app.core.progress import finish
from hsu_app.pipeline.applying import (
    applied,
    check_nothing_is_learned,
    mapped_with,
    recipe_for_applying,
)
from hsu_app.pipeline.assess.measuring import Measurements, Origin
from hsu_app.pipeline.searches.kinds import kinds_asked_for
from solvers.map_correction import MapCorrection
from tests.hsu_app.pipeline.small_results import (
    FRACTIONS,
    NAMES,
    NM,
    W,
    correction_of,
    cube_of,
    mesma_of,
    regression_of,
    result_of,
)
from tests.support import write_envi

VALUES = FRACTIONS @ W.T
USED = np.array([0, 2, 3, 4, 5])


def june(values=VALUES, wavelengths=NM):
    return cube_of(values, wavelengths, "June")


def only(bands):
    return june(VALUES[..., bands], NM[bands])


def moved(earlier, cube, **fields):
    recipe = recipe_for_applying(earlier, Recipe(**fields), is_own=False)
    return finish(mapped_with(earlier, cube, recipe))


def test_a_setting_for_learning_is_refused_beside_a_result():
    check_nothing_is_learned({"scale": 2, "plots": "p.csv"})
    with pytest.raises(HsuError, match="so `lam` has no effect"):
        check_nothing_is_learned({"scale": 2, "lam": 1, "rank": 3})


def test_a_cubes_own_settings_carry_over_only_to_that_cube():
    own = {
        "scale": 100,
        "seed": 4,
        "mask": "/m.tif",
        "mask_values": (2,),
        "region": ((0, 0), (5, 0), (5, 8)),
        "clip": True,
        "exclude_bands": ((2, 2),),
        "exclude_wavelengths": ((590, 610),),
    }
    earlier = result_of(recipe=Recipe(method="minvol", minerals="usgs", offset=3, **own))
    same = recipe_for_applying(earlier, Recipe(offset=7), is_own=True)
    other = recipe_for_applying(earlier, Recipe(offset=7), is_own=False)
    for name in own:
        assert getattr(same, name) == getattr(earlier.recipe, name)
        assert getattr(other, name) == getattr(Recipe(), name)
    assert (same.keep_noisy_bands, other.keep_noisy_bands) == (True, False)
    for recipe in (same, other):
        assert (recipe.offset, recipe.method, recipe.minerals) == (7, "minvol", "usgs")
        assert tuple(spectrum.name for spectrum in recipe.endmembers) == NAMES
        assert recipe.labels == earlier.labels()


def test_a_target_that_was_a_pixel_is_sought_by_its_spectrum():
    recipe = Recipe(find=["2,3"], detector="ace", find_share=0.2)
    earlier = result_of(recipe=recipe)
    assert recipe_for_applying(earlier, Recipe(), is_own=False).find == recipe.find

    earlier = finish(earlier.with_searches(kinds_asked_for(recipe)))
    carried = recipe_for_applying(earlier, Recipe(), is_own=False)
    (target,) = carried.find
    assert_allclose([target.values, target.wavelengths], [VALUES[2, 3], NM], rtol=1e-5)
    assert (carried.detector, carried.find_share) == ("ace", 0.2)
    assert list(finish(applied(earlier, june(), carried)).searches) == list(earlier.searches)

    own = Recipe(find=["4,4"])
    kept = recipe_for_applying(earlier, own, is_own=False)
    assert (kept.find, kept.detector) == (own.find, own.detector)


def test_the_materials_keep_their_roles_and_know_where_they_came_from():
    figures = Measurements(72, 6, misfit=0.02, brightness_spread=0, pure_share=0, floor=0.3)
    roles = {"sum_to_one": True, "shade": 1, "black_below": 0.6, "cloud_above": 0.3}
    weights = FRACTIONS.mean(axis=(0, 1))
    earlier = result_of("aba", weights=weights, spread=np.ones(3), measurements=figures, **roles)
    cube = june(2 * VALUES)
    result = moved(earlier, cube)
    assert {name: getattr(result, name) for name in roles} == roles
    assert (result.cube, result.tags, result.notes, result.digests) == (cube, earlier.tags, (), {})
    assert_array_equal(result.endmembers, earlier.endmembers)
    assert np.isnan(result.spread).all()
    assert result.origin == Origin("field", 0.02, 0.3, pytest.approx(2, rel=1e-4))
    assert result.decision.endswith("these are the materials of field.")

    again = moved(result, cube_of(3 * VALUES, name="July"))
    assert again.origin == Origin("field", 0.02, 0.3, pytest.approx(3, rel=1e-4))
    assert again.decision == result.decision


def test_a_mask_is_kept_as_it_was_read(tmp_path):
    np.save(path := tmp_path / "mask.npy", np.tile(np.arange(9) < 5, (8, 1)))
    result = moved(result_of(), june(), mask=path, clip=True)
    assert result.digests == {"mask": result.area.mask_digest}
    assert result.origin == Origin("field", None, None, result.origin.brightness)
    path.unlink()
    assert np.isfinite(result.brightness).sum() == 40


def test_only_the_bands_that_both_have_are_used():
    result = moved(result_of(W=W[USED], band_indices=USED), june(), exclude_bands=[(4, 4)])
    assert result.bands.tolist() == [1, 3, 5, 6]
    assert "June lacks 1 of the 5 bands that the result used." in result.notes
    assert_allclose(result.abundances, FRACTIONS, atol=1e-4)


def test_other_wavelengths_are_resampled():
    result = moved(result_of(), only([0, 1, 2, 3]))
    assert_allclose(result.W, W[:4], atol=0.03)
    assert "June has other bands than field, so the spectra were resampled." in result.notes[0]
    assert not any("lacks" in note for note in result.notes)


def test_bands_without_wavelengths_are_paired_by_name(tmp_path):
    def named(file, bands):
        names = [f"B{k + 1}" for k in bands]
        return open_cube(write_envi(tmp_path / file, VALUES[..., bands], band_names=names))

    result = moved(result_of(cube=named("a.img", [0, 1, 2, 3, 4, 5])), named("b.img", [5, 0, 3, 2]))
    assert_allclose(result.W, W[[5, 0, 3, 2]])


def test_a_cube_with_as_many_bands_as_were_used_is_taken_to_have_those():
    result = moved(result_of(W=W[USED], band_indices=USED), june(VALUES[..., USED], None))
    assert_allclose(result.abundances, FRACTIONS, atol=1e-4)
    assert "The 5 bands of June were taken for those that the result used" in result.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (None, only(USED), r"than field \(5 against 6\), and the result has no wavelengths"),
        (NM, june(VALUES[..., :5], None), r"and June has no wavelengths .* Give its `wavelengths`"),
        (NM, june(VALUES, NM + 1500), "June and the result's cube, field, have no usable"),
        (NM, only([1, 2]), "June shares only 2 bands with the result, which cannot tell 3"),
    ],
)
def test_bands_that_cannot_be_lined_up_are_refused(old, new, message):
    with pytest.raises(HsuError, match=message):
        moved(result_of(cube=cube_of(wavelengths=old)), new)


def test_as_many_bands_as_materials_are_enough():
    assert len(moved(result_of(), only([0, 1, 2])).bands) == 3


@pytest.mark.parametrize(
    ("allowed", "refused", "scale", "message"),
    [
        (29, 31, None, r"June are 31 times .* in other units\. Bring"),
        (1 / 290, 1 / 310, 100, r"0\.0032 times .* read with scale=100\. Bring"),
    ],
)
def test_values_in_other_units_are_refused(allowed, refused, scale, message):
    earlier = result_of(weights=FRACTIONS.mean(axis=(0, 1)), recipe=Recipe(scale=scale))
    moved(earlier, june(allowed * VALUES))
    with pytest.raises(HsuError, match=message):
        moved(earlier, june(refused * VALUES))


def test_classes_are_moved_only_to_other_bands_and_only_if_those_tell_them_apart():
    earlier = result_of(classes=regression_of(), recipe=Recipe(classes="x.csv"))
    same = moved(earlier, june())
    assert same.classes is earlier.classes
    assert "these are the classes of field" in same.decision
    assert_allclose(moved(earlier, june(), exclude_bands=[(2, 2)]).abundances, FRACTIONS, atol=1e-4)
    with pytest.raises(HsuError, match=r"on 6 bands, and the 2 that June .* \d+% differently"):
        moved(earlier, only([0, 1]))
    assert moved(replace(earlier, classes=mesma_of()), only([0, 1])).classes.library.means.size == 6


def test_a_correction_is_borrowed_and_only_its_factors_hold_on_other_bands():
    earlier = result_of(correction=correction_of())
    result = moved(earlier, june(), exclude_bands=[(2, 2)])
    assert_allclose(result.abundances, earlier.abundances, atol=1e-4)
    assert result.correction.is_borrowed
    assert result.correction.fitted.projection.shape == (0, 3 + 5)
    assert "The maps are corrected as the plots of field corrected its own." in result.notes

    fitted = MapCorrection(np.ones(3), np.ones((1, 9)), np.ones((1, 1)), np.ones((3, 1)))
    earlier = result_of(correction=correction_of(fitted=fitted))
    assert moved(earlier, june()).correction.fitted is fitted
    with pytest.raises(HsuError, match=r"holds only for its own bands.* without correct_map"):
        moved(earlier, june(), exclude_bands=[(2, 2)])
