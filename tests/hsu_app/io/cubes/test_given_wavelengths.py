import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from hsu_app import HsuError, Recipe, load, open_cube, save, unmix
from hsu_app.catalogue.nominal_bands import nominal_centres
from hsu_app.io.containers.envi.writing import write_library
from hsu_app.io.cubes.in_memory.sources import as_cube
from tests import products
from tests.support import make_scene, write_envi

VALUES = make_scene(20, 22, 5).values
NM, WIDTHS = [450.5, 550.5, 650.5, 750.5, 850.5], [90, 91, 92, 93, 94]
ROWS = list(zip(NM, WIDTHS, strict=True))


@pytest.fixture
def path(tmp_path):
    return write_envi(tmp_path / "x.img", VALUES)


@pytest.mark.parametrize(
    "given",
    [
        "450.5:850.5",
        "450.5-850.5 nm",
        (450.5, 850.5),
        NM,
        np.array(NM),
        "450.5,550.5,650.5,750.5,850.5",
    ],
    ids=str,
)
def test_typed(path, given):
    assert_allclose(open_cube(path, wavelengths=given).wavelengths, NM)
    recipe = Recipe(rank=2, wavelengths=given)
    assert_allclose(as_cube(VALUES, recipe).wavelengths, NM)
    assert Recipe.from_dict(recipe.to_dict()) == recipe


@pytest.mark.parametrize(
    ("text", "has_widths"),
    [
        ("\n".join(map(str, NM)), False),
        (", ".join(map(str, NM)), False),
        ("µm\r\n" + "\r\n".join(f"{nm / 1000}".replace(".", ",") for nm in NM), False),
        ("\n".join(f"{i} {nm / 1000} {w / 1000}" for i, (nm, w) in enumerate(ROWS)), True),
        ("wavelength;fwhm\n" + "\n".join(f"{nm};{w}".replace(".", ",") for nm, w in ROWS), True),
        ("nm,grass\n" + "\n".join(f"{nm},0.2" for nm in NM), False),
        (f"name,{','.join(map(str, NM))}\ngrass,.1,.2,.3,.4,.5", False),
    ],
)
def test_lists(path, tmp_path, text, has_widths):
    (tmp_path / "nm.txt").write_text(text, "utf-8")
    cube = open_cube(path, wavelengths=tmp_path / "nm.txt")
    assert_allclose(cube.wavelengths, NM)
    assert cube.fwhm == pytest.approx(WIDTHS) if has_widths else cube.fwhm is None


@pytest.mark.parametrize(
    ("rest", "widths"),
    [
        (["60", "60", "70", "10", "140"], [60, 60, 70, 10, 140]),
        (["0.05", "0.1", "0.05", "0.3", "0.5"], None),
        (["5 20", "10 22", "5 25", "30 26", "50 28"], None),
    ],
    ids=["widths", "a spectrum", "two spectra in percent"],
)
def test_a_cameras_bands_without_headings(path, tmp_path, rest, widths):
    rows = zip(range(1, 6), (480, 560, 660, 715, 830), rest, strict=True)
    (tmp_path / "nm.txt").write_text("".join(f"{k} {nm} {more}\n" for k, nm, more in rows))
    cube = open_cube(path, wavelengths=tmp_path / "nm.txt")
    assert (None if cube.fwhm is None else cube.fwhm.tolist()) == widths
    assert any("was not used" in warning for warning in cube.warnings) == (widths is None)


def test_headers_cubes_libraries_and_metadata(path, tmp_path):
    write_envi(tmp_path / "other.img", VALUES[:2], wavelength=NM, fwhm=WIDTHS)
    write_library(tmp_path / "lib.sli", np.ones((5, 2)), "ab", np.array(NM), "Nanometers")
    savemat(tmp_path / "nm.mat", {"waveLength": np.array(NM) / 1000})
    for name in ("other.hdr", "other.img", "lib.sli", "lib.hdr", "nm.mat"):
        cube = open_cube(path, wavelengths=tmp_path / name)
        assert_allclose(cube.wavelengths, NM)
        assert name[0] != "o" or cube.fwhm.tolist() == WIDTHS
    products.desis(tmp_path)
    cube = open_cube(write_envi(path, products.DN), wavelengths=next(tmp_path.glob("*.xml")))
    assert_allclose(cube.fwhm, products.FWHM)


def test_bands_that_a_file_left_out_keep_their_gaps(tmp_path):
    savemat(tmp_path / "x.mat", {"Y": VALUES, "SlectBands": [2, 3, 4, 7, 8]})
    for given in ("500:1100", np.arange(400, 1300, 100)):
        assert_allclose(
            open_cube(tmp_path / "x.mat", wavelengths=given).wavelengths,
            [500, 600, 700, 1000, 1100],
        )


def test_the_wrong_number_is_refused(path):
    with pytest.raises(HsuError, match="3 wavelengths, and x has 5 bands"):
        open_cube(path, wavelengths=NM[:3])


def test_a_result_outlives_its_list(path, tmp_path):
    np.savetxt(listed := tmp_path / "nm.txt", NM)
    folder = save(unmix(open_cube(path, wavelengths=listed), Recipe(rank=2)), tmp_path / "out")
    listed.unlink()
    result = load(folder)
    assert_allclose(unmix(result.cube, result.recipe).wavelengths, NM)


@pytest.mark.parametrize(
    ("scene", "count"),
    [("samson", 156), ("jasper", 198), ("jasper", 224), ("urban", 162), ("cuprite", 188)],
)
def test_nominal_lists_fit_the_public_files(scene, count):
    assert len(nominal_centres(scene, count)) == count


def test_a_result_keeps_the_nominal_wavelengths_that_it_was_made_with(tmp_path, monkeypatch):
    np.save(path := tmp_path / "x.npy", make_scene(20, 22, 188).values)
    other = nominal_centres("cuprite", 188) + 33
    with monkeypatch.context() as patch:
        patch.setattr("hsu_app.io.cubes.given_wavelengths.nominal_centres", lambda *_: other)
        result = unmix(open_cube(path, wavelengths="cuprite"), Recipe(rank=2))
        folder = save(result, tmp_path / "out")
    reopened = load(folder)
    assert_allclose(reopened.cube.wavelengths, other)
    assert_allclose(reopened.abundances, result.abundances)


@pytest.mark.parametrize(
    ("file", "scene", "searched", "extreme", "expected"),
    [
        ("Rcuprite50x90x188.mat", "cuprite", (2120, 2270), np.argmin, 2207),  # kaolinite
        ("jasperRidge2_R198.mat", "jasper", (500, 650), np.argmax, 553),  # the green of leaves
        ("urban_undersampled4.mat", "urban", (1995, 2040), np.argmin, 2010),  # carbon dioxide
        ("samson_1.mat", "samson", (720, 790), np.argmax, 761),  # oxygen, overcorrected
    ],
)
def test_nominal_lists_put_known_features_in_place(data, file, scene, searched, extreme, expected):
    cube = open_cube(data / "scenes" / file, wavelengths=scene)
    nm = cube.wavelengths
    pixels = cube.read().reshape(-1, cube.bands)
    red, infrared = (pixels[:, np.abs(nm - each).argmin()] for each in (670, 800))
    greenest = pixels[infrared - 4 * red >= np.quantile(infrared - 4 * red, 0.9)]
    mean = (pixels if scene == "cuprite" else greenest).mean(axis=0)
    inside = (nm > searched[0]) & (nm < searched[1])
    assert nm[inside][extreme(mean[inside])] == pytest.approx(expected, abs=6)
