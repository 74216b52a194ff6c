"""The customary names under which MATLAB files keep sizes, wavelengths and band lists."""

import re

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.io.containers.arrays import layout as array_layout
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.matlab.matfile import MatFile

# Pairs of names for an image's lines and samples, in lower case, likeliest first.
_SIZE_NAMES = (
    *(("nrow", "ncol"), ("nrows", "ncols"), ("nlines", "nsamples"), ("lines", "cols")),
    *(("lines", "columns"), ("lines", "samples"), ("rows", "cols"), ("nl", "nc"), ("h", "w")),
)
# The name of a list of wavelengths, in lower case: "wavelength", "wl", "wvl", "lambda".
WAVELENGTHS = r"w(ave_?)?len\w*|w(v?l|v|avs?|aves?)|lambdas?|band_?cent\w+|bands"
# The name of a list of the sensor's bands that the cube has kept, such as Jasper's `SlectBands`.
_SELECTED_BANDS = r"slectbands|slctbnds|selected_?bands"
_SIDE_LIMIT = 2**31  # a number beyond a 32-bit integer is not an image's side
_SELECTED_BAND_LIMIT = 1e6  # nor is this a band's number; a judgement, far above any sensor
# Whole numbers under this in `bands` number the bands, as sensors begin at a longer wavelength in
# nm. A judgement.
_MIN_WHOLE_WAVELENGTH = 300


def small_variables(file: MatFile) -> dict[str, Array]:
    """The file's numbers and vectors, by the last part of their names in lower case."""
    vectors = file.vectors(limits.MAX_BANDS)
    return {name.rpartition(".")[2].lower(): values for name, values in vectors.items()}


def size_and_pixel_order(small: dict[str, Array]) -> tuple[tuple[int, int] | None, str]:
    """The lines and samples that `small_variables` give, if any, and the usual pixel order."""
    for lines_name, samples_name in _SIZE_NAMES:
        lines = _side(small.get(lines_name))
        samples = _side(small.get(samples_name))
        if lines and samples:
            # Files that give H and W come from Python, and are row-major.
            order = array_layout.ROWS if lines_name == "h" else array_layout.COLUMNS
            return (lines, samples), order
    return None, array_layout.COLUMNS


def _side(values: Array | None) -> int | None:
    """The value as an image's side, if it is one whole number that could be that."""
    if values is None or len(values) != 1:
        return None
    side = values[0]
    return int(side) if 1 <= side < _SIDE_LIMIT and side % 1 == 0 else None


def wavelengths_in(small: dict[str, Array], bands: int, warnings: list[str]) -> Array | None:
    """The wavelengths in nm, from the first of `small_variables` that lists them for the bands."""
    selected = selected_bands(small)
    for name, values in small.items():
        if not re.fullmatch(WAVELENGTHS, name) or len(values) <= 1:
            continue
        if name == "bands" and values.max() < _MIN_WHOLE_WAVELENGTH and _are_whole(values):
            continue
        if selected is not None and len(selected) == bands:
            is_of_whole_sensor = len(values) > bands and len(values) > selected.max()
            if is_of_whole_sensor:
                values = values[selected]
        if len(values) == bands:
            return to_nanometres(values, None, "", warnings)[0]
        warnings.append(f"{name} has {len(values)} values for {bands} bands, and was ignored.")
    return None


def selected_bands(small: dict[str, Array]) -> Array | None:
    """The indices, from 0, of the sensor's bands that the cube has kept, if the file lists them."""
    for name, values in small.items():
        if not re.fullmatch(_SELECTED_BANDS, name):
            continue
        if ((values >= 1) & (values < _SELECTED_BAND_LIMIT)).all() and _are_whole(values):
            return values.astype(int) - 1
    return None


def _are_whole(values: Array) -> bool:
    return not (values % 1).any()
