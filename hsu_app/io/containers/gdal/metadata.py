"""GDAL's metadata about a raster, from a dataset or from the XML of a VRT or an `.aux.xml`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from hsu_app.core.arrays import scalar_if_uniform
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, georeference_from_gdal, parse_crs
from hsu_app.io.containers.envi.bands import band_fields
from hsu_app.io.containers.envi.header import Header, normal_key
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.files.safe_xml import number, read_xml

# The tags of GDAL's IMAGERY domain, which are in µm, and ENVI's key for each.
_IMAGERY_KEYS = {"central wavelength um": "wavelength", "fwhm um": "fwhm"}
# How the keys begin that QGIS and ArcGIS write to a sidecar unasked.
_VIEWERS_TAGS = ("statistics", "layer type", "datatype", "pyramidresamplingtype")


@dataclass(frozen=True)
class BandMetadata:
    """What GDAL knows of one band. Its value is scale x stored + offset, and `tags` are `tidy`."""

    tags: Mapping[str, str] = field(default_factory=dict)
    name: str = ""
    scale: float = 1.0
    offset: float = 0.0
    nodata: float | None = None
    is_alpha: bool = False


def bands_of_dataset(dataset: Any) -> list[BandMetadata]:
    """The metadata of each band of one of rasterio's datasets."""
    columns = zip(
        dataset.descriptions,
        dataset.scales,
        dataset.offsets,
        dataset.nodatavals,
        dataset.colorinterp,
        strict=True,
    )
    bands = []
    for index, (name, scale, offset, nodata, colour) in enumerate(columns, 1):
        tags = tidy(dataset.tags(index, ns="IMAGERY") | dataset.tags(index))
        bands.append(BandMetadata(tags, name or "", scale, offset, nodata, colour.name == "alpha"))
    return bands


def band_of_xml(element: Element, path: Path) -> BandMetadata:
    """The metadata in a band's element, in the VRT or `.aux.xml` at `path`."""

    def number_or(tag: str, default: float) -> float:
        text = element.findtext(tag)
        return default if text is None else number(path, tag, text)

    scale = number_or("Scale", 1.0)
    offset = number_or("Offset", 0.0)
    nodata = number_or("NoDataValue", np.nan)
    return BandMetadata(
        tags=tags_of_xml(element, ("IMAGERY", "")),
        name=element.findtext("Description", ""),
        scale=scale,
        offset=offset,
        nodata=None if np.isnan(nodata) else nodata,
        is_alpha=element.findtext("ColorInterp", "").lower() == "alpha",
    )


def tags_of_xml(element: Element, domains: Sequence[str]) -> dict[str, str]:
    """An element's tags in these metadata domains, where "" is the default. Later domains win."""
    tags = {}
    for domain in domains:
        for group in element.findall("Metadata"):
            if group.get("domain", "") == domain:
                tags.update({item.get("key", ""): item.text or "" for item in group})
    return tidy(tags)


def place_of_xml(root: Element, path: Path, warnings: list[str]) -> Georeference | None:
    """The position that a VRT or an `.aux.xml` gives, or None if it has no transform."""
    if root.find("GCPList") is not None:
        warnings.append("Tie points and RPCs are not read, so the output has no map.")
    transform_text = root.findtext("GeoTransform")
    if not transform_text:
        return None

    crs_text = root.findtext("SRS", "")
    crs = parse_crs(crs_text)
    if crs is None and crs_text.strip():
        warnings.append(f"The CRS in {path.name} was not understood, so the output has none.")
    transform = [number(path, "GeoTransform", item) for item in transform_text.split(",")]
    return georeference_from_gdal(transform, crs)


def tidy(tags: Mapping[str, str]) -> dict[str, str]:
    """The tags with their keys and values as an ENVI header's parser would give them."""
    bare = {normal_key(key): value.strip("{}[] \n") for key, value in tags.items()}
    return {key: value for key, value in bare.items() if value}


def header_fields(bands: Sequence[BandMetadata], warnings: list[str]) -> dict[str, str]:
    """The bands' names and tags, as the fields of an ENVI header."""
    fields = {}
    if any(band.name for band in bands):
        fields["band names"] = ", ".join(band.name.replace(",", " ") or "-" for band in bands)
    for key in dict.fromkeys(key for band in bands for key in band.tags):
        fields[key] = _header_value(key, [band.tags.get(key) for band in bands], warnings)

    if "wavelength units" in fields:
        units = (band.tags.get("wavelength units") for band in bands)
        fields["wavelength units"] = next(filter(None, units))
    _rename_imagery_keys(fields)
    return fields


def _header_value(key: str, values: list[str | None], warnings: list[str]) -> str:
    """One tag's values as a list, or as a single value if it is a fact about the whole image."""
    if key == "bbl" or "wavelength" in key or "fwhm" in key:
        if None in values and key in ("wavelength", "central wavelength um"):
            warnings.append(f"Only some of the bands state their '{key}'.")
        missing = "1" if key == "bbl" else "0"  # a good band, or one that has no wavelength
        values = [value or missing for value in values]

    given = [value for value in values if value is not None]
    is_one_fact = len(set(given)) == 1 and (len(given) < len(values) or "unit" in key)
    return given[0] if is_one_fact else ", ".join(given)


def _rename_imagery_keys(fields: dict[str, str]) -> None:
    """Gives the `_IMAGERY_KEYS` ENVI's names, in place. Wavelengths under its own key win."""
    in_micrometres = {
        envi_key: fields.pop(key) for key, envi_key in _IMAGERY_KEYS.items() if key in fields
    }
    if "wavelength" in in_micrometres and "wavelength" not in fields:
        fields.update(in_micrometres)
        fields["wavelength units"] = "um"
    elif "fwhm" in in_micrometres:
        fields["fwhm um"] = in_micrometres["fwhm"]


def _calibration(name: str, bands: Sequence[BandMetadata]) -> dict[str, Any]:
    """A Cube's gain and offset, if the bands state any."""
    scales, offsets = np.array([(band.scale, band.offset) for band in bands]).T
    if not (np.isfinite([scales, offsets]).all() and scales.all()):
        raise HsuError(f"A band of {name} has a scale of 0 or NaN. Save the file again.")
    if (scales == 1).all() and not offsets.any():
        return {}
    return {"gain": scalar_if_uniform(scales), "offset": scalar_if_uniform(offsets)}


@dataclass(frozen=True)
class Sidecar:
    """What GDAL and QGIS keep about a raster in the `.aux.xml` beside it.

    files: the sidecar's path, if it holds anything that could change a result.
    bands: by their number, from 1.
    crs: rasterio's. It may be given without a `place`.
    """

    files: tuple[Path, ...] = ()
    tags: Mapping[str, str] = field(default_factory=dict)
    bands: Mapping[int, BandMetadata] = field(default_factory=dict)
    place: Georeference | None = None
    crs: Any = None

    def over(self, bands: Sequence[BandMetadata]) -> list[BandMetadata]:
        """The bands, with whatever the sidecar states in place of their own."""
        merged = []
        defaults = vars(BandMetadata())
        for index, band in enumerate(bands, 1):
            override = self.bands.get(index, BandMetadata())
            changes = {
                key: value for key, value in vars(override).items() if value != defaults[key]
            }
            changes["tags"] = {**band.tags, **override.tags}
            merged.append(replace(band, **changes))
        return merged


def read_sidecar(raster: Path, domains: Sequence[str], warnings: list[str]) -> Sidecar:
    """Reads a raster's `.aux.xml`, with the tags of these domains. It is empty if there is none."""
    path = beside(raster, re.escape(f"{raster.name}.aux.xml"))
    if path is None:
        return Sidecar()
    try:
        root = read_xml(path)
        bands = {
            int(element.get("band", "")): band_of_xml(element, path)
            for element in root.findall("PAMRasterBand")
        }
        place = place_of_xml(root, path, warnings)
        crs = parse_crs(root.findtext("SRS", ""))
    except (HsuError, ValueError):
        warnings.append(f"{path.name} is damaged, so any wavelengths or scale in it were ignored.")
        return Sidecar()

    tags = tags_of_xml(root, domains)
    describes_the_cube = bool(place or crs) or not _are_a_viewers(tags)
    matters = describes_the_cube or any(map(_describes_the_band, bands.values()))
    return Sidecar((path,) if matters else (), tags, bands, place, crs)


def _describes_the_band(band: BandMetadata) -> bool:
    return not _are_a_viewers(band.tags) or replace(band, tags={}) != BandMetadata()


def _are_a_viewers(tags: Mapping[str, str]) -> bool:
    """Whether a GIS adds all of these by itself on opening a file. They must not undo --resume."""
    return all(key.startswith(_VIEWERS_TAGS) for key in tags)


def nodata_of(bands: Sequence[BandMetadata]) -> tuple[float, ...]:
    """The distinct nodata values of the bands."""
    # By their text, as NaN does not equal itself.
    distinct = {repr(band.nodata): band.nodata for band in bands if band.nodata is not None}
    return tuple(distinct.values())


def cube_fields(header: Header, bands: Sequence[BandMetadata]) -> dict[str, Any]:
    """The fields of a Cube that describe its bands. Their own scale outranks the header's."""
    scaling = _calibration(header.name, bands)
    nodata = nodata_of(bands)
    fields = band_fields(header, len(bands), is_scaled=bool(scaling), has_nodata=bool(nodata))
    fields["nodata"] += tuple(value for value in nodata if value not in fields["nodata"])
    fields["is_reflectance"] = bool(header.text("reflectance scale factor"))
    return fields | scaling
