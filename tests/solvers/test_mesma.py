import itertools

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
    H = rng.dirichlet([0.12] * len(CLASSES), 70).T * rng.uniform(0.15, 1.05, 70)
    X = (E @ H + rng.normal(0, 0.002, (40, 70))).astype("f4")
    rules = Rules(-0.05, 1.05, 0.0, 0.8, 0.025, 0.007, size)
    choice = Mesma(E, CLASSES, rules).choose(Pixels.of(X))
    assert 0 < np.isfinite(choice.rmse).sum() < 70
    for j, x in enumerate(X.T.astype(float)):
        rmse, chosen, fractions = by_the_rules(E, x, rules)
        assert sorted(k for k in choice.spectra[:, j] if k >= 0) == chosen
        np.testing.assert_allclose(choice.fractions[CLASSES[chosen], j], fractions, atol=1e-5)
        np.testing.assert_allclose(choice.rmse[j], rmse, atol=1e-5)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_models_are_counted_without_listing_them(size):
    assert count_models(CLASSES, size) == sum(len(models(k)) for k in range(1, size + 1))
