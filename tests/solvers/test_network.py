import numpy as np
import pytest
from numpy.testing import assert_allclose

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
    assert_allclose(fractions.sum(axis=0), 1, atol=1e-5)
    assert np.abs(fractions - truth).mean() < 0.05
    assert 0.9 < (np.abs(fractions - truth) <= 2 * deviations).mean() < 0.99


def tiny_layers():
    """For 2 features, a width of 5, and 3 classes."""
    rng = np.random.default_rng(1)
    layers = [rng.normal(0, 0.5, shape).astype("f4") for shape in [(5, 3), (5, 6), (6, 6)]]
    layers[2][3:, -1] -= 2
    return tuple(layers)


def plain_forward(layers, Z):
    """Each layer's inputs with their row of ones, and then f and s."""

    def exp(x):
        return (1 + x / 256) ** 256  # as the kernel has it

    inputs, signal = [], Z.astype(float)
    for layer in layers:
        inputs.append(np.vstack([signal, np.ones(Z.shape[1])]))
        out = layer @ inputs[-1]
        signal = np.maximum(out, 0)
    a, b = np.split(out, 2)
    odds = exp(a - a.max(axis=0))
    return inputs, odds / odds.sum(axis=0), exp(np.clip(b, -6, 0))


def plain_gradients(layers, Z, truth):
    """Of the loss that `kernels.network` prints, summed over the pixels."""
    inputs, f, s = plain_forward(layers, Z)
    e = f - truth
    by_f = e / np.hypot(e, 0.05) - 0.2 * truth / f
    by_out = np.vstack([f * (by_f - (f * by_f).sum(axis=0)), 0.3 * np.maximum(s - e**2 / s, -3)])
    gradients = []
    for layer, signal in zip(layers[::-1], inputs[::-1], strict=True):
        gradients.insert(0, by_out @ signal.T)
        by_out = (layer.T @ by_out * (signal > 0))[:-1]
    return gradients


def test_a_prediction_follows_the_equations():
    Z = np.random.default_rng(2).normal(size=(2, 101))
    expected = plain_forward(tiny_layers(), Z)[1:]
    assert_allclose(Network(tiny_layers()).predict(Z), expected, rtol=1e-3)


def test_training_is_adam_on_batches_in_turn_at_a_rate_that_rises_and_falls():
    rng = np.random.default_rng(3)
    truth = rng.dirichlet([1] * 3, 50 * 256).T
    Z = 4 * truth[:2] + rng.normal(-1, 0.3, (2, 50 * 256))
    network = Network(tiny_layers())
    assert list(network.train(Z, truth, 50)) == [0.8, 1]

    layers = [layer.astype(float) for layer in tiny_layers()]
    means, squares = [0 * A for A in layers], [0 * A for A in layers]
    for t in range(1, 51):
        batch = np.arange(256) + 256 * (t - 1)
        rate = 0.01 * min(t / 30, 1 - t / 51)
        for k, gradient in enumerate(plain_gradients(layers, Z[:, batch], truth[:, batch])):
            means[k] += 0.1 * (gradient - means[k])
            squares[k] += (gradient**2 - squares[k]) / t
            layers[k] -= rate * (means[k] / (np.sqrt(squares[k]) + 1e-6) + 0.1 * layers[k])
    for found, expected in zip(network.layers, layers, strict=True):
        assert_allclose(found, expected, atol=1e-3)


def test_an_untrained_network_keeps_a_signals_size_and_begins_unsure():
    network = Network.random(50, 20, np.random.default_rng(0))
    assert [layer.shape for layer in network.layers] == [(64, 51), (64, 65), (40, 65)]
    gains = [(layer[:, :-1] ** 2).sum(axis=1).mean() for layer in network.layers]
    assert_allclose(gains, [2, 2, 0.2], rtol=0.1)
    fractions, deviations = network.predict(np.zeros((50, 1)))
    assert_allclose(fractions, 1 / 20, rtol=1e-5)
    assert_allclose(deviations, 0.2, rtol=0.01)


@pytest.mark.parametrize(
    "shapes",
    [
        [(5,), (5, 6), (6, 6)],
        [(5, 3), (4, 6), (6, 6)],
        [(5, 3), (5, 5), (6, 6)],
        [(5, 3), (5, 6), (6, 5)],
        [(5, 3), (5, 6), (3, 6)],
    ],
)
def test_layers_that_do_not_fit_are_refused(shapes):
    with pytest.raises(ValueError, match="do not fit"):
        Network(tuple(np.zeros(shape, "f4") for shape in shapes))


@pytest.mark.parametrize(
    ("Z", "truth", "message"),
    [
        ((4, 256), (3, 256), "2 rows, not 4"),
        ((2, 256), (2, 256), "classes x n"),
        ((2, 256), (3, 512), "classes x n"),
        ((2, 300), (3, 300), "multiple of 256"),
    ],
)
def test_examples_of_the_wrong_shape_are_refused(Z, truth, message):
    with pytest.raises(ValueError, match=message):
        next(Network(tiny_layers()).train(np.ones(Z), np.ones(truth), 1))
