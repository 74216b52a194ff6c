"""What a result derives from its fields, and what follows them when they change."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Recipe
from hsu_app.core.materials import PALETTE
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.assess.measuring import Measurements, Origin
from hsu_app.pipeline.identify.labels import HELD_BACK
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.searches.kinds import kinds_asked_for
from solvers.class_regression import Regression
from solvers.hapke import Hapke
from solvers.network import Network
from tests.hsu_app.pipeline.small_results import (
    FRACTIONS,
    NAMES,
    NM,
    RULES,
    W,
    correction_of,
    cube_of,
    library_of,
    mesma_of,
    regression_of,
    result_of,
)
from tests.support import write_tiff

REGION = [(0, 0), (5, 0), (5, 8), (0, 8)]
GIVEN = tuple(Spectrum(name, values, NM) for name, values in zip(NAMES, W.T, strict=True))
FIGURES = Measurements(72, 6, misfit=0.01, brightness_spread=0.1, pure_share=0.5)


def noisy(**fields):
    values = FRACTIONS @ W.T + np.random.default_rng(0).normal(0, 0.003, (8, 9, 6))
    return result_of(cube=cube_of(values), **fields)


def test_the_maps_of_a_merged_result():
    aside = 0.06 * np.linalg.svd(W)[0][:, 3]  # which no mixture can fit
    values = 0.7 * FRACTIONS @ W.T + aside
    result = result_of("aba", cube_of(values))
    assert_allclose(result.abundances, FRACTIONS @ [[1, 0], [0, 1], [1, 0]], atol=1e-4)
    assert_allclose(result.brightness, np.full((8, 9), 0.7), atol=1e-4)
    assert_allclose(result.rmse, np.full((8, 9), 0.06 / np.sqrt(6)), rtol=1e-4)
    assert result.relative_error == pytest.approx(0.06 * 72**0.5 / np.linalg.norm(values), rel=1e-4)


def test_a_region_limits_the_maps_only_if_they_are_clipped():
    assert np.isfinite(result_of(recipe=Recipe(region=REGION)).brightness).all()
    clipped = result_of(recipe=Recipe(region=REGION, clip=True))
    assert np.isfinite(clipped.brightness).sum(axis=0).tolist() == [8] * 5 + [0] * 4
    # The area that it was learned from stands, whatever has become of the mask since.
    kept = result_of(recipe=Recipe(mask="gone.tif", clip=True), area=clipped.mapped_area)
    assert_array_equal(kept.brightness, clipped.brightness)


def test_the_model_has_all_that_decides_the_maps():
    recipe = Recipe(mixing="intimate", incidence=40, emergence=10)
    fields = {"sum_to_one": True, "shade": 1, "cloud_above": 0.3}
    model = result_of(recipe=recipe, black_below=0.6, **fields).model
    assert {name: getattr(model, name) for name in fields} == fields
    assert (model.hapke, model.shade_below) == (Hapke(40, 10), 0.6)
    assert result_of().model.shade_below == 1


def test_only_its_own_correction_can_be_taken_off():
    own = result_of(correction=correction_of(factors=(1, 2, 0.5)))
    weighed = FRACTIONS * [1, 2, 0.5]
    assert_allclose(own.abundances, weighed / weighed.sum(axis=2, keepdims=True), atol=1e-4)
    assert_allclose(own.uncorrected.abundances, FRACTIONS, atol=1e-4)
    borrowed = result_of(correction=correction_of(is_borrowed=True))
    assert (borrowed.own_correction, borrowed.uncorrected) == (None, borrowed)


def test_whatever_changes_the_maps_changes_their_key():
    result = result_of()
    changes = [
        {},
        {"cube": cube_of()},
        {"W": 2 * W},
        {"band_indices": np.arange(6)[::-1]},
        {"sum_to_one": True},
        {"shade": 0},
        {"black_below": 0.5},
        {"cloud_above": 0.5},
        {"recipe": Recipe(mixing="intimate")},
        {"recipe": Recipe(region=REGION, clip=True)},
        {"recipe": Recipe(region=REGION[:3], clip=True)},
        {"correction": correction_of()},
        {"correction": correction_of(factors=(1, 1, 2))},
        {"correction": correction_of(classes=(1, 0, 2))},
        {"classes": mesma_of()},
        {"classes": mesma_of(library_of(2 * W))},
        {"classes": mesma_of(library_of(classes=(1, 0, 2)))},
        {"classes": replace(mesma_of(), rules=replace(RULES, max_rmse=1))},
    ]
    assert len({replace(result, **change).maps_key for change in changes}) == len(changes)


def test_a_regressions_maps_are_keyed_on_what_it_has_learned():
    result = result_of()

    def key(seed):
        networks = (Network.random(3, 3, np.random.default_rng(seed)),)
        model = regression_of()
        regression = Regression(np.zeros((3, 1)), np.eye(3), 1.0, networks)
        model = replace(model, trained=replace(model.trained, regression=regression))
        return replace(result, classes=model).maps_key

    assert key(0) == key(0) != key(1)


def test_names_colours_and_settings_leave_the_maps_key_alone():
    result = result_of()
    recoloured = result.recoloured({"soil": "#123456", "lake": "#000000"})
    assert [tag.colour for tag in recoloured.tags] == [PALETTE[0], "#123456", PALETTE[2]]
    assert recoloured.maps_key == result.maps_key
    assert recoloured.identity != result.identity
    assert replace(result, recipe=Recipe(seed=3, region=REGION)).identity == result.identity


def test_calibration_is_done_once_by_the_seed_and_knows_what_was_learned():
    assert not noisy().is_calibrated
    learned = finish(noisy().calibrated())
    assert (learned.is_calibrated, learned.errors.is_learned) == (True, True)
    assert finish(learned.calibrated()) is learned
    assert_array_equal(np.moveaxis(noisy().uncertainty, 2, 0), learned.deviations(learned._maps))

    given = finish(noisy(recipe=Recipe(endmembers=GIVEN, seed=1)).calibrated())
    assert given.errors.is_learned is False
    assert not np.array_equal(given.errors.bias, learned.errors.bias)


def test_classes_are_calibrated_once_they_have_a_regression():
    assert not result_of(classes=mesma_of()).is_calibrated
    result = result_of(classes=regression_of())
    assert result.is_calibrated
    maps = finish(result.whole_maps())
    rare = result.cover_margins(maps, np.array([0.001, 0.5, 0.499]))
    assert rare[0].max() < 0.001 < result.cover_margins(maps)[0].min()


def test_stored_deviations_stand_while_their_file_exists(tmp_path):
    path = tmp_path / "uncertainty.tif"
    assert_array_equal(noisy(uncertainty_file=path).uncertainty, noisy().uncertainty)
    write_tiff(path, np.full((8, 9, 3), 0.25, "f4"))
    assert (noisy(uncertainty_file=path).uncertainty == 0.25).all()


def test_a_count_of_the_materials_is_not_made_again():
    def counted(rank):
        return RankSuggestion(rank, (), "", (rank, rank))

    result = result_of(suggestion=counted(7))
    assert finish(result.with_measurements()).measurements.suggested_rank == 7
    measured = finish(result.with_measurements(counted(9)))
    assert measured.measurements.suggested_rank == 9
    assert finish(measured.with_measurements()) is measured


FLAGS = "has_classes is_learned is_learned_here maps_beyond_mask is_default_method picks_pixels"


@pytest.mark.parametrize(
    ("recipe", "flags"),
    [
        ({}, "is_learned is_learned_here is_default_method"),
        ({"endmembers": GIVEN[:2], "method": "spa"}, "is_learned is_learned_here picks_pixels"),
        ({"endmembers": GIVEN, "method": "spa"}, ""),
        ({"endmembers": GIVEN, "method": "nmf", "shared_endmembers": True}, "is_learned"),
        ({"classes": "x.csv", "region": REGION}, "has_classes maps_beyond_mask"),
        ({"classes": "x.csv", "mask": "x.tif"}, "has_classes maps_beyond_mask"),
        ({"classes": "x.csv", "mask": "x.tif", "clip": True}, "has_classes"),
    ],
)
def test_the_assessment_is_told_how_the_result_was_made(recipe, flags):
    classes = mesma_of() if "classes" in recipe else None
    case = result_of(recipe=Recipe(**recipe), classes=classes, measurements=FIGURES).assessment_case
    assert [flag for flag in FLAGS.split() if getattr(case, flag)] == flags.split()
    assert (case.likeness is None) == (classes is not None)


def test_the_assessment_is_told_of_the_materials_and_their_origin():
    origin = Origin("May", 0.1, 0.2, 1.5)
    spread = np.array([9.0, 0, 8])
    case = result_of(measurements=FIGURES, origin=origin, shade=0, spread=spread).assessment_case
    assert (case.measured, case.names, case.origin) == (FIGURES, list(NAMES), origin)
    assert [(doubt.name, doubt.flag) for doubt in case.doubts] == [("roof", "unstable")]
    assert case.likeness.closest == ("soil", "roof")
    assert (case.seems_offset, case.clear_share, case.picked_counts) == (False, 1, {})
    assert result_of(spread=spread, classes=mesma_of()).doubts == ()


def test_warnings_are_the_notes_then_the_librarys_doubts_then_the_materials():
    verdicts = tuple(Verdict(None, f"is unlike {k}.", ()) for k in range(3))
    names = ("Material 1", "soil", "Material 1")
    weights = np.array([0.3, 0, 0.7])
    result = result_of(names, verdicts=verdicts, weights=weights, notes=("A note.",))
    assert result.warnings[:2] == ("A note.", "Material 1 is unlike 2.")
    (last,) = result.warnings[2:]
    assert last.startswith("soil is in almost no pixel")
    assert result_of().verdict_on(result.materials[0]) is None
    turned = replace(result, weights=weights[::-1])
    assert turned.verdict_on(result.materials[0]) == verdicts[0]


def test_all_that_belongs_to_a_component_follows_it_into_the_labels_order(tmp_path):
    result = result_of(
        spread=np.array([1.0, 2, 3]),
        shade=0,
        correction=correction_of(),
        verdicts=tuple(Verdict(name, "", ()) for name in "xyz"),
        uncertainty_file=tmp_path / "uncertainty.tif",
        notes=("Kept.", f"The name grass is {HELD_BACK}: it was."),
    )
    order = [1, 2, 0]
    labels = result_of("abc").labels()
    moved, labelling = result.labelled([labels[k] for k in order])
    assert (moved.names, labelling.order) == (("b", "c", "a"), order)
    assert_array_equal(moved.W, W[:, order])
    assert (moved.weights.tolist(), moved.spread.tolist()) == ([0.2, 0.3, 0.5], [2, 3, 1])
    assert (moved.shade, moved.correction.classes.tolist()) == (2, order)
    assert [verdict.name for verdict in moved.verdicts] == ["y", "z", "x"]
    assert (moved.uncertainty_file, moved.notes) == (None, ("Kept.",))
    assert result.labelled([])[0] is result


def test_labels_whose_components_are_known_are_not_matched_again():
    moved, _ = result_of().labelled(result_of("abc").labels(), pairs={0: 2, 1: 1, 2: 0})
    assert_array_equal(moved.W, W[:, ::-1])


def test_a_fixed_recipe_gives_the_same_materials_in_the_same_roles():
    recipe = Recipe(library="usgs", seed=4)
    result = result_of(recipe=recipe, shade=1, black_below=0.6, cloud_above=0.3, sum_to_one=True)
    fixed = result.fixed_recipe()
    assert [(each.name, each.values) for each in fixed.endmembers] == [
        (each.name, each.values) for each in GIVEN
    ]
    assert (fixed.rank, fixed.seed, fixed.library, fixed.labels) == (3, 4, None, ())
    assert (fixed.shared_endmembers, fixed.fully_constrained) == (True, True)
    assert (fixed.black_below, fixed.cloud_above) == (0.6, 0.3)
    named = result_of(recipe=Recipe(labels=result.labels()[:1]))
    assert named.fixed_recipe().labels == result.labels()
    assert result_of(recipe=recipe, classes=mesma_of()).fixed_recipe() is recipe


def test_of_the_spectra_that_are_all_zero_only_shade_is_passed_on():
    fixed = result_of(W=W * [0, 1, 0], shade=2).fixed_recipe()
    assert ([each.name for each in fixed.endmembers], fixed.rank) == (["soil", "roof"], 2)


def test_black_ground_and_cloud_keep_their_roles_only_if_they_are_kept():
    result = result_of(W=W * [1, 0.1, 3], shade=1, black_below=0.6, cloud_above=0.3)
    assert result.black_and_cloud_fields([0, 1]) == {"black_below": 0.6, "cloud_above": None}
    assert result.black_and_cloud_fields([0, 2]) == {"black_below": None, "cloud_above": 0.3}


def test_searches_are_kept_while_they_are_asked_for():
    result = result_of(recipe=Recipe(find=["2,3"]))
    assert finish(result.with_searches([])) is result
    kinds = kinds_asked_for(result.recipe)
    searched = finish(result.with_searches(kinds))
    ((name, search),) = searched.searches.items()
    assert finish(searched.with_searches(kinds)).searches[name].model is search.model
    assert finish(searched.with_searches([])).searches == {}
