"""What an ENVI header says about the bands and their values. GeoTIFFs may carry it too."""

from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.containers.envi_header import Header
from hsu_app.io.containers.wavelengths import from_band_names, to_nanometres


def band_fields(header: Header, count: int) -> dict[str, Any]:
    """Fields of a Cube."""
    centres, unit = header.per_band("wavelength", count), header.text("wavelength units")
    if centres is None and len(names := header.items("band names")) == count:
        centres, unit = from_band_names(names)
    widths = header.per_band("fwhm", count)
    wavelengths, fwhm = to_nanometres(centres, widths, unit, header.warnings)
    good, ignored = header.per_band("bbl", count), header.number("data ignore value")
    gain, offset = _calibration(header, count)
    return {
        "wavelengths": wavelengths,
        "fwhm": fwhm,
        "bad_bands": () if good is None else tuple(np.flatnonzero(good == 0).tolist()),
        "nodata": () if ignored is None else (ignored,),
        "gain": gain,
        "offset": offset,
    }


def _calibration(header: Header, count: int) -> tuple[Array | float, Array | float]:
    kind = "data reflectance" if header.text("data reflectance gain values") else "data"
    gain = _coefficients(header, f"{kind} gain values", count, 1.0)
    offset = _coefficients(header, f"{kind} offset values", count, 0.0)
    scale = header.number("reflectance scale factor")
    if scale is None or scale == 1:
        return gain, offset
    if not 1e-30 < scale < 1e30:
        header.warnings.append(f"A reflectance scale factor of {scale:g} was ignored.")
        return gain, offset
    if np.allclose(gain * scale, 1):
        header.warnings.append(
            "The gains repeat the reflectance scale factor; it was applied once."
        )
        return gain, offset
    return gain / scale, offset / scale


def _coefficients(header: Header, key: str, count: int, default: float) -> Array | float:
    if not header.text(key):
        return default
    values = header.per_band(
        key, 1 if len(header.text(key).replace(",", " ").split()) == 1 else count
    )
    if values is None or not np.isfinite(values).all():
        raise header.fault(f"'{key}' does not hold one number for each of the {count} bands")
    return float(values[0]) if (values == values[0]).all() else values
