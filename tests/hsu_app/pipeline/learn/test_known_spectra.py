import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import HsuError, Recipe, unmix
from hsu_app.core.methods import METHODS
from hsu_app.core.spectrum import Spectrum
from tests.support import match


def spectra(scene, columns, factor=1.0):
    return tuple(
        Spectrum(f"known {k}", tuple(factor * scene.W[:, k]), tuple(scene.wavelengths))
        for k in columns
    )


@pytest.mark.parametrize("factor", [1, 1e4])
def test_known_endmembers_are_used_and_their_scale_is_checked(scene, factor):
    result = unmix(scene.cube(), Recipe(endmembers=spectra(scene, range(3), factor)))
    assert result.names == ("known 0", "known 1", "known 2")
    assert_allclose(result.endmembers, scene.W)
    assert_allclose(result.abundances, scene.fractions, atol=0.02)
    assert ["scale" in warning for warning in result.warnings] == [True] * (factor > 1)


def test_known_endmembers_that_cover_part_of_the_range(scene):
    part = tuple(
        Spectrum(s.name, s.values[:30], s.wavelengths[:30]) for s in spectra(scene, range(3))
    )
    result = unmix(scene.cube(), Recipe(endmembers=part))
    assert len(result.bands) == 30
    assert "30 of the cube's 48" in result.warnings[0]
    with pytest.raises(HsuError, match="no usable wavelengths"):
        unmix(scene.cube(), Recipe(endmembers=(Spectrum("far", (1, 2, 3), (8000, 8100, 8200)),)))


@pytest.mark.parametrize("method", METHODS)
def test_a_locked_material_stays_while_the_others_are_learned(scene, method):
    result = unmix(scene.cube(), Recipe(method=method, rank=3, endmembers=spectra(scene, [1])))
    assert_allclose(result.endmembers[:, 0], scene.W[:, 1])
    assert match(scene.W, result.W)[1] < 4


@pytest.mark.parametrize("rank", ["auto", 4])
@pytest.mark.parametrize("is_radiance", [False, True])
def test_known_spectra_that_fit_badly_say_so(scene, rank, is_radiance):
    sunlight = np.exp(-np.linspace(0, 4, 48)) * 3 if is_radiance else 1
    result = unmix(
        scene.cube(scene.values * sunlight), Recipe(endmembers=spectra(scene, range(3)), rank=rank)
    )
    assert any("do not fit the cube" in text for text in result.warnings) == is_radiance
