import numpy as np
import pytest

from hsu_app.core.arrays import unbroken_runs


@pytest.mark.parametrize(
    ("bands", "lengths"),
    [
        ([1, 2, 3, 5, 6, 7], [3, 3]),
        ([1, 3, 5, 7, 9], [5]),
        ([1, 3, 5, 21, 23], [3, 2]),
        ([1, 2, 3, 4, 20, 23, 24], [4, 3]),
        ([1, 9, 10, 11, 12, 30], [6]),
        ([4], [1]),
    ],
)
def test_a_line_breaks_at_gaps_and_leaves_no_band_invisible(bands, lengths):
    bands = np.array(bands)
    assert [len(run) for run in unbroken_runs(bands, 400.0 + 10 * bands)] == lengths
