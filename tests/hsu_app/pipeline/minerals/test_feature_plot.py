from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube
from hsu_app.pipeline.identify.continuum import continuum_removed
from hsu_app.pipeline.identify.diagnostic_ranges import VIBRATIONS
from hsu_app.pipeline.identify.feature_library import FeatureLibrary
from hsu_app.pipeline.minerals.feature_plot import FeaturePlot, Outcome
from tests.minerals import NM, library


@pytest.fixture(scope="module")
def clays():
    cube = Cube.from_array(np.ones((1, 1, len(NM))), wavelengths=NM)
    return FeatureLibrary.of(VIBRATIONS, library(), cube, np.arange(len(NM)))


def pixel_of(clays, factors, noise=0.0):
    logs = sum(
        factor * clays.shapes[:, clays.names.index(name)] for name, factor in factors.items()
    )
    return 0.2 * np.exp(logs + np.random.default_rng(0).normal(0, noise, len(logs)))


def test_the_pixel_and_the_fit_are_shown_over_the_fits_continuum(clays):
    values = pixel_of(clays, {"Alunite": 0.5, "Calcite": 1.2}, 0.003) * (clays.nm / 2000) ** 2
    plot = FeaturePlot.of(clays, values)
    found = clays.fit(values[:, None])
    model = clays.shapes[:, found.columns[:, 0]] @ found.coefficients[:, 0]
    axis = clays.nm - 2200
    model = np.exp(model + np.polyval(np.polyfit(axis, np.log(values) - model, 3), axis))
    continuum = model / continuum_removed(clays.nm, model)
    assert_allclose(plot.fitted, model / continuum, rtol=1e-5)
    assert_allclose(plot.observed, values / continuum, rtol=1e-5)
    assert (plot.materials, plot.fit) == (("Calcite", "Alunite"), found.fit[0])
    assert plot.strengths == tuple(found.depths[:, 0])


@pytest.mark.parametrize(
    ("factors", "min_fit", "outcome", "materials"),
    [
        ({"Calcite": 1, "dry grass": 0.5}, 0.5, Outcome.FOUND, ("Calcite",)),
        ({"Calcite": 0.2, "dry grass": 3}, 0.5, Outcome.RIVAL, ("dry grass", "Calcite")),
        ({"green leaves": 3}, 0.5, Outcome.RIVAL, ("green leaves",)),
        ({"Calcite": 1}, 1.1, Outcome.POOR_FIT, ("Calcite",)),
        ({"Alunite": 0.01}, 0.5, Outcome.FAINT, ()),
        ({"Kaolinite": 0.07}, 0.5, Outcome.FAINT, ("Kaolinite",)),
    ],
)
def test_the_outcome_says_why_there_is_no_mineral(clays, factors, min_fit, outcome, materials):
    plot = FeaturePlot.of(replace(clays, min_fit=min_fit), pixel_of(clays, factors))
    assert plot.outcome is outcome
    assert plot.materials == materials


def test_a_pixel_without_a_fit_is_shown_over_its_own_continuum():
    nm = np.array([2100.0, 2200, 2250, 2300])
    plot = FeaturePlot.unfitted(nm, np.array([0.2, 0.15, np.inf, 0.4]), Outcome.DARK)
    assert_allclose(plot.observed, [1, 0.5, np.nan, 1])
    assert_allclose(plot.fitted, [np.nan] * 4)
    assert (plot.nm is nm, plot.materials, plot.strengths, plot.fit) == (True, (), (), 0)
    assert plot.caption.startswith("No mineral: the pixel is too dark")


@pytest.mark.parametrize(
    ("outcome", "caption"),
    [
        (Outcome.FOUND, "Talc depth 0.123 and Opal depth 0.040; the fit is 0.46."),
        (Outcome.RIVAL, "No mineral: it looks more like talc."),
        (Outcome.POOR_FIT, "No mineral: the closest, talc, fits too poorly (0.46)."),
        (Outcome.FAINT, "No mineral: no absorption has a depth of 0.015."),
    ],
)
def test_the_caption_has_the_plots_figures(outcome, caption):
    plot = FeaturePlot(NM, NM, NM, ("Talc", "Opal"), (0.1234, 0.04), 0.456, outcome)
    assert plot.caption == caption
