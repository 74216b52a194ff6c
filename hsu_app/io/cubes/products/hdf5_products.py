"""What the products that are delivered as HDF5 or NetCDF-4 have in common."""

from collections.abc import Callable, Sequence
from pathlib import Path

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.containers.netcdf.variables import Container, Variable
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat

# The stored value for no data in the files of AVIRIS, EMIT, NEON and Tanager.
USUAL_NODATA = -9999.0
NO_POSITION = "The file does not say where it lies, so the output has no map."


def find_cube(file: CubeFile, names: Sequence[str]) -> Variable | None:
    """The first of these 3-D variables that the file has.

    If the user has named a variable, only that one counts. None then leaves any other to the
    general reader of NetCDF.
    """
    container = file.container
    requested = file.recipe.variable
    for name in names:
        variable = container.variables.get(name)
        if variable is None or len(variable.shape) != 3:
            continue
        if requested is None or container.named(requested) is variable:
            return variable
    return None


def format_known_by_cube(
    name: str,
    suffix: str,
    find: Callable[[CubeFile], Variable | None],
    open_variable: Callable[[CubeFile, Variable], Cube],
    delivered_as: str,
    is_accessory: Callable[[Path], bool] = lambda path: False,
) -> CubeFormat:
    """The format of a product whose files are recognised by where they keep their cube.

    find: gives a file's cube, or None if the file is not this product.
    open_variable: opens the cube that was found. `CubeFormat` describes the other arguments.
    """

    def open_file(file: CubeFile) -> Cube:
        variable = find(file)
        assert variable is not None, "only a recognised file is opened"
        return open_variable(file, variable)

    return CubeFormat(
        name,
        open_file,
        suffixes=(suffix,),
        signatures=(hdf5.SIGNATURE,),
        recognises=lambda file: find(file) is not None,
        delivered_as=delivered_as,
        is_accessory=is_accessory,
    )


def read_swath_positions(
    container: Container, swath: str, size: Sequence[int]
) -> tuple[Array, Array] | None:
    """Reads the latitude and longitude of each pixel from the group of an HDF-EOS swath.

    None unless both are there, with this size of lines x samples.
    """
    latitudes = container.layer(f"{swath}/Geolocation Fields/Latitude", size)
    longitudes = container.layer(f"{swath}/Geolocation Fields/Longitude", size)
    if latitudes is None or longitudes is None:
        return None
    return latitudes, longitudes
