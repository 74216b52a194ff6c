"""`--wavelengths`: centres and widths for a cube, from wherever the user has them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.catalogue.nominal_bands import nominal_centres
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.recipe_values import NOMINAL_SCENES
from hsu_app.io.containers.bands.wavelengths import (
    bands_without_wavelength,
    to_nanometres,
)
from hsu_app.io.containers.files.paths import existing_file
from hsu_app.io.cubes.quality import with_warnings, without_bands
from hsu_app.io.cubes.wavelength_files import read_wavelengths


def with_wavelengths(
    cube: Cube, given: str | tuple[float, ...], open_cube: Callable[[Path], Cube]
) -> Cube:
    """The cube with the user's wavelengths in place of any that it has.

    given: a public scene's name, a file's path, a centre for each band, or the first and the last.
    open_cube: opens the file, if that is another cube.
    """
    if isinstance(given, str) and given in NOMINAL_SCENES:
        return _with_nominal_wavelengths(cube, given)

    warnings: list[str] = []
    if isinstance(given, tuple):
        origin = "The list of wavelengths"
        centres = _centres_from_numbers(given, cube, warnings)
        widths = None
    else:
        path = existing_file(given)
        origin = path.name
        try:
            centres, widths = read_wavelengths(path, cube.bands, open_cube, warnings)
        except OSError as error:
            raise cannot_read(path, error) from error
        warnings.append(f"The wavelengths were taken from {path.name}.")
    if centres is None:
        raise HsuError(
            f"{origin} holds no wavelengths. Give a list of centres in nm, or a range like 401:889."
        )

    centres, widths = _match_to_bands(cube, centres, widths, origin)
    if cube.wavelengths is not None:
        warnings.append("The given wavelengths replace those that the file states.")
    cube = without_bands(cube, bands_without_wavelength(centres, warnings, cube.bad_bands))
    return with_warnings(replace(cube, wavelengths=centres, fwhm=widths), *warnings)


def _match_to_bands(
    cube: Cube, centres: Array, widths: Array | None, origin: str
) -> tuple[Array, Array | None]:
    """Gives a centre and width for each band, from lists that may be for all its sensor's bands."""
    if len(centres) == cube.bands:
        return centres, widths

    kept = cube.sensor_bands
    if kept is not None and len(centres) > kept.max():
        centres = centres[kept]
        widths = None if widths is None else widths[kept]
    if len(centres) != cube.bands:
        raise HsuError(
            f"{origin} has {len(centres)} wavelengths, and {cube.name} has {cube.bands} bands. "
            "Give one for each band, those left out included."
        )
    return centres, widths


def _with_nominal_wavelengths(cube: Cube, scene: str) -> Cube:
    """The cube with a public scene's nominal centres, or only a warning if they are not for it.

    That is no error, since a public scene's recipe may be used again on any other cube.
    """
    centres = nominal_centres(scene, cube.bands)
    if cube.wavelengths is not None or len(centres) != cube.bands:
        return with_warnings(
            cube,
            f"The nominal wavelengths of the {scene} scene are not for this cube, and were not "
            "used.",
        )
    return with_warnings(
        replace(cube, wavelengths=centres),
        "The wavelengths are nominal: this scene's own calibration is not published, and a band "
        "may lie 10 nm or more from where it is said to.",
    )


def _centres_from_numbers(
    numbers: tuple[float, ...], cube: Cube, warnings: list[str]
) -> Array | None:
    """The centres in nm. Two numbers are the ends of a range, unless the cube has two bands."""
    centres = np.array(numbers)
    if len(numbers) == 2 and cube.bands != 2:
        # Bands that were removed from the file leave their gaps.
        indices = np.arange(cube.bands) if cube.sensor_bands is None else cube.sensor_bands
        centres = np.interp(indices, (indices.min(), indices.max()), numbers)
        warnings.append(
            f"The wavelengths were spaced evenly from {numbers[0]:g} to {numbers[1]:g}, so they "
            "are nominal."
        )
    wavelengths, _ = to_nanometres(centres, None, "nm", warnings)
    return wavelengths
