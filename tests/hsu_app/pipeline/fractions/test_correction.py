import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app.pipeline.fractions.correction import CorrectedModel, Correction
from hsu_app.pipeline.fractions.endmember_model import EndmemberModel
from solvers.map_correction import MapCorrection
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.small_results import W, correction_of

FRACTIONS = np.array([[0.1, 0.6, 0.3]]).T
PIXELS = Pixels.of(0.8 * W @ FRACTIONS)


def with_regression():
    """Of two classes and six bands, with three features and four plots."""
    rng = np.random.default_rng(0)
    arrays = (rng.normal(0, 0.3, shape) for shape in [(3, 8), (3, 4), (2, 4)])
    fitted = MapCorrection(np.array([2.0, 1]), *arrays)
    return correction_of(classes=(0, 1, 0), fitted=fitted, key="abc", is_borrowed=True)


def stored(correction):
    return json.loads(json.dumps(correction.to_dict()))


def test_the_components_of_a_class_keep_their_proportions():
    # The classes' 0.4 and 0.6 become 2.4 and 0.6, out of 3.
    correction = correction_of(factors=(6, 1), classes=(0, 1, 0))
    assert_allclose(correction.apply(FRACTIONS, PIXELS)[:, 0], [0.2, 0.2, 0.6], rtol=1e-6)
    turned = correction.reordered([1, 2, 0])
    assert_allclose(turned.apply(FRACTIONS[[1, 2, 0]], PIXELS)[:, 0], [0.2, 0.6, 0.2], rtol=1e-6)


def test_a_class_that_the_map_lacked_is_shared_out_evenly():
    # Every pixel is at the one plot, where 0.4 is moved to the first class.
    fitted = MapCorrection(
        np.ones(2), np.zeros((1, 8)), np.zeros((1, 1)), np.array([[0.4], [-0.4]])
    )
    correction = correction_of(classes=(0, 1, 0), fitted=fitted)
    corrected = correction.apply(np.array([[0, 1, -0.0]]).T, PIXELS)
    assert_allclose(corrected[:, 0], [0.2, 0.6, 0.2], rtol=1e-6)


def test_a_corrected_model_keeps_its_brightness_and_its_fit():
    model = CorrectedModel(EndmemberModel(W, False), correction_of(factors=(5, 0.5, 4)))
    estimate = model.estimate(PIXELS)
    assert_allclose(estimate.fractions[:, 0], [0.25, 0.15, 0.6], atol=1e-4)
    assert_allclose(estimate.brightness, 0.8, atol=1e-4)
    assert_allclose(model.fitted(PIXELS), PIXELS.matrix(), atol=1e-5)
    assert model.least_bands == 4


@pytest.mark.parametrize("correction", [correction_of(), with_regression()])
def test_a_correction_comes_back_from_a_report(correction):
    again = Correction.from_dict(stored(correction), components=3, bands=6)
    assert stored(again) == stored(correction)
    assert again.fitted.projection.shape == correction.fitted.projection.shape
    assert_array_equal(again.apply(FRACTIONS, PIXELS), correction.apply(FRACTIONS, PIXELS))


@pytest.mark.parametrize(
    ("damage", "components", "bands"),
    [({}, 4, 6), ({}, 3, 5), ({"classes": [0, 0, 0]}, 3, 6), ({"classes": [0, 1, 2]}, 3, 6)],
)
def test_a_correction_of_another_size_is_refused(damage, components, bands):
    with pytest.raises(ValueError, match=r"^$|reshape"):
        Correction.from_dict(stored(with_regression()) | damage, components, bands)
