import csv
import shlex
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import savemat

import hsu_app
import solvers
from hsu_app import Recipe, open_cube, unmix
from hsu_app.results.command import as_command
from tests.support import HSU, UTM, open_raster, read_raster, read_report, run_process, snapshot

CONTRACT = {"abundances.tif", "endmembers.csv", "quality.tif", "quicklook.png", "report.json"}
CONTRACT |= {"cover.csv"}


def test_the_five_files_agree_with_each_other_and_with_the_input(hsu, scene, tmp_path):
    stored = np.round(scene.values * 1e4).astype(">i2")
    stored[2, 3] = -1
    path = scene.write(
        tmp_path / "in" / "línea 水 [1].img",
        stored,
        interleave="bil",
        map_info=UTM.replace("}", ", rotation=75}"),
        bbl=[0] + [1] * 47,
        data_ignore_value=-1,
        reflectance_scale_factor=10000,
    )
    inputs = snapshot(path.parent)
    assert hsu("--headless", path, "-o", tmp_path / "out", "-r", 3)[0] == 0
    (folder,) = (tmp_path / "out").iterdir()
    assert (folder.name, {p.name for p in folder.iterdir()}) == (path.stem, CONTRACT)
    assert snapshot(path.parent) == inputs

    with open_raster(folder / "abundances.tif") as ours, open_raster(path) as theirs:
        assert (ours.crs, ours.transform, ours.shape) == (
            theirs.crs,
            theirs.transform,
            theirs.shape,
        )
        assert (ours.dtypes[0], np.isnan(ours.nodata)) == ("float32", True)
        names = list(ours.descriptions)
    header, *rows = csv.reader((folder / "endmembers.csv").read_text("utf-8").splitlines())
    table = np.array(rows, float)
    assert header == ["band", "wavelength_nm", *names]
    assert_allclose(table[:, :2], np.column_stack([np.arange(2, 49), scene.wavelengths[1:]]))

    fractions, quality = read_raster(folder / "abundances.tif"), read_raster(folder / "quality.tif")
    assert np.argwhere(np.isnan(fractions).any(axis=2)).tolist() == [[2, 3]]
    model, X = quality[..., :1] * fractions @ table[:, 2:].T, stored[..., 1:] / 1e4
    X[2, 3] = np.nan
    cosine = (X * model).sum(axis=2) / np.linalg.norm(X, axis=2) / np.linalg.norm(model, axis=2)
    assert_allclose(quality[..., 1], np.sqrt(((X - model) ** 2).mean(axis=2)), rtol=1e-3)
    assert_allclose(quality[..., 2], np.degrees(np.arccos(cosine)), rtol=1e-2)

    report = read_report(folder)
    error = np.sqrt(np.nansum((X - model) ** 2) / np.nansum(X**2))
    assert report["relative_error"] == pytest.approx(error, rel=1e-3)
    assert [report[key] for key in ("format", "method", "rank", "converged", "warnings")] == [
        3,
        "normalized-maxvol",
        3,
        True,
        [],
    ]
    assert set(report["seconds"]) == {"read", "solve", "write"}
    assert sum(material["area_m2"] for material in report["materials"]) == pytest.approx(4 * 1199)
    assert len(Image.open(folder / "quicklook.png").getcolors(10**6)) > 200
    assert_array_equal(unmix(open_cube(path), Recipe(rank=3)).abundances, fractions)


@pytest.mark.parametrize(
    "arguments",
    [
        "--headless",
        "--headless x.img",
        "x.img -o out",
        "a.img b.img",
        "--demo x.img",
        *(
            f"--headless --demo -o out {flags}"
            for flags in (
                "-r 0",
                "--lambda -1",
                "--lambda nan",
                "--delta 0",
                "--method pca",
                "--jobs 0",
                "--shape 7",
                "--recipe none.json",
                "--exclude-bands a",
                "--also pdf",
                "--over",
            )
        ),
    ],
)
def test_wrong_usage_is_status_2(hsu, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert hsu(*arguments.split())[0] == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("missing", "does not exist"),
        ("short", "too short"),
        ("foreign", "not a cube"),
        ("rank", "too high"),
        ("folder", "Cannot write"),
    ],
)
def test_a_failure_is_one_line_and_leaves_nothing(hsu, scene, tmp_path, fault, message):
    path, out = scene.write(tmp_path / "x.img"), tmp_path / "out"
    if fault == "short":
        path.write_bytes(b"12")
    elif fault == "folder":
        out = path / "out"
    elif fault != "rank":
        (path if fault == "missing" else path.with_suffix(".hdr")).unlink()
    status, printed = hsu("--headless", path, "-o", out, "-r", 500 if fault == "rank" else 3)
    assert (status, len(printed.splitlines()), out.exists()) == (1, 1, False)
    assert message in printed


def test_a_report_serves_as_a_recipe_and_flags_override_it(hsu, scene, tmp_path):
    path = scene.write(tmp_path / "x.img")
    flags = "-r 4 --lambda 2 --delta 1 --seed 3 --no-refine --exclude-wavelengths water,400-500"
    hsu("--headless", path, "-o", tmp_path / "a", *flags.split())
    hsu("--headless", path, "-o", tmp_path / "b", "--recipe", tmp_path / "a/x/report.json")
    hsu("--headless", path, "-o", tmp_path / "c", "--recipe", tmp_path / "a/x", "--seed", 4)
    assert_array_equal(*(read_raster(tmp_path / f"{n}/x/abundances.tif") for n in "ab"))
    assert read_report(tmp_path / "c/x")["recipe"] == read_report(tmp_path / "a/x")["recipe"] | {
        "seed": 4
    }


def test_a_copied_command_survives_the_shell(scene, tmp_path):
    path = scene.write(tmp_path / "it's $(touch hacked); x.img")
    recipe = Recipe(
        rank=3,
        refine=False,
        nodata=-1e30,
        scale=2,
        exclude_bands=[(1, 2), (9, 9)],
        fully_constrained=True,
    )
    command = as_command(open_cube(path), recipe)
    ran = run_process(
        "sh", "-c", f"cd {shlex.quote(str(tmp_path))}; {shlex.join(HSU)}{command[3:]}"
    )
    assert Recipe.from_dict(read_report(tmp_path / "results" / path.stem)["recipe"]) == recipe, (
        ran.stderr
    )
    assert not (tmp_path / "hacked").exists()


def test_a_flag_of_another_method_is_ignored_aloud(hsu, scene, tmp_path):
    status, printed = hsu(
        "--headless",
        scene.write(tmp_path / "x.img"),
        "-o",
        tmp_path / "o",
        "--method",
        "spa",
        "--lambda",
        1,
    )
    assert (status, "--lambda does not apply to spa" in printed) == (0, True)


def test_an_ambiguous_file_names_the_option_that_settles_it(hsu, scene, tmp_path):
    savemat(path := tmp_path / "x.mat", {"X": scene.values.reshape(-1, 48).T})
    status, printed = hsu("--headless", path, "-o", tmp_path / "o")
    assert (status, "--shape" in printed) == (1, True)
    assert hsu("--headless", path, "-o", tmp_path / "o", "--shape", "30x40")[0] == 0
    assert_array_equal(read_raster(tmp_path / "o/x/abundances.tif"), unmix(scene.cube()).abundances)


def test_library_names_endmembers_and_scores(hsu, scene, tmp_path):
    path, names = scene.write(tmp_path / "x.img"), np.array(["=a", "b", "c"], object)
    truth = {
        "M": scene.W,
        "A": scene.fractions.reshape(-1, 3, order="F").T,
        "cood": names,
        "wl": scene.wavelengths,
    }
    savemat(reference := tmp_path / "truth.mat", truth)
    _, printed = hsu(
        "--headless", path, "-o", tmp_path / "a", "--library", reference, "--reference", reference
    )
    score = read_report(tmp_path / "a/x")["score"]
    assert [(pair["material"], pair["reference"]) for pair in score["pairs"]] == list(
        zip(names, names, strict=True)
    )
    assert 0 < score["sad"] < 1
    assert 0 < score["abundance_rmse"] < 0.02
    assert f"SAD {score['sad']:.2f}°" in printed
    hsu("--headless", path, "-o", tmp_path / "b", "--endmembers", tmp_path / "a/x/endmembers.csv")
    assert_allclose(*(read_raster(tmp_path / f"{n}/x/abundances.tif") for n in "ab"), atol=1e-5)


def test_info_separates_the_understood_from_the_assumed(hsu, scene, tmp_path):
    status, printed = hsu(
        "--info", scene.write(tmp_path / "x.img", byte_order=None, bbl=[0] + [1] * 47)
    )
    assert status == 0
    for part in (
        "30 lines x 40 samples x 48 bands",
        "EPSG:32633",
        "47 (not 1)",
        "little-endian was assumed",
    ):
        assert part in printed


def imported_by(*arguments):
    ran = run_process(sys.executable, "-X", "importtime", "-m", "hsu_app", *arguments)
    assert ran.returncode == 0, ran.stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines()}


def test_help_imports_nothing_heavy_and_headless_no_qt(tmp_path):
    assert not imported_by("--help") & {"numpy", "scipy", "numba", "rasterio", "PySide6"}
    assert not imported_by("--headless", "--demo", "-o", tmp_path) & {"PySide6", "pyqtgraph"}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize("fault", ["no display", "no such platform", "no library"])
def test_without_a_window_the_demo_runs_headless(tmp_path, fault):
    changes = {"DISPLAY": None, "WAYLAND_DISPLAY": None, "TMPDIR": tmp_path}
    changes["QT_QPA_PLATFORM"] = None if fault == "no display" else "none-such"
    if fault == "no library":
        (tmp_path / "PySide6.py").write_text("raise ImportError('libEGL.so.1: cannot open')")
        changes["PYTHONPATH"] = f"{tmp_path}:{hsu_app.__path__[0]}/.."
    plain, demo = run_process(*HSU, **changes), run_process(*HSU, "--demo", **changes)
    assert (plain.returncode, demo.returncode) == (1, 0)
    assert "--headless" in plain.stderr
    assert fault != "no library" or "apt-get install libegl1" in plain.stderr
    (folder,) = tmp_path.glob("hsu-demo-*/demo")
    assert str(folder) in demo.stdout


def test_the_public_names_all_exist():
    for package in (hsu_app, solvers):
        assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_a_bare_table_is_laid_out_as_the_cube_suggests_and_the_user_is_told(hsu, tmp_path):
    spectra = np.array([[4, 10, 5, 49, 35], [12, 9, 18, 14, 32], [40, 37, 23, 33, 26]]) / 100
    fractions = np.random.default_rng(0).dirichlet([0.3] * 3, (20, 20))
    np.save(tmp_path / "cube.npy", fractions @ spectra)
    np.savetxt(table := tmp_path / "table.txt", spectra)
    status, *printed = hsu(
        "--headless", tmp_path / "cube.npy", "-o", tmp_path, "--endmembers", table
    )
    assert status == 0
    assert "3 spectra (Spectrum 1, Spectrum 2, Spectrum 3) on 5 bands" in "".join(printed)
    assert_allclose(hsu_app.load(tmp_path / "cube").abundances, fractions, atol=1e-3)
    assert "--library-layout rows" in hsu("--info", table)[1]
    assert "Spectra:     5: " in hsu("--info", table, "--library-layout", "columns")[1]
