"""From a reader's table to spectra: fill, gaps, blanks, and how a library is described."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from hsu_app import Cube, HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.libraries.fill_values import without_fill
from hsu_app.io.libraries.library_format import Hints
from hsu_app.io.libraries.opening import Library
from hsu_app.io.libraries.smoothness import smoothness
from hsu_app.io.libraries.spectra import spectra_of
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.water_gaps import water_gaps


def cleaned(values):
    return without_fill(SpectraTable(["a"], np.array(values, float)[:, None]))


def test_each_customary_fill_is_missing_if_three_times_as_far_out_as_the_rest():
    for fill in (-32768, -99999, -9999, -999.9, -999, -99.9, -99, -1, 9999, 32767, 65535, 99999):
        table = cleaned([fill, fill / 3.01, -fill / 2])
        assert np.isnan(table.values[:, 0]).tolist() == [True, False, False]
        assert table.notes == (f"The value {fill} was taken as missing.",)
        assert cleaned([fill, fill / 2.99]).notes == ()


def test_fills_hide_behind_each_other_and_vast_values_need_no_note():
    table = cleaned([-1.23e34, -999.9, -999, 65535, 32767, 0.5])
    assert_array_equal(table.values[:, 0], [nan] * 5 + [0.5])
    assert len(table.notes) == 4
    table = cleaned([1.1e30, 1e30, -1e30])
    assert_array_equal(table.values[:, 0], [nan, 1e30, -1e30])
    assert table.notes == ()


@pytest.mark.parametrize(("low", "high"), [(1300, 1500), (1750, 2050), (2380, 2600)])
def test_a_gap_lies_within_a_window_of_water_vapour(low, high):
    nm = np.array([high + 1, high, high - 0.5, low, low - 0.5, low - 1])
    # The usual peak is 2, so up to 0.1 is black.
    values = [
        [2, 0.11, 0, 0, 0.11, 0],
        [2, 0.1, 0, 0, 2, 2],
        [9, 9, 0, 0, 0.1, 9],
        [2, 2, 0, -1, 2, 2],
    ]
    is_gap = water_gaps(np.array(values).T, nm)
    assert np.argwhere(is_gap).tolist() == [[2, 0], [3, 0]]


@pytest.mark.parametrize(("bands", "noise"), [(7, 0.1), (12, 0.1), (40, 0.1), (40, 0), (40, 99)])
def test_smoothness_equals_its_equation(bands, noise):
    rng = np.random.default_rng(1)
    values = np.linspace(0, 1, bands)[:, None] ** 2 + noise * rng.standard_normal((bands, 3))
    roughness = [
        abs(x[:-2] - 2 * x[1:-1] + x[2:]).mean() / abs(x - x.mean()).mean() for x in values.T
    ]
    expected = np.clip(np.log2(6**0.5 / np.median(roughness)), 0, 3) * min(1, (bands - 2) / 10)
    assert smoothness(np.c_[values, np.ones(bands)]) == pytest.approx(expected)


def test_smoothness_passes_over_missing_values():
    # The second differences are 1, and the values lie 2 from their mean on average.
    values = np.array([[0, 0, 1, 3, 6, nan, -1e34]]).T
    assert smoothness(values) == pytest.approx(np.log2(6**0.5 / 0.5) * 5 / 10)
    assert smoothness(np.ones((20, 2))) == 0


def test_a_spectrum_has_only_the_bands_with_a_wavelength():
    table = SpectraTable(
        [" dry \n soil", ""],
        np.array([[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]]),
        np.array([0.4, 0, 0.7]),
        bands=np.array([2, 3, 9]),
        widths=np.array([0.01, 0, 0.02]),
        attributes={"class": ["'=a", ""]},
        notes=("Mine.",),
    )
    (soil, other), notes = spectra_of(table, Path("x"))
    assert (soil.name, soil.values, soil.attributes) == ("dry soil", (0.1, 0.5), {"class": "=a"})
    assert (other.name, other.values, other.attributes) == ("Unnamed", (0.2, 0.6), {})
    assert (soil.wavelengths, soil.widths, soil.bands, notes) == (
        (400, 700),
        (10, 20),
        (2, 9),
        ["Mine."],
    )


def test_unusable_wavelengths_are_refused_and_a_wrong_unit_is_noted():
    def read(*centres):
        return spectra_of(SpectraTable(["a"], np.ones((2, 1)), np.array(centres), "nm"), Path("x"))

    assert "cannot be in nm" in read(0.4, 0.5)[1][0]
    assert read(1, 2)[0][0].wavelengths is None
    with pytest.raises(HsuError, match="wavelengths in x are not all positive"):
        read(400, -1)


@pytest.mark.parametrize(
    ("values", "kept", "note"),
    [
        ({"a": [1, 2], "b": [0, 0]}, "a b", ""),
        ({"b": [0, 0]}, "", "none: b."),
        ({"shade": [0, 0], "b": [0, 0], "c": [-2, -3]}, "shade c", "none: b."),
        ({"a": [1, nan], "b": [1, 0]}, "b", "one value or none: a."),
        (
            dict.fromkeys(("s07_Errorbars_for x", "Bandpass", "Data value = channel", "a"), (1, 2)),
            "a",
            "3 rows of error bars or wavelengths",
        ),
    ],
)
def test_what_is_no_spectrum_is_left_out_with_a_note(values, kept, note):
    table = SpectraTable(list(values), np.array(list(values.values()), float).T)
    spectra, notes = spectra_of(table, Path("x"))
    assert ([each.name for each in spectra], len(notes)) == (kept.split(), bool(note))
    assert note in "".join(notes)


def test_how_a_library_is_described():
    def library(*spectra):
        return Library("x", spectra, "a table", ("A note.",))

    two = Spectrum("a" * 30, [1, 2], (400.4, 900), attributes={"class": "c"})
    three = Spectrum("b" * 31, [1, 2, 3], (2500, 600, 500))
    assert library(three, two, two).description() == (
        f"x: 3 spectra ({'b' * 30}…, {'a' * 30}) on 2 to 3 bands from 400 to 2500 nm, read as a "
        "table. Attributes: class. A note."
    )
    assert library(Spectrum("a", [1, 2])).description() == (
        "x: one spectrum (a) on 2 bands without wavelengths, read as a table. A note."
    )
    assert library(Spectrum("a", [1, 2], bands=(3, 4))).bands().startswith("2 numbered bands")
    assert library(Spectrum("a", [1, 2], band_names=("B3", "B4"))).bands() == "the bands B3, B4"


def test_a_cube_hints_at_all_its_bands_and_its_good_ones():
    cube = Cube.from_array(np.ones((2, 2, 3)))
    cube = replace(cube, bad_bands=(1,), band_names=("a", "b", "c"))
    assert Hints.of("rows", cube) == Hints("rows", (3, 2), frozenset("abc"))
    assert Hints.of("long", None) == Hints("long")
