"""GDAL's metadata about a raster, from a dataset or from the XML of a VRT or an `.aux.xml`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from hsu_app.core.arrays import one_or_each
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, georeference_from_gdal, parse_crs
from hsu_app.io.containers.envi.bands import band_fields
from hsu_app.io.containers.envi.header import Header, normal_key
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.files.safe_xml import number, read_xml

_IMAGERY = {"central wavelength um": "wavelength", "fwhm um": "fwhm"}


@dataclass(frozen=True)
class BandMetadata:
    tags: Mapping[str, str] = field(default_factory=dict)
    name: str = ""
    scale: float = 1.0
    offset: float = 0.0
    nodata: float | None = None
    is_alpha: bool = False


def bands_of_dataset(dataset: Any) -> list[BandMetadata]:
    stated = zip(
        dataset.descriptions,
        dataset.scales,
        dataset.offsets,
        dataset.nodatavals,
        (kind.name == "alpha" for kind in dataset.colorinterp),
        strict=True,
    )
    return [
        BandMetadata(tidy(dataset.tags(i, ns="IMAGERY") | dataset.tags(i)), name or "", *rest)
        for i, (name, *rest) in enumerate(stated, 1)
    ]


def band_of_xml(element: Element, path: Path) -> BandMetadata:
    scale, offset, nodata = (
        default if (text := element.findtext(tag)) is None else number(path, tag, text)
        for tag, default in (("Scale", 1.0), ("Offset", 0.0), ("NoDataValue", np.nan))
    )
    return BandMetadata(
        tags_of_xml(element, ("IMAGERY", "")),
        element.findtext("Description", ""),
        scale,
        offset,
        None if np.isnan(nodata) else nodata,
        element.findtext("ColorInterp", "").lower() == "alpha",
    )


def tags_of_xml(element: Element, domains: Sequence[str]) -> dict[str, str]:
    groups = (g for d in domains for g in element.findall("Metadata") if g.get("domain", "") == d)
    return tidy({item.get("key", ""): item.text or "" for group in groups for item in group})


def place_of_xml(root: Element, path: Path, warnings: list[str]) -> Georeference | None:
    if root.find("GCPList") is not None:
        warnings.append("Tie points and RPCs are not read, so the output has no map.")
    if not (text := root.findtext("GeoTransform")):
        return None
    crs = parse_crs(stated := root.findtext("SRS", ""))
    if crs is None and stated.strip():
        warnings.append(f"The CRS in {path.name} was not understood, so the output has none.")
    return georeference_from_gdal([number(path, "GeoTransform", n) for n in text.split(",")], crs)


def tidy(tags: Mapping[str, str]) -> dict[str, str]:
    """With keys and values as an ENVI header's parser gives them."""
    bare = {normal_key(key): value.strip("{}[] \n") for key, value in tags.items()}
    return {key: value for key, value in bare.items() if value}


def header_fields(bands: Sequence[BandMetadata], warnings: list[str]) -> dict[str, str]:
    """What the bands state, as the lists of an ENVI header."""
    fields = {}
    if any(band.name for band in bands):
        fields["band names"] = ", ".join(band.name.replace(",", " ") or "-" for band in bands)
    for key in dict.fromkeys(key for band in bands for key in band.tags):
        values = [band.tags.get(key) for band in bands]
        if key == "bbl" or "wavelength" in key or "fwhm" in key:
            # 0 marks a band that has no wavelength.
            if None in values and key in ("wavelength", "central wavelength um"):
                warnings.append(f"Only some of the bands state their '{key}'.")
            values = [value or ("1" if key == "bbl" else "0") for value in values]
        stated = [value for value in values if value is not None]
        is_one_fact = len(set(stated)) == 1 and (len(stated) < len(bands) or "unit" in key)
        fields[key] = stated[0] if is_one_fact else ", ".join(stated)
    if "wavelength units" in fields:
        fields["wavelength units"] = next(
            filter(None, (b.tags.get("wavelength units") for b in bands))
        )
    micrometres = {_IMAGERY[key]: fields.pop(key) for key in _IMAGERY if key in fields}
    if "wavelength" in micrometres and "wavelength" not in fields:
        fields |= micrometres | {"wavelength units": "um"}
    elif "fwhm" in micrometres:
        fields["fwhm um"] = micrometres["fwhm"]
    return fields


def calibration(name: str, bands: Sequence[BandMetadata]) -> dict[str, Any]:
    """A Cube's gain and offset, if the bands state any."""
    scales, offsets = np.array([(band.scale, band.offset) for band in bands]).T
    if not (np.isfinite([scales, offsets]).all() and scales.all()):
        raise HsuError(f"A band of {name} has a scale of 0 or NaN. Save the file again.")
    if (scales == 1).all() and not offsets.any():
        return {}
    return {"gain": one_or_each(scales), "offset": one_or_each(offsets)}


@dataclass(frozen=True)
class Sidecar:
    """What GDAL and QGIS keep about a raster in the `.aux.xml` beside it."""

    files: tuple[Path, ...] = ()
    tags: Mapping[str, str] = field(default_factory=dict)
    bands: Mapping[int, BandMetadata] = field(default_factory=dict)  # by number, from 1
    place: Georeference | None = None
    crs: Any = None

    def over(self, bands: Sequence[BandMetadata]) -> list[BandMetadata]:
        """The bands, with whatever the sidecar states in place of their own."""
        merged = []
        for i, own in enumerate(bands, 1):
            stated = vars(self.bands.get(i, BandMetadata()))
            changes = {k: v for k, v in stated.items() if v != getattr(BandMetadata(), k)}
            changes["tags"] = {**own.tags, **stated["tags"]}
            merged.append(replace(own, **changes))
        return merged


def read_sidecar(raster: Path, domains: Sequence[str], warnings: list[str]) -> Sidecar:
    if (path := beside(raster, re.escape(f"{raster.name}.aux.xml"))) is None:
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
    # A viewer adds statistics whenever it opens the file, and those must not undo `--resume`.
    matters = place or any(
        replace(band, tags={}) != BandMetadata()
        or any(not key.startswith(("statistics", "layer type")) for key in band.tags)
        for band in bands.values()
    )
    return Sidecar((path,) if matters else (), tags_of_xml(root, domains), bands, place, crs)


def nodata_of(bands: Sequence[BandMetadata]) -> tuple[float, ...]:
    return tuple({repr(b.nodata): b.nodata for b in bands if b.nodata is not None}.values())


def cube_fields(header: Header, bands: Sequence[BandMetadata]) -> dict[str, Any]:
    """Fields of a Cube. The bands' own scale outranks the header's."""
    scaling = calibration(header.name, bands)
    nodata = nodata_of(bands)
    fields = band_fields(header, len(bands), is_scaled=bool(scaling), has_nodata=bool(nodata))
    fields["nodata"] += tuple(value for value in nodata if value not in fields["nodata"])
    fields["is_reflectance"] = bool(header.text("reflectance scale factor"))
    return fields | scaling
