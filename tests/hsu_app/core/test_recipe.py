import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsu_app import Recipe
from hsu_app.core.errors import RecipeError
from hsu_app.core.methods import METHODS
from hsu_app.core.ranges import format_ranges, parse_ranges
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.results.report import to_json

SPECTRUM = Spectrum("[\n 1,\n 2\n]", (0.1, None, 3.0), (400.0, 500.0, 600.0), (1, 2, 4))
FULL = Recipe(
    rank=4,
    lam="auto",
    refine=False,
    shape=(3, 4),
    nodata=-1e30,
    exclude_bands=[(1, 2)],
    exclude_wavelengths=[(1340.5, 1460)],
    mask="m.tif",
    region=[(0, 0), (1, 0), (1, 1.5)],
    endmembers=[SPECTRUM],
    labels=[Label(SPECTRUM, "#aabbcc")],
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["name", "values", "spectrum", "colour"]), inner)
    ),
    max_leaves=6,
)


@pytest.mark.parametrize("recipe", [FULL, *(Recipe(method=name) for name in METHODS)])
def test_round_trip_through_json(recipe):
    assert Recipe.from_dict(json.loads(to_json(recipe.to_dict()))) == recipe


def test_defaults_are_stored_so_that_a_later_release_cannot_change_them():
    assert {"lambda", "delta", "refine", "seed"} <= set(Recipe().to_dict())


@pytest.mark.parametrize("key", FULL.to_dict())
@given(value=JSON)
def test_any_value_is_taken_or_refused_in_our_words(key, value):
    try:
        recipe = Recipe.from_dict(FULL.to_dict() | {key: value})
    except RecipeError:
        return
    assert Recipe.from_dict(json.loads(to_json(recipe.to_dict()))) == recipe


@pytest.mark.parametrize("name", ["lam", "delta", "refine", "fully_constrained", "rank", "seed"])
def test_an_array_in_place_of_one_value_is_refused_in_our_words(name):
    with pytest.raises(RecipeError, match="cannot be array"):
        Recipe(**{name: np.ones(3)})


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"lamda": 1}, "unknown setting 'lamda'"),
        ({"format": 2}, "Upgrade"),
        ({"rank": 2.5}, "whole number"),
        ({"lambda": -1}, "from 0"),
        ({"method": "minvol", "lambda": "auto"}, "auto needs"),
        ({"method": "spa", "delta": 1}, "does not apply"),
        ({"method": "bssmf", "lower": 1, "upper": 0}, "less than"),
    ],
)
def test_refusals(stored, message):
    with pytest.raises(RecipeError, match=message):
        Recipe.from_dict(stored)


def test_another_method_starts_from_its_own_defaults():
    assert Recipe(rank=3, lam=9).changed(method="minvol") == Recipe(method="minvol", rank=3)


def test_ranges():
    assert format_ranges(parse_ranges(" 1 - 5,113–104; 220.5 ")) == "1-5, 104-113, 220.5"
    with pytest.raises(RecipeError, match="'x' is not a range"):
        parse_ranges("1, x")


@pytest.mark.parametrize("number", [1, 1.0, "1", "1.0"])
def test_format_1_however_it_is_written(number):
    assert Recipe.from_dict({"format": number, "rank": 3.0}) == Recipe(rank=3)
