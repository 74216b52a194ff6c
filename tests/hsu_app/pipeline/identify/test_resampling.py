from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes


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
