"""A small neural network on panels: two hidden layers, then fractions and their deviations.

    first = max(A₁ z, 0),    second = max(A₂ first, 0),    (a, b) = A₃ second,
    fractions f = softmax(a),    deviations s = exp(b).

Each layer's weights A have the bias as their last column, and each panel of inputs has a last row
of ones. For true fractions t and errors e = f - t, a pixel's loss is the sum over the classes of

    √(e² + _ROUNDING²) - _CROSS_ENTROPY_WEIGHT t log f + _DEVIATION_WEIGHT (s + e² / s).

The last term trains only s, and is least where s is the errors' root mean square.
"""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import NO, helper, inlined, kernel
from solvers.kernels.lanes import Lanes, if_greater, load, maximum, minimum, single, sqrt, store
from solvers.kernels.products import correlate_tile, multiply_panel

# In fractions: within this the absolute error is rounded off, so that its gradient fades out near
# the truth. A judgement; a larger one makes the loss more like a square.
_ROUNDING = 0.05
# The weight of the cross-entropy, which keeps a saturated softmax learning. A judgement.
_CROSS_ENTROPY_WEIGHT = 0.2
# The weight of the deviations' term. A judgement; with more, the hidden layers serve the
# deviations at the fractions' expense.
_DEVIATION_WEIGHT = 0.3
# The lowest gradient of that term, so that one large error beside a small s cannot upset a step.
# A judgement; nearer to 0 it would make s too small.
_LEAST_DEVIATION_GRADIENT = -3.0
# The lowest log s, which keeps e² / s finite. It is a deviation of 0.0025.
_LEAST_LOG_DEVIATION = -6.0
# Below this, `_exp` is constant. eˣ is then float32's epsilon, and nothing beside 1.
_LEAST_EXPONENT = -16.0

# The weight of a new gradient in Adam's running mean. It is 1 - β₁, at the customary β₁ = 0.9.
_MEAN_UPDATE = 0.1
# The same in its mean square, 1 - β₂. A judgement: a memory of 100 steps, for rounds of hundreds.
_SQUARE_UPDATE = 0.01
# Adam's ε, which is added to the root mean square gradient. It only prevents 0 / 0.
_ADAM_EPSILON = 1e-6
# Added to each gradient, or a dead unit's moments would turn denormal, and slow. Its square is
# still a normal float32.
_GRADIENT_OFFSET = 1e-12
# The share of each weight that a step takes away, per unit of the learning rate. A judgement;
# more gives a smoother function and a looser fit.
_WEIGHT_DECAY = 0.1


@inlined
def _exp(x: Lanes) -> Lanes:
    """Returns about eˣ for x ≤ 0, as (1 + x/256)²⁵⁶. As training uses it too, that will do."""
    y = 1.0 + maximum(x, _LEAST_EXPONENT) / 256.0
    for _ in range(8):
        y = y * y
    return y


@helper
def _multiply(A: Array, X: Array, out: Array) -> None:
    """Sets out = A X, for X and `out` in panels."""
    for p in range(len(X)):
        multiply_panel(A, X, p, out, p)


@helper
def _keep_where_positive(values: Array, signs: Array, rows: int) -> None:
    """Zeroes the first `rows` of `values` where `signs` is not positive: ReLU, or its gradient."""
    for p in range(len(values)):
        for k in range(rows):
            store(values, p, k, if_greater(load(signs, p, k), 0.0, load(values, p, k), 0.0))


@helper
def _activate_output(out: Array) -> None:
    """Turns the last layer's (a, b) into fractions and deviations, in place."""
    classes = out.shape[1] // 2
    for p in range(len(out)):
        highest = single(-np.inf)
        exp_sum = single(0.0)
        for k in range(classes):
            highest = maximum(load(out, p, k), highest)
        for k in range(classes):
            store(out, p, k, _exp(load(out, p, k) - highest))
            exp_sum += load(out, p, k)
        for k in range(classes):
            store(out, p, k, load(out, p, k) / exp_sum)
            log_deviation = minimum(maximum(load(out, p, classes + k), _LEAST_LOG_DEVIATION), 0.0)
            store(out, p, classes + k, _exp(log_deviation))


@helper
def _forward(Z: Array, layers: tuple[Array, ...], first: Array, second: Array, out: Array) -> None:
    """Runs the network on Z. `first` and `second` get the hidden layers, and `out` f and s."""
    _multiply(layers[0], Z, first)
    _keep_where_positive(first, first, len(layers[0]))
    _multiply(layers[1], first, second)
    _keep_where_positive(second, second, len(layers[1]))
    _multiply(layers[2], second, out)
    _activate_output(out)


@kernel
def predict(Z: Array, layers: tuple[Array, ...], hidden: Array, out: Array) -> None:
    """Sets `out` (2 classes x n) to the fractions and then the deviations, for the inputs Z.

    Both are in panels. `hidden` is scratch: two runs of panels, filled with ones.
    """
    step = hidden.shape[1]
    for p in range(0, len(Z), step):
        count = min(step, len(Z) - p)
        end = p + count
        _forward(Z[p:end], layers, hidden[0][:count], hidden[1][:count], out[p:end])


@helper
def _to_loss_gradient(out: Array, truth: Array) -> None:
    """Turns f and s into the loss's gradient in a and b, in place."""
    classes = truth.shape[1]
    for p in range(len(out)):
        # Through the softmax, a slope q in f becomes f (q - Σ f q) in a.
        mean_slope = single(0.0)
        for k in range(classes):
            error = load(out, p, k) - load(truth, p, k)
            mean_slope += load(out, p, k) * error / sqrt(error * error + _ROUNDING**2)
        for k in range(classes):
            fraction = load(out, p, k)
            deviation = load(out, p, classes + k)
            error = fraction - load(truth, p, k)
            slope = error / sqrt(error * error + _ROUNDING**2) - mean_slope
            store(out, p, k, fraction * slope + error * _CROSS_ENTROPY_WEIGHT)
            by_log_deviation = maximum(
                deviation - error * error / deviation, _LEAST_DEVIATION_GRADIENT
            )
            store(out, p, classes + k, by_log_deviation * _DEVIATION_WEIGHT)


@helper
def _backpropagate(A: Array, gradient: Array, inputs: Array, transposed: Array, out: Array) -> None:
    """Sets `out` to the gradient before the ReLU that gave `inputs`, from that in A `inputs`.

    `transposed` is scratch for Aᵀ without the bias.
    """
    for k in range(len(A)):
        for i in range(len(transposed)):
            transposed[i, k] = A[k, i]
    _multiply(transposed, gradient, out)
    _keep_where_positive(out, inputs, len(transposed))


@helper
def _adam_step(
    A: Array, gradient: Array, inputs: Array, moments: Array, rate: float, t: int
) -> None:
    """Takes Adam's step number t on a layer's weights A, with decoupled weight decay.

    gradient: of the loss, in the layer's outputs.
    moments: three arrays like A, for the batch's gradient, its running mean and its mean square.
    """
    batch_gradient = moments[0]
    mean = moments[1]
    square = moments[2]
    correlate_tile(gradient, inputs, batch_gradient, NO, NO)

    square_update = np.float32(max(_SQUARE_UPDATE, 1.0 / t))  # a plain mean over the first steps
    step = np.float32(rate)
    for k in range(len(A)):
        for i in range(A.shape[1]):
            g = batch_gradient[k, i] + np.float32(_GRADIENT_OFFSET)
            mean[k, i] += np.float32(_MEAN_UPDATE) * (g - mean[k, i])
            square[k, i] += square_update * (g * g - square[k, i])
            direction = mean[k, i] / (np.sqrt(square[k, i]) + np.float32(_ADAM_EPSILON))
            A[k, i] -= step * (direction + np.float32(_WEIGHT_DECAY) * A[k, i])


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
    """Takes an Adam step for each learning rate in `rates`, and changes `layers` in place.

    Z, truth: the inputs and the true fractions, in panels. Batches are taken from them in turn.
    moments: Adam's state for each layer, which carries over between calls.
    hidden: scratch as for `predict`. The length of its runs is that of a batch.
    gradients: scratch, a batch of each layer's outputs.
    transposed: scratch for the transposes of the second and third layers.
    done: how many steps were taken before these.
    """
    batch = hidden.shape[1]
    for i in range(len(rates)):
        start = (done + i) * batch % (len(Z) - batch + 1)
        inputs = Z[start : start + batch]
        _forward(inputs, layers, hidden[0], hidden[1], gradients[2])
        _to_loss_gradient(gradients[2], truth[start : start + batch])

        _backpropagate(layers[2], gradients[2], hidden[1], transposed[1], gradients[1])
        _backpropagate(layers[1], gradients[1], hidden[0], transposed[0], gradients[0])

        _adam_step(layers[0], gradients[0], inputs, moments[0], rates[i], done + i + 1)
        _adam_step(layers[1], gradients[1], hidden[0], moments[1], rates[i], done + i + 1)
        _adam_step(layers[2], gradients[2], hidden[1], moments[2], rates[i], done + i + 1)
