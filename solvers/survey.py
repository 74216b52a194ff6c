"""The mean of a population from a random sample of it, with an interval that assumes no model.

The sample may be stratified: drawn separately from parts h of the population, which have the shares
W_h. With n_h values in each, whose mean and variance are m_h and s_h²,

    mean = Σ W_h m_h,        standard error² = Σ W_h² s_h² / n_h.

These are the usual estimators of survey sampling, as in Olofsson et al., Remote Sensing of
Environment 148 (2014). A simple random sample is one stratum. Applied to truth − map, and added to
the map's own mean, they are the difference estimator.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array

CONFIDENCE = 0.95
# A variance needs two values.
LEAST_IN_STRATUM = 2


@dataclass(frozen=True)
class SampleMean:
    """`half_width` is that of the interval, which holds with the probability `CONFIDENCE`."""

    mean: float
    standard_error: float
    half_width: float


@dataclass(frozen=True, eq=False)
class Design:
    """How a sample was drawn.

    strata: the stratum of each value, from 0. Each has at least `LEAST_IN_STRATUM` values.
    shares: each stratum's share of the population. They sum to 1.
    """

    strata: Array
    shares: Array

    @classmethod
    def of(cls, strata: Array, sizes: Array) -> "Design":
        """`sizes` are in any unit. A stratum of too few values joins that of the next fewest."""
        strata = strata.copy()
        sizes = sizes.astype(float)
        while len(sizes) > 1:
            counts = np.bincount(strata, minlength=len(sizes))
            fewest, next_fewest = np.argsort(counts, kind="stable")[:2]
            if counts[fewest] >= LEAST_IN_STRATUM:
                break
            sizes[next_fewest] += sizes[fewest]
            sizes = np.delete(sizes, fewest)
            strata[strata == fewest] = next_fewest
            strata[strata > fewest] -= 1
        return cls(strata, sizes / sizes.sum())

    @property
    def counts(self) -> Array:
        return np.bincount(self.strata)

    @property
    def weights(self) -> Array:
        """The share of the population that each value stands for."""
        return (self.shares / self.counts)[self.strata]


def estimate_mean(values: Array, design: Design, unseen: float = 0.0) -> SampleMean:
    """The half-width is t √(standard error² + unseen² · mean weight²).

    A small sample often misses the rare large values, and then looks more certain than it is. So
    the interval is as wide as if one more value had deviated by `unseen`. Student's t has
    Satterthwaite's degrees of freedom, and at most the values less the strata.
    """
    from scipy.special import stdtrit

    counts = design.counts
    means = np.bincount(design.strata, values) / counts
    squares = np.bincount(design.strata, (values - means[design.strata]) ** 2)
    variances = design.shares**2 * squares / (counts - 1) / counts
    variance = variances.sum() + unseen**2 * np.mean(design.weights**2)
    freedom = len(values) - len(counts)
    if variances.any():
        freedom = min(freedom, variance**2 / (variances**2 / (counts - 1)).sum())
    return SampleMean(
        mean=float(design.shares @ means),
        standard_error=float(np.sqrt(variances.sum())),
        half_width=float(stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance)),
    )


def allocate(sizes: Array, total: int) -> Array:
    """How many of `total` values to draw from each stratum, in proportion to its size.

    Each gets `LEAST_IN_STRATUM`. Every further one goes where it lowers Σ W_h² / n_h the most, as
    long as the stratum has any left.
    """
    counts = np.minimum(sizes, LEAST_IN_STRATUM)
    for _ in range(total - counts.sum()):
        gains = sizes / np.sqrt(counts * (counts + 1.0))
        counts[np.argmax(gains * (counts < sizes))] += 1
    return counts
