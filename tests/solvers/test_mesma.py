import itertools
from dataclasses import replace

import numpy as np
import pytest

from solvers.mesma import Mesma, Rules, count_models
from solvers.pixels import Pixels
from tests.support import smooth_spectra

CLASSES = np.array([2, 0, 1, 0, 2, 1, 3, 0, 1])


def models(size):
    sets = itertools.combinations(range(len(CLASSES)), size)
    return [list(chosen) for chosen in sets if len(set(CLASSES[list(chosen)])) == size]


def by_the_rules(E, x, rules):
    kept, smaller = (np.inf, [], []), np.inf
    for size in range(1, rules.max_spectra + 1):
        best = (np.inf, [], [])
        for chosen in models(size):
            f = np.linalg.lstsq(E[:, chosen], x, rcond=None)[0]
            rmse = np.sqrt(np.mean((x - E[:, chosen] @ f) ** 2))
            if (
                rules.min_fraction <= f.min() <= f.max() <= rules.max_fraction
                and rules.min_shade <= 1 - f.sum() <= rules.max_shade
                and rmse <= min(rules.max_rmse, best[0])
            ):
                best = rmse, chosen, f
        if best[0] < kept[0] and smaller - best[0] >= rules.min_gain:
            kept = best
        smaller = best[0]
    return kept


@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_choice_is_that_of_trying_every_model(size):
    rng = np.random.default_rng(size)
    E = smooth_spectra(rng, 40, len(CLASSES))
    H = rng.dirichlet([0.12] * len(CLASSES), 35).T * rng.uniform(0.15, 1.05, 35)
    X = (E @ H + rng.normal(0, 0.002, (40, 35))).astype("f4")
    rules = Rules(-0.05, 1.05, 0.0, 0.8, 0.025, 0.007, size)
    choice = Mesma(E, CLASSES, rules).choose(Pixels.of(X))
    assert 0 < np.isfinite(choice.rmse).sum() < 35
    for j, x in enumerate(X.T.astype(float)):
        rmse, chosen, fractions = by_the_rules(E, x, rules)
        assert sorted(k for k in choice.spectra[:, j] if k >= 0) == chosen
        np.testing.assert_allclose(choice.fractions[CLASSES[chosen], j], fractions, atol=1e-5)
        np.testing.assert_allclose(choice.rmse[j], rmse, atol=1e-5)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_models_are_counted_without_listing_them(size):
    assert count_models(CLASSES, size) == sum(len(models(k)) for k in range(1, size + 1))


# Each spectrum is 1 in a band of its own, and none explains the fourth. So a pixel's values are its
# fractions, and the RMSE is the length of what is left over √4.
LIBRARY = np.eye(4, 3)
PIXEL = [0.5, 0.24, 0, 0.1]
LOOSE = Rules(0.01, 2.0, -1.0, 1.0, 1.0, 0.0, 2)
BOTH = ([1, -1, 0], [0.24, 0, 0.5], 0.05)
FIRST_ALONE = ([-1, -1, 0], [0, 0, 0.5], 0.13)
SECOND_ALONE = ([1, -1, -1], [0.24, 0, 0], np.hypot(0.5, 0.1) / 2)
NO_MODEL = ([-1, -1, -1], [0, 0, 0], np.inf)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"min_fraction": 0.23}, BOTH),
        ({"min_fraction": 0.25}, FIRST_ALONE),
        ({"max_fraction": 0.51}, BOTH),
        ({"max_fraction": 0.49}, SECOND_ALONE),
        ({"min_shade": 0.25}, BOTH),
        ({"min_shade": 0.27}, FIRST_ALONE),
        ({"max_shade": 0.27}, BOTH),
        ({"max_shade": 0.25}, NO_MODEL),
        ({"max_rmse": 0.051}, BOTH),
        ({"max_rmse": 0.049}, NO_MODEL),
        ({"min_gain": 0.079}, BOTH),
        ({"min_gain": 0.081}, FIRST_ALONE),
        ({"max_spectra": 3}, BOTH),
        ({"max_spectra": 1}, FIRST_ALONE),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_each_rule_decides_just_at_its_limit(rule, expected):
    mesma = Mesma(LIBRARY, np.array([2, 0, 1]), replace(LOOSE, **rule))
    choice = mesma.choose(Pixels.of(np.c_[PIXEL]))
    assert choice.spectra[:, 0].tolist() == expected[0]
    assert choice.fractions[:, 0] == pytest.approx(expected[1])
    assert choice.rmse == pytest.approx([expected[2]])


@pytest.mark.parametrize(("classes", "max_spectra"), [([0, 1], 2), ([0, 1, 2], 0), ([0, 1, 2], 4)])
def test_classes_and_rules_that_the_kernel_cannot_take_are_refused(classes, max_spectra):
    with pytest.raises(ValueError, match="needs a class, and a model has 1 to 3"):
        Mesma(LIBRARY, np.array(classes), replace(LOOSE, max_spectra=max_spectra))


def test_pixels_on_other_bands_are_refused():
    with pytest.raises(ValueError, match="4 bands, not 5"):
        Mesma(LIBRARY, np.arange(3), LOOSE).choose(Pixels.of(np.ones((5, 2))))
