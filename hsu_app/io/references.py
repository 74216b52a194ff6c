"""Published ground truth: endmembers, and abundances where a MATLAB file has them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.containers import array_layout
from hsu_app.io.containers.matfile import MatFile
from hsu_app.io.containers.matlab_names import small_variables, stated_size
from hsu_app.io.libraries.opening import read_library


@dataclass(frozen=True)
class Reference:
    spectra: tuple[Spectrum, ...]
    abundances: Array | None  # lines x samples x spectra


def read_reference(path: Path, size: tuple[int, int], pixel_order: str | None = None) -> Reference:
    spectra = read_library(path)
    if path.suffix.lower() != ".mat":
        return Reference(spectra, None)
    file, count, pixels = MatFile(path), len(spectra), size[0] * size[1]
    for variable in file.variables:
        if variable.shape in ((*size, count), (count, *size)):
            values = file.load(variable)
            return Reference(
                spectra, values if values.shape[:2] == size else np.moveaxis(values, 0, 2)
            )
        if variable.shape in ((count, pixels), (pixels, count)):
            values = file.load(variable)
            H, usual = (
                values if len(values) == count else values.T,
                stated_size(small_variables(file))[1],
            )
            return Reference(
                spectra, array_layout.as_image(path.name, H, size, pixel_order, usual, [])
            )
    return Reference(spectra, None)
