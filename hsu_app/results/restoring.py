"""Making a `Result` from the contents of a report, without solving again.

A report that is not as hsu writes them raises whatever reading it happens to; `stored.py` turns
that into a message.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.materials import Tag
from hsu_app.core.recipe import COVER_FIELDS, Recipe
from hsu_app.io.cubes.digests import dependency_digest, named_files
from hsu_app.pipeline.assess.measuring import Measurements, Origin
from hsu_app.pipeline.fractions.correction import Correction
from hsu_app.pipeline.identify.matching import Match
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.result import Result
from hsu_app.results.report import DECODING_FIELDS, file_stamps

# How a note on the mask ends. It is true of one folder, so it is not taken over from a report.
MASK_WAY_OUT = "Put the original mask back, or unmix the cube again."


def restore_result(report: dict[str, Any], cube: Cube, recipe: Recipe) -> Result:
    """The report's result on this cube, without the models that have files of their own."""
    model = report["model"]
    components = model["components"]
    count = len(components)
    bands = np.array(model["bands"], int) - 1
    W = _gathered(components, "spectrum")
    if W.shape != (len(bands), count) or not np.isfinite(W).all():
        raise ValueError
    if bands.min() < 0 or bands.max() >= cube.bands:
        raise ValueError

    cube, decoding_notes = _decoded_as_then(cube, model, recipe)
    stored_notes = [note for note in map(str, model["notes"]) if not note.endswith(MASK_WAY_OUT)]
    suggestion = report["rank_suggestion"]
    measurements = model.get("measurements")  # formats 1 and 2 have none
    correction = model.get("correction")
    shade = model.get("shade")
    result = Result(
        cube,
        recipe,
        bands,
        W,
        tuple(Tag(each["name"], each["colour"]) for each in components),
        _gathered(components, "weight"),
        _gathered(components, "spread_degrees"),
        converged=bool(report["converged"]),
        lam=report["lambda"],
        refined=bool(report["refined"]),
        sum_to_one=bool(report.get("fully_constrained", recipe.fully_constrained)),
        decision=str(report.get("decision") or ""),
        shade=None if shade is None else range(count)[shade],  # which checks the index
        black_below=_number_or_none(model.get("black_below")),
        cloud_above=_number_or_none(model.get("cloud_above")),
        correction=Correction.from_dict(correction, count, len(bands)) if correction else None,
        notes=(*stored_notes, *decoding_notes, *_notes_on_mask(report, recipe)),
        verdicts=tuple(map(_verdict, model.get("verdicts", ()))),
        curve=tuple((int(x), float(y)) for x, y in model["curve"]),
        digests=_digests(report, recipe),
        measurements=Measurements.from_dict(measurements) if measurements else None,
        origin=Origin(**model["origin"]) if model.get("origin") else None,
        suggestion=suggestion and _suggestion(suggestion),
        seconds=(report["seconds"]["read"], report["seconds"]["solve"]),
    )
    result.labels()  # checks the names and colours
    return result


def _gathered(components: list[dict[str, Any]], key: str) -> Array:
    """One entry of every component, with the components along the last axis."""
    return np.array([each[key] for each in components], float).T


def _verdict(stored: dict[str, Any]) -> Verdict:
    matches = tuple(Match(**match) for match in stored["matches"])
    return Verdict(**{**stored, "matches": matches})


def _suggestion(stored: dict[str, Any]) -> RankSuggestion:
    rank = stored["rank"]
    low, high = stored.get("plausible", (rank, rank))
    warnings = stored.get("warnings", ())
    return RankSuggestion(
        rank=rank,
        errors=tuple(stored["errors"]),
        reason=stored["reason"],
        plausible=(low, high),
        warnings=tuple(warnings),
        unexplained_share=float(stored.get("unexplained_share", 0.0)),
    )


def _number_or_none(stored: Any) -> float | None:
    return None if stored is None else float(stored)


def _decoded_as_then(cube: Cube, model: dict[str, Any], recipe: Recipe) -> tuple[Cube, list[str]]:
    """The cube, with its values read as they were then, and a note if they no longer can be."""
    nodata = tuple(map(float, model["nodata"]))
    decoding = model.get("decoding")
    if decoding is None:
        return replace(cube, nodata=tuple({*cube.nodata, *nodata})), []

    infinite = (value for value in cube.nodata if not np.isfinite(value))  # JSON has none
    changes: dict[str, Any] = {"nodata": (*nodata, *infinite)}
    for key in DECODING_FIELDS:
        changes[key] = _decoding_field(key, decoding[key], cube.bands)
    if recipe.wavelengths is not None:
        changes["reading"] = {**cube.reading, "wavelengths": recipe.wavelengths}

    notes = []
    if decoding["flagged"] is None and cube.flags is not None:  # a layer that was not used then
        changes["flags"] = None
    elif decoding["flagged"] != (cube.flags and cube.flags.summary):
        notes.append(
            "The product's quality layers are not as they were, so other pixels are left out than "
            "in the stored maps."
        )
    return replace(cube, **changes), notes


def _decoding_field(key: str, stored: Any, band_count: int) -> Array | float | None:
    """One of the `DECODING_FIELDS`, as a cube holds it."""
    if isinstance(stored, list):
        dtype = np.float32 if key == "fill_spectrum" else float
        return np.array(stored, dtype).reshape(band_count)
    return float(stored) if key in ("gain", "offset") else None


def _digests(report: dict[str, Any], recipe: Recipe) -> dict[str, str | None]:
    """The digests that the recipe's files had then. An unknown one is None, and matches no file."""
    fields = set(named_files(recipe)) - set(COVER_FIELDS)  # those are read again for each export
    return {field: report.get("digests", {}).get(field) for field in sorted(fields)}


def _notes_on_mask(report: dict[str, Any], recipe: Recipe) -> list[str]:
    """A warning if the mask is not as it was.

    A result's mask is read again to clip its maps, and to sample for their uncertainty.
    """
    if recipe.mask is None:
        return []
    mask = Path(recipe.mask)
    exists = os.path.exists(mask)
    digest = report.get("digests", {}).get("mask")
    if digest is not None:
        is_same = digest == dependency_digest(mask)
        change = "has changed since this result was made"
    else:
        is_same = exists and file_stamps([mask])[0] in report.get("depends_on", ())
        change = "has another size or date than when this result was made"
    if is_same:
        return []

    if recipe.clip:
        effect = "the maps may differ from the stored ones"
    else:
        effect = "the uncertainty may differ from the stored one"
    return [f"The mask {mask} {change if exists else 'is gone'}, so {effect}. {MASK_WAY_OUT}"]
