"""What the file behind another library's object says of its bands, which that library drops."""

from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.opening import open_cube


def open_backing_file(file: object) -> Cube | None:
    """Opens the file that an object says it came from. None unless it is local and readable."""
    try:
        return open_cube(file) if isinstance(file, str) and Path(file).is_file() else None
    except (HsuError, OSError):
        return None


def fields_of_bands(backing: Cube, bands: Array) -> dict[str, Any]:
    """The fields of a `Cube` that has these of the backing file's bands, which count from 0."""
    names = backing.band_names
    return {
        "wavelengths": None if backing.wavelengths is None else backing.wavelengths[bands],
        "fwhm": None if backing.fwhm is None else backing.fwhm[bands],
        "bad_bands": tuple(np.flatnonzero(np.isin(bands, backing.bad_bands)).tolist()),
        "band_names": tuple(names[band] for band in bands) if names else (),
    }
