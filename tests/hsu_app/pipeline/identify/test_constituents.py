from dataclasses import astuple, dataclass, field, replace

import numpy as np
import pytest

from hsu_app.pipeline.identify.constituents import find_constituents
from hsu_app.pipeline.identify.feature_library import Findings

MINERALS = ("Kaolinite", "Dickite", "Calcite", "Talc")


@dataclass
class GivenFits:
    """A feature library that finds `pair`, and whose fits are given.

    ratios: G, as in docs/mathematics.md, by the initials of the minerals that are left out.
    cosine: between the pair's features.
    """

    pair: tuple[int, int]
    ratios: dict[str, float]
    whole_fit: float = 0.95
    cosine: float = 0.0
    is_found: bool = True
    left_out: str = ""
    minerals = MINERALS
    names = (*MINERALS, "dry grass")
    owners: np.ndarray = field(default_factory=lambda: np.arange(5))
    whitening = np.diag([1, 0.5])

    @property
    def shapes(self):
        shapes = np.ones((2, 5))
        shapes[:, self.pair[0]] = [3, 0]
        shapes[:, self.pair[1]] = [2 * self.cosine, 4 * np.sqrt(1 - self.cosine**2)]
        return shapes

    def only(self, is_kept):
        return replace(self, left_out="".join(self.names[k][0] for k in np.flatnonzero(~is_kept)))

    def fit(self, values):
        fit = 1.005 - self.ratios.get(self.left_out, 1) * (1.005 - self.whole_fit)
        pair = np.array(self.pair)[:, None]
        return Findings(pair, None, np.array([fit]), np.array([self.is_found]), pair, None)


def constituents_of(library):
    constituents, fit = find_constituents(library, np.full(3, 0.2))
    assert fit == pytest.approx(library.whole_fit)
    return [astuple(each) for each in constituents]


@pytest.mark.parametrize(
    ("ratios", "fit", "name"),
    [
        ({"K": 2.01}, 0.95, "Kaolinite"),
        ({"K": 1.99, "KD": 2.01}, 0.95, "Kaolin group"),
        ({"K": 1.99, "KD": 1.99}, 0.95, None),
        ({"K": 3}, 0.851, "Kaolinite"),
        ({"K": 3}, 0.849, None),
    ],
)
@pytest.mark.parametrize("second", [-1, 4])  # nothing, or a look-alike
def test_a_name_needs_a_good_fit_that_is_twice_as_bad_without_it(ratios, fit, name, second):
    assert constituents_of(GivenFits((0, second), ratios, fit)) == [("Kaolinite", name)]


@pytest.mark.parametrize(("ratio", "name"), [(1.51, "Kaolinite"), (1.49, None)])
def test_the_second_mineral_needs_less(ratio, name):
    library = GivenFits((2, 0), {"C": 3, "K": ratio})
    assert constituents_of(library) == [("Calcite", "Calcite"), ("Kaolinite", name)]


@pytest.mark.parametrize(
    ("second", "cosine", "names"),
    [
        (1, 0.84, ["Kaolinite", "Dickite"]),
        (1, 0.86, ["Kaolin group", "Kaolin group"]),
        (2, 0.86, [None, None]),
        (3, 0.86, ["Kaolinite", None]),  # only one had earned a name
    ],
)
def test_two_like_features_are_no_evidence_of_a_mixture(second, cosine, names):
    library = GivenFits((0, second), {"K": 3, "D": 3, "C": 3}, cosine=cosine)
    assert constituents_of(library) == [("Kaolinite", names[0]), (MINERALS[second], names[1])]


def test_there_are_none_where_a_map_would_show_none():
    library = GivenFits((0, 2), {"K": 3})
    assert constituents_of(replace(library, is_found=False)) == []
    for level in (0, -0.1, np.nan):
        assert find_constituents(library, np.full(3, level)) == ((), 0)
