"""Whether r unvarying materials and noise explain a scene.

If they do, its pixels fill a simplex with sharp faces, which gives the materials whether or not any
pixel is pure. If more is going on, as on nearly all real ground, those faces mislead.

"Structure" is `WhitenedAxes.structure_beyond`: the largest variance among the directions that are
left, over their mean variance. It is 1 for white noise. The limits were chosen on the scenes that
docs/benchmarks.md calls tuned on.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.pipeline.learn.subspace import SignalSubspace
from hsu_app.pipeline.prepare.noise import MIN_SIGNAL_STRUCTURE

# The most structure that is still white noise. It allows for errors in each band's noise level.
_MAX_WHITE_STRUCTURE = 1.3
# The most that is nearly white, as noise is that neighbouring bands share.
_MAX_NEARLY_WHITE_STRUCTURE = 2.0
# With more materials than this, what is left of a real scene is nearly white too.
FEW_MATERIALS = 12
# The pixels' variance across their plane, in units of the noise's. It is 1 under even light.
_MAX_EVEN_LIGHT_VARIANCE = 1.5
# The same, as a share of the faintest material's, under which it does not matter what is left.
_NEGLIGIBLE_LIGHT_SHARE = 1 / 15
# Intimate mixtures have no shade, so there it comes from Hapke's model, and may be larger.
_NEGLIGIBLE_LIGHT_SHARE_IF_INTIMATE = 1 / 3
# Beyond twice the rank, the bands and the pixels that it takes to measure the noise.
_SPARE_DIMENSIONS = 4


@dataclass(frozen=True)
class Linearity:
    """What was measured for one rank r. Variances are in units of the noise's.

    dimensions: the number of bands or of pixels, whichever is less.
    residual_structure: of what r directions leave.
    last_structure: of what r − 1 directions leave, which is high if the rth holds a material.
    has_step: whether the variances drop after the rth direction to a level stretch.
    light_variance: across the plane on which the pixels would lie under even light.
    faintest_variance: along the rth direction.
    """

    rank: int
    dimensions: float
    residual_structure: float
    last_structure: float
    has_step: bool
    light_variance: float
    faintest_variance: float
    is_intimate: bool = False

    @classmethod
    def of(cls, subspace: SignalSubspace, is_intimate: bool) -> "Linearity":
        """Measures a scene at the rank of its subspace."""
        rank = subspace.rank
        whitened = subspace.whitened
        across_plane = subspace.centred_axes().variances[-1]
        return cls(
            rank=rank,
            dimensions=min(len(whitened.band_scales), whitened.pixels),
            residual_structure=whitened.structure_beyond(rank),
            last_structure=whitened.structure_beyond(rank - 1),
            has_step=whitened.is_step_at(rank),
            light_variance=float(across_plane) / subspace.noise_variance,
            faintest_variance=float(whitened.powers[rank - 1]) / subspace.noise_variance,
            is_intimate=is_intimate,
        )

    @property
    def can_measure_noise(self) -> bool:
        """Whether there are two materials or more, and enough directions beyond theirs."""
        return self.rank >= 2 and self.dimensions >= 2 * self.rank + _SPARE_DIMENSIONS

    @property
    def all_rise_above_noise(self) -> bool:
        """Whether even the rth direction holds more than noise."""
        return self.last_structure >= MIN_SIGNAL_STRUCTURE

    @property
    def can_be_judged(self) -> bool:
        """Whether these figures can tell a linear mixture from any other scene."""
        return self.can_measure_noise and self.all_rise_above_noise

    @property
    def leaves_white_noise(self) -> bool:
        """Whether what r directions leave is white noise."""
        return self.residual_structure < _MAX_WHITE_STRUCTURE

    @property
    def ends_abruptly(self) -> bool:
        """Whether the signal stops short after the rth direction.

        A real scene's directions fade into the noise one by one instead.
        """
        last_stands_out = self.last_structure > _MAX_NEARLY_WHITE_STRUCTURE
        return last_stands_out and (self.has_step or self.leaves_white_noise)

    @property
    def leaves_no_material(self) -> bool:
        """Whether what r directions leave is noise, white or not."""
        is_nearly_white = self.residual_structure < _MAX_NEARLY_WHITE_STRUCTURE
        return self.ends_abruptly or (is_nearly_white and self.rank <= FEW_MATERIALS)

    @property
    def light_is_within_noise(self) -> bool:
        """Whether noise alone explains how far the pixels lie from a plane."""
        # If the faintest direction is itself barely above the noise, a thin plane proves nothing.
        limit = min(_MAX_EVEN_LIGHT_VARIANCE, float(np.sqrt(self.faintest_variance)))
        return self.leaves_no_material and self.light_variance < limit

    @property
    def light_is_negligible(self) -> bool:
        """Whether the pixels lie far nearer to a plane than the faintest material would show."""
        share = _NEGLIGIBLE_LIGHT_SHARE_IF_INTIMATE if self.is_intimate else _NEGLIGIBLE_LIGHT_SHARE
        return max(self.light_variance, 1) < share * self.faintest_variance

    @property
    def has_even_light(self) -> bool:
        """Whether the pixels lie on a plane, so that their fractions sum to 1 as they are."""
        return self.can_be_judged and (self.light_is_within_noise or self.light_is_negligible)

    @property
    def is_linear(self) -> bool:
        """Whether the light is even, or the signal stops short and leaves only white noise."""
        only_noise_is_left = self.leaves_white_noise and self.ends_abruptly
        return self.has_even_light or (self.can_be_judged and only_noise_is_left)
