"""A small neural network on panels: two hidden layers, then fractions and their deviations.

Each layer's weights have the bias as their last column, and each panel of inputs has a last row
of ones. The output's first half goes through a softmax; its second is the log of a deviation.
"""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import NO, helper, inlined, kernel
from solvers.kernels.lanes import Lanes, if_greater, load, maximum, minimum, single, sqrt, store
from solvers.kernels.products import correlate_tile, multiply_panel

# The loss is the absolute error, rounded off within this, plus a share of the cross-entropy,
# which keeps a saturated softmax learning.
_ROUNDING = 0.05
_CROSS_ENTROPY = 0.2
_DEVIATION_WEIGHT = 0.3
_LEAST_LOG_DEVIATION = -6.0
_DECAY = 0.1


@inlined
def _exp(x: Lanes) -> Lanes:
    """For x <= 0, as (1 + x/256)²⁵⁶. The weights are trained with it, so it need not be closer."""
    y = 1.0 + maximum(x, -16.0) / 256.0
    for _ in range(8):
        y = y * y
    return y


@helper
def _layer(A: Array, X: Array, out: Array) -> None:
    for p in range(len(X)):
        multiply_panel(A, X, p, out, p)


@helper
def _keep_where_positive(values: Array, signs: Array, rows: int) -> None:
    for p in range(len(values)):
        for k in range(rows):
            store(values, p, k, if_greater(load(signs, p, k), 0.0, load(values, p, k), 0.0))


@helper
def _finish(out: Array) -> None:
    classes = out.shape[1] // 2
    for p in range(len(out)):
        highest = single(-np.inf)
        whole = single(0.0)
        for k in range(classes):
            highest = maximum(load(out, p, k), highest)
        for k in range(classes):
            store(out, p, k, _exp(load(out, p, k) - highest))
            whole += load(out, p, k)
        for k in range(classes):
            store(out, p, k, load(out, p, k) / whole)
            log_deviation = minimum(maximum(load(out, p, classes + k), _LEAST_LOG_DEVIATION), 0.0)
            store(out, p, classes + k, _exp(log_deviation))


@helper
def _forward(Z: Array, layers: tuple[Array, ...], first: Array, second: Array, out: Array) -> None:
    _layer(layers[0], Z, first)
    _keep_where_positive(first, first, len(layers[0]))
    _layer(layers[1], first, second)
    _keep_where_positive(second, second, len(layers[1]))
    _layer(layers[2], second, out)
    _finish(out)


@kernel
def predict(Z: Array, layers: tuple[Array, ...], hidden: Array, out: Array) -> None:
    """`hidden` is two runs of spare panels, filled with ones."""
    step = hidden.shape[1]
    for p in range(0, len(Z), step):
        count = min(step, len(Z) - p)
        end = p + count
        _forward(Z[p:end], layers, hidden[0][:count], hidden[1][:count], out[p:end])


@helper
def _to_gradient(out: Array, truth: Array) -> None:
    classes = truth.shape[1]
    for p in range(len(out)):
        mean_pull = single(0.0)
        for k in range(classes):
            error = load(out, p, k) - load(truth, p, k)
            mean_pull += load(out, p, k) * error / sqrt(error * error + _ROUNDING**2)
        for k in range(classes):
            fraction = load(out, p, k)
            deviation = load(out, p, classes + k)
            error = fraction - load(truth, p, k)
            pull = error / sqrt(error * error + _ROUNDING**2) - mean_pull
            store(out, p, k, fraction * pull + error * _CROSS_ENTROPY)
            # Zero on average where the deviation is the errors' root mean square.
            excess = maximum(deviation - error * error / deviation, -3.0)
            store(out, p, classes + k, excess * _DEVIATION_WEIGHT)


@helper
def _back(A: Array, gradient: Array, inputs: Array, transposed: Array, out: Array) -> None:
    for k in range(len(A)):
        for i in range(len(transposed)):
            transposed[i, k] = A[k, i]
    _layer(transposed, gradient, out)
    _keep_where_positive(out, inputs, len(transposed))


@helper
def _adam(A: Array, gradient: Array, inputs: Array, moments: Array, rate: float, t: int) -> None:
    now = moments[0]
    mean = moments[1]
    square = moments[2]
    correlate_tile(gradient, inputs, now, NO, NO)
    memory = np.float32(max(0.01, 1.0 / t))
    step = np.float32(rate)
    for k in range(len(A)):
        for i in range(A.shape[1]):
            g = now[k, i] + np.float32(1e-12)  # a dead unit's moments would turn denormal, and slow
            mean[k, i] += np.float32(0.1) * (g - mean[k, i])
            square[k, i] += memory * (g * g - square[k, i])
            direction = mean[k, i] / (np.sqrt(square[k, i]) + np.float32(1e-6))
            A[k, i] -= step * (direction + np.float32(_DECAY) * A[k, i])


@kernel
def train(
    Z: Array,
    truth: Array,
    layers: tuple[Array, ...],
    moments: tuple[Array, ...],
    hidden: Array,
    gradients: tuple[Array, ...],
    transposed: tuple[Array, ...],
    rates: Array,
    done: int,
) -> None:
    """An Adam step for each rate, on batches as long as `hidden`'s runs, after `done` steps."""
    batch = hidden.shape[1]
    for i in range(len(rates)):
        start = (done + i) * batch % (len(Z) - batch + 1)
        inputs = Z[start : start + batch]
        _forward(inputs, layers, hidden[0], hidden[1], gradients[2])
        _to_gradient(gradients[2], truth[start : start + batch])
        _back(layers[2], gradients[2], hidden[1], transposed[1], gradients[1])
        _back(layers[1], gradients[1], hidden[0], transposed[0], gradients[0])
        _adam(layers[0], gradients[0], inputs, moments[0], rates[i], done + i + 1)
        _adam(layers[1], gradients[1], hidden[0], moments[1], rates[i], done + i + 1)
        _adam(layers[2], gradients[2], hidden[1], moments[2], rates[i], done + i + 1)
