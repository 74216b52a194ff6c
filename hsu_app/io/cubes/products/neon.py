"""NEON's airborne reflectance, as flight lines or tiles."""

from hsu_app.core.cube import Cube
from hsu_app.core.georeference import Georeference, georeference_from_gdal, parse_crs
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.containers.netcdf.variables import Container, Variable, as_numbers
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.netcdf import wants
from hsu_app.io.cubes.quality import noted, without_ranges

_AXES = (0, 1, 2)  # whatever its Interleave attribute says
_USUAL_WINDOWS = ((1340.0, 1445.0), (1790.0, 1955.0))


def open_neon(file: CubeFile) -> Cube:
    container = file.container
    variable = _reflectance(file)
    warnings = list[str]()
    assert variable is not None
    shape = container.cube_shape(variable, _AXES)
    metadata = f"{variable.group}/Metadata"
    centres, widths = (
        container.numbers(f"{metadata}/Spectral_Data/{name}") for name in ("Wavelength", "FWHM")
    )
    if centres is None or len(centres) != shape[2]:
        centres = None
        warnings.append(f"The file lacks a wavelength for each of its {shape[2]} bands.")
    widths = widths if widths is not None and len(widths) == shape[2] else None
    nm, fwhm = to_nanometres(centres, widths, "nm", warnings)
    scale = variable.attributes.number("Scale_Factor")
    if scale is None or not 1e-30 < scale < 1e30:
        scale = 1.0
        warnings.append("The file states no Scale_Factor. NEON's is usually 10000 (--scale).")
    ignored = variable.attributes.number("Data_Ignore_Value")
    place = _place(container, f"{metadata}/Coordinate_System", warnings)
    cube = Cube(
        file.path.stem,
        shape,
        container.source(variable, _AXES),
        f"NEON HDF5, {variable.dtype.name}",
        (container.path,),
        wavelengths=nm,
        fwhm=fwhm,
        gain=1 / scale,
        nodata=(-9999.0 if ignored is None else ignored,),
        georeference=place,
        warnings=tuple(warnings),
    )
    stated = (
        container.attributes(variable.group).numbers(f"Band_Window_{n}_Nanometers") for n in (1, 2)
    )
    windows = [window.tolist() for window in stated if window is not None and len(window) == 2]
    if windows or nm is None:
        return without_ranges(cube, windows)
    return noted(
        without_ranges(cube, _USUAL_WINDOWS),
        "The file does not list its bad bands, so NEON's usual ones were left out: 1340-1445 "
        "and 1790-1955 nm.",
    )


def _place(container: Container, group: str, warnings: list[str]) -> Georeference | None:
    fields = "".join(container.texts(f"{group}/Map_Info")).split(",")
    numbers = as_numbers(fields[1:7])
    rotation = as_numbers([f.split("=")[-1] for f in fields[11:12]])
    if numbers is None or len(numbers) != 6 or (rotation is not None and rotation.any()):
        warnings.append(
            "The file's Map_Info is missing or not understood, so the output has no map."
        )
        return None
    texts = (
        "".join(container.texts(f"{group}/{name}"))
        for name in ("EPSG Code", "Coordinate_System_String", "Proj4")
    )
    if (crs := next(filter(None, map(parse_crs, filter(None, texts))), None)) is None:
        warnings.append(
            "The file's EPSG code is missing or not understood, so the output has no CRS."
        )
    column, row, x, y, width, height = numbers.tolist()
    corner = x - (column - 1) * width, y + (row - 1) * height
    return georeference_from_gdal((corner[0], width, 0, corner[1], 0, -height), crs)


def _reflectance(file: CubeFile) -> Variable | None:
    names = file.container.variables
    return wants(file, *(name for name in names if name.endswith("/Reflectance/Reflectance_Data")))


FORMAT = CubeFormat(
    "NEON",
    open_neon,
    (".h5",),
    (hdf5.SIGNATURE,),
    lambda file: _reflectance(file) is not None,
    delivered_as=r"NEON_.*\.h5",
)
