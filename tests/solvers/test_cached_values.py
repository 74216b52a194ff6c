"""These objects cache what they derive from their fields, which is safe only if those stay."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from solvers.background import Background
from solvers.faces import Cloud
from solvers.feature_fit import PairFit
from solvers.mesma import Mesma, Rules
from solvers.pixels import Pixels

A = np.array([[0.6, 0.0], [0.8, 1.0]])
# How each is made, a field, and something that it derives from that field by way of its cache.
CASES = {
    "pixels": (lambda: Pixels.of(A), "column_stats", lambda pixels: pixels.complete),
    "background": (lambda: Background.of(A), "variances", lambda each: each.pseudo_whitening),
    "cloud": (lambda: Cloud(A, A[1], A[1], A[:, :0]), "Y", lambda cloud: cloud.packed[0]),
    "pairs": (
        lambda: PairFit(A, np.arange(2), 0.0),
        "A",
        lambda search: search.fit(A).coefficients,
    ),
    "mesma": (
        lambda: Mesma(A, np.arange(2), Rules(-9, 9, -9, 9, 9, 0, 1)),
        "E",
        lambda mesma: mesma.choose(Pixels.of(A)).fractions,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_field_changes_only_in_a_copy_which_derives_everything_anew(case):
    make, field, derive = CASES[case]
    used = make()
    before, halved = derive(used), getattr(used, field) / 2
    with pytest.raises(FrozenInstanceError):
        setattr(used, field, halved)

    changed = replace(used, **{field: halved})
    assert_array_equal(derive(changed), derive(replace(make(), **{field: halved})))
    assert not np.array_equal(derive(changed), before)
    assert changed != used
