"""Endmembers for a scene that follows the mixing model: the corners of its most likely simplex."""

from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.learn.span import Span
from solvers.faces import Cloud, Faces, fit, unbiased

STAGE = "Fitting the faces"
# The share of pixels on each face, in each start. From 0 the faces close in from outside.
_ON_FACE = (0.0, 0.6, 0.0, 0.6)
_FIRST_LAYER, _EDGE = 0.05, 0.1
_SETTLED = 1e-3
_CLEAR_SCATTER, _CLUMP, _FEWEST_IN_CLUMP = 0.02, 0.5, 30
_START_PIXELS, _PIXELS = 1500, 8000
_ROUGH, _NEAR, _FINE = (0.1, 0.03), (0.01, 0.01), (0.003, 0.001, *[0.0003] * 7)


@dataclass(frozen=True, eq=False)
class _Flat:
    """A span in the coordinates that the faces are fitted in. `back` turns those into spectra.

    If brightness is fixed the last coordinate is 1, and the others run along the pixels' plane.
    """

    cloud: Cloud
    back: Array
    level: Array  # times a corner, gives 1
    start: Array

    @classmethod
    def of(cls, span: Span, start: Array, locked: int, sum_to_one: bool) -> "_Flat":
        rank, found = len(span.Y), span.directions
        corners, level = found.coordinates(rank) @ start, span.level()
        corners /= np.maximum(level @ corners, 1e-3 * np.linalg.norm(corners, axis=0) + 1e-30)
        Y, back = np.hstack([corners, span.Y]), np.eye(rank)
        if sum_to_one:
            centre, _, axes = span.spread()
            Y, back = axes.T @ (Y - centre), np.hstack([axes[:, :-1], centre])
            Y[-1] = 1
        corners, Y = np.hsplit(Y, [rank])
        sizes = np.sqrt(np.average(Y**2, 1, span.weights) + 1e-3 * span.noise)
        Y, corners = Y / sizes[:, None], corners / sizes[:, None]
        level = np.average(Y, 1, span.weights)
        noise = span.noise * (np.arange(rank) < rank - sum_to_one) / sizes**2
        back = found.axes[:, :rank] * found.sizes[:, None] @ back * sizes
        return cls(Cloud(Y, span.weights, noise, corners[:, :locked]), back, level, corners)


@dataclass(frozen=True, eq=False)
class Enclosed:
    W: Array  # in the sample's units
    others: list[Array]  # from the better starts
    scatter: Array  # the noise in each fraction
    fractions: Array  # of a fair sample of the pixels, which may be below 0
    support: float  # pixels at the faces, against what even mixtures would put there


def enclose(span: Span, start: Array, locked: int, sum_to_one: bool, seed: int) -> Steps[Enclosed]:
    """`start` is a first estimate, whose `locked` first columns keep their direction."""
    yield Progress(STAGE, 0.0)
    flat, rng = _Flat.of(span, start, locked, sum_to_one), np.random.default_rng([seed, 7])
    keys = rng.random(len(span.weights)) / span.weights
    small, large = (_drawn(flat.cloud, keys, size) for size in (_START_PIXELS, _PIXELS))
    tried: list[Faces] = []
    for on_face in _ON_FACE:
        corners = _extreme_corners(small, flat.level, rng) if tried else flat.start
        faces = fit(small, Faces.through(corners, on_face), _ROUGH)
        yield Progress(STAGE, 0.6 * len(tried) / len(_ON_FACE))
        tried.append(fit(small, replace(faces, on_face=faces.on_face.clip(_FIRST_LAYER)), _NEAR))
    faces, second, *_ = sorted(tried, key=lambda each: np.nan_to_num(each.cost, nan=np.inf))
    better = faces.corners, second.corners
    for blur in _FINE:
        yield Progress(STAGE, 0.8, np.maximum(flat.back @ faces.corners, 0))
        before, faces = faces.corners, fit(large, faces, [blur])
        if blur == _FINE[-1] and np.abs(faces.B @ before - np.eye(len(before))).max() < _SETTLED:
            break
    faces = unbiased(large, faces) if not locked else faces
    scatter, fractions = large.scatter(faces.B), faces.B @ flat.cloud.Y
    corners = faces.corners @ _pure_clumps(fractions, faces.B * large.noise @ faces.B.T, locked)
    W, *others = (np.maximum(flat.back @ each, 0) for each in (corners, *better))
    edge = np.clip(2 * scatter, _EDGE / (len(scatter) - 1), 0.5)
    at_edge = np.average(fractions < edge[:, None], 1, span.weights)
    support = np.median(at_edge / (1 - (1 - edge) ** (len(scatter) - 1)))
    return Enclosed(W, others, scatter, fractions, float(support))


def _pure_clumps(fractions: Array, noise: Array, locked: int) -> Array:
    """The fractions of each corner, or of the centre of a clump of pure pixels that lies on it.

    A face that is off by its noise hardly turns a bright spectrum, but it does a dark one.
    """
    scatter = np.sqrt(np.diag(noise))
    centres, purest = np.eye(len(scatter)), fractions.argmax(axis=0)
    if scatter.max() > _CLEAR_SCATTER:
        return centres
    for k in range(locked, len(scatter)):
        own, others = fractions[:, purest == k], np.arange(len(scatter)) != k
        offsets = own[others] / scatter[others, None]
        near = own[:, np.abs(offsets).max(axis=0, initial=0) < 3]
        if near.shape[1] > max(_CLUMP * own.shape[1], _FEWEST_IN_CLUMP):
            centre, even = (
                near.mean(axis=1),
                np.linalg.inv(np.linalg.cholesky(noise[others][:, others])),
            )
            for _ in range(8):
                distances = ((even @ (near - centre[:, None])[others]) ** 2).sum(axis=0)
                centre = np.average(near, 1, np.exp((distances.min() - distances) / 4))
            centres[others, k] = centre[others] / centre[k]
    return centres


def _drawn(cloud: Cloud, keys: Array, size: int) -> Cloud:
    """That many pixels, with the odds of their weights, and weighted for what that leaves."""
    if len(keys) <= size:
        return cloud
    threshold = np.partition(keys, size)[size]
    part = cloud.part(np.flatnonzero(keys < threshold))
    return replace(part, weights=np.maximum(part.weights, 1 / threshold))


def _extreme_corners(cloud: Cloud, level: Array, rng: np.random.Generator) -> Array:
    """The known corners, and then pixels as RandSPA would pick them."""
    Y, corners = cloud.Y, list(cloud.known.T)
    while len(corners) < len(Y):
        directions = rng.standard_normal((2, len(Y)))
        if corners:
            spanned = np.linalg.qr(np.column_stack(corners))[0]
            directions -= directions @ spanned @ spanned.T
        corners.append(Y[:, ((directions @ Y) ** 2).sum(axis=0).argmax()])
    return np.column_stack(corners) / (level @ np.column_stack(corners))
