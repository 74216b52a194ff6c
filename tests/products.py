"""Small files made to each product's layout. All hold `TRUTH`, and flag the same places."""

import zipfile

import h5py
import numpy as np
from rasterio import Affine
from rasterio.crs import CRS

from tests.support import make_scene, write_tiff

TRUTH = make_scene(18, 26, 40).values
NM = np.r_[np.linspace(420, 980, 15), np.linspace(930, 2450, 25)].round(1)
FWHM = np.linspace(6, 11, 40).round(2)
CORNER = (500_000.0, 4_500_000.0)
GRID = {"crs": "EPSG:32633", "transform": Affine(30, 0, CORNER[0], 0, -30, CORNER[1])}
WKT = CRS.from_epsg(32633).to_wkt()
CLOUD, SHADOW, CIRRUS, WATER = np.s_[2:4, 3:8], np.s_[5, 3:7], np.s_[7, :3], np.s_[10:14, 10:20]
DEFECT = (15, 20, 5)
ENMAP = "ENMAP01-____L2A-DT0000001049_20220612T105735Z_028_V010111_20230223T123718Z"
DESIS = "DESIS-HSI-L2A-DT0707652640_011-20220404T193259-V0220"
GRANULE = "001_20220827T060753_2223904_013"
DN = (TRUTH * 10000).round().astype("i2")


def layer(*places, value=1, dtype="u1", shape=TRUTH.shape[:2]):
    values = np.zeros(shape, dtype)
    for place in places:
        values[place] = value
    return values


def positions():
    """A swath of 30 m pixels, turned by 20°."""
    rows, columns = np.indices(TRUTH.shape[:2]) * 30.0
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    east, north = cos * columns + sin * rows, sin * columns - cos * rows
    return 45 + north / 111_132, 9 + east / 78_847


def zipped(folder):
    with zipfile.ZipFile(path := folder.with_suffix(".ZIP"), "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.iterdir():
            archive.write(file, f"{folder.name}/{file.name}")
    return path


def enmap(folder, cog=""):
    folder.mkdir(parents=True, exist_ok=True)
    order = np.argsort(NM)
    values = DN[..., order]
    values[0, 0], values[..., 22] = -32768, -32768
    bands = "".join(
        f'<bandID number="{i}"><wavelengthCenterOfBand>{NM[k]}</wavelengthCenterOfBand>'
        f"<FWHMOfBand>{FWHM[k]}</FWHMOfBand><GainOfBand>0.0001</GainOfBand>"
        "<OffsetOfBand>0</OffsetOfBand></bandID>"
        for i, k in enumerate(order, 1)
    )
    swir = ",".join(map(str, np.flatnonzero(order >= 15) + 1))
    (folder / f"{ENMAP}-METADATA.XML").write_text(
        '<?xml version="1.0" encoding="UTF-8"?><level_X><base><level>L2A</level></base>'
        '<product><bandStatistics><bandID number="1"><mean>1</mean></bandID></bandStatistics>'
        f"</product><specific><swirProductQuality><expectedChannelsList>{swir}"
        "</expectedChannelsList></swirProductQuality>"
        f"<bandCharacterisation>{bands}</bandCharacterisation></specific></level_X>"
    )
    layers = {
        "QUALITY_CLOUD": layer(CLOUD),
        "QUALITY_CLOUDSHADOW": layer(SHADOW),
        "QUALITY_CIRRUS": layer(CIRRUS, value=2),
        "QUALITY_SNOW": layer(np.s_[17, :2]),
        "QUALITY_CLASSES": 1 + layer(WATER) + layer((0, 0), value=2),
        "QUALITY_TESTFLAGS": layer(WATER, value=0b0101) + layer((0, 0), value=3),
        "PIXELMASK": layer(DEFECT, shape=TRUTH.shape),
        "VNIR": np.ones((18, 26, 3), "u1"),
    }
    for name, codes in layers.items():
        write_tiff(folder / f"{ENMAP}-QL_{name}{cog}.TIF", np.atleast_3d(codes), **GRID)
    return write_tiff(folder / f"{ENMAP}-SPECTRAL_IMAGE{cog}.TIF", values, compress="lzw", **GRID)


def desis(folder):
    folder.mkdir(parents=True, exist_ok=True)
    bands = "".join(
        f"<band><bandNumber>{i}</bandNumber><wavelengthCenterOfBand>{nm}</wavelengthCenterOfBand>"
        f"<wavelengthWidthOfBand>{width}</wavelengthWidthOfBand><gainOfBand>0.0001</gainOfBand>"
        "<offsetOfBand>0</offsetOfBand></band>"
        for i, (nm, width) in enumerate(zip(NM, FWHM, strict=True), 1)
    )
    (folder / f"{DESIS}-METADATA.xml").write_text(
        "<hsi_doc><specific><interiorOrientation><band/></interiorOrientation>"
        f"<bandCharacterisation>{bands}</bandCharacterisation></specific></hsi_doc>"
    )
    quality = np.zeros((18, 26, 10), "u1")
    quality[..., 0], quality[..., 1], quality[..., 8:] = layer(SHADOW), 1, 40
    quality[..., 5], quality[..., 6], quality[..., 7] = layer(CLOUD), 0, layer(WATER)
    quality[2, :, 5:7] = quality[2, :, 6:4:-1]  # some of the cloud lies over water
    write_tiff(folder / f"{DESIS}-QL_QUALITY-2.tif", quality, **GRID)
    write_tiff(folder / f"{DESIS}-QL_QUALITY.tif", layer(DEFECT, shape=TRUTH.shape), **GRID)
    write_tiff(folder / f"{DESIS}-QL_IMAGE.tif", np.ones((18, 26, 3), "u1"), **GRID)
    return write_tiff(folder / f"{DESIS}-SPECTRAL_IMAGE.tif", DN, **GRID)


def prisma(folder, level="L2D"):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"PRS_{level}_STD_20240402102837_20240402102842_0001.he5"
    errors = layer(DEFECT, value=3, shape=TRUTH.shape) + layer(WATER, value=2, shape=TRUTH.shape)
    with h5py.File(path, "w") as file:
        swath = file.create_group(f"HDFEOS/SWATHS/PRS_{level}_HCO")
        for name, bands, low, high in (("Vnir", np.s_[:15], 0, 0.9), ("Swir", np.s_[15:], -0.1, 1)):

            def stored(values, bands=bands):
                falling = values[..., bands][..., ::-1]
                return np.concatenate([0 * falling[..., :2], falling], axis=-1)

            counts = stored(((TRUTH - low) / (high - low) * 65535).round().astype("u2"))
            counts[0, 0] = 0
            fields = f"Data Fields/{name.upper()}"
            swath[f"{fields}_Cube"] = counts.transpose(0, 2, 1)
            swath[f"{fields}_PIXEL_L2_ERR_MATRIX"] = stored(errors).transpose(0, 2, 1)
            file.attrs.update({f"List_Cw_{name}": stored(NM), f"List_Fwhm_{name}": stored(FWHM)})
            file.attrs.update({f"L2Scale{name}Min": low, f"L2Scale{name}Max": high})
        swath["Geolocation Fields/Latitude"], swath["Geolocation Fields/Longitude"] = positions()
        if level == "L2D":
            file.attrs["Epsg_Code"] = np.uint32(32633)
            file.attrs["Product_ULcorner_easting"] = np.float32(CORNER[0] + 15)
            file.attrs["Product_ULcorner_northing"] = np.float32(CORNER[1] - 15)
    return path


def neon(folder):
    folder.mkdir(parents=True, exist_ok=True)
    with h5py.File(path := folder / "NEON_D17_SJER_DP3_257000_4111000_reflectance.h5", "w") as file:
        group = file.create_group("SJER/Reflectance")
        group.attrs["Band_Window_1_Nanometers"] = [1340, 1445]
        group.attrs["Band_Window_2_Nanometers"] = [1790, 1955]
        cube = group.create_dataset("Reflectance_Data", data=DN, compression="gzip")
        cube[0, 0] = -9999
        cube.attrs.update(Scale_Factor=10000.0, Data_Ignore_Value=-9999.0, Interleave="BSQ")
        group["Metadata/Spectral_Data/Wavelength"], group["Metadata/Spectral_Data/FWHM"] = NM, FWHM
        group["Metadata/Coordinate_System/EPSG Code"] = "32633"
        group["Metadata/Coordinate_System/Map_Info"] = (
            "UTM, 1.000, 1.000, 500000.00, 4500000.0, 30.0, 30.0, 33, North, WGS-84, "
            "units=Meters, 0"
        )
    return path


def aviris(folder, kind="reflectance"):
    folder.mkdir(parents=True, exist_ok=True)
    stem = "AV320230710t190000_000_L2A_OE_f576f24d"
    with h5py.File(folder / f"{stem}_UNC_ORT.nc", "w") as file:
        file["uncertainty/uncertainty"] = TRUTH.transpose(2, 0, 1)
    with h5py.File(path := folder / f"{stem}_RFL_ORT.nc", "w") as file:
        cube = file.create_dataset(f"{kind}/{kind}", data=TRUTH.transpose(2, 0, 1))
        cube[:, 0, 0], cube.attrs["_FillValue"] = -9999, np.float32([-9999])
        file[f"{kind}/wavelength"], file[f"{kind}/fwhm"] = NM, FWHM
        mapping = file.create_dataset("transverse_mercator", (), "i1")
        mapping.attrs.update(spatial_ref=WKT, GeoTransform="500000.0 30.0 0 4500000.0 0 -30.0")
        if kind == "radiance":
            samples, lines = np.indices((27, 19))
            file["geolocation_lookup_table/line"] = np.where(lines == 4, -lines, lines)
            file["geolocation_lookup_table/sample"] = samples
    return path


def tanager(folder, kind="GRIDS"):
    folder.mkdir(parents=True, exist_ok=True)
    stem = "20250223_070000_32_4001"
    write_tiff(folder / f"{stem}_ortho_beta_udm.tif", np.ones((18, 26, 3), "u1"))
    with h5py.File(path := folder / f"{stem}_ortho_sr_hdf5.h5", "w") as file:
        scene = file.create_group(f"HDFEOS/{kind}/HYP")
        scene.attrs["epsg_code"] = 32633
        fields = scene.create_group("Data Fields")
        for name in ("surface_reflectance", "surface_reflectance_uncertainty"):
            cube = fields.create_dataset(name, data=TRUTH.transpose(2, 0, 1), compression="gzip")
            cube.attrs.update(wavelengths=NM, fwhm=FWHM, good_wavelengths=np.arange(40) != 22)
        fields["beta_cloud_mask"], fields["beta_cirrus_mask"] = layer(CLOUD), layer(CIRRUS)
        fields["nodata_pixels"] = layer((0, 0))
        scene["Geolocation Fields/Latitude"], scene["Geolocation Fields/Longitude"] = positions()
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(
            "GROUP=GRID_1\n\tUpperLeftPointMtrs=(500000.00,4500000.00)\n"
            "\tLowerRightMtrs=(500780.00,4499460.00)\nEND"
        )
    return path


def emit(folder):
    folder.mkdir(parents=True, exist_ok=True)
    names = ["Cloud Flag", "Cirrus Flag", "Water Flag", "Spacecraft Flag", "Dilated Cloud Flag"]
    names += ["AOD550", "H2O (g cm-2)", "Aggregate Flag", "SpecTf-Cloud Probability"]
    masks = [layer(CLOUD), layer(CIRRUS), layer(WATER), layer(), layer(CLOUD, SHADOW)]
    masks += [layer() + 0.1, layer() + 1.0, layer(CLOUD, CIRRUS, SHADOW, WATER), layer() + 0.2]
    with h5py.File(folder / f"EMIT_L2A_MASK_{GRANULE}.nc", "w") as file:
        file["mask"], file["sensor_band_parameters/mask_bands"] = np.dstack(masks), names
        file["band_mask"] = np.packbits(layer(DEFECT, shape=TRUTH.shape), axis=2)
    with h5py.File(folder / f"EMIT_L2A_RFLUNCERT_{GRANULE}.nc", "w") as file:
        file["reflectance_uncertainty"] = TRUTH
    with h5py.File(path := folder / f"EMIT_L2A_RFL_{GRANULE}.nc", "w") as file:
        file["reflectance"] = TRUTH
        file["reflectance"][0, 0] = -9999
        bands = file.create_group("sensor_band_parameters")
        bands.update(wavelengths=NM, fwhm=FWHM, good_wavelengths=(np.arange(40) != 22).astype("u1"))
        file["location/glt_x"], file["location/glt_y"] = np.indices((27, 19))
        file.attrs["geotransform"] = [10, 0.001, 0, 50, 0, -0.001]
        file.attrs["spatial_ref"] = np.bytes_(CRS.from_epsg(4326).to_wkt())
    return path
