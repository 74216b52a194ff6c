"""Wavelengths in any unit, as nanometres."""

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from hsu_app.io.containers.bands import wavelengths as w


def convert(centres, unit, widths=None):
    warnings = []
    widths = None if widths is None else np.array(widths, float)
    return *w.to_nanometres(np.array(centres, float), widths, unit, warnings), " ".join(warnings)


@pytest.mark.parametrize(
    ("units", "centres"),
    [
        ("nm|NM|Nanometers|nanometre|nano meters|{nm}|'nm'| nm ", [500, 2000]),
        ("um|µm|μm|micron|Microns|Micrometers|micro metre", [0.5, 2]),
        ("mm|Millimeters|millimetre", [5e-4, 2e-3]),
        ("cm|Centimeters|centimetre", [5e-5, 2e-4]),
        ("m|Meters|metre", [5e-7, 2e-6]),
        ("Å|Angstroms|angstrom", [5000, 20_000]),
        ("Wavenumber|wave numbers|cm-1|cm^-1|1/cm|cm⁻¹", [20_000, 5000]),
        ("GHz", [599_584.916, 149_896.229]),  # c / λ
        ("MHz", [599_584_916, 149_896_229]),
    ],
)
def test_each_unit_gives_500_and_2000_nm_without_a_warning(units, centres):
    for unit in units.split("|"):
        nm, widths, warning = convert(centres, unit)
        assert (nm.tolist(), widths, warning) == ([500, 2000], None, ""), unit


@pytest.mark.parametrize(
    ("centres", "unit", "factor", "cause"),
    [
        ([0.4, 99.9], "", 1000, "have no stated unit, and were taken for micrometres"),
        ([0.4, 100], "Unknown", 1, "have no stated unit, and were taken for nanometres"),
        ([400, 500], "ells", 1, "unknown unit 'ells'"),
        ([0.4, 29.9], "nm", 1000, "cannot be in nm as stated, and were taken for micrometres"),
        ([0.4, 30], "nm", 1, ""),
        ([201, 900], "um", 1, "cannot be in um as stated, and were taken for nanometres"),
        ([200, 900], "um", 1000, ""),
        ([3, 8], "mm", 1e6, ""),
    ],
)
def test_a_missing_or_impossible_unit_is_guessed_with_a_warning(centres, unit, factor, cause):
    nm, _, warning = convert(centres, unit)
    assert_allclose(nm, np.multiply(centres, factor))
    assert cause in warning
    assert bool(warning) == bool(cause)


@pytest.mark.parametrize(
    ("centres", "unit", "cause"),
    [
        ([400, 500], "Index", ""),
        ([0, 1, 2], "nm", ""),
        ([1, 2], "um", ""),
        ([400, 500, 0, -1], "nm", "not all positive"),
        ([400, nan, np.inf], "nm", "not all positive"),
        ([1, 1000], "m", "impossibly long"),
    ],
)
def test_what_is_no_list_of_wavelengths(centres, unit, cause):
    nm, widths, warning = convert(centres, unit, np.ones(len(centres)))
    assert (nm, widths, bool(warning)) == (None, None, bool(cause))
    assert cause in warning


def test_numbers_that_nearly_count_are_wavelengths():
    for centres in ([2, 3, 4], [1, 2, 4], [1]):
        assert convert(centres, "um")[0].tolist() == [1000 * each for each in centres]


def test_a_band_without_a_centre_gets_nan_and_so_does_its_width():
    nm, widths, warning = convert([0.45, 0, 1.0012345], "um", [0.01, 0, 0.02])
    np.testing.assert_array_equal([nm, widths], [[450, nan, 1001.2345], [10, nan, 20]])
    assert not warning


@pytest.mark.parametrize(
    ("centres", "unit", "widths", "expected", "cause"),
    [
        ([20_000, 5000], "cm-1", [40, 8], [1, 3.2], ""),  # Δλ = λ Δν / ν
        ([0.5, 2], "um", [5, 12], [5, 12], "swapped"),
        ([500, 1000], "nm", [0.0099, 0.0198], [9.9, 19.8], "swapped"),
        ([500, 1000], "nm", [0.0101, 0.0202], [0.0101, 0.0202], ""),
        ([500, 1000], "nm", [500, 1000], [500, 1000], ""),
        ([500, 1000], "nm", [510, 1020], [0.51, 1.02], "swapped"),
        ([500, 1000], "nm", [0, 0], None, ""),
        ([500, 1000], "nm", [5, 0], None, "widths are not all positive"),
        ([500, 1000], "nm", [5, 1e12], None, "widths are not all positive"),
    ],
)
def test_widths_follow_their_centres(centres, unit, widths, expected, cause):
    _, found, warning = convert(centres, unit, widths)
    assert found is None if expected is None else found == pytest.approx(expected)
    assert cause in warning
    assert bool(warning) == bool(cause)


def test_bands_without_a_wavelength_are_named_from_1_unless_already_bad():
    warnings = []
    nm = np.array([nan, 400, nan, 500, nan])
    assert w.bands_without_wavelength(nm[[1, 3]], warnings) == ()
    assert w.bands_without_wavelength(None, warnings) == ()
    assert w.bands_without_wavelength(nm, warnings, {2}) == (0, 4)
    [warning] = warnings
    assert warning.replace(" ", "").endswith("nowavelength:1,5.")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([200, 900, 25_000], True),
        ([25, 2, 0.2], True),
        ([199, 900, 1000], False),
        ([200, 900, 25_001], False),
        ([0.19, 1, 2], False),
        ([0.2, 1, 25.1], False),
        ([2, 5, 9], False),
        ([400, 500], False),
        ([400, nan, 600], False),
        ([400, 400, 400], False),
        ([*range(400, 500, 10), 485], True),  # nine steps in ten rise
        ([*range(400, 490, 10), 475], False),
    ],
)
def test_what_looks_like_wavelengths(values, expected):
    assert w.look_like_wavelengths(np.array(values, float)) is expected


def test_wavelengths_with_units_in_most_band_names():
    names = ["band 1 (418.2 Nanometers)", "0.45_um", None, "B2 2 Micrometers", "865nm"]
    nm, unit = w.from_band_names(names)
    assert (nm.tolist(), unit) == ([418.2, 450, 0, 2000, 865], "nm")
    assert w.from_band_names(["400 nm", "500 nm", "a", "b"]) == (None, "")
    assert w.from_band_names(["400 nm", "500 nm", "a"])[0].tolist() == [400, 500, 0]


def test_the_last_number_in_each_name():
    assert w.numbers_in_names(["S3_443", "S3_444", "S3_560.5"]).tolist() == [443, 444, 560.5]
    for names in ("B301 B302 B303", "B303 B302 B301", "B1 B2 B4", "R443 R490 mask"):
        assert w.numbers_in_names(names.split()) is None


def test_a_warning_lists_four_unread_keys():
    assert "'a', 'b', 'c', 'd' in x.hdr was not" in w.unread_keys_warning("x.hdr", "abcd")
    assert "'d' and more in x.hdr" in w.unread_keys_warning("x.hdr", "abcde")


def test_the_unit_in_a_heading():
    for heading in ("Wave_Number", "wavenumbers", "cm-1", "CM^-1", "cm⁻¹", "cm(−1)", "k [1/cm]"):
        assert w.unit_in("x", heading) == "wavenumber"
    for unit in ("nm", "Nanometres", "nanometer", "um", "µm", "μm", "microns", "Micrometers"):
        assert w.unit_in("x", f"wl_{unit}") == w.unit_in("in", unit, "only") == unit
    assert w.unit_in("spectrum", "number", "nmr") == ""
