from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube
from hsu_app.core.spectrum import Axis, Spectrum
from hsu_app.pipeline.identify import resampling
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes, spectrum_of


def test_resampling_keeps_band_order_and_does_not_bridge_gaps():
    fine = np.r_[np.arange(400.0, 900), np.arange(1200.0, 1500)]
    nm = np.array([500, 510, 505, 515, 1050, 1055, 1300, 1305])
    cube = Cube.from_array(np.ones((1, 1, 8)), wavelengths=nm)
    found = on_bands([Spectrum("slope", tuple(fine / 1000), tuple(fine))], cube)[:, 0]
    assert_allclose(found, np.where(np.isin(nm, [1050, 1055]), np.nan, nm / 1000), atol=1e-3)


SIGMA = 1 / np.sqrt(8 * np.log(2))


def absorption(nm, seen_through=0.0, width=12.0):
    """A Gaussian absorption stays one under a Gaussian response, and keeps its area."""
    blurred = np.hypot(width, seen_through)
    return 0.6 - 0.3 * width / blurred * np.exp(-0.5 * ((nm - 2200) / (SIGMA * blurred)) ** 2)


def cube_at(nm, fwhm=None):
    cube = Cube.from_array(np.ones((1, 1, len(nm))), wavelengths=nm)
    return replace(
        cube, fwhm=None if fwhm is None else np.broadcast_to(fwhm, len(nm)).astype(float)
    )


@pytest.mark.parametrize(("step", "own"), [(0.25, None), (1, None), (2, None), (1, 8.0)])
@pytest.mark.parametrize("width", [10, 40])
def test_a_narrow_absorption_has_its_closed_form_depth(step, own, width):
    fine, nm = np.arange(2000, 2400, step), np.arange(2100.3, 2300, 10)
    widths = own and (own,) * len(fine)
    spectrum = Spectrum("x", absorption(fine, own or 0), tuple(fine), widths=widths)
    assert_allclose(
        on_bands([spectrum], cube_at(nm, width))[:, 0], absorption(nm, width), atol=5e-4
    )


LANDSAT = np.array([482.0, 561, 655, 865, 1609, 2201])


@pytest.mark.parametrize("fwhm", [None, [60, 57, 37, 28, 85, 187]])
def test_the_red_band_does_not_see_the_red_edge(fwhm):
    fine = np.arange(350.0, 2500, 2)
    grass = Spectrum("grass", 0.275 + 0.225 * np.tanh((fine - 720) / 15), tuple(fine))
    assert on_bands([grass], cube := cube_at(LANDSAT, fwhm))[2, 0] == pytest.approx(0.05, abs=0.004)
    assert any("was assumed" in note for note in resampling_notes([grass], cube)) == (fwhm is None)


def test_a_coarser_library_is_interpolated():
    coarse, nm = np.arange(400.0, 1001, 10), np.arange(400.0, 1001, 2)
    assert_allclose(
        on_bands([Spectrum("x", coarse / 1000, tuple(coarse))], cube_at(nm, 2))[:, 0], nm / 1000
    )


def test_separate_bands_stand_for_their_own_but_not_for_what_lies_between():
    spectrum = Spectrum("x", np.arange(1.0, 7), tuple(LANDSAT + 1))
    assert_allclose(on_bands([spectrum], cube_at(LANDSAT))[:, 0], np.arange(1, 7))
    assert np.isnan(on_bands([spectrum], cube_at(np.arange(900.0, 1590, 10)))).all()


def test_missing_values_are_not_bridged():
    fine, nm = np.arange(1000.0, 2000), np.array([1300.0, 1345, 1400, 1455, 1500])
    spectrum = Spectrum("x", np.where(abs(fine - 1400) < 60, np.nan, 0.5), tuple(fine))
    assert_allclose(on_bands([spectrum], cube_at(nm, 10))[:, 0], [0.5, np.nan, np.nan, np.nan, 0.5])


@pytest.mark.parametrize(("centre", "expected"), [(501.9, 0.4), (502.1, np.nan)])
def test_a_spectrum_must_cover_four_fifths_of_a_bands_response(centre, expected):
    spectrum = Spectrum("x", [0.3, 0.4, None, 0.6], (490, 500, 510, 520))
    assert_allclose(on_bands([spectrum], cube_at([centre, 900], 1))[0], expected)


def test_each_spectrum_keeps_its_column_whatever_its_axis(monkeypatch):
    monkeypatch.setattr(resampling, "_SPECTRA_AT_ONCE", 2)
    axis = Axis.of([500, 510, 520])
    spectra = [Spectrum("x", [k, 2 * k, 4 * k], axis) for k in (1, 2, 3)]
    spectra.insert(1, Spectrum("numbered", [7, 9], bands=(3, 1)))
    spectra.insert(3, Spectrum("other axis", [5, 9], (500, 520)))
    spectra.append(Spectrum("numbered otherwise", [7, 9], bands=(1, 2)))
    cube = replace(cube_at([1, 2, 3], 1), wavelengths=np.array([505, np.nan, 515]))
    expected = [[1.5, 9, 3, 6, 4.5, 7], [*[np.nan] * 5, 9], [3, 7, 6, 8, 9, np.nan]]
    assert_allclose(on_bands(spectra, cube), expected)


def test_a_spectrum_of_a_cube_knows_its_bands_and_their_wavelengths():
    values = np.array([0.2, 0.7])
    bands = np.array([0, 2])
    found = spectrum_of("x", values, cube_at([500, 600, 700]), bands)
    assert found == Spectrum("x", (0.2, 0.7), (500, 700), (1, 3))
    assert spectrum_of("x", values, Cube.from_array(np.ones((1, 1, 3))), bands).wavelengths is None


@pytest.mark.parametrize(
    ("nm", "fwhm", "assumed"),
    [
        ([500, 512.34, 524.68], None, "so 12.3 nm was assumed"),
        ([480, 560, 660], None, "so 24 to 33 nm was assumed"),
        ([480, 560, 660], 20, None),
        ([500.5, 501.5, 502.5], None, None),  # as fine as the spectrum
    ],
)
def test_the_notes_have_the_files_own_and_any_widths_that_were_assumed(nm, fwhm, assumed):
    spectrum = Spectrum("x", np.ones(300), np.arange(400, 700), notes=("Read as percent.",))
    own, *others = resampling_notes([spectrum, spectrum], cube_at(nm, fwhm))
    assert own == "Read as percent."
    assert [assumed in note for note in others] == ([True] if assumed else [])
