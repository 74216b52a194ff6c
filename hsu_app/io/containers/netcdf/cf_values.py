"""How a variable's stored numbers stand for its values, by the CF conventions.

A cube applies this as it streams. Coordinates and lists of wavelengths are `decoded` whole.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, scalar_if_uniform
from hsu_app.core.cube import is_nodata
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.netcdf.variables import Container, Variable

_FILL_ATTRIBUTES = ("_FillValue", "missing_value", "nodata", "data_ignore_value")
# The attributes that `encoding_of` reads for scaling and fill, in lower case.
ATTRIBUTES = {"scale_factor", "add_offset", *(name.lower() for name in _FILL_ATTRIBUTES)}
# What NetCDF stores where nothing was written, if a variable names no fill: netcdf.h's NC_FILL_*,
# by kind and size. Its conventions exempt bytes, all of whose values may be in use.
_DEFAULT_FILLS: dict[str, float] = {
    "i2": -32767.0,
    "u2": 65535.0,
    "i4": -2147483647.0,
    "u4": 4294967295.0,
    "i8": -9223372036854775806,  # which no float holds
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
# CF wants a valid range in stored values, but some writers give scaled ones. A range is taken for
# scaled if the gain is under this and its top is under the next figure.
_SMALL_GAIN = 0.1
# It is the reciprocal of the last: a stored range would then leave no value above 1.
_LOW_RANGE_TOP = 10
# A gain or an offset is smaller than this, which lies well inside float32's range.
_SCALING_LIMIT = 1e30


@dataclass(frozen=True, eq=False)
class Encoding:
    """The rule value = gain x stored + offset, for stored numbers that are valid.

    nodata, valid_range: as unsigned numbers, if the variable `is_unsigned`.
    has_scaled_range: whether a valid range was stated that cannot be of stored values.
    """

    gain: float | Array
    offset: float | Array
    nodata: tuple[float, ...]
    valid_range: tuple[float, float] | None
    has_scaled_range: bool


def encoding_of(container: Container, variable: Variable, bands: int = 1) -> Encoding:
    """Reads a variable's encoding. The gain and offset may have a value for each of `bands`."""
    gain = _scaling(container, variable, "scale_factor", bands, default=1.0)
    offset = _scaling(container, variable, "add_offset", bands, default=0.0)
    fills = [_as_read(variable, fill) for fill in _fills(container, variable)]
    nodata = tuple(dict.fromkeys(fills))

    bounds = _declared_range(variable)
    if bounds is None:
        return Encoding(gain, offset, nodata, valid_range=None, has_scaled_range=False)
    low, high = (_as_read(variable, bound) for bound in bounds)
    if np.all(gain < _SMALL_GAIN) and high < _LOW_RANGE_TOP:
        return Encoding(gain, offset, nodata, valid_range=None, has_scaled_range=True)
    return Encoding(gain, offset, nodata, valid_range=(low, high), has_scaled_range=False)


def _fills(container: Container, variable: Variable) -> list[float]:
    """The stored numbers, other than NaN, that mark a missing value."""
    fills = []
    for key in _FILL_ATTRIBUTES:
        numbers = variable.attributes.numbers(key)
        if numbers is not None:
            fills += numbers[~np.isnan(numbers)].tolist()

    kind_and_size = variable.dtype.str[1:]
    has_default_fill = container.is_netcdf and "_fillvalue" not in variable.attributes.names()
    if has_default_fill and not is_unsigned(variable) and kind_and_size in _DEFAULT_FILLS:
        fills.append(_DEFAULT_FILLS[kind_and_size])
    return fills


def _as_read(variable: Variable, value: float) -> float:
    """An attribute's number as the variable's values are read: unsigned, if they are."""
    modulus = 256**variable.dtype.itemsize
    return value + modulus if is_unsigned(variable) and -modulus < value < 0 else value


def is_unsigned(variable: Variable) -> bool:
    """Whether its signed integers stand for unsigned ones, which classic NetCDF lacks."""
    return variable.attributes.text("_Unsigned").lower() == "true" and variable.dtype.kind == "i"


def as_unsigned(stored: Array) -> Array:
    """A view of signed integers as the unsigned ones with the same bits."""
    return stored.view(stored.dtype.str.replace("i", "u"))


def decoded(container: Container, variable: Variable) -> Array:
    """All the values of a variable of real numbers, with NaN for those that are missing."""
    encoding = encoding_of(container, variable)
    stored = container.read(variable)
    if is_unsigned(variable):
        stored = as_unsigned(stored)
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.astype(float) * encoding.gain + encoding.offset
    for fill in encoding.nodata:
        if (is_missing := is_nodata(stored, fill)) is not None:
            values = np.where(is_missing, np.nan, values)
    if encoding.valid_range is not None:
        low, high = encoding.valid_range
        values = np.where((stored < low) | (stored > high), np.nan, values)
    return values


def listed(container: Container, variable: Variable) -> Array | None:
    """A short list of numbers, which may be stored as text. None if it is no such list."""
    if variable.is_real and variable.is_short:
        return decoded(container, variable).ravel()
    return container.numbers(variable.name)


def _scaling(
    container: Container, variable: Variable, key: str, bands: int, default: float
) -> float | Array:
    if key not in variable.attributes.names():
        return default
    values = variable.attributes.numbers(key)
    if (
        values is None
        or len(values) not in (1, bands)
        or not (np.abs(values) < _SCALING_LIMIT).all()
    ):
        raise HsuError(
            f"{key} of {variable.name} in {container.path.name} is not a number, or one for each "
            "band. Correct it."
        )
    return scalar_if_uniform(values)


def _declared_range(variable: Variable) -> tuple[float, float] | None:
    """The lowest and highest valid numbers, of which one may be infinite, if any is given."""
    ends = variable.attributes.numbers("valid_range")
    if ends is not None and ends.shape == (2,):
        return float(ends[0]), float(ends[1])
    low = variable.attributes.number("valid_min")
    high = variable.attributes.number("valid_max")
    if low is None and high is None:
        return None
    return -np.inf if low is None else low, np.inf if high is None else high
