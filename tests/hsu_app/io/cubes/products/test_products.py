import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.crs import CRS

from hsu_app import HsuError, Recipe, load, open_cube, save, unmix
from hsu_app.batch.inputs import find_inputs
from tests import products
from tests.products import CIRRUS, CLOUD, DEFECT, FWHM, NM, SHADOW, TRUTH, layer
from tests.support import open_raster, read_raster, read_report, write_envi, write_tiff

BY_WAVELENGTH, AS_STORED = np.argsort(NM), np.arange(40)
# The order of its bands, the bad ones in nm, the flagged places, and if it has defects.
PRODUCTS = {
    "enmap": (BY_WAVELENGTH, [940, 980], (CLOUD, SHADOW, CIRRUS), True),
    "desis": (AS_STORED, [], (CLOUD, SHADOW), True),
    "prisma": (BY_WAVELENGTH, [940, 980], (), True),
    "neon": (AS_STORED, [1373.3, 1436.7, 1816.7, 1880, 1943.3], (), False),
    "aviris": (AS_STORED, [1373.3, 1436.7, 1816.7, 1880, 1943.3], (), False),
    "tanager": (AS_STORED, [1373.3], (CLOUD, CIRRUS), False),
    "emit": (AS_STORED, [1373.3], (CLOUD, SHADOW, CIRRUS), True),
}


@pytest.mark.parametrize(
    ("name", "given"),
    [*((name, "folder") for name in PRODUCTS), ("enmap", "zip"), ("emit", "zip")],
)
def test_each_product_arrives_whole(tmp_path, name, given):
    order, bad, flagged, has_defects = PRODUCTS[name]
    path = getattr(products, name)(tmp_path / "product")
    path = products.zipped(path.parent) if given == "zip" else path.parent
    cube, kept = open_cube(path), open_cube(path, keep_flagged=True)
    expected = TRUTH[..., order].copy()
    if name != "desis":
        expected[0, 0] = np.nan
    if name == "enmap":
        expected[..., 22] = np.nan
    assert_allclose(kept.read(), expected, atol=1e-4)
    expected[layer(*flagged) > 0] = np.nan
    if has_defects:
        expected[DEFECT] = np.nan
    assert_allclose(cube.read(), expected, atol=1e-4)
    assert_allclose(cube.wavelengths, NM[order])
    assert_allclose(cube.fwhm, FWHM[order])
    assert_allclose(cube.wavelengths[list(cube.bad_bands)], bad)
    if name != "emit":
        assert cube.georeference.transform == tuple(products.GRID["transform"])[:6]
        assert CRS.from_wkt(cube.georeference.crs).to_epsg() == 32633
    assert ("cloud, 10 pixels (2.14 %)" in " ".join(cube.warnings)) == bool(flagged)
    assert ("SWIR bands were kept" in " ".join(cube.warnings)) == (name in ("enmap", "prisma"))


@pytest.mark.parametrize("name", ["enmap", "desis"])
def test_the_metadata_file_opens_the_product_and_is_missed(tmp_path, name):
    image = getattr(products, name)(tmp_path)
    (metadata,) = tmp_path.glob("*METADATA*")
    assert_array_equal(open_cube(metadata).read(), open_cube(image).read())
    metadata.unlink()
    assert "wavelengths and scale are unknown" in open_cube(image).warnings[0]


def test_enmap_metadata_with_its_suffix_twice(tmp_path):
    plain = open_cube(image := products.enmap(tmp_path))
    (metadata,) = tmp_path.glob("*METADATA*")
    metadata = metadata.rename(f"{metadata}.XML")
    for path in (image, metadata):
        assert_array_equal(open_cube(path).wavelengths, plain.wavelengths)


def test_enmap_as_cog_and_as_bsq(tmp_path):
    plain = open_cube(image := products.enmap(tmp_path / "a")).read()
    assert_array_equal(open_cube(products.enmap(tmp_path / "b", "_COG")).read(), plain)
    write_envi(image.with_suffix(".BSQ"), read_raster(image))
    image.unlink()
    assert_array_equal(open_cube(tmp_path / "a").read(), plain)


def test_a_band_that_is_mostly_defective_goes_whole_unless_kept(tmp_path):
    image = products.enmap(tmp_path)
    write_tiff(next(tmp_path.glob("*PIXELMASK*")), layer(np.s_[2:, :, 3], shape=TRUTH.shape))
    assert 4 not in unmix(open_cube(image), Recipe(rank=3)).bands
    kept = unmix(open_cube(image), Recipe(rank=3, keep_flagged=True))
    assert 4 in kept.bands
    assert np.isfinite(kept.abundances[CLOUD]).all()
    assert [text[:4] for text in kept.warnings if "product flags" in text] == ["Kept"]


def test_a_scene_that_is_all_cloud_says_so(tmp_path):
    image = products.enmap(tmp_path)
    write_tiff(next(tmp_path.glob("*CLOUD.TIF")), np.ones((18, 26, 1), "u1"))
    with pytest.raises(HsuError, match="keep_flagged=True"):
        unmix(open_cube(image))


def test_naming_a_products_variable_keeps_its_axes(tmp_path):
    vnir = open_cube(
        products.prisma(tmp_path), variable="HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields/VNIR_Cube"
    )
    assert_allclose(vnir.read()[1:9], TRUTH[1:9, :, :15], atol=1e-4)
    for name in ("surface_reflectance", "surface_reflectance_uncertainty"):
        assert_array_equal(
            open_cube(products.tanager(tmp_path), variable=name).read()[9:], TRUTH[9:]
        )


@pytest.mark.parametrize(
    "make", [lambda f: products.prisma(f, "L2C"), lambda f: products.tanager(f, "SWATHS")]
)
def test_a_swath_is_put_on_the_map_by_its_positions(tmp_path, make):
    result = unmix(open_cube(make(tmp_path)), Recipe(rank=3, keep_flagged=True))
    folder, (lat, lon) = save(result, tmp_path / "out"), products.positions()
    with open_raster(folder / "abundances_ortho.tif") as ortho:
        found = np.array(list(ortho.sample(zip(lon.ravel(), lat.ravel(), strict=True))))
    same = np.isclose(found, result.abundances.reshape(-1, 3), atol=1e-6).all(axis=1)
    assert same.mean() > 0.85
    area = sum(material["area_m2"] for material in read_report(folder)["materials"])
    assert area == pytest.approx(18 * 26 * 900, rel=0.12)


def test_aviris_radiance_goes_through_its_lookup_table(tmp_path):
    result = unmix(open_cube(products.aviris(tmp_path, "radiance")), Recipe(rank=3))
    ortho = read_raster(save(result, tmp_path / "out") / "abundances_ortho.tif")
    assert_array_equal(ortho[1:, 1:], result.abundances.transpose(1, 0, 2))


def test_prismas_level_1_is_refused_by_name(tmp_path):
    with pytest.raises(HsuError, match="level 1"):
        open_cube(products.prisma(tmp_path, "L1"))


def test_a_batch_takes_each_product_once_and_none_of_its_layers(tmp_path):
    images = [getattr(products, name)(tmp_path / "flat") for name in PRODUCTS]
    everything = [str(path) for path in (tmp_path / "flat").iterdir()]
    for arguments in ([str(tmp_path / "flat")], [f"{tmp_path}/flat/*"], everything):
        assert sorted(found.name for found in find_inputs(arguments)) == sorted(
            p.stem for p in images
        )
    products.enmap(tmp_path / "downloads" / "one" / "inner")
    shutil.rmtree(
        products.zipped(products.prisma(tmp_path / "downloads" / "two").parent).with_suffix("")
    )
    inputs = find_inputs([str(tmp_path / "downloads")])
    assert sorted(open_cube(found.path).storage[:5] for found in inputs) == ["EnMAP", "PRISM"]


def test_a_result_outlives_the_products_metadata(tmp_path):
    result = unmix(
        open_cube(products.enmap(tmp_path / "in")), Recipe(rank=3, fully_constrained=True)
    )
    folder = save(result, tmp_path / "out")
    assert load(folder).warnings == result.warnings
    next(tmp_path.glob("in/*METADATA*")).unlink()
    assert_allclose(load(folder).abundances, result.abundances, atol=1e-6)
    assert_array_equal(load(folder).wavelengths, result.wavelengths)
    next(tmp_path.glob("in/*CLOUD.TIF")).unlink()
    assert any("not as they were" in text for text in load(folder).warnings)


def test_a_zip_is_unpacked_only_while_it_is_needed(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "hsu_app.io.containers.files.unpacking.scratch_folder", lambda: tmp_path / "tmp"
    )
    (tmp_path / "tmp").mkdir()
    cube = open_cube(products.zipped(products.neon(tmp_path / "in").parent))
    before = cube.read()
    cube.source.release()
    assert not any((tmp_path / "tmp").iterdir())
    assert_array_equal(cube.read(), before)
    del cube
    assert not any((tmp_path / "tmp").iterdir())
