"""What each strategy returns, the record of the decision, and its words."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Recipe
from hsu_app.core.progress import finish
from hsu_app.pipeline.learn import purity
from hsu_app.pipeline.learn.decision import Decision, Light, Obstacle, Strategy, in_words
from hsu_app.pipeline.learn.known_spectra import KnownEndmembers
from hsu_app.pipeline.learn.learning import finished, learn, settled
from tests.hsu_app.pipeline.learn.scenes import mixed, scene_with
from tests.support import match

X, W, H = mixed(count=400, concentration=0.3)
WEIGHTS = np.linspace(0.5, 1, 30)[:, None]


def learned(pixels=X, rank=3, given=W[:, :0], shade=None, **fields):
    known = KnownEndmembers(given, shade, given)
    return finish(learn(scene_with(pixels), Recipe(**fields), rank, known))


@pytest.mark.parametrize(
    ("fields", "lam", "refine"),
    [
        ({"lam": "auto"}, 0.4, True),
        ({"lam": 0.0041}, 0.0041, True),
        ({"lam": 0.0039}, 0.0039, False),
        ({"lam": 0.0039, "refine": True}, 0.0039, True),
        ({"lam": 0.0041, "delta": 0.6}, 0.0041, False),
        ({"method": "minvol"}, 0.05, None),
    ],
)
def test_refinement_is_off_a_hundredfold_from_the_default_unless_it_is_given(fields, lam, refine):
    settings = settled(Recipe(**fields))
    assert (settings.lam, settings.refine) == (lam, refine)


@pytest.mark.parametrize(("lam", "share"), [(0.4, 1), (0.4 / 10**0.5, 0.75), (0.001, 0)])
def test_refined_spectra_are_blended_with_the_solvers_by_the_share(lam, share):
    scene, solved, restored = scene_with(X), W + 0.3, 7 * (W - 0.2)
    refined = finish(purity.refined(scene.pool, solved, 1))
    blend = share * refined + (1 - share) * restored / norm(restored, axis=0)
    found = finish(finished(scene, scene.pool, Recipe(lam=lam), solved, W[:, :1], restored))
    assert_array_equal(found[:, 0], W[:, 0])
    assert_allclose(found[:, 1:], purity.at_scene_brightness(scene.pool, blend)[:, 1:], rtol=1e-4)


def test_a_solver_that_keeps_the_scale_is_only_brought_to_the_pools_units():
    scene = scene_with(X)
    assert_allclose(
        finish(finished(scene, scene.pool, Recipe(method="maxvol"), W, W[:, :0])), 4 * W
    )


def test_given_spectra_are_taken_as_they_are_and_only_the_light_is_judged():
    found = learned(given=W, lam="auto")
    assert_array_equal(found.W, W)
    assert_array_equal(found.spread, [np.nan] * 3)
    assert (found.settings.lam, found.settings.refine) == (0.4, False)
    assert (found.decision.strategy, found.decision.light) == (Strategy.ALL_GIVEN, Light.EVEN)
    assert found.decision.pure_share == pytest.approx((H.max(axis=0) > 0.9).mean(), abs=0.01)
    assert found.settings.fully_constrained


def test_a_spectrum_of_shade_or_the_recipe_settles_the_light():
    shaded, fixed = learned(given=W, shade=0), learned(given=W, fully_constrained=True)
    assert (shaded.decision.light, shaded.settings.fully_constrained) == (Light.AS_GIVEN, False)
    assert (fixed.decision.light, fixed.settings.fully_constrained) == (Light.AS_GIVEN, True)


def test_the_faces_give_the_given_then_the_common_and_then_the_rare_materials():
    light = np.linspace(0.8, 1.2, 400)
    pixels, target = X * light, np.resize([1.0, 7], 30)
    pixels[:, :3] = target[:, None]
    found = learned(pixels, 4, W[:, 1:2])
    order, degrees = match(np.column_stack([W, target]), found.W)
    assert (order[1], order[3], degrees < 0.5) == (0, 3, True)
    assert (found.spread[0], np.isnan(found.spread).tolist()) == (0, [False, False, False, True])
    assert (found.settings.lam, found.unrefined, len(found.curve)) == (0.001, None, 3)
    expected = Decision(Strategy.FACES, 3, 0.3, None, 1, False, Light.VARIES, light.std())
    assert vars(found.decision) == pytest.approx(vars(expected), abs=0.06)
    assert found.decision.brightness_spread == pytest.approx(light.std(), rel=0.05)


@pytest.mark.parametrize("refine", [True, False])
def test_a_solver_reports_its_descent_and_its_own_spectra_without_the_weights(refine):
    scene, given = scene_with(X, WEIGHTS[:, 0]), W[:, :1] * WEIGHTS
    known = KnownEndmembers(W[:, :1], None, given)
    found = finish(learn(scene, Recipe(lam=0.4, refine=refine), 3, known))
    assert_allclose(found.W[:, match(W * WEIGHTS, found.W)[0]], W * WEIGHTS, atol=0.5)
    assert (found.decision, found.converged, found.curve[0][0]) == (None, True, 1)
    assert (found.spread < [0.01, 2, 2]).all()
    assert match(W, found.unrefined)[1] < 4 if refine else found.unrefined is None


FACES = Decision(Strategy.FACES, 4, 0.29)
TYPICAL = Decision(Strategy.TYPICAL, 4)


@pytest.mark.parametrize(
    ("decision", "fragments"),
    [
        (FACES, ["is highly mixed: 29% of its pixels", "Its 4 materials hardly vary"]),
        (replace(FACES, pure_share=0.3), ["is mostly pure: 30%", "worked out"]),
        (replace(FACES, rare_materials=1), ["mixed", "worked out", "One more material is"]),
        (replace(FACES, rare_materials=2), ["mixed", "worked out", "2 more materials are"]),
        (replace(FACES, mixtures_fade_out=True), ["mixed", "worked out", "may be purer"]),
        (Decision(Strategy.CRISP, 4, 0.5), ["mostly pure: 50%", "noisy, so the spectra of its 4"]),
        (TYPICAL, ["vary from place to place", "the typical spectrum"]),
        (replace(TYPICAL, obstacle=Obstacle.TOO_SMALL), ["too few materials, bands", "typical"]),
        (replace(TYPICAL, obstacle=Obstacle.RANK_ABOVE_SIGNAL), ["fewer than 4 mat", "typical"]),
        (replace(TYPICAL, obstacle=Obstacle.TOO_NOISY), ["because it is too noisy", "typical"]),
        (Decision(Strategy.ALL_GIVEN, 4, light=Light.INTIMATE), ["Intimate mixing"]),
        (Decision(Strategy.ALL_GIVEN, 4, light=Light.EVEN), ["The light is even"]),
        (Decision(Strategy.ALL_GIVEN, 4, light=Light.VARIES, brightness_spread=0.2), ["by 20%"]),
        (Decision(Strategy.ALL_GIVEN, 4, light=Light.GIVEN_SPECTRA_DIFFER), ["brighter or darker"]),
    ],
)
def test_each_finding_has_one_sentence(decision, fragments):
    for sentence, fragment in zip(in_words(decision, True).split(". "), fragments, strict=True):
        assert fragment in sentence


def test_unrefined_spectra_are_not_called_typical():
    assert in_words(TYPICAL, False).endswith("is close to those of its purest pixels.")
    assert in_words(Decision(Strategy.AS_SET, 3), False) == ""
