"""Ground truth: rasters of fractions on any grid or scale, and MATLAB's abundances."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.io.reference_rasters import FractionRaster, open_fraction_raster
from hsu_app.io.references import read_reference
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of, grid
from tests.support import UTM, make_scene, write_envi

CUBE = cube_of(counting(2, 3, 7))
FRACTIONS = np.random.default_rng(0).dirichlet([1] * 4, (2, 3)).astype("f4")
ENDMEMBERS = make_scene(2, 2, 7, rank=4).W


@pytest.fixture
def opened(tmp_path):
    def write_and_open(values, cube=CUBE, **fields):
        values = np.atleast_3d(values).astype("f4")
        return open_fraction_raster(write_envi(tmp_path / "truth.img", values, **fields), cube)

    return write_and_open


@pytest.mark.parametrize(
    ("highest", "divisor"),
    [(1.5, 1), (1.6, 100), (21, 100), (105, 100), (2001, 10_000), (10_500, 10_000), (9999, 1)],
)
def test_the_highest_value_that_is_not_fill_gives_the_scale(opened, highest, divisor):
    raster = opened([[highest, 1, 0], [255, 32767, 65535]])
    assert raster.divisor == divisor
    assert raster.read(0, 1)[0, 1, 0] == pytest.approx(1 / divisor)
    assert_warns(raster.notes, *[f"{divisor} was taken for a fraction of 1"] * (divisor > 1))


@pytest.mark.parametrize(
    ("highest", "message"),
    [(20, "class numbers"), (106, "up to 106,"), (2000, "up to 2000,"), (10_501, "up to 10501,")],
)
def test_other_values_are_refused(opened, highest, message):
    with pytest.raises(HsuError, match=f"truth .*{message}"):
        opened([[highest, 1, 0], [0, 0, np.nan]])


def test_the_scale_and_the_empty_pixels_are_judged_over_all_the_blocks(opened):
    values = np.zeros((3, 7000, 2))
    values[0, 0, 0] = 2.5
    raster = opened(values, cube_of(values))
    assert (raster.divisor, opened(values[..., 0], cube_of(values)).divisor) == (100, 100)
    assert_warns(raster.notes, "100 was taken", "^20,999 pixels .* 0 in every band")


def test_several_bands_of_low_whole_numbers_are_percent(opened):
    assert opened(np.full((2, 3, 2), 20)).divisor == 100


def test_a_value_over_a_half_beyond_0_or_1_is_fill(opened):
    raster = opened([[0.1, 0.2, 0.3], [-0.5, -0.51, 1.5]])
    assert_array_equal(raster.read(1, 2).ravel(), [-0.5, np.nan, 1.5])
    assert np.isnan(replace(raster, divisor=0.99).read(1, 2)[0, 2])


def test_bands_without_names_are_numbered(opened):
    assert opened(FRACTIONS[..., :2]).names == ["band 1", "band 2"]
    assert opened(FRACTIONS[..., :2], band_names=["- tree", "-"]).names == ["tree", "band 2"]


def test_over_64_bands_are_a_cube(opened):
    assert opened(np.ones((2, 3, 64))).raster.bands == 64
    with pytest.raises(HsuError, match=r"truth\.img has 65 bands"):
        opened(np.ones((2, 3, 65)))


def test_another_grid_needs_a_position_for_both(opened):
    placed = replace(CUBE, georeference=grid(2, 500_002, 4_000_000))
    assert_warns(opened(FRACTIONS, placed, map_info=UTM).notes, "another grid")
    for cube, map_info in ((CUBE, UTM), (placed, None)):
        with pytest.raises(HsuError, match=r"truth\.img is 1x3, but scene is 2x3"):
            opened(FRACTIONS[:1], cube, map_info=map_info)


@pytest.mark.parametrize("lines", [(0, 12), (2, 5), (11, 12)])
def test_a_finer_raster_is_averaged_where_it_covers_nine_tenths_of_a_pixel(lines):
    """Its cells are a fifth of a pixel. It lacks the first sample, and ends within line 10."""
    fine = np.random.default_rng(0).random((54, 14, 2))
    fine[10, :2, 0] = fine[15, :3, 1] = np.nan  # 23 of 25 cells are enough, and 22 are not
    cube = cube_of(counting(12, 4), georeference=grid(50))
    raster = cube_of(100 * fine, georeference=grid(10, 1050, 5000))

    cells = np.pad(fine, ((0, 6), (5, 1), (0, 0)), constant_values=np.nan).reshape(12, 5, 4, 5, 2)
    known = np.isfinite(cells).sum(axis=(1, 3))
    expected = np.nansum(cells, axis=(1, 3)) / np.where(known >= 23, known, np.nan)
    averaged = FractionRaster(raster, cube, 100, True, 0).read(*lines)
    assert_allclose(averaged, expected[slice(*lines)], rtol=1e-5)


@pytest.mark.parametrize(
    ("content", "order"),
    [
        ({"A": FRACTIONS}, None),
        ({"A": FRACTIONS.transpose(2, 0, 1)}, None),
        ({"A": FRACTIONS.reshape(6, 4).T}, "row-major"),
        ({"A": FRACTIONS.reshape(6, 4, order="F")}, "column-major"),
    ],
)
def test_abundances_beside_endmembers_in_any_layout(tmp_path, content, order):
    savemat(tmp_path / "truth.mat", {"M": ENDMEMBERS} | content)
    reference = read_reference(tmp_path / "truth.mat", CUBE, Recipe(pixel_order=order))
    assert_array_equal(reference.abundances, FRACTIONS)
    assert (len(reference.names), reference.raster) == (4, None)


@pytest.mark.parametrize(("size", "order"), [({}, "F"), ({"H": 2, "W": 2}, "C")])
def test_the_pixels_of_a_square_are_in_the_order_that_the_files_names_suggest(
    tmp_path, size, order
):
    square = FRACTIONS[:, :2, :3]
    content = {"M": ENDMEMBERS[:, :3], "A": square.reshape(4, 3, order=order).T}
    savemat(tmp_path / "truth.mat", content | size)
    reference = read_reference(tmp_path / "truth.mat", cube_of(counting(2, 2, 7)), Recipe())
    assert_array_equal(reference.abundances, square)


def test_images_are_rasters_of_fractions_whatever_their_format(tmp_path):
    savemat(tmp_path / "a.mat", {"A": FRACTIONS})
    np.save(tmp_path / "b.npy", FRACTIONS.transpose(0, 2, 1))
    write_envi(tmp_path / "c.img", FRACTIONS)
    for name in ("a.mat", "b.npy", "c.img", "c.hdr"):
        reference = read_reference(tmp_path / name, CUBE, Recipe())
        assert_array_equal(reference.raster.read(0, 2), FRACTIONS)
        assert (reference.spectra, reference.abundances, reference.names[3]) == ((), None, "band 4")


def test_spectra_alone_have_no_abundances_even_beside_an_images_header(tmp_path):
    write_envi(tmp_path / "a.img", FRACTIONS)
    np.savetxt(tmp_path / "a.csv", ENDMEMBERS, delimiter=",", header="a,b,c,d", comments="")
    savemat(tmp_path / "b.mat", {"M": ENDMEMBERS})
    write_envi(tmp_path / "c.lib", ENDMEMBERS.T[..., None], file_type="ENVI Spectral Library")
    for name in ("a.csv", "b.mat", "c.lib"):
        reference = read_reference(tmp_path / name, CUBE, Recipe())
        assert (len(reference.spectra), reference.abundances, reference.raster) == (4, None, None)


def test_plots_are_sent_to_their_own_option(tmp_path):
    (tmp_path / "plots.csv").write_text("row,column,tree\n1,1,0.5\n1,2,0.3\n")
    with pytest.raises(HsuError, match=r"plots\.csv holds points or polygons.*`plots`"):
        read_reference(tmp_path / "plots.csv", CUBE, Recipe())
