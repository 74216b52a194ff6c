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

# The probability with which an interval holds the true mean. It is the customary level.
CONFIDENCE = 0.95
# The fewest values in a stratum, since a variance needs two.
LEAST_IN_STRATUM = 2


@dataclass(frozen=True)
class SampleMean:
    """An estimate, whose interval mean ± half_width holds with the probability `CONFIDENCE`."""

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
        """Makes the design from each value's stratum, and each stratum's size in any unit.

        A stratum of too few values joins that of the next fewest.
        """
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
        """The number of values in each stratum, n_h."""
        return np.bincount(self.strata)

    @property
    def weights(self) -> Array:
        """The share of the population that each value stands for."""
        return (self.shares / self.counts)[self.strata]


def estimate_mean(values: Array, design: Design, unseen: float = 0.0) -> SampleMean:
    """Estimates the population's mean from the values of a sample that has this design.

    The half-width is t √(standard error² + unseen² · mean weight²).

    A small sample often misses the rare large values, and then looks more certain than it is. So
    the interval is as wide as if one more value had deviated by `unseen`. Student's t has
    Satterthwaite's degrees of freedom, and at most the values less the strata.
    """
    from scipy.special import stdtrit

    counts = design.counts
    means = np.bincount(design.strata, values) / counts
    deviations = values - means[design.strata]
    sums_of_squares = np.bincount(design.strata, deviations**2)
    variances = design.shares**2 * sums_of_squares / (counts - 1) / counts  # W_h² s_h² / n_h
    widened_variance = variances.sum() + unseen**2 * np.mean(design.weights**2)

    freedom = len(values) - len(counts)
    if variances.any():
        satterthwaite = widened_variance**2 / (variances**2 / (counts - 1)).sum()
        freedom = min(freedom, satterthwaite)
    t = stdtrit(freedom, (1 + CONFIDENCE) / 2)

    return SampleMean(
        mean=float(design.shares @ means),
        standard_error=float(np.sqrt(variances.sum())),
        half_width=float(t * np.sqrt(widened_variance)),
    )


def allocate(sizes: Array, total: int) -> Array:
    """Returns how many of `total` values to draw from each stratum, in proportion to its size.

    Each gets `LEAST_IN_STRATUM`. Every further one goes where it lowers Σ W_h² / n_h the most, as
    long as the stratum has any left.
    """
    counts = np.minimum(sizes, LEAST_IN_STRATUM)
    for _ in range(total - counts.sum()):
        # One more value lowers that sum by W_h² / (n_h (n_h + 1)). These are the roots of that.
        gains = sizes / np.sqrt(counts * (counts + 1.0))
        counts[np.argmax(gains * (counts < sizes))] += 1
    return counts
