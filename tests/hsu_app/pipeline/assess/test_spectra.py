"""What is read from the spectra alone: doubts, likeness, and confusions between classes."""

from dataclasses import replace

import numpy as np
import pytest

from hsu_app.core.materials import Tag
from hsu_app.pipeline.assess.doubts import find_doubts
from hsu_app.pipeline.assess.library_fit import library_fit
from hsu_app.pipeline.assess.likeness import error_gain, likeness_of
from tests.hsu_app.pipeline.small_results import W, library_of, mesma_of, regression_of


def fan(*degrees):
    """Spectra of two bands and norm 2, at these angles."""
    return 2 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def doubts(degrees=(10, 40, 70), names="abc", weights=(3, 3, 3), spread=(0, 0, 0), **options):
    tags = [Tag(name, "#000000") for name in names]
    options = {"shade": None, "is_learned": True} | options
    return find_doubts(fan(*degrees), tags, np.array(weights), np.array(spread), **options)


@pytest.mark.parametrize(
    ("case", "name", "flag", "twin", "words"),
    [
        ({"spread": (0, 5.1, 5)}, "b", "unstable", None, "changed by 5° between"),
        ({"degrees": (10, 40, 11.4)}, "c", "duplicate", "a", "of a. Their spectra are only 1.4°"),
        ({"degrees": (10, 40, 41), "spread": (0, 0, 9)}, "c", "duplicate", "b", "only 1.0°"),
        ({"weights": (3, 5.9e-6, 3)}, "b", "collapsed", None, "Try fewer materials, or a lower λ"),
        ({"weights": (3, 0, 3), "is_learned": False}, "b", "collapsed", None, "is not found"),
        ({"weights": (3, 0, 3), "degrees": (10, 10, 70)}, "b", "collapsed", None, "almost no"),
        ({"weights": (0, 3, 3), "spread": (0, 0, 8), "shade": 0}, "c", "unstable", None, "8°"),
    ],
)
def test_a_component_has_at_most_one_doubt(case, name, flag, twin, words):
    (doubt,) = doubts(**case)
    assert (doubt.name, doubt.flag, doubt.twin) == (name, flag, twin)
    assert doubt.sentence.startswith(f"{name} is ")
    assert words in doubt.sentence


@pytest.mark.parametrize(
    "case",
    [
        {"degrees": (10, 40, 11.6)},
        {"weights": (3, 6.1e-6, 3)},
        {"spread": (np.nan, 5, 0)},
        {"names": "aba", "degrees": (10, 40, 11), "spread": (9, 0, 9)},
    ],
)
def test_there_is_no_doubt_just_within_the_limits_or_within_a_merge(case):
    assert doubts(**case) == ()


def test_the_gain_is_the_median_norm_of_the_inverses_rows():
    spectra = np.diag([1 / 3, 1 / 4, 1 / 20])
    assert error_gain(spectra) == pytest.approx(4)
    # The merged rows are at right angles, and have the norm 5 together.
    assert error_gain(spectra, ["a", "a", "b"]) == pytest.approx((5 + 20) / 2)
    assert likeness_of(spectra, "aab", None).merged_gain_ratio == pytest.approx(12.5 / 4)


def test_the_closest_pair_is_of_different_materials_and_leaves_out_shade():
    likeness = likeness_of(fan(85, 10, 50, 11, 43), ["shade", "a", "b", "a", "c"], shade=0)
    assert likeness.closest == ("b", "c")
    assert (likeness.closest_degrees, likeness.widest_degrees) == pytest.approx((7, 40))


def test_likeness_needs_two_materials():
    assert likeness_of(fan(10, 50, 70), "aas", shade=2) is None
    assert likeness_of(fan(10, 50, 70), "abs", shade=2).closest == ("a", "b")


@pytest.mark.parametrize(
    ("bright", "white"),
    [
        ([0.37] * 10, "b"),  # the others' median is 0.2, and 1.8 times that is 0.36
        ([0.35] * 10, None),
        ([0.25] + [0.9] * 9, "b"),  # it must outshine the 0.3 in nine bands of ten
        ([0.25, 0.3] + [0.9] * 8, None),
    ],
)
def test_a_white_material_outshines_the_others_in_nearly_every_band_and_by_far(bright, white):
    spectra = np.array([[0.1] * 10, bright, [0.3] * 10]).T
    assert likeness_of(spectra, "abc", None).white == white


def test_land_beside_water_is_not_white():
    assert likeness_of(np.array([[0.01, 0.02], [0.9, 0.8]]).T, "ab", None).white is None


@pytest.mark.parametrize(("share", "is_confused"), [(0.24, False), (0.26, True)])
def test_a_class_is_confused_if_it_loses_a_quarter_of_its_own_spectra(share, is_confused):
    # On average, these two spectra of the second class are mapped as so much of the third.
    own = W @ np.array([[0.1, 0.9, 0], [0, 1 - 2 * share, 2 * share]]).T
    library = library_of(np.c_[W[:, ::2], own], classes=(0, 2, 1, 1))
    model = replace(regression_of(), library=library)
    confusions = library_fit(model, W, seed=0).confusions
    assert list(confusions) == [pytest.approx((1, 2, share), abs=1e-5)] * is_confused


def test_a_librarys_misfit_is_what_its_best_mixtures_leave():
    library = library_of(np.eye(3, 2), classes=(0, 1), names="ab")
    fit = library_fit(mesma_of(library), np.array([[3.0], [4], [12]]), seed=0)
    assert (fit.misfit, fit.confusions) == (pytest.approx(12 / 13, rel=1e-4), ())
