"""Each predicate on both sides of its limit, and the strategy that the evidence leads to."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hsu_app import Recipe
from hsu_app.pipeline.learn.decision import Light, Obstacle, Strategy
from hsu_app.pipeline.learn.light import judge_light
from hsu_app.pipeline.learn.linearity import Linearity
from hsu_app.pipeline.learn.simplex import Simplex
from hsu_app.pipeline.learn.strategy import Evidence, choose_strategy

SHADED = Linearity(
    rank=4,
    dimensions=100,
    residual_structure=1.0,
    last_structure=50.0,
    has_step=False,
    light_variance=500.0,
    faintest_variance=600.0,
)
SHARP = Simplex(np.eye(4), np.zeros(4), (), scatter=0.01, pure_share=0.1, mixtures_fade_out=False)


@pytest.mark.parametrize(
    ("predicate", "field", "holds_at", "fails_at", "others"),
    [
        ("can_measure_noise", "dimensions", 12, 11, {}),
        ("can_measure_noise", "rank", 2, 1, {}),
        ("all_rise_above_noise", "last_structure", 1.09, 1.07, {}),
        ("is_linear", "dimensions", 12, 11, {}),
        ("is_linear", "residual_structure", 1.25, 1.35, {"has_step": True}),
        ("is_linear", "last_structure", 2.1, 1.9, {}),
        ("ends_abruptly", "has_step", True, False, {"residual_structure": 3}),
        ("leaves_no_material", "residual_structure", 1.9, 2.1, {}),
        ("leaves_no_material", "rank", 12, 13, {"residual_structure": 1.9}),
        ("has_even_light", "light_variance", 1.4, 1.6, {"faintest_variance": 10}),
        ("has_even_light", "light_variance", 1.1, 1.3, {"faintest_variance": 1.44}),
        ("has_even_light", "light_variance", 38, 42, {"residual_structure": 9}),
        ("has_even_light", "light_variance", 190, 210, {"is_intimate": True}),
        ("has_even_light", "last_structure", 1.09, 1.07, {"light_variance": 1}),
        ("is_linear", "light_variance", 38, 42, {"residual_structure": 9}),
        (
            "has_even_light",
            "residual_structure",
            1.9,
            2.1,
            {"light_variance": 1, "faintest_variance": 10},
        ),
    ],
)
def test_each_limit_of_linearity(predicate, field, holds_at, fails_at, others):
    assert getattr(replace(SHADED, **others, **{field: holds_at}), predicate)
    assert not getattr(replace(SHADED, **others, **{field: fails_at}), predicate)


def evidence(simplex=None, rare=0, **linearity):
    split = SimpleNamespace(linearity=replace(SHADED, **linearity), rare_count=rare)
    return Evidence(split, None if simplex is None else replace(SHARP, **simplex))


@pytest.mark.parametrize(
    ("found", "strategy", "obstacle"),
    [
        (evidence(), Strategy.TYPICAL, None),
        (evidence(dimensions=6), Strategy.TYPICAL, Obstacle.TOO_SMALL),
        (evidence(last_structure=1), Strategy.TYPICAL, Obstacle.RANK_ABOVE_SIGNAL),
        (evidence({"scatter": 0.055}), Strategy.FACES, None),
        (evidence({"scatter": 0.065}), Strategy.TYPICAL, Obstacle.TOO_NOISY),
        (evidence({"scatter": 0.065}, light_variance=1), Strategy.FACES, None),
        (evidence({"W": np.diag([1, 1, 1, 0])}), Strategy.TYPICAL, Obstacle.TOO_NOISY),
        (evidence({"W": np.full((4, 4), np.nan)}), Strategy.TYPICAL, Obstacle.TOO_NOISY),
        (evidence({"scatter": 0.025, "pure_share": 0.32}), Strategy.CRISP, None),
        (evidence({"scatter": 0.015, "pure_share": 0.32}), Strategy.FACES, None),
        (evidence({"scatter": 0.025, "pure_share": 0.28}), Strategy.FACES, None),
        (evidence({"scatter": 0.025, "pure_share": 0.32}, rare=1), Strategy.FACES, None),
    ],
)
def test_the_evidence_chooses_the_strategy(found, strategy, obstacle):
    assert (choose_strategy("normalized-maxvol", 4, found), found.obstacle) == (strategy, obstacle)


def test_what_the_recipe_settles_needs_no_evidence():
    assert choose_strategy("spa", 0, None) is Strategy.ALL_GIVEN
    assert choose_strategy("spa", 3, None) is Strategy.PICKED_PIXELS
    assert choose_strategy("minvol", 3, None) is Strategy.AS_SET


@pytest.mark.parametrize(
    ("spread", "first_is_dimmed_by", "has_even_light", "recipe", "light"),
    [
        (0.027, 1, False, Recipe(), Light.EVEN),
        (0.033, 1, False, Recipe(), Light.VARIES),
        (0.033, 1, True, Recipe(), Light.EVEN),
        (0.0, 1.002, True, Recipe(), Light.EVEN),
        (0.0, 1.02, True, Recipe(), Light.GIVEN_SPECTRA_DIFFER),
        (0.0, 1, True, Recipe(fully_constrained=False), Light.AS_GIVEN),
        (0.2, 1, False, Recipe(mixing="intimate"), Light.INTIMATE),
    ],
)
def test_the_light(spread, first_is_dimmed_by, has_even_light, recipe, light):
    rng = np.random.default_rng(0)
    H = rng.dirichlet([1, 1, 1], 5000).T * rng.normal(1, spread, 5000)
    H[0] *= first_is_dimmed_by
    assert judge_light(H, recipe, 1, has_even_light) is light
