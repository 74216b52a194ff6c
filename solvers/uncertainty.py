"""How far fractions, and their means over a scene, are likely to be from the true ones.

Fractions sum to 1, so an error is a transfer: what one material gains, another loses. The transfers
between the pairs (j, k) are taken to be independent, with variances v_jk. The summed fraction of a
group of materials then has the variance

    σ² = Σ v_jk, over j in the group and k outside it.

So two materials have equal deviations, no variance exceeds the sum of the others, and merging two
materials removes the error of telling them apart. `FractionErrors` gives v for endmembers, and
`shared_variances` for classes. `odds_range` gives the range of a mean.

F is always r x n: a column of fractions for each pixel. An energy is a mean square over the bands.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Array

# Groups of materials, each given by its rows of F.
Groups = Sequence[Sequence[int]]
# A function that takes j and gives the v_jk of every k > j, as (r - j - 1) x n.
Transfers = Callable[[int], Array]

# The share of a normal distribution that lies within two standard deviations.
_WITHIN_TWO_DEVIATIONS = 0.9545
# Rounds in which the noise's gains are fitted. Each corrects them all at once, by the ratio of the
# simulated errors to the predicted ones; after ten, benchmarks/fractions.py finds 95 to 96 %.
_GAIN_ROUNDS = 10
# The most by which a round changes a gain. A material that noise never moves would otherwise get 0.
_MAX_GAIN_CHANGE = 2
# A pixel's residual counts as its own variability beyond this many times the noise's energy. Noise
# alone gives 1 ± √(2 / bands), so this is three deviations above that with 18 bands.
_NOISE_ENERGY_LIMIT = 2.0
# The variance that noise adds by misplacing learned endmembers, over that which it adds directly.
# Chosen on the linear scenes of benchmarks/fractions.py, where it holds from 30 dB up.
_MISPLACEMENT_VARIANCE = 0.25
# The least deviation of a transfer, in fractions. It is what rounding to float32 leaves in a fit of
# similar spectra.
_LEAST_DEVIATION = 1e-4
# The most directions of the residuals that count as variability. It is a guard: where noise is
# correlated between bands, most directions stand out, and none would be left to measure it in.
_MOST_STRUCTURED_DIRECTIONS = 8
# A direction stands out at this many times the largest eigenvalue of white noise, which is the
# edge of the Marchenko-Pastur law. The excess allows for that eigenvalue's own scatter.
_EDGE_FACTOR = 1.2
# Stands in for 0 in a divisor of order 1. Its square is still a float32.
_TINY = 1e-12


def group_variances(F: Array, transfers: Transfers, groups: Groups) -> Array:
    """Returns σ² of each group's summed fraction, as groups x n. No two groups share a material.

    A transfer is limited by the fraction p = f_j + f_k that its pair holds:

        v_jk ≤ min(p² / 4, p / 2r).

    The first is the largest variance of a number between 0 and p. So a material that is absent is
    no less certain than those present. The second keeps a pixel's total within 1 - 1/r, which is
    that of a pure pixel whose material is drawn by lot.
    """
    r = len(F)
    group_of = np.full(r, -1)
    for number, group in enumerate(groups):
        group_of[list(group)] = number

    variances = 0 * F  # NaN where F is
    for j in range(r - 1):
        pair_sum = F[j] + F[j + 1 :]
        limit = pair_sum * np.minimum(pair_sum / 4, 1 / (2 * r))
        v = np.minimum(transfers(j), limit) + _LEAST_DEVIATION**2
        v[group_of[j + 1 :] == group_of[j]] = 0
        variances[j] += v.sum(axis=0)
        variances[j + 1 :] += v
    return np.stack([variances[list(group)].sum(axis=0) for group in groups])


def shared_variances(F: Array, variances: Array) -> Transfers:
    """Returns the transfers for classes whose variances s (r x n) were each estimated alone.

    A class shares its variance among the others, by how unsure they are and what the pair holds.
    A pair takes the larger of its two shares, so that no class seems surer than it was:

        w_jk = (f_j + f_k) s_k,    v_jk = max(s_j w_jk / Σ_l w_jl, s_k w_kj / Σ_l w_kl).
    """
    others = 1 - np.eye(len(F), dtype=F.dtype)
    totals = F * (others @ variances) + others @ (F * variances)  # Σ_l w_jl
    totals = np.maximum(totals, _TINY)

    def transfers(j: int) -> Array:
        pair_sum = F[j] + F[j + 1 :]
        return pair_sum * variances[j] * variances[j + 1 :] / np.minimum(totals[j], totals[j + 1 :])

    return transfers


@dataclass(frozen=True, eq=False)
class FractionErrors:
    """The errors of least-squares fractions, for a pixel x ≈ b W f with m bands:

        v_jk = (g_j g_k N / m + (f_j + f_k) V) / (b² d_jk²).

    d_jk² is the energy of w_j - w_k. If the brightness b is free, the part along W f does not
    count. Noise of energy N spreads over all m directions. Variability is seen only outside the
    endmembers' span; as much energy, V, is taken to lie along w_j - w_k.

    scale: the root mean square of the brightest endmember. The energies are in its square.
    gram: WᵀW / m.
    bands: m.
    sum_to_one: whether the brightness is fixed at 1.
    noise_energy: N.
    gains: g, fitted to simulated noise. They allow for the constraints, for noise that differs
        between bands, and for a material that resembles a mixture of others.
    usual_variability: V in a pure pixel of each material. A pixel's V is the mean of what is usual
        for its fractions and of what its own residual shows.
    bias: that of each mean fraction, from simulated noise that meets the constraints.
    is_learned: whether the endmembers come from the same pixels, and so have errors of their own.
    """

    scale: float
    gram: Array
    bands: int
    sum_to_one: bool
    noise_energy: float
    gains: Array
    usual_variability: Array
    bias: Array
    is_learned: bool = False

    @classmethod
    def of(
        cls,
        X: Array,
        W: Array,
        R: Array,
        sum_to_one: bool,
        solve: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> "FractionErrors":
        """Measures the errors on a sample of a scene, by solving it again with simulated noise.

        X, R: the sample and its residuals, each m x n.
        W: the endmembers, m x r.
        solve: gives the H of any such pixels.
        """
        m, r = W.shape
        scale = float(np.sqrt((W**2).mean(axis=0).max())) or 1.0
        H = solve(X).astype(float)
        F = _to_fractions(H)
        band_variances, variability = _noise_and_variability(R / scale, r)

        noise = scale * np.sqrt(band_variances)[:, None] * rng.standard_normal(X.shape)
        simulated_errors = _to_fractions(solve(W @ H + noise)) - F

        purity = F**2 + _TINY  # how much each pixel counts towards a material's usual variability
        errors = cls(
            scale=scale,
            gram=(W / scale).T @ (W / scale) / m,
            bands=m,
            sum_to_one=sum_to_one,
            noise_energy=float(band_variances.mean()),
            gains=np.ones(r),
            usual_variability=purity @ variability / purity.sum(axis=1),
            bias=simulated_errors.mean(axis=1),
        )
        return errors._with_gains(F, H.sum(axis=0), simulated_errors)

    def reordered(self, order: Sequence[int]) -> "FractionErrors":
        """Returns the same errors, for the endmembers W[:, order]."""
        indices = list(order)
        return replace(
            self,
            gram=self.gram[np.ix_(indices, indices)],
            gains=self.gains[indices],
            usual_variability=self.usual_variability[indices],
            bias=self.bias[indices],
        )

    def transfers(
        self,
        F: Array,
        brightness: Array,
        rmse: Array,
        with_noise: bool = True,
        with_variability: bool = True,
    ) -> Transfers:
        """Returns v for pixels that have these fractions, and this brightness and RMSE each.

        The flags say whether to count the term of N, and that of V.
        """
        # g_j g_k N / m, for each pair.
        noise = np.outer(self.gains, self.gains) * self.noise_energy / self.bands
        if self.is_learned:
            noise *= 1 + _MISPLACEMENT_VARIANCE
        noise = (with_noise * noise).astype(F.dtype)

        # V, for each pixel.
        residual_energy = (rmse / self.scale) ** 2
        shown = np.maximum(residual_energy - _NOISE_ENERGY_LIMIT * self.noise_energy, 0)
        usual = self.usual_variability.astype(F.dtype) @ F
        variability = with_variability * (shown + usual) / 2

        # d_jk² for each pair, and each endmember's component along each pixel's mixture W f.
        squared_norms = np.diag(self.gram)
        squared_distances = (squared_norms[:, None] + squared_norms - 2 * self.gram).astype(F.dtype)
        along = self.gram.astype(F.dtype) @ F
        along /= np.sqrt(np.maximum((F * along).sum(axis=0), _TINY))
        squared_brightness = brightness**2

        def transfers(j: int) -> Array:
            contrast = squared_distances[j, j + 1 :, None]
            if not self.sum_to_one:
                contrast = contrast - (along[j] - along[j + 1 :]) ** 2
            energy = noise[j, j + 1 :, None] + (F[j] + F[j + 1 :]) * variability
            return (energy + _TINY**2) / np.maximum(squared_brightness * contrast, _TINY**2)

        return transfers

    def _with_gains(self, F: Array, brightness: Array, simulated_errors: Array) -> "FractionErrors":
        """Fits the gains, so that 95 % of each material's errors lie within two deviations."""
        errors = self
        single_materials = [[k] for k in range(len(F))]
        for _ in range(_GAIN_ROUNDS):
            noise = errors.transfers(F, brightness, 0 * brightness, with_variability=False)
            deviations = np.sqrt(group_variances(F, noise, single_materials))
            ratios = np.abs(simulated_errors) / np.maximum(deviations, _TINY)
            shortfall = np.quantile(ratios, _WITHIN_TWO_DEVIATIONS, axis=1) / 2
            change = np.clip(shortfall, 1 / _MAX_GAIN_CHANGE, _MAX_GAIN_CHANGE)
            errors = replace(errors, gains=errors.gains * change)
        return errors


def odds_range(cover: Array, log_factor: Array) -> tuple[Array, Array]:
    """Returns the covers whose odds, c / (1 - c), are e^z times smaller and larger.

    z is `log_factor`. They lie within 0 and 1. A rare material's are about c / e^z and c e^z.
    """
    factor = np.exp(log_factor)
    low = cover / (cover + (1 - cover) * factor)
    high = cover / (cover + (1 - cover) / factor)
    return low, high


def _to_fractions(H: Array) -> Array:
    return H / np.maximum(H.sum(axis=0), _TINY)


def _noise_and_variability(R: Array, rank: int) -> tuple[Array, Array]:
    """Returns each band's noise variance, and the energy of each pixel's variability.

    Variability is the part of the residuals R (m x n) along those of their principal directions
    that stand out from white noise, once the bands are scaled alike. Noise is the rest.
    """
    m, n = R.shape
    band_rms = np.sqrt((R**2).mean(axis=1, keepdims=True)) + _TINY
    scaled = (R / band_rms).astype(float)

    # Either Gram matrix has the same eigenvalues, so the smaller one is used.
    wide = scaled if m <= n else scaled.T
    eigenvalues, axes = np.linalg.eigh(wide @ wide.T / n)
    freedom = max(m - rank, 1)
    count = _count_structured(eigenvalues[::-1], freedom, n)

    leading = axes[:, ::-1][:, :count]
    structure = leading @ (leading.T @ wide)
    structure = band_rms * (structure if m <= n else structure.T)

    # The fit and the structure each took their share of the noise's m directions.
    band_variances = ((R - structure) ** 2).mean(axis=1) * m / (freedom - count)
    return band_variances, (structure**2).mean(axis=0)


def _count_structured(eigenvalues: Array, freedom: int, n: int) -> int:
    """Returns how many of the eigenvalues, largest first, stand out from white noise.

    n samples of noise in `freedom` directions have eigenvalues up to (1 + √(freedom / n))² times
    their mean.
    """
    edge = _EDGE_FACTOR * (1 + np.sqrt(freedom / n)) ** 2
    count = 0
    while count < min(_MOST_STRUCTURED_DIRECTIONS, freedom - 1, n - 1):
        mean_of_rest = eigenvalues[count:].sum() / (freedom - count)
        if eigenvalues[count] < edge * mean_of_rest:
            break
        count += 1
    return count
