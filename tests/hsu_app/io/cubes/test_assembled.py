"""Cubes made of several images: stacks, pages and VRTs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio import Affine

from hsu_app import HsuError, Recipe, load, open_cube, unmix
from hsu_app.results.command import as_command
from tests.products import DN, GRID
from tests.support import read_raster, read_report, write_tiff

BANDS = DN[..., ::3][..., :11]


def write_bands(folder, name="scene_B{}.tif", count=11):
    return [
        write_tiff(folder / name.format(i + 1), BANDS[..., i : i + 1], **GRID) for i in range(count)
    ]


def write_vrt(path, bands, size=(18, 26)):
    body = "".join(
        f'<VRTRasterBand dataType="Float32" band="{i}">{band}</VRTRasterBand>'
        for i, band in enumerate(bands, 1)
    )
    path.write_text(
        f'<VRTDataset rasterXSize="{size[1]}" rasterYSize="{size[0]}"><SRS>EPSG:32633</SRS>'
        f"<GeoTransform>500000, 30, 0, 4500000, 0, -30</GeoTransform>{body}</VRTDataset>"
    )
    return path


def source(name, band=1, more="", kind="SimpleSource"):
    file = f'<SourceFilename relativeToVRT="1">{name}</SourceFilename>'
    return f"<{kind}>{file}<SourceBand>{band}</SourceBand>{more}</{kind}>"


def boxes(own, target):
    keys = ("yOff", "xOff", "ySize", "xSize")
    return "".join(
        f"<{tag} " + " ".join(f'{k}="{v}"' for k, v in zip(keys, box, strict=True)) + "/>"
        for tag, box in (("SrcRect", own), ("DstRect", target))
    )


def test_a_stack_keeps_a_chosen_order_and_mends_an_alphabetical_one(tmp_path):
    paths = write_bands(tmp_path)
    assert_array_equal(open_cube(paths[::-1]).read(), BANDS[..., ::-1])
    cube = open_cube(sorted(paths))
    assert_array_equal(cube.read(), BANDS)
    assert (cube.name, cube.georeference.transform[2]) == ("scene", 500_000)
    assert "B2 comes before B10" in cube.warnings[0]


def test_a_stack_from_the_command_line_resumes_and_opens_again(tmp_path, hsu):
    paths, out = write_bands(tmp_path), tmp_path / "out"
    job = ("-o", out, "-r", 3, "--stack", "--wavelengths", "450:2400")
    assert hsu("--headless", *paths, *job)[0] == 0
    assert "skipped" in hsu("--headless", tmp_path, *job, "--resume")[1]
    assert hsu("--headless", *paths[:-1], *job, "--resume")[0] == 1
    result = load(out / "scene")
    assert_allclose(result.abundances, read_raster(out / "scene/abundances.tif"), atol=1e-6)
    assert read_report(out / "scene")["recipe"]["stack"] is True
    command = as_command(result.cube, result.recipe)
    assert "--wavelengths 450:2400 --stack" in command
    assert all(str(path) in command for path in paths)


def test_each_file_keeps_its_own_scale_and_nodata(tmp_path):
    paths = write_bands(tmp_path, count=3)
    value = int(BANDS[0, 0, 0])
    write_tiff(
        paths[0], BANDS[..., :1], lambda d: setattr(d, "scales", [0.5]), nodata=value, **GRID
    )
    expected = BANDS[..., :3] * [0.5, 1, 1]
    expected[..., 0][BANDS[..., 0] == value] = np.nan
    assert_array_equal(open_cube(paths).read(), expected)


def test_landsats_thermal_and_quality_files_are_left_out(tmp_path):
    paths = write_bands(tmp_path, "LT52240631988227CUB02_B{}.TIF", 7)
    paths.append(
        write_tiff(tmp_path / "LT52240631988227CUB02_QA_PIXEL.TIF", BANDS[..., :1], **GRID)
    )
    assert unmix(open_cube(paths), Recipe(rank=3)).bands.tolist() == [1, 2, 3, 4, 5, 7]


def test_pictures_and_matrices_as_bands(tmp_path):
    Image.fromarray(BANDS[..., 0].astype("u2")).save(tmp_path / "a_450nm.png")
    np.save(tmp_path / "a_550nm.npy", BANDS[..., 1])
    cube = open_cube(sorted(tmp_path.iterdir()))
    assert_array_equal(cube.read(), BANDS[..., :2])
    assert cube.wavelengths.tolist() == [450, 550]


@pytest.mark.parametrize(
    ("values", "east", "message"),
    [(BANDS[:9, :, :1], 500_000, "9x26"), (BANDS[..., :1], 500_030, "elsewhere")],
)
def test_bands_on_other_grids_are_refused(tmp_path, values, east, message):
    odd = write_tiff(
        tmp_path / "z.tif",
        values,
        crs=GRID["crs"],
        transform=Affine(30, 0, east, 0, -30, 4_500_000),
    )
    with pytest.raises(HsuError, match=f"z.tif .*{message}"):
        open_cube([*write_bands(tmp_path), odd])


def test_a_band_on_each_page(tmp_path):
    first, *others = (Image.fromarray(BANDS[..., i].astype("u2")) for i in range(11))
    first.save(tmp_path / "x.tif", save_all=True, append_images=[*others, Image.new("L", (4, 4))])
    cube = open_cube(tmp_path / "x.tif")
    assert_array_equal(cube.read(), BANDS)
    assert "11 pages" in cube.warnings[0]


def test_a_vrt_reads_as_gdal_reads_it(tmp_path):
    write_tiff(tmp_path / "a.tif", BANDS)
    write_tiff(tmp_path / "b.tif", BANDS[::-1].copy())
    skipped = f"<NODATA>{BANDS[-1, 0, 1]}</NODATA>"
    bands = [
        source("a.tif", 3),
        source("a.tif", 1, boxes((2, 3, 9, 13), (0, 0, 18, 26))),
        source("a.tif", 2)
        + source("b.tif", 2, boxes((0, 0, 18, 26), (5, 7, 18, 26)) + skipped, "ComplexSource"),
        source(
            "b.tif", 4, "<ScaleOffset>7</ScaleOffset><ScaleRatio>2</ScaleRatio>", "ComplexSource"
        ),
    ]
    cube = open_cube(path := write_vrt(tmp_path / "x.vrt", bands))
    assert_array_equal(cube.read(), read_raster(path))
    assert cube.georeference.transform == tuple(GRID["transform"])[:6]
    outer = write_vrt(tmp_path / "y.vrt", [source("x.vrt", 4), source("x.vrt", 1)], (20, 26))
    assert_array_equal(open_cube(outer).read()[:18], cube.read()[..., [3, 0]])
    assert np.isnan(open_cube(outer).read()[18:]).all()


def test_a_vrts_own_metadata_comes_before_its_sources(tmp_path):
    def describe(dataset):
        dataset.descriptions, dataset.scales = ("450 nm", "550 nm", "650 nm"), [0.1] * 3

    write_tiff(tmp_path / "a.tif", BANDS[..., :3], describe)
    cube = open_cube(write_vrt(tmp_path / "x.vrt", [source("a.tif", 3), source("a.tif", 1)]))
    assert (cube.wavelengths.tolist(), cube.gain) == ([650, 450], 0.1)
    own = '<Scale>2</Scale><Metadata><MDI key="wavelength">{}</MDI></Metadata>'
    cube = open_cube(
        write_vrt(tmp_path / "x.vrt", [own.format(nm) + source("a.tif") for nm in (700, 800)])
    )
    assert (cube.wavelengths.tolist(), cube.gain) == ([700, 800], 2)


@pytest.mark.parametrize(
    ("band", "message"),
    [
        (source("gone.tif"), "gone.tif.* missing"),
        (source("x.vrt"), "refers to itself"),
        (source("a.tif", 12), "band 12"),
        (source("a.tif", more="<LUT>0:0,9:1</LUT>"), "LUT.*gdal_translate"),
        (source("a.tif", kind="KernelFilteredSource"), "gdal_translate"),
    ],
)
def test_vrts_that_cannot_be_read(tmp_path, band, message):
    write_tiff(tmp_path / "a.tif", BANDS)
    with pytest.raises(HsuError, match=message):
        open_cube(write_vrt(tmp_path / "x.vrt", [band]))
