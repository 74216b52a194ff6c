"""MATLAB and NumPy files, which leave much unsaid."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from hsu_app import HsuError, open_cube
from hsu_app.core.errors import AmbiguousFile
from hsu_app.io.containers.matlab import matfile
from tests.support import make_scene

CUBE = make_scene(20, 31, 12).values
SQUARE = make_scene(20, 20, 12).values


def by_columns(cube):
    return cube.reshape(-1, cube.shape[2], order="F").T


def by_rows(cube):
    return cube.reshape(-1, cube.shape[2]).T


@pytest.fixture
def opened(tmp_path):
    def save_and_open(content, **options):
        savemat(tmp_path / "x.mat", content)
        return open_cube(tmp_path / "x.mat", **options)

    return save_and_open


@pytest.mark.parametrize(
    "content",
    [
        {"anything": CUBE, "GT": np.arange(12), "map": CUBE[..., 0]},
        {"V": by_columns(CUBE), "nRow": np.uint8(20), "nCol": np.uint8(31), "nBand": 224},
        {"M": by_columns(CUBE).T, "lines": 20, "cols": 31},
        {"X": by_columns(CUBE), "Lines": 20, "Columns": 31, "V": np.ones((2, 12))},
        {"Y": by_rows(CUBE), "H": 20, "W": 31, "D": np.ones((12, 900)), "A": np.ones((3, 620))},
        {"Y": by_columns(CUBE), "H": 20, "W": 31},
        {"Y": by_rows(CUBE), "nRow": 20, "nCol": 31},
        {"scene": {"cube": CUBE, "note": "text"}},
        {"data": CUBE.transpose(2, 0, 1), "wavelengths": np.linspace(400, 900, 12)},
    ],
)
def test_layouts(opened, content):
    assert_array_equal(opened(content).read(), CUBE)


def test_a_square_is_assumed_with_a_warning(opened):
    cube = opened({"X": by_columns(SQUARE)})
    assert_array_equal(cube.read(), SQUARE)
    assert "20x20 was assumed" in cube.warnings[0]
    assert_array_equal(opened({"X": by_rows(SQUARE)}, pixel_order="row-major").read(), SQUARE)


@pytest.mark.parametrize("cube", [CUBE, make_scene(18, 50, 12).values])
def test_any_other_shape_is_asked_for_with_the_likeliest_first(opened, cube):
    with pytest.raises(AmbiguousFile, match="shape=") as asked:
        opened({"X": by_columns(cube)})
    assert_array_equal(
        opened({"X": by_columns(cube)}, **asked.value.readings[0].options).read(), cube
    )


def test_a_doubtful_pixel_order_is_asked_for(opened):
    noisy = CUBE + np.random.default_rng(0).normal(0, 0.22, CUBE.shape)
    with pytest.raises(AmbiguousFile, match="pixel_order="):
        opened({"Y": by_rows(noisy), "nRow": 20, "nCol": 31})


def test_two_cubes_are_asked_about(opened):
    content = {"clean": CUBE, "noisy": CUBE + 1}
    with pytest.raises(AmbiguousFile, match=r"`variable`.*clean.*noisy"):
        opened(content)
    assert_array_equal(opened(content, variable="noisy").read(), CUBE + 1)
    with pytest.raises(HsuError, match="no array 'other'"):
        opened(content, variable="other")


def test_selected_bands_scale_and_wavelengths(opened):
    cube = opened(
        {
            "Y": CUBE,
            "SlectBands": np.arange(2, 12, dtype="u1"),
            "maxValue": 5,
            "wl": np.linspace(0.4, 1.5, 12),
        }
    )
    assert cube.bad_bands == (0, 11)
    assert_allclose(cube.read(), CUBE / 5, rtol=1e-6)
    assert cube.wavelengths[1] == pytest.approx(500)
    cube.source.release()
    assert_allclose(cube.read(), CUBE / 5, rtol=1e-6)


def write_v73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return path


def test_version_7_3_has_its_axes_reversed(tmp_path):
    content = {"Y": by_columns(CUBE).T, "nRow": [[20.0]], "nCol": [[31.0]]}
    for fill in (lambda file: file.update(cube=CUBE.T), lambda file: file.update(content)):
        assert_array_equal(open_cube(write_v73(tmp_path / "x.mat", fill)).read(), CUBE)


def test_a_mat_beyond_memory_is_refused_unread(tmp_path):
    path = write_v73(
        tmp_path / "x.mat", lambda f: f.create_dataset("Y", (200, 10**5, 10**5), "f8", chunks=True)
    )
    with pytest.raises(HsuError, match="GB of memory"):
        open_cube(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"n": 3, "name": "text"}, "no 2-D or 3-D"),
        ({"Y": CUBE * 1j}, "complex"),
        ({"A": np.full((4, 400), 0.25), "M": np.ones((30, 4))}, "not a cube"),
    ],
)
def test_refusals(opened, content, message):
    with pytest.raises(HsuError, match=message):
        opened(content)


@pytest.mark.parametrize("suffix", [".mat", ".npy"])
@pytest.mark.parametrize("kept", [0, 5, 130, 200, 5000])
def test_truncated_files(tmp_path, suffix, kept):
    savemat(tmp_path / "x.mat", {"Y": CUBE}, do_compression=True)
    np.save(tmp_path / "x.npy", CUBE)
    (path := tmp_path / f"x{suffix}").write_bytes(path.read_bytes()[:kept])
    with pytest.raises(HsuError, match=path.name):
        open_cube(path)


@pytest.mark.parametrize("stored", [CUBE.astype(">f8"), by_rows(CUBE).T])
def test_npy_that_is_big_endian_or_a_matrix(tmp_path, stored):
    np.save(tmp_path / "x.npy", stored)
    assert_array_equal(open_cube(tmp_path / "x.npy", shape=(20, 31)).read(3, 9), CUBE[3:9])


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2, 1)])
@pytest.mark.parametrize("cube", [CUBE, SQUARE, make_scene(24, 24, 24).values])
def test_the_values_tell_which_axis_holds_the_bands(tmp_path, opened, cube, order):
    np.save(tmp_path / "x.npy", cube.transpose(order))
    assert_array_equal((found := open_cube(tmp_path / "x.npy")).read(), cube)
    assert "By its values" in found.warnings[0]
    assert_array_equal((found := opened({"x": cube.transpose(order)})).read(), cube)
    assert bool(found.warnings) == (order != (0, 1, 2))


def test_where_they_do_not_it_is_asked_or_said(tmp_path):
    np.save(tmp_path / "x.npy", np.random.default_rng(0).random((12, 20, 20)))
    with pytest.raises(AmbiguousFile, match=r"shape=\(20, 20\)"):
        open_cube(tmp_path / "x.npy")
    np.save(tmp_path / "x.npy", np.random.default_rng(0).random((12, 20, 30)))
    assert "assumed to come last" in open_cube(tmp_path / "x.npy").warnings[0]


@pytest.mark.parametrize("turned", [False, True])
def test_a_few_long_spectra_are_a_list(opened, turned):
    spectra = make_scene(3, 3, 1500, noise=1e-4).values.reshape(9, 1500)
    assert_array_equal(opened({"x": spectra.T if turned else spectra}).read()[:, 0], spectra)


def cell(*items):
    made = np.empty((1, len(items)), object)
    for i, item in enumerate(items):
        made[0, i] = item
    return made


@pytest.mark.parametrize(
    "content",
    [
        {"YY": cell(CUBE), "A_true": CUBE[..., :3]},
        {"s": {"inner": cell("text", CUBE), "z": 2j}},
        {"Y": CUBE, "z": 1 + 2j, "spectrum": np.arange(12) * 1j, "fft": CUBE * 1j + 1, "e": cell()},
    ],
)
def test_cubes_in_cells_and_among_unrelated_variables(opened, content):
    assert_array_equal(opened(content).read(), CUBE)


def test_version_7_3_with_complex_values_structs_and_cells(tmp_path):
    def fill(file):
        file["z"] = np.zeros((1, 1), [("real", "f8"), ("imag", "f8")])
        file["#refs#/a"], file["#refs#/b"] = CUBE.T, [[1.0]]
        file.create_dataset("notes/id", data=[[file["#refs#/b"].ref]] * 2, dtype=h5py.ref_dtype)
        cells = file.create_dataset("YY", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
        cells.attrs["MATLAB_class"] = np.bytes_("cell")

    assert_array_equal(open_cube(write_v73(tmp_path / "x.mat", fill)).read(), CUBE)


@pytest.mark.parametrize("wrap", [lambda cube: {"cube": cube}, cell])
def test_a_compressed_struct_is_measured_before_it_is_inflated(tmp_path, monkeypatch, wrap):
    monkeypatch.setattr(matfile, "_SURELY_FITS", 0)
    monkeypatch.setattr(matfile, "free_memory", lambda: 10**6)
    savemat(tmp_path / "x.mat", {"s": wrap(np.zeros((80, 79, 20)))}, do_compression=True)
    with pytest.raises(HsuError, match="GB of memory"):
        open_cube(tmp_path / "x.mat")
    savemat(tmp_path / "x.mat", {"s": wrap(np.zeros((80, 79, 20))), "Y": CUBE}, do_compression=True)
    assert "passed over" in open_cube(tmp_path / "x.mat").warnings[0]


def test_a_list_of_wavelengths_under_another_name_is_mentioned(opened):
    assert "'centri'" in opened({"Y": CUBE, "centri": np.linspace(400, 900, 12)}).warnings[0]


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "x.npy", np.array([[{}, {}]]), allow_pickle=True)
    with pytest.raises(HsuError, match="Python objects"):
        open_cube(tmp_path / "x.npy")
