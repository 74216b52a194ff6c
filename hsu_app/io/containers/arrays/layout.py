"""Working out which way an array is an image, for files that do not say.

A `size` is an image's lines and samples, or None if they are not known. `band_counts` are the
lengths of any lists of wavelengths that come with the array. A pixel order is `COLUMNS` or `ROWS`.

The thresholds are judgements. Stricter ones ask the user more often, and looser ones risk a wrong
reading.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.core.recipe_values import PIXEL_ORDERS
from hsu_app.io.containers.arrays.evidence import (
    is_list_of_long_spectra,
    roughness,
    spectral_evidence,
)

COLUMNS, ROWS = PIXEL_ORDERS

_LAST_AXIS = 2  # of a 3-D array, where the bands usually are
# How a warning says that the bands are on axis 0, 1 or 2.
_AXIS_PHRASES = ("come first", "be the middle axis", "come last")
# The values along each axis by which an array is judged. More would take longer to read.
_SAMPLE_SIDE = 128
# How many times the evidence of the runner-up the last axis needs, to be taken for the bands.
_LAST_AXIS_LEAD = 1.5
_OTHER_AXIS_LEAD = 3.0  # the same for another axis, which is the less usual reading

# One reading is clearly right if its roughness is under this share of the other's.
_CLEAR_ROUGHNESS_RATIO = 0.8
# Under this share, the unusual pixel order is likely enough for the user to be asked.
_DOUBTFUL_ROUGHNESS_RATIO = 0.93
# With fewer pixels than this, roughness varies too much by chance to be trusted as far.
_MIN_TELLING_PIXELS = 400
_PROBE_BANDS = 6  # roughness is measured on about so many bands, to be quick
_PROBE_PIXELS = 500_000  # and on at most so many pixels
_MAX_ASPECT_RATIO = 64  # of the image sizes that are considered, long side over short
_MAX_OFFERED_SIZES = 5  # in a question to the user


def format_shape(shape: Sequence[int]) -> str:
    """A shape as messages and `--shape` write it, such as 95x95x156."""
    return "x".join(map(str, shape))


def middle_of(shape: Sequence[int]) -> tuple[slice, ...]:
    """The index of enough of a 3-D array to judge its axes by. Its edges are often fill."""
    return tuple(
        slice(max(0, (length - _SAMPLE_SIDE) // 2), min(length, (length + _SAMPLE_SIDE) // 2))
        for length in shape
    )


def band_axis(
    name: str,
    shape: tuple[int, ...],
    sample: Callable[[], Array],
    size: tuple[int, int] | None,
    band_counts: Sequence[int],
    warnings: list[str],
    is_customary: bool = False,
) -> int:
    """Which axis of a 3-D array holds the bands. Raises AmbiguousFile if nothing tells.

    The image's size decides, or else the number of wavelengths, or else the values.

    sample: gives a part of the array, and is called only if the values must decide.
    is_customary: whether its format usually has the bands last, so that this needs no warning.
    """
    axes = [_LAST_AXIS, 0, 1]  # likeliest first
    if size is not None:
        for axis in axes:
            if _image_size(shape, axis) == size:
                return axis
        raise _no_image_error(name, shape, size)

    matching = [axis for axis in axes if shape[axis] in band_counts]
    if len(matching) == 1:
        (axis,) = matching
        if axis != _LAST_AXIS:
            warnings.append(
                f"The bands were taken to {_AXIS_PHRASES[axis]}, as the wavelengths suggest."
            )
        return axis

    possible = [axis for axis in axes if 1 < shape[axis] <= limits.MAX_BANDS]
    candidates = matching or possible or [_LAST_AXIS]
    evidence = spectral_evidence(sample()) if len(candidates) > 1 else np.ones(3)
    return _axis_by_evidence(name, shape, candidates, evidence, warnings, is_customary)


def _axis_by_evidence(
    name: str,
    shape: tuple[int, ...],
    candidates: list[int],
    evidence: Array,
    warnings: list[str],
    is_customary: bool,
) -> int:
    """Takes the axis that clearly leads, or else the last if little speaks against it, or asks."""
    ranked = sorted(candidates, key=lambda axis: -evidence[axis])
    best = ranked[0]
    lead = evidence[best] / evidence[ranked[1]] if len(ranked) > 1 else np.inf
    doubt = f"{name} does not say which axis holds the bands"

    if lead >= (_LAST_AXIS_LEAD if best == _LAST_AXIS else _OTHER_AXIS_LEAD):
        if best != _LAST_AXIS or not is_customary:
            warnings.append(
                f"{doubt}. By its values, they were taken to {_AXIS_PHRASES[best]}: {shape[best]} "
                f"bands of {format_shape(_image_size(shape, best))} pixels (--shape)."
            )
        return best

    may_be_last = (
        _LAST_AXIS in candidates and evidence[best] < _OTHER_AXIS_LEAD * evidence[_LAST_AXIS]
    )
    is_square_if_first = 0 in candidates and shape[1] == shape[2] and shape[0] != shape[1]
    if may_be_last and not is_square_if_first:
        warnings.append(f"{doubt}, nor do its values. They were assumed to come last (--shape).")
        return _LAST_AXIS
    raise _axis_question(doubt, shape, ranked)


def _axis_question(doubt: str, shape: tuple[int, ...], ranked_axes: list[int]) -> AmbiguousFile:
    """The question which image is meant. Axes that give the same size are offered once."""
    bands_by_size: dict[tuple[int, ...], int] = {}
    for axis in ranked_axes:
        bands_by_size.setdefault(_image_size(shape, axis), shape[axis])
    options = " or ".join(f"--shape {format_shape(size)}" for size in bands_by_size)
    readings = [
        Reading(f"{format_shape(size)}, {bands} bands", {"shape": size})
        for size, bands in bands_by_size.items()
    ]
    return AmbiguousFile(
        f"{doubt}. Pass {options} for the size of the image.",
        "Which is the image?",
        "shape",
        readings,
    )


def _image_size(shape: tuple[int, ...], axis: int) -> tuple[int, ...]:
    """The size of the image, if this axis holds the bands."""
    return shape[:axis] + shape[axis + 1 :]


def _no_image_error(name: str, shape: tuple[int, ...], size: tuple[int, int]) -> HsuError:
    return HsuError(
        f"{name} is {format_shape(shape)}, which holds no image of {format_shape(size)}. "
        "Correct --shape."
    )


def matrix_as_image(
    name: str,
    values: Array,
    size: tuple[int, int] | None,
    order: str | None,
    usual_order: str,
    band_counts: list[int],
    warnings: list[str],
) -> Array:
    """A matrix with spectra in its rows or its columns, as lines x samples x bands.

    A list of field spectra becomes an image one sample wide. For the orders, see `as_image`.
    """
    X = bands_by_pixels(name, values, size, band_counts)
    if size is None and len(X) not in band_counts and is_list_of_long_spectra(X):
        warnings.append(
            f"{name} was read as a list of {len(X)} spectra of {X.shape[1]} bands, because only "
            "that way are they smooth (--shape)."
        )
        return X[:, None, :]
    return as_image(name, X, size, order, usual_order, warnings)


def bands_by_pixels(
    label: str, values: Array, size: tuple[int, int] | None, band_counts: list[int]
) -> Array:
    """The matrix or its transpose, whichever is bands x pixels.

    If neither the size nor the wavelengths tell, the shorter axis holds the bands.
    """
    rows, columns = values.shape
    if size is not None:
        pixels = size[0] * size[1]
        if pixels not in values.shape:
            raise _no_image_error(label, values.shape, size)
        rows_are_bands = columns == pixels
    elif (rows in band_counts) != (columns in band_counts):
        rows_are_bands = rows in band_counts
    else:
        rows_are_bands = rows <= columns
    return values if rows_are_bands else values.T


def as_image(
    name: str,
    X: Array,
    size: tuple[int, int] | None,
    order: str | None,
    usual_order: str,
    warnings: list[str],
) -> Array:
    """X, which is bands x pixels, as lines x samples x bands. It may raise AmbiguousFile.

    order: that of the pixels, or None to judge it by the values.
    usual_order: the one that is customary in the file's format.
    """
    bands, pixels = X.shape
    band_step = max(1, bands // _PROBE_BANDS)
    probe = np.nan_to_num(X[::band_step, :_PROBE_PIXELS].astype(float), posinf=0, neginf=0)
    if size is None:
        size = _square_or_ask(name, probe, pixels, order or usual_order)
        warnings.append(
            f"The file gives no image size, so {format_shape(size)} was assumed (--shape)."
        )

    order = order or _pixel_order(name, probe, size, usual_order, warnings)
    lines, samples = size
    if order == ROWS:
        return X.T.reshape(lines, samples, bands)
    return X.T.reshape(samples, lines, bands).transpose(1, 0, 2)


def _square_or_ask(name: str, probe: Array, pixels: int, order: str) -> tuple[int, int]:
    """The size of a square image, if there is one and no other size is clearly smoother."""
    side = math.isqrt(pixels)
    runs = sorted(_possible_runs(pixels), key=lambda run: roughness(probe, run))
    if side * side == pixels:
        if pixels < _MIN_TELLING_PIXELS:
            return side, side
        if roughness(probe, runs[0]) >= _CLEAR_ROUGHNESS_RATIO * roughness(probe, side):
            return side, side
    raise _size_question(name, pixels, runs[:_MAX_OFFERED_SIZES], order)


def _possible_runs(pixels: int) -> set[int]:
    """The lengths that a stored row or column of an image of so many pixels may have."""
    divisors = [side for side in range(2, math.isqrt(pixels) + 1) if pixels % side == 0]
    short_sides = [side for side in divisors if pixels // side <= _MAX_ASPECT_RATIO * side]
    return {*short_sides, *(pixels // side for side in short_sides)}


def _size_question(name: str, pixels: int, runs: list[int], order: str) -> AmbiguousFile:
    """The question what size the image has. `runs` are the likeliest lengths, best first."""
    sizes = [(run, pixels // run) if order == COLUMNS else (pixels // run, run) for run in runs]
    readings = [
        Reading(format_shape(size), {"shape": size, "pixel_order": order}) for size in sizes
    ]
    readings.append(Reading("A list of spectra", {"shape": (pixels, 1), "pixel_order": order}))
    likeliest = f"{format_shape(sizes[0])} looks likeliest, and " if sizes else ""
    return AmbiguousFile(
        f"{name} holds {pixels} spectra but no image size. Pass --shape LINESxSAMPLES "
        f"({likeliest}{pixels}x1 takes them as a list).",
        "What shape is the image?",
        "shape",
        readings,
    )


def _pixel_order(
    name: str, probe: Array, size: tuple[int, int], usual: str, warnings: list[str]
) -> str:
    """The usual order, unless the other gives a clearly smoother image. In between, it asks."""
    if 1 in size:
        return usual
    lines, samples = size
    other = ROWS if usual == COLUMNS else COLUMNS
    run_of = {COLUMNS: lines, ROWS: samples}
    usual_roughness = roughness(probe, run_of[usual])
    other_roughness = roughness(probe, run_of[other])

    is_telling = lines * samples >= _MIN_TELLING_PIXELS
    clear_ratio = _CLEAR_ROUGHNESS_RATIO if is_telling else _CLEAR_ROUGHNESS_RATIO**2
    if other_roughness < clear_ratio * usual_roughness:
        warnings.append(f"The pixels were read {other}, as only that gives a coherent image.")
        return other
    if is_telling and other_roughness < _DOUBTFUL_ROUGHNESS_RATIO * usual_roughness:
        raise AmbiguousFile(
            f"The pixels of {name} could be stored by columns or by rows. "
            f"Pass --pixel-order {COLUMNS} or --pixel-order {ROWS}.",
            "Which looks like the scene?",
            "pixel_order",
            [Reading(order, {"pixel_order": order}) for order in (usual, other)],
        )
    if usual_roughness >= _CLEAR_ROUGHNESS_RATIO * other_roughness:
        warnings.append(
            f"The pixels were assumed to be {usual}. "
            f"If the maps look wrong, choose {other} (--pixel-order)."
        )
    return usual
