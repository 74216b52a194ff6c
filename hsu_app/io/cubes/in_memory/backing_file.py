"""What the file behind another library's object says of its bands, which that library drops."""

from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.opening import open_cube


def origin_of(file: object) -> Cube | None:
    """None unless it is a local file that hsu can read."""
    try:
        return open_cube(file) if isinstance(file, str) and Path(file).is_file() else None
    except (HsuError, OSError):
        return None


def bands_of(origin: Cube, kept: Array) -> dict[str, Any]:
    """The fields of a Cube that has these of its bands, which count from 0."""
    return {
        "wavelengths": None if origin.wavelengths is None else origin.wavelengths[kept],
        "fwhm": None if origin.fwhm is None else origin.fwhm[kept],
        "bad_bands": tuple(np.flatnonzero(np.isin(kept, origin.bad_bands)).tolist()),
        "band_names": tuple(origin.band_names[k] for k in kept) if origin.band_names else (),
    }
