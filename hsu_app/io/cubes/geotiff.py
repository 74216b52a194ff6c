"""Reading GeoTIFF cubes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import georeference
from hsu_app.io.containers.envi_bands import band_fields
from hsu_app.io.containers.envi_data import header_beside
from hsu_app.io.containers.envi_header import Header, normal_key, read_header
from hsu_app.io.containers.envi_map import read_map
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.strips import StripCache

_BAND_TAGS = ("wavelength", "fwhm", "bbl")


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    import rasterio

    try:
        with gdal(), rasterio.open(path.absolute(), driver="GTiff") as dataset:
            yield dataset
    except (rasterio.errors.RasterioError, UnicodeError) as error:
        if isinstance(error, UnicodeEncodeError):
            raise HsuError(f"The path of {path.name} is not valid text. Rename it.") from None
        raise HsuError(
            f"{path.name} is a damaged or truncated TIFF. Copy it again, or export it again."
        ) from error


def open_geotiff(file: CubeFile) -> Cube:
    from rasterio.enums import ColorInterp, MaskFlags

    path = file.path
    with opened(path) as dataset:
        shape = dataset.height, dataset.width, dataset.count
        check_shape(path.name, *shape)
        if "complex" in dataset.dtypes[0]:
            raise HsuError(f"{path.name} holds complex values. Convert them to magnitudes first.")
        header, sidecar = _metadata(dataset, path)
        fields = band_fields(header, dataset.count)
        scales, offsets = np.array(dataset.scales), np.array(dataset.offsets)
        if (scales != 1).any() or offsets.any():
            fields["gain"], fields["offset"] = (
                v if np.ptp(v) else float(v[0]) for v in (scales, offsets)
            )
        if dataset.nodata is not None and dataset.nodata not in fields["nodata"]:
            fields["nodata"] += (dataset.nodata,)
        alphas = (i for i, kind in enumerate(dataset.colorinterp) if kind == ColorInterp.alpha)
        masked = MaskFlags.per_dataset in dataset.mask_flag_enums[0]
        fields["bad_bands"] += tuple(alphas) if masked else ()
        if dataset.crs or not dataset.transform.is_identity:
            place: Any = georeference(tuple(dataset.transform), dataset.crs)
        elif (place := read_map(header)) is None and (dataset.gcps[0] or dataset.rpcs):
            header.warnings.append("Tie points and RPCs are not read, so the output has no map.")
        dtype, tile_height = np.dtype(dataset.dtypes[0]), dataset.block_shapes[0][0]

    def read(start: int, stop: int) -> Array:
        window = ((start, stop), (0, shape[1]))
        with opened(path) as dataset:
            block = dataset.read(window=window)
            if masked:
                block = np.where(dataset.read_masks(1, window=window) > 0, block, np.float32("nan"))
        return block.transpose(1, 2, 0)

    path = path.absolute()
    return Cube(
        path.stem,
        shape,
        StripCache(read, shape, dtype.itemsize, tile_height),
        storage=f"GeoTIFF, {dtype.name}",
        files=(path, *sidecar),
        georeference=place,
        warnings=tuple(header.warnings),
        **fields,
    )


def _metadata(dataset: Any, path: Path) -> tuple[Header, tuple[Path, ...]]:
    """What the file and any ENVI header beside it say, as one header. Band tags come first."""
    fields: dict[str, str] = {}
    header, sidecar = Header(path.name, fields), header_beside(path)
    if sidecar is not None:
        try:
            beside = read_header(sidecar)
            stated = [beside.integer(key) for key in ("lines", "samples", "bands")]
        except HsuError:
            stated = []
        if stated == [dataset.height, dataset.width, dataset.count]:
            fields.update(beside.fields)
            if "tif" not in beside.text("file type").lower():
                header.warnings.append(f"{sidecar.name} was taken to describe {path.name} too.")
        else:
            header.warnings.append(f"{sidecar.name} does not describe this image, and was ignored.")
            sidecar = None
    for tags in (dataset.tags(), dataset.tags(ns="ENVI")):
        fields.update(
            {normal_key(k): v.strip("{}[] ") for k, v in tags.items() if v.strip("{}[] ")}
        )
    bands = [{normal_key(k): v for k, v in dataset.tags(i).items()} for i in dataset.indexes]
    for key in _BAND_TAGS:
        default = "1" if key == "bbl" and any(key in band for band in bands) else None
        if None not in (values := [band.get(key, default) for band in bands]):
            fields[key] = ", ".join(map(str, values))
    if "wavelength units" in bands[0]:
        fields["wavelength units"] = bands[0]["wavelength units"]
    if "wavelength" not in fields:
        imagery = [
            dataset.tags(i, ns="IMAGERY").get("CENTRAL_WAVELENGTH_UM") for i in dataset.indexes
        ]
        names = [f"{value} um" for value in imagery] if all(imagery) else dataset.descriptions
        if all(names):
            fields["band names"] = ", ".join(name.replace(",", " ") for name in names)
    return header, () if sidecar is None else (sidecar,)


FORMAT = CubeFormat(
    "GeoTIFF", open_geotiff, (".tif", ".tiff"), (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
)
