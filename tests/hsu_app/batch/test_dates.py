import csv
from datetime import date
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import open_cube
from hsu_app.core.dates import date_in
from tests.hsu_app.io.cubes.products.band_scenes import LANDSAT, SIZE, write_landsat, write_layer
from tests.support import read_report, write_tiff

SPECTRA = np.array([[400, 900, 500, 4900], [1200, 1500, 1800, 2300]])
GRASS = {"2023-12-30": 0.8, "2024-02-01": 0.5, "2024-06-09": 0.3}


@pytest.fixture
def series(tmp_path):
    """A file for each band and date. The first three lines of the last date are cloud."""
    for day, mean in GRASS.items():
        grass = mean + np.linspace(-0.2, 0.2, SIZE[1]) + np.zeros(SIZE)
        values = np.dstack([grass, 1 - grass]) @ SPECTRA
        mask = np.zeros(SIZE)
        if day == "2024-06-09":
            values[:3], mask[:3] = [7000, 7100, 7200, 7300], 4
        for k in range(4):
            write_layer(tmp_path / f"in/AWFI_B{13 + k}_{day}.tif", values[:, :, k], 64)
        write_layer(tmp_path / f"in/AWFI_CMASK_{day}.tif", mask, 64, "uint8")
    rows = [["name", "B16", "B15", "B14", "B13"], ["=grass", *SPECTRA[0, ::-1]]]
    with open(tmp_path / "library.csv", "w", newline="") as file:
        csv.writer(file).writerows([*rows, ["soil", *SPECTRA[1, ::-1]]])
    return tmp_path / "in"


def cover_rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_each_date_is_a_cube_and_the_cover_is_listed_and_drawn(hsu, series, tmp_path):
    options = ("--stack", "-o", out := tmp_path / "out", "--endmembers", tmp_path / "library.csv")
    assert hsu("--headless", series, *options)[0] == 0
    rows = [row for row in cover_rows(out / "cover.csv") if row["material"] == "'=grass"]
    assert [(row["cube"], row["date"]) for row in rows] == [(f"AWFI_{d}", d) for d in GRASS]
    assert_allclose([float(row["cover"]) for row in rows], list(GRASS.values()), atol=0.002)
    assert [row["valid_pixels"] for row in rows] == ["216", "216", "162"]
    assert (out / "cover.png").read_bytes().startswith(b"\x89PNG")
    assert all(float(r["cover_low"]) < float(r["cover"]) < float(r["cover_high"]) for r in rows)
    assert "3 skipped" in hsu("--headless", series, *options, "--resume")[1]
    assert len(cover_rows(out / "cover.csv")) == 6

    # Materials that each cube found for itself cannot be followed over time.
    assert hsu("--headless", series, "--stack", "-o", out, "-r", 2, "--overwrite")[0] == 0
    assert len(cover_rows(out / "cover.csv")) == 6
    assert not (out / "cover.png").exists()


@pytest.mark.parametrize("name", ["cover.csv", "cover.png"])
def test_a_users_own_cover_file_is_left_alone(hsu, series, tmp_path, name):
    (out := tmp_path / "out").mkdir()
    (out / name).write_text("mine")
    for _ in range(2):
        options = ("--stack", "-o", out, "--endmembers", tmp_path / "library.csv", "--resume")
        hsu("--headless", series, *options)
    assert (out / name).read_text() == "mine"
    assert len(list(out.glob("cover*"))) == 3


def test_a_series_is_extended_with_its_recipe_and_never_mixes_two_sets_of_materials(
    hsu, series, tmp_path
):
    options = ("--stack", "-o", out := tmp_path / "out", "--resume")
    hsu("--headless", *sorted(series.glob("*2024-0*")), *options, "-r", 2, "--shared-endmembers")
    _, printed = hsu("--headless", series, *options, "-r", 2, "--shared-endmembers")
    assert "To add cubes to a series" in printed
    assert {row["date"] for row in cover_rows(out / "cover.csv")} == {"2023-12-30"}
    recipe = out / "AWFI_2024-06-09/report.json"
    _, printed = hsu("--headless", series, *options, "--recipe", recipe, "--overwrite")
    assert "1 done, 2 skipped" in printed
    assert len(cover_rows(out / "cover.csv")) == 6


def test_a_subfolder_for_each_date(hsu, series):
    for path in list(series.iterdir()):
        (series / path.stem[-10:]).mkdir(exist_ok=True)
        path.rename(series / path.stem[-10:] / f"{path.stem[:-11]}.tif")
    for argument in (series, series / "**"):
        assert hsu("--info", argument, "--stack")[1].count("stack of 5 files") == 3


def test_cubes_whose_bands_are_in_another_order_share_no_materials(hsu, tmp_path):
    values = np.random.default_rng(0).dirichlet([1, 1], SIZE) @ SPECTRA
    for name, order in (("a", [0, 1, 2, 3]), ("b", [2, 1, 0, 3])):
        titles = tuple(f"SR_B{band + 2}" for band in order)
        describe = partial(
            lambda file, titles: setattr(file, "descriptions", titles), titles=titles
        )
        write_tiff(tmp_path / f"{name}.tif", values[:, :, order], describe)
    options = ("-o", tmp_path / "out", "-r", 2, "--shared-endmembers")
    assert "in another order" in hsu("--headless", *tmp_path.glob("*.tif"), *options)[1]


def test_a_folder_of_single_bands_gets_one_message(hsu, series, tmp_path):
    status, printed = hsu("--headless", series, "-o", tmp_path / "out")
    assert (status, printed.count("single band"), printed.count("--stack")) == (1, 1, 1)


def test_one_file_for_each_date_stays_one_cube(hsu, series, tmp_path):
    hsu("--headless", *series.glob("*B16*"), "--stack", "-o", tmp_path / "out", "-r", 2)
    assert read_report(tmp_path / "out/AWFI_B16")["input"]["shape"] == [*SIZE, 3]


def test_python_stacks_what_it_is_given_and_says_that_there_are_several_dates(series):
    assert "of 3 dates" in " ".join(open_cube(sorted(series.iterdir())).warnings)


@pytest.mark.parametrize("options", [(), ("--stack",)])
def test_scenes_in_one_folder_are_told_apart(hsu, tmp_path, options):
    names = [LANDSAT.replace("20240609_", f"{day}_") for day in (20240101, 20240609)]
    for seed, name in enumerate(names):
        write_landsat(tmp_path / "in", name, seed=seed)
    assert hsu("--headless", tmp_path / "in", "-o", tmp_path / "out", "-r", 2, *options)[0] == 0
    found = {(row["cube"], row["date"]) for row in cover_rows(tmp_path / "out/cover.csv")}
    assert found == {(names[0], "2024-01-01"), (names[1], "2024-06-09")}


def test_a_second_band_or_a_named_one_that_marks_the_data_is_a_mask(tmp_path):
    values = np.random.default_rng(0).integers(1, 999, (*SIZE, 3))
    has_data = np.indices(SIZE)[0] > 2
    expected = np.where(has_data[:, :, None], values, np.nan)
    pairs = [
        write_layer(tmp_path / f"{k}.tif", np.dstack([values[:, :, k], has_data]), 20)
        for k in range(3)
    ]
    assert_array_equal(open_cube(pairs).read(), expected)
    singles = [write_layer(tmp_path / f"b{k}.tif", values[:, :, k], 20) for k in range(3)]
    cube = open_cube([*singles, write_layer(tmp_path / "dataMask.tif", has_data, 20)])
    assert cube.bad_bands == (3,)
    assert_array_equal(cube.read()[:, :, :3], expected)


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("LC08_L2SP_008059_20191201_20200825_02_T1", date(2019, 12, 1)),
        ("EMIT_L2A_RFL_001_20241006T165148_2428011_003.nc", date(2024, 10, 6)),
        ("PRS_L2D_STD_20240402102837_20240402102842_0001.he5", date(2024, 4, 2)),
        ("LT52240631988227CUB02", date(1988, 8, 14)),
        ("HLS.S30.T33UUU.2024161T101559.v2.0.B02.tif", date(2024, 6, 9)),
        ("plot_2021_06_09.img", date(2021, 6, 9)),
        ("B13_29.08.2017.tif", date(2017, 8, 29)),
        ("median_2017_08_B4.tif", date(2017, 8, 1)),
        ("tile_20201399_5900040.tif", None),
        ("NEON_D17_SJER_DP3_257000_4111000.h5", None),
    ],
)
def test_the_day_in_a_name(name, day):
    assert date_in(name) == day
