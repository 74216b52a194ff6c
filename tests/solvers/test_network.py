import numpy as np

from solvers.network import Network
from tests.support import last


def test_a_network_learns_fractions_and_how_far_off_it_is():
    rng = np.random.default_rng(0)
    mixing = 2 * rng.standard_normal((6, 3))

    def examples(count):
        fractions = rng.dirichlet([0.7] * 3, count).T
        features = mixing @ (fractions - 1 / 3) + rng.normal(0, 0.15, (6, count))
        return features.astype("f4"), fractions.astype("f4")

    network = Network.random(6, 3, rng)
    last(network.train(*examples(8192), 800))
    features, truth = examples(1001)
    fractions, deviations = network.predict(features)
    np.testing.assert_allclose(fractions.sum(axis=0), 1, atol=1e-5)
    assert np.abs(fractions - truth).mean() < 0.05
    assert 0.9 < (np.abs(fractions - truth) <= 2 * deviations).mean() < 0.99
