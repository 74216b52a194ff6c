"""`Pixels` against the plain matrix that they stand for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers.pixels import Pixels

X = np.random.default_rng(0).normal(size=(5, 150)).astype("f4")


@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 0, 1), (0, 2, 1), (2, 1, 0)])
@pytest.mark.parametrize("dtype", [">i2", "f2", "f4", "f8"])
def test_packing_takes_any_type_and_memory_order(axes, dtype):
    image = np.random.default_rng(0).integers(0, 999, (5, 70, 9)).astype(dtype)
    stored = np.ascontiguousarray(image.transpose(axes)).transpose(np.argsort(axes))
    for view in (stored, stored[::-1, ::2]):
        pixels, expected = Pixels.from_image(view, np.array([1, 4, -1])), view[..., [1, 4, 8]]
        assert_array_equal(pixels.matrix(), expected.reshape(-1, 3).T)
        assert_array_equal(pixels.highest, expected.max(axis=2).ravel())
    assert stored.flags.writeable


def test_statistics_leave_out_what_is_missing_or_beyond_float32():
    pixels = Pixels.of(np.array([[1, np.nan, 1e300], [2, 5, -3e38], [3, 4, np.nan]]))
    assert pixels.observed.tolist() == [3, 2, 0]
    assert pixels.lowest.tolist() == [1, 4, np.inf]
    assert pixels.highest.tolist() == [3, 5, -np.inf]
    assert pixels.squared_norms.tolist() == [14, 41, 0]
    assert pixels.energy == 55
    assert not pixels.complete
    assert pixels.subset(np.array([0])).complete


@pytest.mark.parametrize("shape", [(4,), (2, 3, 4), (0, 3), (3, 0)])
def test_only_a_matrix_with_entries_is_packed(shape):
    with pytest.raises(ValueError, match=rf"bands x pixels, not \({shape[0]},"):
        Pixels.of(np.ones(shape))


@pytest.mark.parametrize("columns", [None, [149, 0, 33, 33, 64], [7], []])
@pytest.mark.parametrize("bands", [None, [4, 1], [True, False, True, True, False]])
def test_a_subset_has_its_own_values_and_statistics(columns, bands):
    expected = X[slice(None) if bands is None else bands]
    expected = expected[:, slice(None) if columns is None else columns]
    subset = Pixels.of(X).subset(
        None if columns is None else np.array(columns, int), bands and np.array(bands)
    )
    assert (subset.bands, subset.count) == expected.shape
    assert_array_equal(subset.matrix(), expected)
    assert_array_equal(subset.lowest, expected.min(axis=0))


@pytest.mark.parametrize("column", [-1, 150])
def test_a_column_beyond_either_end_is_refused(column):
    with pytest.raises(IndexError, match="no such column"):
        Pixels.of(X).subset(np.array([3, column]))


@pytest.mark.parametrize("count", [3, 100])
def test_few_or_many_columns_are_taken_in_the_order_asked(count):
    columns = np.random.default_rng(1).permutation(150)[:count]
    assert_array_equal(Pixels.of(X).take(columns), X[:, columns])


def test_scaling_makes_a_copy_that_keeps_the_extremes_of_the_original():
    pixels, factors = Pixels.of(X), np.array([2, 0.5, -4, 0, 8])
    scaled = pixels.scaled(factors)
    assert_array_equal(scaled.matrix(), X * factors[:, None])
    assert_array_equal(scaled.highest, X.max(axis=0))
    assert_array_equal(pixels.matrix(), X)


@pytest.mark.parametrize("count", [5, 333])
def test_a_band_varies_if_even_one_pixel_differs(count):
    data = np.full((6, count), 7.0)
    data[0] = np.arange(count)
    data[2, 1] = 8
    data[3, 0] = np.nan
    data[4] = np.nan
    data[5, [0, -1]] = np.nan, 6
    assert Pixels.of(data).varied_bands().tolist() == [True, False, True, False, False, True]


def test_in_a_basis_every_product_is_that_of_the_projection():
    rng = np.random.default_rng(2)
    U = np.linalg.qr(rng.normal(size=(5, 3)))[0]
    reduced, projected = Pixels.of(X).reduced(U), U @ U.T @ X
    A, H = rng.normal(size=(2, 5)), rng.normal(size=(2, 150))
    W = U @ rng.normal(size=(3, 2))

    assert (reduced.bands, reduced.count, reduced.complete) == (5, 150, True)
    assert_allclose(reduced.coordinates(), U.T @ X, atol=1e-5)
    assert_allclose(reduced.matrix(), projected, atol=1e-5)
    assert_allclose(reduced.subset(np.array([9, 2])).matrix(), projected[:, [9, 2]], atol=1e-5)
    for columns in (np.array([9, 2]), np.arange(100)):
        assert_allclose(reduced.take(columns), projected[:, columns], atol=1e-5)
    assert_allclose(reduced.times(A), A @ projected, atol=1e-5)
    assert_allclose(reduced.weighted_sums(H), projected @ H.T, atol=1e-4)
    expected = [(each**2).sum(axis=0) for each in (projected - W @ H, projected, W @ H)]
    assert_allclose(reduced.compare(W, H), expected, atol=1e-4)
