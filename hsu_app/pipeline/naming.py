"""Naming a result's materials after a library."""

from collections.abc import Sequence
from dataclasses import replace

from hsu_app.core.materials import is_default_name, unique_name
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.resampling import resampling_notes
from hsu_app.pipeline.identify.verdicts import identify
from hsu_app.pipeline.result import Result


def with_library_verdicts(library: Sequence[Spectrum], result: Result) -> Result:
    """The result with the library's verdict on each component. No name is changed."""
    verdicts = identify(result.W, library, result.cube, result.band_indices)
    notes = dict.fromkeys([*result.notes, *resampling_notes(library, result.cube)])
    return replace(result, verdicts=tuple(verdicts), notes=tuple(notes))


def with_earned_names(result: Result) -> Result:
    """The result with each unnamed material given the name that it has earned, if any."""
    tags = list(result.tags)
    for material in result.materials:
        verdict = result.verdict_on(material)
        if verdict is None or verdict.name is None or not is_default_name(material.name):
            continue
        name = unique_name(verdict.name, (tag.name for tag in tags))
        for k in material.components:
            tags[k] = replace(tags[k], name=name)
    return replace(result, tags=tuple(tags))
