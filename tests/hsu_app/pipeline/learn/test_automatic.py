import numpy as np
import pytest

from hsu_app import Recipe, load
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.learn.decision import may_decide
from tests.hsu_app.pipeline.learn.scenes import mixtures, solved, varied
from tests.support import match, read_report


@pytest.mark.parametrize("lam", [None, "auto"])
def test_a_scene_without_pure_pixels_is_seen_to_be_so(lam):
    values, W, H = mixtures(5, 1, 0.75, 35)
    result = solved(values, rank=5, lam=lam)
    order, angle = match(W, result.W)
    assert angle < 1
    assert np.abs(result.abundances[0][:, order] - H).mean() < 0.01
    assert (result.lam < 0.05, result.refined, result.sum_to_one) == (True, False, True)
    assert result.decision.startswith("The scene is highly mixed")
    assert result.decision.endswith("The light is even, so no allowance was made for shade.")


def test_shade_on_a_mixed_scene_leaves_brightness_free():
    values, W, _ = mixtures(4, 1, 0.8, 40)
    result = solved(values * np.random.default_rng(0).uniform(0.7, 1, (1, 4000, 1)), rank=4)
    assert match(W, result.W)[1] < 1.5
    assert "Brightness varies by 10%" in result.decision


@pytest.mark.parametrize(("pixels", "is_locked"), [(4, False), (40, False), (1, True), (40, True)])
def test_a_rare_target_in_a_mixed_scene_is_found_and_harms_no_other(pixels, is_locked):
    values, W, _ = mixtures(4, 1, 0.75, 35)
    rng, target = np.random.default_rng(0), 0.2 + 0.3 * (np.arange(100) % 40 < 15)
    values[0, :pixels] = target + rng.normal(0, 0.004, (pixels, 100))
    given = (Spectrum("target", values[0, 0]),) if is_locked else ()
    result = solved(values, rank=5, endmembers=given)
    order, angle = match(np.c_[W, target], result.W)
    assert angle < 0.7
    assert result.W[:, order[-1]] == pytest.approx(target, abs=0.02)
    assert "Its 4 materials" in result.decision
    assert "One more material is rare" in result.decision
    assert result.sum_to_one


def test_materials_that_vary_are_refined_on_their_pure_pixels(scene):
    result = solved(varied(scene), rank=3)
    assert (result.lam, result.refined, result.sum_to_one) == (0.4, True, False)
    assert "typical spectrum of its purest pixels" in result.decision
    assert match(scene.W, result.W)[1] < 1.5


def test_weak_evidence_gets_the_safe_choice_and_says_so():
    result = solved(mixtures(3, 1, 0.75, 35)[0], rank=5)
    assert result.refined
    assert "cannot tell how mixed the scene is, because fewer than 5" in result.decision


def test_mixtures_that_fade_out_are_not_trusted():
    assert "may be purer than these" in solved(mixtures(4, 8, 1, 40)[0], rank=4).decision


@pytest.mark.parametrize(
    ("given", "lam", "refined", "fixed"),
    [
        ({"lam": 0.4}, 0.4, True, False),
        ({"refine": True}, 0.4, True, False),
        ({"lam": 0.001, "refine": True}, 0.001, True, False),
        ({"fully_constrained": False}, 0.001, False, False),
    ],
)
def test_what_is_given_is_not_decided(given, lam, refined, fixed):
    result = solved(mixtures(4, 1, 0.75, 35)[0], rank=4, **given)
    assert (result.lam, result.refined, result.sum_to_one) == (lam, refined, fixed)


def test_delta_acts_on_a_mixed_scene_too_and_without_a_jump():
    values = mixtures(4, 1, 0.75, 35)[0]
    low, default, near, high = (
        solved(values, rank=4, delta=delta) for delta in (0.01, 0.5, 0.5000001, 5)
    )
    assert low.lam == 0.001
    assert 0.1 < match(low.W, high.W)[1] < 5
    assert match(default.W, solved(values, rank=4, delta=2).W)[1] < 2
    np.testing.assert_allclose(near.abundances, default.abundances, atol=1e-4)


def test_delta_softens_the_maps_of_varying_materials_step_by_step(scene):
    values = varied(scene)
    results = [solved(values, rank=3, delta=delta) for delta in (0.5, 1.5, 4, 10)]
    crispness = [result.abundances.max(axis=2).mean() for result in results]
    assert crispness == sorted(crispness, reverse=True)
    assert crispness[0] - crispness[-1] > 0.03
    near = solved(values, rank=3, delta=0.5000001)
    np.testing.assert_allclose(near.abundances, results[0].abundances, atol=1e-4)


def test_pure_pixels_are_trusted_over_faces_that_noise_blurs():
    values, W, _ = mixtures(9, 0.05, 1, 20)
    result = solved(values, rank=9)
    assert (result.lam, result.refined) == (0.4, False)
    assert match(W, result.W)[1] < 1.3


def test_a_recipe_of_the_first_release_is_not_decided_and_a_new_one_is_again():
    stored = {"format": 1, "lambda": 0.4, "delta": 0.5, "refine": True, "fully_constrained": False}
    assert not may_decide(Recipe.from_dict(stored))
    assert may_decide(Recipe.from_dict(Recipe().to_dict()))
    assert not may_decide(Recipe.from_dict(Recipe().to_dict() | {"lambda": 0.2}))


def test_the_decision_is_printed_stored_and_opened(scene, hsu, tmp_path):
    said = hsu("--headless", scene.write(tmp_path / "x.img"), "-o", tmp_path / "out")[1]
    report, result = read_report(tmp_path / "out/x"), load(tmp_path / "out/x")
    assert report["decision"] == result.decision
    assert result.decision in said
    assert (report["rank_suggestion"]["plausible"], report["fully_constrained"]) == ([3, 3], True)


def test_a_locked_material_stays_and_its_scale_is_not_trusted():
    values, W, _ = mixtures(4, 1, 0.75, 35)
    for scale, is_fixed in ((1.0, True), (1.5, False)):
        result = solved(values, rank=4, endmembers=[Spectrum("a", scale * W[:, 2])])
        np.testing.assert_allclose(result.W[:, 0], scale * W[:, 2], rtol=1e-6)
        assert (match(W, result.W)[1] < 1, result.sum_to_one) == (True, is_fixed)


def test_one_dominant_mixture_captures_nothing():
    values, W, H = mixtures(5, 0.3, 1, 30, pixels=8000)
    values[0, 600:] += (np.array([0.1, 0.15, 0.2, 0.25, 0.3]) - H[600:]) @ W.T
    assert match(W, solved(values, rank=5).W)[1] < 1.5
    assert solved(values, method="spa").rank == 5


def test_a_few_noisy_bands_that_are_kept_capture_nothing(scene):
    values = varied(scene)
    values[..., 20:22] += np.random.default_rng(0).normal(0, 0.6, (30, 40, 2))
    result, quiet = solved(values, rank=3, keep_noisy_bands=True), np.r_[:20, 22:48]
    assert match(scene.W[quiet], result.W[quiet])[1] < 1.5


def test_refinement_fades_so_that_lambda_acts_gradually(scene):
    values = varied(scene)
    results = [solved(values, rank=3, lam=lam) for lam in (1e-4, 0.004, 0.02, 0.1, 0.4)]
    crispness = [result.abundances.max(axis=2).mean() for result in results]
    assert crispness == sorted(crispness)
    assert crispness[-1] - crispness[0] > 0.05
    assert [result.refined for result in results] == [False, False, True, True, True]
