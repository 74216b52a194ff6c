"""The variables of MATLAB files, and what their names mean."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from hsu_app import HsuError
from hsu_app.io.containers.arrays.layout import COLUMNS, ROWS
from hsu_app.io.containers.matlab import matfile, names
from hsu_app.io.containers.matlab.entries import list_headers
from hsu_app.io.containers.matlab.matfile import MatFile, Variable

M = np.arange(6.0).reshape(2, 3)
CLASSES = ["double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.mat"


def cell(*items):
    cells = np.empty(len(items), object)
    cells[:] = items
    return cells


def loaded(file):
    return {each.name: file.load(each).tolist() for each in file.variables if not each.is_complex}


@pytest.mark.parametrize("is_compressed", [False, True])
def test_each_numeric_class_is_listed_before_it_is_loaded(path, is_compressed):
    savemat(path, {kind: M.astype(kind) for kind in CLASSES}, do_compression=is_compressed)
    headers = list(list_headers(path))
    assert [header.kind for header in headers] == CLASSES
    assert headers[0].size == 16 + 16 + 16 + 8 + 48  # flags, shape, name, and the values' element
    file = MatFile(path)
    assert file.variables == [Variable(kind, (2, 3), np.dtype(kind).itemsize) for kind in CLASSES]
    assert_array_equal(file.load(file.variables[3]), M.astype("i2"), strict=True)


def test_version_4(path):
    savemat(path, {"m": M}, format="4")
    assert [header.size for header in list_headers(path)] == [48]
    assert loaded(MatFile(path)) == {"m": M.tolist()}


def test_arrays_in_structs_and_cells_are_named_as_in_matlab(path):
    structs = np.array([(1.0,), (2.0,)], [("f", object)])
    inner = {"a": {"b": M}, "text": "no"}
    savemat(path, {"s": inner, "c": cell("no", 7), "t": structs, "table": cell(*range(65))})
    file = MatFile(path)
    assert loaded(file) == {"s.a.b": M.tolist(), "c{2}": [[7]], "t(1).f": [[1]], "t(2).f": [[2]]}
    savemat(path, {"c": cell(*range(64))})
    assert len(MatFile(path).variables) == 64


def test_small_variables_are_real_vectors_as_floats(path):
    vectors = {"s": {"nRow": np.uint8(200), "z": 1j}, "v": [[1], [2], [3]], "none": []}
    savemat(path, vectors | {"m": M, "z": [1j, 2]})
    file = MatFile(path)
    small = names.small_variables(file)
    assert {key: (2 * v).tolist() for key, v in small.items()} == {"nrow": [400], "v": [2, 4, 6]}
    assert (list(file.vectors(3)), list(file.vectors(2))) == (["s.nRow", "v"], ["s.nRow"])
    assert [each.name for each in file.variables if each.is_complex] == ["s.z", "z"]
    with pytest.raises(HsuError, match=r"z in x.mat is complex"):
        file.load(file.variables[-1])


def test_names_are_a_cell_or_a_matrix_of_text(path):
    texts = {"a": cell("oak", "fir"), "b": np.array(["x", "yy", "z"])}
    savemat(path, texts | {"mixed": cell("a", "b", "c", 1), "gaps": np.array(["a"] * 4 + [" "])})
    expected = [["oak", "fir"], ["x", "yy", "z"], None, None]
    assert [MatFile(path).names(count) for count in (2, 3, 4, 5)] == expected


@pytest.mark.parametrize("userblock", [512, 0])
def test_version_7_3_has_its_axes_reversed(path, userblock):
    with h5py.File(path, "w", userblock_size=userblock) as file:

        def add(name, values, kind, **options):
            dataset = file.create_dataset(name, data=values, **options)
            dataset.attrs["MATLAB_class"] = np.bytes_(kind)
            return dataset

        number = add("#refs#/n", [[7]], "int64").ref
        texts = [add(f"#refs#/{t}", [[ord(c)] for c in t], "char").ref for t in ("oak", "水")]
        add("s/m", M.T, "double")
        add("labels", [texts], "cell", dtype=h5py.ref_dtype)
        add("c", [[texts[0], number]], "cell", dtype=h5py.ref_dtype)
        file.create_dataset("t/f", data=[[number]], dtype=h5py.ref_dtype)
        add("empty", [0, 0], "double").attrs["MATLAB_empty"] = 1
        add("z", np.zeros((1, 2), [("real", "f8"), ("imag", "f8")]), "double")
    file = MatFile(path)
    assert loaded(file) == {"c{2}": [[7]], "s.m": M.tolist(), "t(1).f": [[7]]}
    assert file.variables[-1] == Variable("z", (2, 1), 16, True)
    assert (file.names(2), file.names(1)) == (["oak", "水"], None)
    assert list(file.vectors(9)) == ["c{2}", "t(1).f"]


def test_loading_needs_2_2_times_the_size_in_free_memory(path, monkeypatch):
    savemat(path, {"m": M, "s": {"m": M}})
    monkeypatch.setattr(matfile, "_SURELY_FITS", 48)
    monkeypatch.setattr(matfile, "free_memory", lambda: 106)
    file = MatFile(path)
    assert loaded(file) == {"m": M.tolist()}
    assert "Loading s of x.mat" in file.unread["s"].message
    monkeypatch.setattr(matfile, "free_memory", lambda: 105)
    with pytest.raises(HsuError, match=r"Loading m of x.mat"):
        loaded(file)
    monkeypatch.setattr(matfile, "free_memory", lambda: 3e9)
    with pytest.raises(HsuError, match=r"about 4.4 GB of memory, and 3.0 GB is free"):
        file.load(Variable("m", (10**9,), 2))


@pytest.mark.parametrize(
    ("position", "byte"),
    [(132, 200), (132, 0), (163, 1), (176, 8), (180, 56)],
    ids=["too long", "no length", "too many values", "unknown type", "values too long"],
)
def test_a_damaged_variable_is_refused_on_listing(path, position, byte):
    savemat(path, {"m": M})
    content = bytearray(path.read_bytes())
    content[position] = byte
    path.write_bytes(content)
    with pytest.raises(HsuError, match=r"x.mat is damaged"):
        MatFile(path)


def small(**values):
    return {name: np.array(value, float, ndmin=1) for name, value in values.items()}


def test_each_pair_of_names_for_the_size():
    pairs = "nrow ncol,nrows ncols,nlines nsamples,lines cols,lines columns,lines samples,rows cols"
    for lines, samples in map(str.split, f"{pairs},nl nc,h w".split(",")):
        found = names.size_and_pixel_order(small(**{lines: 1, samples: 7}))
        assert found == ((1, 7), ROWS if lines == "h" else COLUMNS)
    for side in (0, -2, 2.5, [2, 3], 2**31):
        assert names.size_and_pixel_order(small(h=3, w=side)) == (None, COLUMNS)


def test_each_name_for_the_wavelengths():
    for name in ("wavelength", "wave_len", "wlen", "wl", "wvl", "wv", "wavs", "lambda", "bands"):
        found = names.wavelengths_in(small(w=[5, 7], one=1, **{name: [0.5, 2]}), 2, [])
        assert found.tolist() == [500, 2000]


@pytest.mark.parametrize(
    ("variables", "expected", "cause"),
    [
        ({"bands": [250, 299]}, None, ""),
        ({"bands": [250, 300]}, [250, 300], "no stated unit"),
        ({"wl": [250, 299]}, [250, 299], "no stated unit"),
        ({"wl": 500}, None, ""),
        ({"wl": [400, 500, 600]}, None, "wl has 3 values for 2 bands"),
        ({"wl": [400, 500, 600], "slectbands": [1, 3]}, [400, 600], "unit"),
        ({"wl": [400, 500, 600], "selected_bands": [2, 3]}, [500, 600], "unit"),
        ({"wl": [400, 500], "slctbnds": [2, 1]}, [400, 500], "unit"),
        ({"wl": [400, 500, 600], "slectbands": [1, 4]}, None, "3 values"),
        ({"wl": [400, 500, 600], "slectbands": [1]}, None, "3 values"),
        ({"wl": [400, 500, 600], "slectbands": [0, 2]}, None, "3 values"),
        ({"wl": [400, 500, 600], "slectbands": [1, 2.5]}, None, "3 values"),
    ],
)
def test_the_wavelengths_of_two_bands(variables, expected, cause):
    warnings = []
    nm = names.wavelengths_in(small(**variables), 2, warnings)
    assert (None if nm is None else nm.tolist(), len(warnings)) == (expected, bool(cause))
    assert cause in " ".join(warnings)
