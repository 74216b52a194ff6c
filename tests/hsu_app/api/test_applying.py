"""Mapping another cube with a result, by `transform` and by `--apply`."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Cube, HsuError, Recipe, find_targets, load, map_minerals, save, unmix
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.io.cubes.digests import dependency_digest
from tests.outcrop import write_outcrop
from tests.places import plot_rows, random_pixels, write_rows
from tests.support import make_scene, read_raster, read_report

WAYS = {
    "default": {},
    "minvol": {"method": "minvol", "rank": 3},
    "spa": {"method": "spa", "rank": 3},
    "in full light": {"rank": 3, "fully_constrained": True},
    "powder": {"rank": 3, "mixing": "intimate"},
    "part": {"rank": 3, "region": [(0, 0), (30, 0), (30, 25), (0, 25)], "clip": True},
    "fewer bands": {"rank": 3, "exclude_bands": [(1, 9)]},
    "regression": {"classes": True},
    "mesma": {"classes": True, "class_method": "mesma"},
    "merged classes": {"classes": True, "class_names": {"Roof": "Land", "Grass": "Land"}},
}


@pytest.mark.parametrize("fields", WAYS.values(), ids=WAYS)
def test_a_results_own_cube_gets_its_own_maps(hsu, town, tmp_path, fields):
    path = town.write(tmp_path / "in" / "x.img")
    if "classes" in fields:
        fields = fields | {"classes": town.write_library(tmp_path / "classes.csv")}
    save(result := unmix(path, **fields), tmp_path / "first")
    (tmp_path / "classes.csv").unlink(missing_ok=True)
    for again in (result.transform(path), load(tmp_path / "first").transform(result.cube)):
        assert again.names == result.names
        assert_allclose(again.abundances, result.abundances, atol=1e-5)
        assert_allclose(again.rmse, result.rmse, atol=1e-5)
    status, said = hsu("--headless", path, "--apply", tmp_path / "first", "-o", tmp_path)
    assert status == 0, said
    assert_allclose(read_raster(tmp_path / "x" / "abundances.tif"), result.abundances, atol=1e-5)
    assert_allclose(load(tmp_path / "x").abundances, result.abundances, atol=1e-5)


def test_minerals_and_targets_carry_over(tmp_path):
    path, minerals, *_ = write_outcrop(tmp_path)
    result = unmix(path, rank=4, minerals=minerals, find="5,33")
    again = result.transform(path)
    for search in (map_minerals, find_targets):
        assert_allclose(search(again).values, search(result).values, atol=1e-4)
    flipped = Cube.from_array(result.cube.read()[::-1], wavelengths=result.cube.wavelengths)
    best = find_targets(result.transform(flipped)).rows[0]
    assert (best["row"], best["column"]) == (flipped.lines - 1 - 5, 33)


def test_a_correction_by_plots_carries_over_without_the_plots(town, tmp_path):
    plots = tmp_path / "plots.csv"
    write_rows(plots, plot_rows(town.fractions, random_pixels(80), town.names))
    fields = {"classes": town.write_library(tmp_path / "classes.csv"), "plots": plots}
    result = unmix(town.cube(), **fields, correct_map=True)
    plots.unlink()
    again = result.transform(town.cube(town.values[::-1]))
    assert_allclose(again.abundances[::-1], result.abundances, atol=1e-5)
    save(again, tmp_path / "out")
    assert_allclose(read_raster(tmp_path / "out" / "abundances.tif"), again.abundances, atol=1e-5)
    assert_allclose(load(tmp_path / "out", again.cube).abundances, again.abundances, atol=1e-5)


def test_nothing_is_learned_and_names_and_merges_stay(scene):
    nm = tuple(scene.wavelengths)
    names = zip(("soil", "plants", "plants"), scene.W.T, strict=True)
    labels = [Label(Spectrum(name, values, nm), "#112233") for name, values in names]
    result = unmix(scene.cube(), rank=3, labels=labels)
    corner = result.transform(scene.cube(scene.values[:12, :15]))
    assert corner.names == ("soil", "plants")
    assert_array_equal(corner.endmembers, result.endmembers)
    assert_allclose(corner.abundances, result.abundances[:12, :15], atol=1e-5)


def test_classes_are_not_trained_again(town, tmp_path):
    result = unmix(town.cube(), classes=town.write_library(tmp_path / "classes.csv"))
    corner = result.transform(town.cube(town.values[:12, :15]))
    assert_allclose(corner.abundances, result.abundances[:12, :15], atol=1e-5)


@pytest.mark.parametrize("kind", ["materials", "classes"])
def test_other_bands_are_resampled_or_refused(town, tmp_path, kind):
    library = town.write_library(tmp_path / "classes.csv")
    result = unmix(town.cube(), **({"rank": 3} if kind == "materials" else {"classes": library}))
    between = (town.values[..., 1:] + town.values[..., :-1])[..., ::2] / 2
    centres = (town.wavelengths[1:] + town.wavelengths[:-1])[::2] / 2
    other = result.transform(between, wavelengths=centres)
    assert np.abs(other.abundances - result.abundances).mean() < 0.02
    assert any("resampled" in note for note in other.warnings)
    for values, fields, cause in (
        (between, {}, "no wavelengths"),
        (between, {"wavelengths": centres + 5000}, "in common|overlap"),
        (between[..., :2], {"wavelengths": centres[:2], "shape": (30, 40)}, "too few|only 2 bands"),
        (town.values * 1e4, {"wavelengths": town.wavelengths}, "other units"),
    ):
        with pytest.raises(HsuError, match=cause):
            result.transform(values, **fields)


def test_the_assessment_says_when_the_result_does_not_fit(scene):
    result = unmix(scene.cube(), rank=3)
    assert result.transform(scene.cube(scene.values[::-1])).assessment.level == "good"
    for values, said in (
        (make_scene(seed=5).values, "% there"),
        (4 * scene.values, "as bright"),
        (scene.values + 0.3, "haze or an offset"),
    ):
        assessment = result.transform(scene.cube(values)).assessment
        assert assessment.level != "good"
        assert any(said in reason for reason in assessment.reasons)


def test_a_batch_needs_only_the_result_and_resumes_until_that_changes(hsu, scene, tmp_path):
    first = scene.write(tmp_path / "gone" / "first.img")
    save(result := unmix(first, rank=3), tmp_path / "model")
    expected = result.abundances
    shutil.rmtree(first.parent)
    for name, rows in (("top", slice(15)), ("bottom", slice(15, None))):
        scene.write(tmp_path / "in" / f"{name}.img", scene.values[rows])
    command = "--headless", tmp_path / "in", "--apply", tmp_path / "model", "-o", tmp_path / "out"
    status, said = hsu(*command)
    assert status == 0, said
    found = read_raster(tmp_path / "out" / "bottom" / "abundances.tif")
    assert_allclose(found, expected[15:], atol=1e-5)
    assert (tmp_path / "out" / "cover.csv").is_file()
    before = read_report(tmp_path / "out" / "top")
    assert hsu(*command, "--resume")[0] == 0
    assert read_report(tmp_path / "out" / "top") == before
    save(unmix(scene.cube(), rank=2), tmp_path / "model", overwrite=True)
    hsu(*command, "--resume", "--overwrite")
    assert len(read_report(tmp_path / "out" / "top")["materials"]) == 2


def test_settings_for_learning_are_refused(hsu, scene, tmp_path):
    save(result := unmix(scene.cube(), rank=3), tmp_path / "model")
    with pytest.raises(HsuError, match="`rank` has no effect"):
        result.transform(scene.cube(), rank=4)
    for words, said in (
        (("--apply", tmp_path / "model", "-r", 4), "--rank has no effect"),
        (("--apply", tmp_path / "nothing"), "nothing"),
    ):
        status, printed = hsu("--headless", "--demo", "-o", tmp_path / "out", *words)
        assert (status, said in printed) == (2, True)


def test_a_recipe_that_is_told_to_learn_no_longer_applies(tmp_path):
    recipe = Recipe(apply=tmp_path)
    assert recipe.changed(scale=2).apply == recipe.apply
    assert recipe.changed(rank=4).apply is None


def test_a_cube_may_lack_the_bands_that_the_result_left_out(scene):
    result = unmix(scene.values, rank=3, exclude_bands=[48])
    again = result.transform(scene.values[..., :47])
    assert_allclose(again.abundances, result.abundances, atol=1e-5)
    with pytest.raises(HsuError, match="make the result again"):
        result.transform(scene.values[..., :46], wavelengths=scene.wavelengths[:46])


def test_black_ground_and_the_verdict_outlast_applying_and_saving(scene, tmp_path):
    lake = np.random.default_rng(0).normal(0.002, 0.001, (8, 40, 48)).astype("f4")
    values = np.concatenate([scene.values, lake])
    result = unmix(scene.cube(values), rank=4)
    assert result.black_below is not None
    turned = result.transform(scene.cube(values[::-1]))
    assert_allclose(turned.abundances[::-1], result.abundances, atol=1e-5)
    save(other := result.transform(make_scene(seed=5).cube()), tmp_path / "out")
    reasons = load(tmp_path / "out", other.cube).assessment.reasons
    assert any("does not fit" in reason for reason in reasons)


def test_bands_that_are_ruined_in_the_new_cube_are_left_out(scene):
    result = unmix(scene.cube(), rank=3)
    values = scene.values.copy()
    values[..., 20:26] += np.random.default_rng(0).normal(0, 0.5, (30, 40, 6))
    again = result.transform(scene.cube(values))
    assert np.abs(again.abundances - result.abundances).mean() < 0.005
    assert any("21-26" in note for note in again.warnings)


def test_only_the_very_same_cube_keeps_its_area(scene, tmp_path):
    path = scene.write(tmp_path / "x.img")
    part = [(0, 0), (30, 0), (30, 25), (0, 25)]
    save(result := unmix(path, rank=3, region=part, clip=True), tmp_path / "model")
    assert np.isnan(result.transform(path).abundances).any()
    assert np.isfinite(result.transform(path, region=(), clip=False).abundances).all()
    scene.write(path, scene.values[2:])
    assert np.isfinite(unmix(path, apply=tmp_path / "model").abundances).all()


def test_a_second_result_replaces_all_of_the_first(scene, tmp_path):
    cube = scene.cube()
    for name, fields in (("a", {"find": "1,1"}), ("b", {})):
        spectra = {f"{name}{k}": spectrum for k, spectrum in enumerate(scene.W.T)}
        save(unmix(cube, endmembers=spectra, **fields), tmp_path / name)
    first = unmix(cube, apply=tmp_path / "a")
    second = unmix(cube, first.recipe, apply=tmp_path / "b")
    assert (second.names, second.recipe.find) == (("b0", "b1", "b2"), ())
    with pytest.raises(HsuError, match="being applied"):
        save(first, tmp_path / "a", overwrite=True)
    assert not any("has changed" in each for each in unmix(cube, first.recipe).warnings)
    save(unmix(cube, rank=2), tmp_path / "a", overwrite=True)
    assert any("has changed" in each for each in unmix(cube, first.recipe).warnings)
    save(first, tmp_path / "out")
    now = dependency_digest(tmp_path / "a" / "report.json")
    assert read_report(tmp_path / "out")["digests"]["apply"] not in (None, now)
