"""What the checks are given of a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hsu_app.pipeline.assess.doubts import Doubt
from hsu_app.pipeline.assess.likeness import Likeness
from hsu_app.pipeline.assess.measuring import Measurements, Origin
from hsu_app.pipeline.assess.remedies import Remedy, Step

# `Measurements.ambiguity`, in fractions. Under this, materials do not vary, and so can be found
# without pure pixels. It was tuned with the limits in `checks`.
_MAX_CLEAN_AMBIGUITY = 0.03
# One material makes no map, so no remedy goes below this rank.
_MIN_USEFUL_RANK = 2


@dataclass(frozen=True)
class Case:
    """A result's measurements, with how it was made and how its materials are named now.

    names: of the components, of which there are `rank`. Merged ones share a name.
    has_classes: whether it maps the classes of a library, and not endmembers.
    is_learned: whether any spectrum came from this scene or its batch, and not from the user.
    is_learned_here: whether any was learned in making this very result.
    doubts: about single materials.
    likeness: None for classes, and for fewer than two materials.
    maps_beyond_mask: whether pixels are mapped that were neither learned from nor measured.
    seems_offset: whether the values' offset is in doubt.
    clear_share: of the pixels with data, those that the product does not flag.
    origin: where the materials were learned, if the result was applied to this cube.
    is_default_method: whether that is the method, with whatever settings.
    picks_pixels: whether the method takes the most extreme pixels for the materials.
    picked_counts: how many pixels were picked, for each class that has no other spectra.
    """

    measured: Measurements
    names: Sequence[str]
    has_classes: bool
    is_learned: bool
    is_learned_here: bool
    doubts: Sequence[Doubt] = ()
    likeness: Likeness | None = None
    maps_beyond_mask: bool = False
    seems_offset: bool = False
    clear_share: float = 1.0
    origin: Origin | None = None
    is_default_method: bool = False
    picks_pixels: bool = False
    picked_counts: Mapping[str, int] = field(default_factory=dict)

    @property
    def is_clean(self) -> bool:
        """Whether unvarying materials and noise explain the scene."""
        ambiguity = self.measured.ambiguity
        return ambiguity is not None and ambiguity < _MAX_CLEAN_AMBIGUITY

    @property
    def rank(self) -> int:
        """How many components there are, before any are merged."""
        return len(self.names)

    @property
    def fewer_materials(self) -> tuple[Remedy, ...]:
        """The remedy of learning one material fewer, or nothing where that cannot be done."""
        if self.is_learned_here and self.rank > _MIN_USEFUL_RANK:
            return (Remedy(Step.SET_RANK, self.rank - 1),)
        return ()
