import numpy as np
import pytest

from hsu_app import Cube, HsuError, find_targets, open_cube
from tests.support import smooth_spectra


def test_spectra_outside_the_cubes_range_are_left_out_of_a_search_with_a_note(tmp_path):
    rng = np.random.default_rng(0)
    W = smooth_spectra(rng, 40, 4)
    values = rng.dirichlet([1] * 3, (30, 30)) @ W[:, :3].T + rng.normal(0, 0.002, (30, 30, 40))
    values[12, 21] = W[:, 3]
    nm = np.linspace(400, 900, 40)
    cube = Cube.from_array(values, wavelengths=nm)
    rows = [f"{w},{value}," for w, value in zip(nm, W[:, 3], strict=True)]
    rows += [f"{2000 + 10 * i},,{value}" for i, value in enumerate(W[:, 0])]
    library = tmp_path / "library.csv"
    library.write_text("\n".join(["wavelength_nm,near,far", *rows]))

    found = find_targets(cube, str(library))
    assert found.names == ("near score", "near fill")
    assert (found.rows[0]["row"], found.rows[0]["column"]) == (12, 21)
    assert "Not sought, for lack of the cube's wavelengths: far." in found.notes
    with pytest.raises(HsuError, match="no usable wavelengths in common"):
        find_targets(cube, f"{library}:far")


def test_an_npz_is_refused_with_the_way_out(tmp_path):
    np.savez(tmp_path / "a.npz", cube=np.ones((4, 5, 6)))
    with pytest.raises(HsuError, match=r"Save the cube alone as a \.npy"):
        open_cube(tmp_path / "a.npz")
