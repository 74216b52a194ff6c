"""The customary names under which MATLAB files keep sizes, wavelengths and band lists."""

import re

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.io.containers.arrays import layout as array_layout
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.matlab.matfile import MatFile

# Files that give H and W come from Python, and are row-major.
_SIZE_NAMES = (
    *(("nrow", "ncol"), ("nrows", "ncols"), ("nlines", "nsamples"), ("lines", "cols")),
    *(("lines", "columns"), ("lines", "samples"), ("rows", "cols"), ("nl", "nc"), ("h", "w")),
)
WAVELENGTHS = r"w(ave_?)?len\w*|w(v?l|v|avs?|aves?)|lambdas?|band_?cent\w+|bands"
_SELECTED_BANDS = r"slectbands|slctbnds|selected_?bands"


def small_variables(file: MatFile) -> dict[str, Array]:
    return {name.rpartition(".")[2].lower(): v for name, v in file.small(limits.MAX_BANDS).items()}


def stated_size(small: dict[str, Array]) -> tuple[tuple[int, int] | None, str]:
    for names in _SIZE_NAMES:
        sizes = [small[name][0] for name in names if name in small and len(small[name]) == 1]
        if len(sizes) == 2 and all(1 <= size < 2**31 and size % 1 == 0 for size in sizes):
            return (
                int(sizes[0]),
                int(sizes[1]),
            ), array_layout.ROWS if "h" in names else array_layout.COLUMNS
    return None, array_layout.COLUMNS


def wavelengths_in(small: dict[str, Array], bands: int, warnings: list[str]) -> Array | None:
    selected = selected_bands(small)
    for name, values in small.items():
        if name == "bands" and values.max() < 300 and not (values % 1).any():
            continue  # band numbers
        if re.fullmatch(WAVELENGTHS, name) and len(values) > 1:
            if selected is not None and len(selected) == bands < len(values) > selected.max():
                values = values[selected]
            if len(values) == bands:
                return to_nanometres(values, None, "", warnings)[0]
            warnings.append(f"{name} has {len(values)} values for {bands} bands, and was ignored.")
    return None


def selected_bands(small: dict[str, Array]) -> Array | None:
    """Indices from 0."""
    for name, values in small.items():
        if (
            re.fullmatch(_SELECTED_BANDS, name)
            and ((values >= 1) & (values < 1e6)).all()
            and not (values % 1).any()
        ):
            return values.astype(int) - 1
    return None
