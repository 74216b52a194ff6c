"""Working out which way an array is an image, for files that do not say."""

import math
from collections.abc import Sequence

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.core.recipe import PIXEL_ORDERS
from hsu_app.io.containers import array_layout

COLUMNS, ROWS = PIXEL_ORDERS
# One reading is clearly right if its neighbouring pixels differ this much less than the other's.
_CLEARLY, _SOMEWHAT = 0.8, 0.93
_ENOUGH_PIXELS = 400


def band_axis(
    name: str,
    shape: tuple[int, ...],
    size: tuple[int, int] | None,
    band_counts: Sequence[int],
    warnings: list[str],
) -> int:
    """Which axis of a 3-D array holds the bands. `size` is that of the image, if it is known."""
    images = {axis: shape[:axis] + shape[axis + 1 :] for axis in (2, 0, 1)}
    if size is not None:
        for axis, image in images.items():
            if image == size:
                return axis
        raise HsuError(
            f"{name} is {by(shape)}, which holds no image of {by(size)}. Correct --shape."
        )
    if shape[2] not in band_counts and shape[0] in band_counts:
        warnings.append("The bands were taken to come first, as the wavelengths suggest.")
        return 0
    if shape[2] not in band_counts and shape[1] == shape[2] != shape[0]:
        raise AmbiguousFile(
            f"{name} is {by(shape)}, so its bands could be first or last. Pass --shape "
            f"{by(images[0])} or --shape {by(images[2])} for the size of the image.",
            "Which is the image?",
            "shape",
            [Reading(f"{by(images[a])}, {shape[a]} bands", {"shape": images[a]}) for a in (0, 2)],
        )
    return 2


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
                f"{label} is {array_layout.by(values.shape)}, which holds no image of "
                f"{array_layout.by(size)}. Correct --shape."
            )
        return values if values.shape[1] == size[0] * size[1] else values.T
    if (values.shape[0] in band_counts) != (values.shape[1] in band_counts):
        return values if values.shape[0] in band_counts else values.T
    return values if values.shape[0] <= values.shape[1] else values.T
