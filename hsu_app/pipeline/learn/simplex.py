"""Endmembers for a scene that mixes linearly: the corners of its most likely simplex.

`solvers.faces` has the likelihood. It has many local minima, so this tries several starts on a few
pixels with the faces blurred, and then sharpens the best on more pixels.
"""

from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.methods import MIXED_LAMBDA
from hsu_app.core.progress import Curve, Progress, Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn import starts
from hsu_app.pipeline.learn.descent import descend
from hsu_app.pipeline.learn.purity import NEARLY_PURE
from hsu_app.pipeline.learn.rare import Division
from hsu_app.pipeline.learn.search import spread_among
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.learn.subspace import SignalSubspace
from solvers.faces import Cloud, Faces, fit, unbiased

STAGE = "Fitting the faces"
# Up to this standard deviation of the noise in a fraction, a clump of pure pixels stands clear of
# the mixtures beside it.
CLEAR_SCATTER = 0.02

# Of Normalized MaxVol, which only has to bring the first start near.
_FIRST_ITERATIONS = 20
# The share of the pixels that each start expects on each face. From 0 they close in from outside.
_STARTING_SHARES_ON_FACE = (0.0, 0.6, 0.0, 0.6)
# The least such share once a start is near, since one of 0 would stay 0.
_LEAST_SHARE_ON_FACE = 0.05
# Pixels for the starts and for the final fit: as many as a tenth of a second allows.
_START_PIXELS = 1500
_FINAL_PIXELS = 8000
# Standard deviations that are added to the noise in turn, where the pixels have a size of 1.
_ROUGH_BLURS = (0.1, 0.03)
_NEAR_BLURS = (0.01, 0.01)
_FINE_BLURS = (0.003, 0.001, *[0.0003] * 7)
# The fit has settled once no corner's fractions change by more than this.
_SETTLED_FRACTION = 1e-3
# The layer along each face in which pixels are counted would hold about this share of them.
_EDGE_SHARE = 0.1
# The mixtures fade out if it holds less than this times what even mixtures would put there.
_LEAST_SUPPORT = 0.7
# Noise pushes the faces outwards, so pure pixels fall short of their corner by this many of its
# standard deviations. Measured on mixtures of three to nine minerals at 15 to 40 dB.
_PURE_SHORTFALL = 1.5
# A clump on a corner is the pixels within this many standard deviations of the noise,
_CLUMP_DEVIATIONS = 3.0
# if they are this share of those that the material dominates,
_CLUMP_SHARE = 0.5
# and enough for their centre to be five times surer than one pixel.
_FEWEST_IN_CLUMP = 30
_MEAN_SHIFT_STEPS = 8


@dataclass(frozen=True, eq=False)
class Simplex:
    """W: the corners, in the pool's units.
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
        return bool(np.isfinite(self.W).all() and self.W.any(axis=0).all())


def fit_simplex(division: Division, given: Array, seed: int) -> Steps[Simplex]:
    """To the common materials. The `given` spectra come first, and keep their direction."""
    scene = division.common
    rank = division.subspace.rank
    locked = given.shape[1]
    problem = Problem.of(scene, rank, locked, small=True, reduced=True)
    W = starts.extreme_pixels(problem.X, given / scene.peak, rank, np.random.default_rng([seed, 8]))
    descending = descend(problem, Recipe(lam=MIXED_LAMBDA, refine=False), W, _FIRST_ITERATIONS)
    descent = yield from within(descending, 0.0, 0.2, stage=STAGE)

    frame = _Frame.of(
        division.subspace.thinned(), descent.W, locked, division.linearity.is_evenly_lit
    )
    rng = np.random.default_rng([seed, 7])
    keys = rng.random(len(frame.cloud.weights)) / frame.cloud.weights
    few = _drawn(frame.cloud, keys, _START_PIXELS)
    many = _drawn(frame.cloud, keys, _FINAL_PIXELS)
    tried = yield from within(_try_starts(frame, few, rng), 0.2, 0.7)
    faces = yield from _sharpened(frame, many, tried[0])
    if not locked:
        faces = unbiased(many, faces)

    scatter = many.scatter(faces.B)
    fractions = faces.B @ frame.cloud.Y
    noise_covariance = faces.B * many.noise @ faces.B.T
    W = frame.spectra(faces.corners @ _pure_clumps(fractions, noise_covariance, locked))
    return Simplex(
        W=np.column_stack([given, W[:, locked:] * scene.peak]),
        spread=spread_among(W, [frame.spectra(start.corners) for start in tried[:2]]),
        curve=descent.curve,
        scatter=float(scatter.max()),
        pure_share=_pure_share(fractions, scatter),
        mixtures_fade_out=_support(fractions, scatter, frame.cloud.weights) < _LEAST_SUPPORT,
    )


@dataclass(frozen=True, eq=False)
class _Frame:
    """The coordinates that the faces are fitted in: uncorrelated, and of unit size.

    If brightness is fixed the last coordinate is 1, and the others run along the pixels' plane.
    """

    cloud: Cloud
    to_bands: Array
    level: Array  # times a corner, gives 1
    start: Array  # corners

    @classmethod
    def of(cls, subspace: SignalSubspace, W: Array, locked: int, sum_to_one: bool) -> "_Frame":
        rank = subspace.rank
        directions = subspace.directions
        corners = directions.coordinates(rank) @ W
        brightness = subspace.level() @ corners
        corners /= np.maximum(brightness, 1e-3 * np.linalg.norm(corners, axis=0) + 1e-30)
        points = np.hstack([corners, subspace.Y])
        to_subspace = np.eye(rank)
        if sum_to_one:
            centre, _, axes = subspace.spread()
            points = axes.T @ (points - centre)
            points[-1] = 1
            to_subspace = np.hstack([axes[:, :-1], centre])
        mean_squares = np.average(points[:, rank:] ** 2, 1, subspace.weights)
        sizes = np.sqrt(mean_squares + 1e-3 * subspace.noise_variance)
        corners, Y = np.hsplit(points / sizes[:, None], [rank])
        has_noise = np.arange(rank) < rank - sum_to_one
        noise = subspace.noise_variance * has_noise / sizes**2
        return cls(
            cloud=Cloud(Y, subspace.weights, noise, corners[:, :locked]),
            to_bands=directions.axes[:, :rank] * directions.sizes[:, None] @ to_subspace * sizes,
            level=np.average(Y, 1, subspace.weights),
            start=corners,
        )

    def spectra(self, corners: Array) -> Array:
        """In the sample's units."""
        return np.maximum(self.to_bands @ corners, 0)


def _try_starts(frame: _Frame, cloud: Cloud, rng: np.random.Generator) -> Steps[list[Faces]]:
    """The most likely comes first."""
    tried: list[Faces] = []
    for on_face in _STARTING_SHARES_ON_FACE:
        corners = _extreme_corners(cloud, frame.level, rng) if tried else frame.start
        faces = fit(cloud, Faces.through(corners, on_face), _ROUGH_BLURS)
        yield Progress(STAGE, len(tried) / len(_STARTING_SHARES_ON_FACE))
        faces = replace(faces, on_face=faces.on_face.clip(_LEAST_SHARE_ON_FACE))
        tried.append(fit(cloud, faces, _NEAR_BLURS))
    return sorted(tried, key=lambda faces: np.nan_to_num(faces.cost, nan=np.inf))


def _sharpened(frame: _Frame, cloud: Cloud, faces: Faces) -> Steps[Faces]:
    for blur in _FINE_BLURS:
        before = faces.corners
        yield Progress(STAGE, 0.85, frame.spectra(before))
        faces = fit(cloud, faces, [blur])
        change = np.abs(faces.B @ before - np.eye(len(before))).max()
        if blur == _FINE_BLURS[-1] and change < _SETTLED_FRACTION:
            break
    return faces


def _pure_share(fractions: Array, scatter: Array) -> float:
    least = (NEARLY_PURE - _PURE_SHORTFALL * scatter[:, None]) * fractions.sum(axis=0)
    return float((fractions > least).any(axis=0).mean())


def _support(fractions: Array, scatter: Array, weights: Array) -> float:
    """The pixels along the median face, over what even mixtures would put there."""
    dimensions = len(scatter) - 1
    depth = np.clip(2 * scatter, _EDGE_SHARE / dimensions, 0.5)
    found = np.average(fractions < depth[:, None], 1, weights)
    expected = 1 - (1 - depth) ** dimensions
    return float(np.median(found / expected))


def _pure_clumps(fractions: Array, noise_covariance: Array, locked: int) -> Array:
    """The fractions of each corner, or of the centre of a clump of pure pixels that lies on it.

    A face that is off by its noise hardly turns a bright spectrum, but it does a dark one.
    """
    scatter = np.sqrt(np.diag(noise_covariance))
    centres = np.eye(len(scatter))
    if scatter.max() > CLEAR_SCATTER:
        return centres
    dominant = fractions.argmax(axis=0)
    for k in range(locked, len(scatter)):
        own = fractions[:, dominant == k]
        others = np.arange(len(scatter)) != k
        deviations = np.abs(own[others] / scatter[others, None]).max(axis=0, initial=0)
        clump = own[:, deviations < _CLUMP_DEVIATIONS]
        if clump.shape[1] > max(_CLUMP_SHARE * own.shape[1], _FEWEST_IN_CLUMP):
            centre = _mode(clump, others, noise_covariance[others][:, others])
            centres[others, k] = centre[others] / centre[k]
    return centres


def _mode(clump: Array, rows: Array, noise_covariance: Array) -> Array:
    """By mean shift along those rows, with a Gaussian kernel of twice the noise's variance."""
    whitening = np.linalg.inv(np.linalg.cholesky(noise_covariance))
    centre = clump.mean(axis=1)
    for _ in range(_MEAN_SHIFT_STEPS):
        squares = ((whitening @ (clump - centre[:, None])[rows]) ** 2).sum(axis=0)
        centre = np.average(clump, 1, np.exp((squares.min() - squares) / 4))
    return centre


def _drawn(cloud: Cloud, keys: Array, size: int) -> Cloud:
    """That many pixels, with the odds of their weights, and weighted for what that leaves."""
    if len(keys) <= size:
        return cloud
    threshold = np.partition(keys, size)[size]
    part = cloud.part(np.flatnonzero(keys < threshold))
    return replace(part, weights=np.maximum(part.weights, 1 / threshold))


def _extreme_corners(cloud: Cloud, level: Array, rng: np.random.Generator) -> Array:
    """The known corners, and then pixels as RandSPA would pick them."""
    Y = cloud.Y
    corners = list(cloud.known.T)
    while len(corners) < len(Y):
        directions = rng.standard_normal((2, len(Y)))
        if corners:
            spanned = np.linalg.qr(np.column_stack(corners))[0]
            directions -= directions @ spanned @ spanned.T
        corners.append(Y[:, ((directions @ Y) ** 2).sum(axis=0).argmax()])
    return np.column_stack(corners) / (level @ np.column_stack(corners))
