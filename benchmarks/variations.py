"""Other views of a scene, on which constants that suit only the original show up."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.scenes import Scene, scene_of
from hsu_app.pipeline.prepare.noise import band_noise

_FEWEST_PIXELS = 250
_FEWEST_BANDS = 12
_NEARLY_PURE = 0.9
_FEWEST_PURE_PIXELS = 10
_THIRDS = {
    "top": np.s_[:2, :],
    "bottom": np.s_[1:, :],
    "left": np.s_[:, :2],
    "right": np.s_[:, 1:],
}


def cropped(scene: Scene, side: str) -> Scene | None:
    """Two thirds of it, if that is known to hold every material as pure as the whole does."""
    A = scene.reference.abundances
    where = scene.whereabouts
    if where is None and A is not None:
        where = _NEARLY_PURE * np.nanmax(A, axis=(0, 1)) <= A
    if where is None or min(scene.cube.shape[:2]) < 3:
        return None
    part = tuple(
        slice(*(size * np.array(thirds.indices(3)[:2]) // 3))
        for size, thirds in zip(scene.cube.shape, _THIRDS[side], strict=False)
    )
    if (where[part].sum(axis=(0, 1)) < np.minimum(_FEWEST_PURE_PIXELS, where.sum((0, 1)))).any():
        return None
    values = scene.cube.read()[part]
    return scene_of(values, scene.M, None if A is None else A[part], scene.cube.wavelengths)


def averaged(scene: Scene, size: int) -> Scene | None:
    lines, samples = (length // size for length in scene.cube.shape[:2])
    if lines * samples < _FEWEST_PIXELS:
        return None
    values, A = (
        None
        if image is None
        else image[: lines * size, : samples * size]
        .reshape(lines, size, samples, size, -1)
        .mean((1, 3))
        for image in (scene.cube.read(), scene.reference.abundances)
    )
    return scene_of(values, scene.M, A, scene.cube.wavelengths)


def fewer_bands(scene: Scene, step: int, share: float) -> Scene | None:
    bands = np.arange(0, round(share * scene.cube.bands), step)
    nm = scene.cube.wavelengths
    if len(bands) < _FEWEST_BANDS:
        return None
    values = scene.cube.read()[..., bands]
    A = scene.reference.abundances
    return scene_of(values, scene.M[bands], A, None if nm is None else nm[bands])


def noisier(scene: Scene, decibels: float, share_of_bands: float = 1.0) -> Scene:
    values = scene.cube.read()
    rng = np.random.default_rng(0)
    is_noisy = rng.permutation(scene.cube.bands) < share_of_bands * scene.cube.bands
    size = np.sqrt(np.nanmean(values.astype(float) ** 2)) * 10 ** (-decibels / 20)
    values = values + size * is_noisy * rng.standard_normal(values.shape, np.float32)
    return scene_of(values, scene.M, scene.reference.abundances, scene.cube.wavelengths)


def dominated(scene: Scene) -> Scene | None:
    """With four times as many pixels again that hold one mixture, and the scene's own noise."""
    values = scene.cube.read()
    rng = np.random.default_rng(0)
    X = scene.X[:, np.isfinite(scene.X).all(axis=0)]
    if not X.size or (noise := band_noise(X @ X.T / X.shape[1], X.shape[1])) is None:
        return None
    added = X.mean(axis=1) + noise * rng.standard_normal((4 * len(values), *values.shape[1:]))
    return scene_of(np.concatenate([values, added]), scene.M, None, scene.cube.wavelengths)


VARIATIONS: dict[str, dict[str, Callable[[Scene], Scene | None]]] = {
    "crops": {side: partial(cropped, side=side) for side in _THIRDS},
    "block averages": {f"{size} × {size}": partial(averaged, size=size) for size in (2, 5)},
    "band subsets": {
        "every fourth": partial(fewer_bands, step=4, share=1.0),
        "first half": partial(fewer_bands, step=1, share=0.5),
    },
    "noisier copies": {
        "25 dB": partial(noisier, decibels=25),
        "3 % at 3 dB": partial(noisier, decibels=3, share_of_bands=0.03),
    },
    "one dominant mixture": {"80 %": dominated},
}
