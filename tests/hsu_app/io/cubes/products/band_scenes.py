"""Landsat and Sentinel-2 scenes, written as their providers lay them out."""

import json

import numpy as np
from rasterio import Affine

from tests.support import open_raster

LANDSAT = "LC09_L2SP_193023_20240609_20240610_02_T1"
SENTINEL = "S2B_MSIL2A_20240609T101559_N0510_R065_T33UUU_20240609T131415"
AT_10_M = ["B02", "B03", "B04", "B08"]
GROUND = ["B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B11", "B12"]
SIZE = (12, 18)


def reflectance(bands, seed=0):
    """Of water, grass and soil."""
    rng = np.random.default_rng(seed)
    rising = np.linspace(0, 1, bands)
    spectra = [0.03 - 0.025 * rising, 0.04 + 0.4 * np.sin(3 * rising) ** 4, 0.1 + 0.25 * rising]
    return np.round(rng.dirichlet([0.3] * 3, SIZE) @ spectra, 4)


def write_layer(path, values, metres, dtype="uint16", corner=(399960, 5900040), **profile):
    path.parent.mkdir(parents=True, exist_ok=True)
    values = np.atleast_3d(values)
    if path.suffix == ".jp2":
        profile |= {"driver": "JP2OpenJPEG", "reversible": "YES", "quality": "100"}
    profile = {"driver": "GTiff", "crs": "EPSG:32633", "dtype": dtype} | profile
    sizes = dict(zip(("height", "width", "count"), values.shape, strict=True))
    transform = Affine(metres, 0, corner[0], 0, -metres, corner[1])
    stored = values if dtype == "float32" else np.round(values)
    with open_raster(path, "w", transform=transform, **sizes, **profile) as file:
        file.write(stored.astype(dtype).transpose(2, 0, 1))
    path.with_name(f"{path.name}.aux.xml").unlink(missing_ok=True)
    return path


def mtl(form, gain=2.75e-5, offset=-0.2):
    groups = {
        "IMAGE_ATTRIBUTES": {"SUN_ELEVATION": 30.0},
        "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS": _factors(gain, offset),
        "LEVEL1_RADIOMETRIC_RESCALING": _factors(2e-5, -0.1),
    }
    if form == "json":
        return json.dumps({g: {k: str(v) for k, v in keys.items()} for g, keys in groups.items()})
    group, key = {
        "txt": ("GROUP = {0}\n{1}END_GROUP = {0}\n", "  {0} = {1}\n"),
        "xml": ("<{0}>\n{1}</{0}>\n", "<{0}>{1}</{0}>\n"),
    }[form]
    return "".join(
        group.format(name, "".join(key.format(*pair) for pair in keys.items()))
        for name, keys in groups.items()
    )


def _factors(gain, offset):
    pairs = (("MULT", gain), ("ADD", offset))
    return {f"REFLECTANCE_{kind}_BAND_{n}": value for kind, value in pairs for n in range(1, 10)}


def write_landsat(folder, name=LANDSAT, cloudy_lines=2, seed=0):
    """Gives the reflectance, with NaN where the product has fill or flags a pixel."""
    values = reflectance(7, seed)
    stored = (values + 0.2) / 2.75e-5
    bits = np.full(SIZE, 1 << 6)
    bits[:cloudy_lines] = 1 << 3
    stored[:cloudy_lines] = 40_000
    bits[-1, :6] = [1, 1 << 1, 1 << 2, 1 << 4, 1 << 5, 1 << 7]  # snow and water stay
    stored[-1, 0] = 0
    saturation = np.zeros(SIZE)
    saturation[-1, 6:8] = [1 << 4, 1 << 7]  # band 5, and a bit that is no band's
    for band in range(7):
        write_layer(folder / f"{name}_SR_B{band + 1}.TIF", stored[:, :, band], 30)
    for layer, codes in (("QA_PIXEL", bits), ("QA_RADSAT", saturation), ("ST_B10", bits + 44_000)):
        write_layer(folder / f"{name}_{layer}.TIF", codes, 30)
    (folder / f"{name}_MTL.txt").write_text(mtl("txt"))
    values[:cloudy_lines] = values[-1, :4] = values[-1, 6] = np.nan
    return values


def write_sentinel(path_of, offset=1000):
    """`path_of` gives the file for a layer and its resolution."""
    values = reflectance(10)
    for k, band in enumerate(GROUND):
        stored = values[:, :, k] * 10_000 + offset
        if band in AT_10_M:  # four pixels that differ, and have the mean of one
            stored = np.kron(stored, np.ones((2, 2))) + np.tile([[30, -10], [-15, -5]], SIZE)
        metres = 10 if band in AT_10_M else 20
        write_layer(path_of(band, metres), stored, metres)
    write_layer(path_of("B01", 60), np.full((4, 6), 1500), 60)
    codes = np.full(SIZE, 4)
    codes[0, :12] = range(12)
    write_layer(path_of("SCL", 20), codes, 20, "uint8")
    values[0, [0, 1, 3, 8, 9, 10]] = np.nan
    return values


def write_safe(folder, offset=1000, stated=-1000):
    images = folder / f"{SENTINEL}.SAFE/GRANULE/L2A_T33UUU_A0/IMG_DATA"
    values = write_sentinel(
        lambda band, m: images / f"R{m}m/T33UUU_20240609T101559_{band}_{m}m.jp2", offset
    )
    offsets = "".join(f'<BOA_ADD_OFFSET band_id="{n}">{stated}</BOA_ADD_OFFSET>' for n in range(13))
    (folder / f"{SENTINEL}.SAFE/MTD_MSIL2A.xml").write_text(
        "<Product><AOT_QUANTIFICATION_VALUE>1000</AOT_QUANTIFICATION_VALUE>"
        f"<BOA_QUANTIFICATION_VALUE>10000</BOA_QUANTIFICATION_VALUE>{offsets if stated else ''}"
        "</Product>"
    )
    return folder / f"{SENTINEL}.SAFE", values
