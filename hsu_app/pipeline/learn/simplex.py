"""Endmembers for a scene that mixes linearly: the corners of its most likely simplex.

`solvers.faces` has the likelihood. It has many local minima, so this tries several starts on a few
pixels with the faces blurred, and then sharpens the best on more pixels.

B is the inverse of the r x r corners, so that By holds a pixel's fractions. A *blur* is a standard
deviation that is added to the noise, where the pixels have a size of 1. The *scatter* of a fraction
is the noise's standard deviation in it.
"""

from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.methods import MIXED_LAMBDA
from hsu_app.core.progress import Curve, Progress, Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn import starts
from hsu_app.pipeline.learn.descent import Descent, descend
from hsu_app.pipeline.learn.purity import NEARLY_PURE
from hsu_app.pipeline.learn.rare import MaterialSplit
from hsu_app.pipeline.learn.search import spread_among
from hsu_app.pipeline.learn.simplex_frame import SimplexFrame
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.prepare.scene import Scene
from solvers.faces import Cloud, Faces, fit, unbiased

# What the progress is called while the faces are fitted.
STAGE = "Fitting the faces"
# Up to this scatter, a clump of pure pixels stands clear of the mixtures beside it.
CLEAR_SCATTER = 0.02

# Keeps the random numbers of the faces' fit apart from others that have the same seed.
_FACES_STREAM = 7
# The same for the first start.
_FIRST_START_STREAM = 8
# Iterations of Normalized MaxVol, which only has to bring the first start near.
_FIRST_ITERATIONS = 20
# The share of the pixels that each start expects on each face. From 0 they close in from outside.
_STARTING_SHARES_ON_FACE = (0.0, 0.6, 0.0, 0.6)
# The least such share once a start is near, since one of 0 would stay 0.
_MIN_SHARE_ON_FACE = 0.05
# Each further start picks its corners along this many random directions, which is RandSPA's ν.
_RANDOM_DIRECTIONS = 2
# Each material's spread is measured over this many of the best starts.
_STARTS_FOR_SPREAD = 2
# Pixels for the starts. This and the next are as many as a tenth of a second allows.
_START_PIXELS = 1500
# Pixels for the final fit.
_FINAL_PIXELS = 8000
# The blurs that a start is fitted with first. They fall about threefold at a time, by judgement:
# faster, and the fit may stick in a local minimum.
_ROUGH_BLURS = (0.1, 0.03)
# The blurs once it is near, when the shares on the faces begin to be estimated for every start.
_NEAR_BLURS = (0.01, 0.01)
# The blurs of the final fit. The last is repeated until the fit settles, up to seven times.
_FINE_BLURS = (0.003, 0.001, *[0.0003] * 7)
# The fit has settled once no corner's fractions change by more than this, a tenth of a point.
_SETTLED_FRACTION = 1e-3
# The layer along each face in which pixels are counted would hold about this share of them. A
# judgement: a thinner one has too few to count.
_LAYER_SHARE = 0.1
# In noise the layer is this many scatters deep, so that it holds the pixels that are on the face.
_LAYER_SCATTERS = 2
# It never reaches beyond this fraction, half way to the opposite corner.
_MAX_LAYER_DEPTH = 0.5
# The mixtures fade out if it holds less than this times what even mixtures would put there. A
# judgement, which only decides whether the user is told.
_MIN_FACE_SUPPORT = 0.7
# Noise pushes the faces outwards, so pure pixels fall short of their corner by this many scatters.
# Measured on mixtures of three to nine minerals at 15 to 40 dB.
_PURE_SHORTFALL = 1.5
# A clump on a corner is the pixels within this many scatters of it, as nearly all pure ones are.
_CLUMP_SCATTERS = 3.0
# They must be over this share of the pixels that the material dominates. A judgement: fewer may
# be only the tip of the mixtures.
_MIN_CLUMP_SHARE = 0.5
# They must also be over this many, enough for their centre to be five times surer than one pixel.
_MIN_CLUMP_PIXELS = 30
# The mean shift that finds that centre has a Gaussian kernel of this many times the noise's
# variance. A judgement: a narrower one follows chance, and a wider one takes in mixtures.
_KERNEL_VARIANCE = 2
# Its steps. In a Gaussian clump each leaves a third of the distance, so these are ample.
_MEAN_SHIFT_STEPS = 8


@dataclass(frozen=True, eq=False)
class Simplex:
    """A fitted simplex, and how far it can be trusted.

    W: the corners, in the pool's units.
    spread: for each, in degrees across the better starts.
    curve: of the descent that gave the first start.
    scatter: the noise's standard deviation in the fraction that has most of it.
    pure_share: of the pixels, that are nearly pure.
    mixtures_fade_out: whether too few pixels reach the faces to be sure that they end there.
    """

    W: Array
    spread: Array
    curve: Curve
    scatter: float
    pure_share: float
    mixtures_fade_out: bool

    @property
    def is_proper(self) -> bool:
        """Whether every corner is finite, and none is zero."""
        return bool(np.isfinite(self.W).all() and self.W.any(axis=0).all())


def fit_simplex(split: MaterialSplit, given: Array, seed: int) -> Steps[Simplex]:
    """Fits a simplex to the common materials.

    given: bands x spectra, in the pool's units. They come first, and keep their direction.
    """
    scene = split.common
    locked = given.shape[1]
    descent = yield from _first_descent(scene, split.subspace.rank, given, seed)
    sum_to_one = split.linearity.has_even_light
    frame = SimplexFrame.of(split.subspace.thinned(), descent.W, locked, sum_to_one)

    rng = np.random.default_rng([seed, _FACES_STREAM])
    keys = rng.random(len(frame.pixels.weights)) / frame.pixels.weights
    start_pixels = _priority_sample(frame.pixels, keys, _START_PIXELS)
    final_pixels = _priority_sample(frame.pixels, keys, _FINAL_PIXELS)

    tried = yield from within(_try_starts(frame, start_pixels, rng), 0.2, 0.7)
    faces = yield from _sharpen(frame, final_pixels, tried[0])
    if not locked:
        faces = unbiased(final_pixels, faces)

    scatter = final_pixels.scatter(faces.B)
    fractions = faces.B @ frame.pixels.Y
    noise_covariance = (faces.B * final_pixels.noise) @ faces.B.T
    W = frame.spectra(faces.corners @ _corner_fractions(fractions, noise_covariance, locked))

    better_starts = [frame.spectra(start.corners) for start in tried[:_STARTS_FOR_SPREAD]]
    support = _face_support(fractions, scatter, frame.pixels.weights)
    return Simplex(
        W=np.column_stack([given, W[:, locked:] * scene.peak]),
        spread=spread_among(W, better_starts),
        curve=descent.curve,
        scatter=float(scatter.max()),
        pure_share=_pure_share(fractions, scatter),
        mixtures_fade_out=support < _MIN_FACE_SUPPORT,
    )


def _first_descent(scene: Scene, rank: int, given: Array, seed: int) -> Steps[Descent]:
    """Runs Normalized MaxVol briefly from extreme pixels, with a λ that suits mixed scenes."""
    problem = Problem.of(scene, rank, given.shape[1], small=True, reduced=True)
    rng = np.random.default_rng([seed, _FIRST_START_STREAM])
    W = starts.extreme_pixels(problem.X, given / scene.peak, rank, rng)
    descending = descend(problem, Recipe(lam=MIXED_LAMBDA, refine=False), W, _FIRST_ITERATIONS)
    return (yield from within(descending, 0.0, 0.2, stage=STAGE))


def _priority_sample(pixels: Cloud, keys: Array, size: int) -> Cloud:
    """Draws that many pixels, with the odds of their weights.

    A pixel of weight w has the key u / w, for a uniform u. Those under a threshold τ are drawn, and
    get the weight max(w, 1 / τ), so that weighted sums keep their expected value.
    """
    if len(keys) <= size:
        return pixels
    threshold = np.partition(keys, size)[size]
    drawn = pixels.part(np.flatnonzero(keys < threshold))
    return replace(drawn, weights=np.maximum(drawn.weights, 1 / threshold))


def _try_starts(frame: SimplexFrame, pixels: Cloud, rng: np.random.Generator) -> Steps[list[Faces]]:
    """Fits blurred faces from the frame's start and from extreme pixels; the most likely first."""
    tried: list[Faces] = []
    for index, on_face in enumerate(_STARTING_SHARES_ON_FACE):
        if index == 0:
            corners = frame.start
        else:
            corners = _extreme_corners(pixels, frame.brightness_vector, rng)
        faces = fit(pixels, Faces.through(corners, on_face), _ROUGH_BLURS)
        yield Progress(STAGE, index / len(_STARTING_SHARES_ON_FACE))
        faces = replace(faces, on_face=faces.on_face.clip(_MIN_SHARE_ON_FACE))
        tried.append(fit(pixels, faces, _NEAR_BLURS))
    return sorted(tried, key=lambda faces: np.nan_to_num(faces.cost, nan=np.inf))


def _extreme_corners(pixels: Cloud, brightness_vector: Array, rng: np.random.Generator) -> Array:
    """The known corners, and then pixels as RandSPA would pick them, at a brightness of 1."""
    Y = pixels.Y
    corners = list(pixels.known.T)
    while len(corners) < len(Y):
        directions = rng.standard_normal((_RANDOM_DIRECTIONS, len(Y)))
        if corners:
            basis = np.linalg.qr(np.column_stack(corners))[0]
            directions -= directions @ basis @ basis.T
        farthest = ((directions @ Y) ** 2).sum(axis=0).argmax()
        corners.append(Y[:, farthest])
    picked = np.column_stack(corners)
    return picked / (brightness_vector @ picked)


def _sharpen(frame: SimplexFrame, pixels: Cloud, faces: Faces) -> Steps[Faces]:
    """Fits the faces with less and less blur, until they settle."""
    for blur in _FINE_BLURS:
        before = faces.corners
        yield Progress(STAGE, 0.85, frame.spectra(before))
        faces = fit(pixels, faces, [blur])
        # The old corners would have the fractions I if nothing had moved.
        change = np.abs(faces.B @ before - np.eye(len(before))).max()
        if blur == _FINE_BLURS[-1] and change < _SETTLED_FRACTION:
            break
    return faces


def _pure_share(fractions: Array, scatter: Array) -> float:
    """The share of the pixels that are nearly pure, allowing for the noise."""
    limits = (NEARLY_PURE - _PURE_SHORTFALL * scatter[:, None]) * fractions.sum(axis=0)
    return float((fractions > limits).any(axis=0).mean())


def _face_support(fractions: Array, scatter: Array, weights: Array) -> float:
    """The pixels along the median face, over what even mixtures would put there.

    Of even mixtures of r materials, the share 1 − (1 − t)^(r − 1) has under t of any one.
    """
    dimensions = len(scatter) - 1
    depths = np.clip(_LAYER_SCATTERS * scatter, _LAYER_SHARE / dimensions, _MAX_LAYER_DEPTH)
    observed = np.average(fractions < depths[:, None], axis=1, weights=weights)
    expected = 1 - (1 - depths) ** dimensions
    return float(np.median(observed / expected))


def _corner_fractions(fractions: Array, noise_covariance: Array, locked: int) -> Array:
    """Where each endmember lies, as r x r fractions: on its corner, or in a pure clump there.

    A face that is off by its noise hardly turns a bright spectrum, but it does a dark one. The
    centre of a clump of pure pixels is surer.

    fractions: r x pixels.
    noise_covariance: r x r, of the noise in them.
    """
    rank = len(fractions)
    scatter = np.sqrt(np.diag(noise_covariance))
    centres = np.eye(rank)
    if scatter.max() > CLEAR_SCATTER:
        return centres

    dominant = fractions.argmax(axis=0)
    for k in range(locked, rank):
        dominated = fractions[:, dominant == k]
        others = np.arange(rank) != k
        impurities = np.abs(dominated[others] / scatter[others, None]).max(axis=0, initial=0)
        clump = dominated[:, impurities < _CLUMP_SCATTERS]
        if clump.shape[1] > max(_MIN_CLUMP_SHARE * dominated.shape[1], _MIN_CLUMP_PIXELS):
            centre = _mode(clump, others, noise_covariance[others][:, others])
            centres[others, k] = centre[others] / centre[k]
    return centres


def _mode(clump: Array, rows: Array, noise_covariance: Array) -> Array:
    """The densest point of a clump, by mean shift with distances along these rows only."""
    whitening = np.linalg.inv(np.linalg.cholesky(noise_covariance))
    centre = clump.mean(axis=1)
    for _ in range(_MEAN_SHIFT_STEPS):
        offsets = whitening @ (clump - centre[:, None])[rows]
        squares = (offsets**2).sum(axis=0)
        kernel = np.exp((squares.min() - squares) / (2 * _KERNEL_VARIANCE))
        centre = np.average(clump, axis=1, weights=kernel)
    return centre
