"""NEON's airborne reflectance, as flight lines or tiles."""

from typing import Any

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.georeference import Georeference, georeference_from_gdal, parse_crs
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.netcdf.variables import Attributes, Container, Variable, as_numbers
from hsu_app.io.cubes.cube_format import CubeFile
from hsu_app.io.cubes.products.hdf5_products import USUAL_NODATA, find_cube, format_known_by_cube
from hsu_app.io.cubes.quality import MAX_METADATA_VALUE, with_warnings, without_ranges

# The cube is stored as lines, samples and bands, whatever its Interleave attribute says.
_AXES = (0, 1, 2)
# The ranges in nm that NEON's files list as their bad "band windows". A crop may lack the list.
_USUAL_BAND_WINDOWS = ((1340.0, 1445.0), (1790.0, 1955.0))
# The smallest Scale_Factor that is believed. The gain is its inverse, which must fit float32.
_MIN_SCALE_FACTOR = 1e-30
# Where ENVI's `map info`, which Map_Info follows, has its six numbers: the tie point's column and
# row from 1, its x and y, and the width and height of a pixel.
_GRID_FIELDS = slice(1, 7)
# Where it has the rotation, if at all, for UTM.
_ROTATION_FIELD = slice(11, 12)
# The variables that may give the CRS, the best first.
_CRS_VARIABLES = ("EPSG Code", "Coordinate_System_String", "Proj4")


def _open_neon(file: CubeFile, variable: Variable) -> Cube:
    container = file.container
    shape = container.cube_shape(variable, _AXES)
    metadata = f"{variable.group}/Metadata"
    warnings: list[str] = []

    wavelengths, fwhm = _read_bands(container, f"{metadata}/Spectral_Data", shape[2], warnings)
    scale = variable.attributes.number("Scale_Factor")
    if scale is None or not _MIN_SCALE_FACTOR < scale < MAX_METADATA_VALUE:
        scale = 1.0
        warnings.append("The file states no Scale_Factor. NEON's is usually 10000 (--scale).")
    nodata = variable.attributes.number("Data_Ignore_Value")
    georeference = _read_georeference(container, f"{metadata}/Coordinate_System", warnings)

    cube = Cube(
        file.path.stem,
        shape,
        container.source(variable, _AXES),
        storage=f"NEON HDF5, {variable.dtype.name}",
        files=(container.path,),
        wavelengths=wavelengths,
        fwhm=fwhm,
        gain=1 / scale,
        nodata=(USUAL_NODATA if nodata is None else nodata,),
        georeference=georeference,
        warnings=tuple(warnings),
    )
    return _without_band_windows(cube, container.attributes(variable.group))


def _read_bands(
    container: Container, group: str, bands: int, warnings: list[str]
) -> tuple[Array | None, Array | None]:
    """Reads the centres and widths in nm. A list that is not as long as the bands is dropped."""
    centres = container.numbers(f"{group}/Wavelength")
    widths = container.numbers(f"{group}/FWHM")
    if centres is None or len(centres) != bands:
        centres = None
        warnings.append(f"The file lacks a wavelength for each of its {bands} bands.")
    if widths is not None and len(widths) != bands:
        widths = None
    return to_nanometres(centres, widths, "nm", warnings)


def _without_band_windows(cube: Cube, attributes: Attributes) -> Cube:
    """The cube without the ranges of bad bands that the file lists, or else NEON's usual ones."""
    listed = [attributes.numbers(f"Band_Window_{number}_Nanometers") for number in (1, 2)]
    windows = [window.tolist() for window in listed if window is not None and len(window) == 2]
    if windows or cube.wavelengths is None:
        return without_ranges(cube, windows)
    return with_warnings(
        without_ranges(cube, _USUAL_BAND_WINDOWS),
        "The file does not list its bad bands, so NEON's usual ones were left out: 1340-1445 "
        "and 1790-1955 nm.",
    )


def _read_georeference(
    container: Container, group: str, warnings: list[str]
) -> Georeference | None:
    """Reads the position from Map_Info. None if that is missing, damaged or rotated."""
    map_info = "".join(container.texts(f"{group}/Map_Info")).split(",")
    numbers = as_numbers(map_info[_GRID_FIELDS])
    rotation = as_numbers([field.split("=")[-1] for field in map_info[_ROTATION_FIELD]])
    is_rotated = rotation is not None and rotation.any()
    if numbers is None or len(numbers) != 6 or is_rotated:
        warnings.append(
            "The file's Map_Info is missing or not understood, so the output has no map."
        )
        return None

    crs = _read_crs(container, group)
    if crs is None:
        warnings.append(
            "The file's EPSG code is missing or not understood, so the output has no CRS."
        )

    column, row, x, y, width, height = numbers.tolist()
    left = x - (column - 1) * width
    top = y + (row - 1) * height
    return georeference_from_gdal((left, width, 0, top, 0, -height), crs)


def _read_crs(container: Container, group: str) -> Any:
    """Reads the first CRS that can be parsed, or gives None."""
    for name in _CRS_VARIABLES:
        text = "".join(container.texts(f"{group}/{name}"))
        if text and (crs := parse_crs(text)):
            return crs
    return None


def _find_reflectance(file: CubeFile) -> Variable | None:
    """Finds the cube, which lies in a group named after the site."""
    ending = "/Reflectance/Reflectance_Data"
    return find_cube(file, [name for name in file.container.variables if name.endswith(ending)])


FORMAT = format_known_by_cube(
    "NEON", ".h5", find=_find_reflectance, open_variable=_open_neon, delivered_as=r"NEON_.*\.h5"
)
