"""Working out which way an array is an image, for files that do not say."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.core.recipe_values import PIXEL_ORDERS

COLUMNS, ROWS = PIXEL_ORDERS
# One reading is clearly right if its neighbouring pixels differ this much less than the other's.
_CLEARLY = 0.8
_SOMEWHAT = 0.93
_ENOUGH_PIXELS = 400
_PLACES = ("come first", "be the middle axis", "come last")
_SAMPLED = 128
# How many times more evidence one axis needs than the next: if it is the last, and if it is not.
_LIKELY = 1.5
_CERTAIN = 3.0
_MOST_FIELD_BANDS = 5000


def band_axis(
    name: str,
    shape: tuple[int, ...],
    sample: Callable[[], Array],
    size: tuple[int, int] | None,
    band_counts: Sequence[int],
    warnings: list[str],
    is_customary: bool = False,
) -> int:
    """Which axis of a 3-D array holds the bands. `size` is that of the image, if it is known.

    `sample` gives a part of the array. `is_customary` if its format usually has the bands last.
    """
    images = {axis: shape[:axis] + shape[axis + 1 :] for axis in (2, 0, 1)}
    axes = [axis for axis in images if size in (None, images[axis])]
    if not axes:
        assert size is not None
        raise HsuError(
            f"{name} is {by(shape)}, which holds no image of {by(size)}. Correct --shape."
        )
    if size is not None:
        return axes[0]
    counted = [axis for axis in axes if shape[axis] in band_counts]
    if len(counted) == 1:
        if counted != [2]:
            warnings.append(
                f"The bands were taken to {_PLACES[counted[0]]}, as the wavelengths suggest."
            )
        return counted[0]
    axes = counted or [axis for axis in axes if 1 < shape[axis] <= limits.MAX_BANDS] or [2]
    evidence = _spectral_evidence(sample()) if len(axes) > 1 else np.ones(3)
    best, *others = sorted(axes, key=lambda axis: -evidence[axis])
    lead = evidence[best] / evidence[others[0]] if others else np.inf
    stated = f"{name} does not say which axis holds the bands"
    if lead >= (_LIKELY if best == 2 else _CERTAIN):
        if best != 2 or not is_customary:
            warnings.append(
                f"{stated}. By its values, they were taken to {_PLACES[best]}: {shape[best]} "
                "bands of "
                f"{by(images[best])} pixels (--shape)."
            )
        return best
    may_be_first = 0 in axes and shape[1] == shape[2] != shape[0]
    if 2 in axes and evidence[best] < _CERTAIN * evidence[2] and not may_be_first:
        warnings.append(f"{stated}, nor do its values. They were assumed to come last (--shape).")
        return 2
    rivals = {images[axis]: axis for axis in reversed([best, *others])}
    choices = [axis for axis in (best, *others) if axis in rivals.values()]
    raise AmbiguousFile(
        f"{stated}. Pass {' or '.join(f'--shape {by(images[a])}' for a in choices)} for the size "
        "of the image.",
        "Which is the image?",
        "shape",
        [Reading(f"{by(images[a])}, {shape[a]} bands", {"shape": images[a]}) for a in choices],
    )


def middle_of(shape: Sequence[int]) -> tuple[slice, ...]:
    """Enough of a 3-D array to judge its axes by. Its edges are often fill."""
    return tuple(slice(max(0, (n - _SAMPLED) // 2), min(n, (n + _SAMPLED) // 2)) for n in shape)


def _spectral_evidence(sample: Array) -> Array:
    """For each axis, how much it behaves as bands do.

    From one band to the next, all pixels step the same way; and a few images span all the bands.
    """
    with np.errstate(all="ignore"):
        values = sample.astype(float)
        values[~(np.abs(values) < 1e17) | np.isin(values, (-9999, -32768))] = np.nan
    if min(values.shape) < 2 or np.isnan(values).all():
        return np.ones(3)
    filled = np.nan_to_num(values, nan=np.nanmean(values))
    slices = min(*values.shape, 24)
    evidence = []
    for axis, length in enumerate(values.shape):
        steps = np.nan_to_num(np.diff(np.moveaxis(values, axis, 0), axis=0)).reshape(length - 1, -1)
        moving = steps[steps.any(axis=1)]
        chance = min(1.0, 3 / np.sqrt(steps.shape[1]))
        alike = np.abs(moving.mean(axis=1)) / np.abs(moving).mean(axis=1)
        picked = np.linspace(0, length - 1, slices).round().astype(int)
        images = filled.take(picked, axis).swapaxes(0, axis).reshape(slices, -1)
        powers = np.maximum(np.linalg.eigvalsh(images @ images.T)[::-1], 0)
        unspanned = np.sqrt(powers[min(6, slices // 2) :].sum() / max(powers.sum(), 1e-300))
        evidence.append(max(np.median(alike) if len(alike) else 0, chance) / max(unspanned, 1e-6))
    return np.array(evidence)


def as_image(
    name: str,
    X: Array,
    size: tuple[int, int] | None,
    order: str | None,
    usual_order: str,
    warnings: list[str],
) -> Array:
    """X, which is bands x pixels, as lines x samples x bands."""
    probe = np.nan_to_num(X[:: max(1, len(X) // 6), :500_000].astype(float), posinf=0, neginf=0)
    if size is None:
        size = _square_or_ask(name, probe, X.shape[1], order or usual_order)
        warnings.append(f"The file gives no image size, so {by(size)} was assumed (--shape).")
    order = order or _order(name, probe, size, usual_order, warnings)
    if order == ROWS:
        return X.T.reshape(*size, len(X))
    return X.T.reshape(*size[::-1], len(X)).transpose(1, 0, 2)


def by(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))


def _roughness(probe: Array, run: int) -> float:
    """How much pixels differ from those one stored row or column further on."""
    return (
        float(np.abs(probe[:, run:] - probe[:, :-run]).mean()) if run < probe.shape[1] else np.inf
    )


def _square_or_ask(name: str, probe: Array, pixels: int, order: str) -> tuple[int, int]:
    side = math.isqrt(pixels)
    short = [run for run in range(2, side + 1) if pixels % run == 0 and pixels // run <= 64 * run]
    runs = sorted({*short, *(pixels // run for run in short)}, key=lambda r: _roughness(probe, r))
    if side * side == pixels and (
        pixels < _ENOUGH_PIXELS or _roughness(probe, runs[0]) >= _CLEARLY * _roughness(probe, side)
    ):
        return side, side
    sizes = [(run, pixels // run) if order == COLUMNS else (pixels // run, run) for run in runs[:5]]
    readings = [Reading(by(size), {"shape": size, "pixel_order": order}) for size in sizes]
    readings.append(Reading("A list of spectra", {"shape": (pixels, 1), "pixel_order": order}))
    likeliest = f"{by(sizes[0])} looks likeliest, and " if sizes else ""
    raise AmbiguousFile(
        f"{name} holds {pixels} spectra but no image size. Pass --shape LINESxSAMPLES "
        f"({likeliest}{pixels}x1 takes them as a list).",
        "What shape is the image?",
        "shape",
        readings,
    )


def _order(name: str, probe: Array, size: tuple[int, int], usual: str, warnings: list[str]) -> str:
    if 1 in size:
        return usual
    other = ROWS if usual == COLUMNS else COLUMNS
    roughness = {COLUMNS: _roughness(probe, size[0]), ROWS: _roughness(probe, size[1])}
    telling = size[0] * size[1] >= _ENOUGH_PIXELS
    if roughness[other] < (_CLEARLY if telling else _CLEARLY**2) * roughness[usual]:
        warnings.append(f"The pixels were read {other}, as only that gives a coherent image.")
        return other
    if telling and roughness[other] < _SOMEWHAT * roughness[usual]:
        raise AmbiguousFile(
            f"The pixels of {name} could be stored by columns or by rows. "
            f"Pass --pixel-order {COLUMNS} or --pixel-order {ROWS}.",
            "Which looks like the scene?",
            "pixel_order",
            [Reading(order, {"pixel_order": order}) for order in (usual, other)],
        )
    if roughness[usual] >= _CLEARLY * roughness[other]:
        warnings.append(
            f"The pixels were assumed to be {usual}. "
            f"If the maps look wrong, choose {other} (--pixel-order)."
        )
    return usual


def bands_by_pixels(
    label: str, values: Array, size: tuple[int, int] | None, band_counts: list[int]
) -> Array:
    if size is not None:
        if size[0] * size[1] not in values.shape:
            raise HsuError(
                f"{label} is {by(values.shape)}, which holds no image of "
                f"{by(size)}. Correct --shape."
            )
        return values if values.shape[1] == size[0] * size[1] else values.T
    if (values.shape[0] in band_counts) != (values.shape[1] in band_counts):
        return values if values.shape[0] in band_counts else values.T
    return values if values.shape[0] <= values.shape[1] else values.T


def is_list_of_long_spectra(X: Array) -> bool:
    """Whether the long axis of a matrix, its second, is far too smooth to be a run of pixels."""
    if not 3 <= len(X) < X.shape[1] <= _MOST_FIELD_BANDS:
        return False
    values = np.nan_to_num(X.astype(float), posinf=0, neginf=0)
    across, along = (
        np.abs(np.diff(values, 2, axis)).mean()
        / max(np.abs(values - values.mean(axis, keepdims=True)).mean(), 1e-300)
        for axis in (0, 1)
    )
    return bool(along < 0.1 and 5 * along < across)


def matrix_as_image(
    name: str,
    values: Array,
    size: tuple[int, int] | None,
    order: str | None,
    usual_order: str,
    band_counts: list[int],
    warnings: list[str],
) -> Array:
    """Spectra in rows or in columns, as lines x samples x bands."""
    X = bands_by_pixels(name, values, size, band_counts)
    if size is None and len(X) not in band_counts and is_list_of_long_spectra(X):
        warnings.append(
            f"{name} was read as a list of {len(X)} spectra of {X.shape[1]} bands, because only "
            "that way are they smooth (--shape)."
        )
        return X[:, None, :]
    return as_image(name, X, size, order, usual_order, warnings)
