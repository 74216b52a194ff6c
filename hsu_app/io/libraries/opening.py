"""Reading a spectral library in whichever format it is."""

from pathlib import Path

from hsu_app.core.errors import cannot_read
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.containers.paths import existing_file
from hsu_app.io.libraries.formats import format_of
from hsu_app.io.libraries.table import spectra_of


def read_library(path: str | Path) -> tuple[Spectrum, ...]:
    """The spectra of an ENVI library, an ENVI ASCII plot, a CSV or a MATLAB file, in its order.

    Each has a `name`, its `values` (None where one is missing), and as many `wavelengths` in nm,
    or None if the file states none. Raises `HsuError` if the file cannot be read.
    """
    file = existing_file(path)
    try:
        table = format_of(file).read(file)
    except OSError as error:
        raise cannot_read(file, error) from error
    return spectra_of(table, file)
