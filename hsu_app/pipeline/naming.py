"""Naming a result's materials after a library."""

from collections.abc import Sequence
from dataclasses import replace

from hsu_app.core.arrays import pair_closest
from hsu_app.core.materials import unique_name
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.matching import angles_to_library
from hsu_app.pipeline.unmixing import Unmixing

# A library's name is not adopted for a material further from it than this.
_NAMING_DEGREES = 15.0


def named_from(library: Sequence[Spectrum], result: Unmixing, skip: int = 0) -> Unmixing:
    """Each component after the first `skip` takes the name of its own closest spectrum."""
    tags, unnamed = list(result.tags), result.rank - skip
    between = angles_to_library(result.W[:, skip:], library, result.cube, result.band_indices)[0]
    for k, j in pair_closest(between):
        if between[k, j] <= _NAMING_DEGREES:
            others = (tag.name for i, tag in enumerate(tags) if i != skip + k)
            tags[skip + k] = replace(tags[skip + k], name=unique_name(library[j].name, others))
            unnamed -= 1
    if not unnamed:
        return replace(result, tags=tuple(tags))
    note = (
        f"{unnamed} material(s) have no spectrum of their own in the library within "
        f"{_NAMING_DEGREES:g}°, and were not named."
    )
    return replace(result, tags=tuple(tags), notes=(*result.notes, note))
