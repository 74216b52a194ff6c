import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Recipe
from hsu_app.core.materials import PALETTE
from tests.hsu_app.pipeline.small_results import W, cube_of, result_of

USED = np.array([0, 1, 4, 5])


def test_a_merged_material_is_the_mean_of_its_components_by_abundance():
    result = result_of("aba", spread=np.array([2, np.nan, 7]))
    assert (result.rank, result.names, result.groups) == (3, ("a", "b"), [(0, 2), (1,)])
    assert_allclose(result.endmembers, np.c_[(5 * W[:, 0] + 3 * W[:, 2]) / 8, W[:, 1]])
    assert_array_equal([result.spread_of(each) for each in result.materials], [7, np.nan])


def test_components_that_no_pixel_holds_count_equally():
    result = result_of("aba", weights=np.array([0.0, 1, 0]), spread=np.array([np.nan, 1, 3]))
    assert_allclose(result.endmembers[:, 0], (W[:, 0] + W[:, 2]) / 2)
    assert result.spread_of(result.materials[0]) == 3


def test_spectra_lie_on_the_bands_used_and_their_line_breaks_at_a_gap():
    result = result_of(W=W[USED], band_indices=USED)
    assert result.bands.tolist() == [1, 2, 5, 6]
    assert result.wavelengths.tolist() == result.spectral_axis.tolist() == [500, 600, 900, 1000]
    assert result.line_order.tolist() == [0, 1, -1, 2, 3]


def test_without_wavelengths_spectra_are_drawn_against_band_numbers():
    result = result_of(cube=cube_of(wavelengths=None), W=W[USED], band_indices=USED)
    assert (result.wavelengths, result.spectral_axis.tolist()) == (None, [1, 2, 5, 6])


def test_a_material_that_is_all_zero_has_no_spectrum():
    grass, roof = result_of(W=W[USED] * [1, 0, 1], band_indices=USED).material_spectra
    assert (grass.name, roof.name) == ("grass", "roof")
    assert (roof.values, roof.wavelengths) == ((0.5, 0.42, 0.25, 0.15), (500, 600, 900, 1000))


def test_labels_are_on_one_scale_with_a_peak_of_one():
    labels = result_of("aba", W=W / 3).labels()
    assert [(label.name, label.colour) for label in labels] == [*zip("aba", PALETTE, strict=False)]
    assert_allclose([label.spectrum.values for label in labels], 2 * W.T, atol=1e-6)


@pytest.mark.parametrize(
    ("fields", "method"), [({"method": "spa"}, "spa"), ({"classes": "x.csv"}, "regression")]
)
def test_the_method_of_classes_is_the_class_method(fields, method):
    assert result_of(recipe=Recipe(**fields)).method == method
