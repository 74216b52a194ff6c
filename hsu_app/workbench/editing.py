"""What the user can do to materials and bands, as changes to a session."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import angles_over_shared_bands, ranges_of
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import Material, Tag, colour_sequence, is_default_name, unique_name
from hsu_app.core.methods import AUTO
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.resampling import on_bands, spectrum_of
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.workbench.session import Session

_SAME_DEGREES = 0.01


def _result(session: Session) -> Unmixing:
    assert session.frame is not None
    return session.frame.result


def _retag(session: Session, components: Sequence[int], **changes: str) -> None:
    tags = _result(session).tags
    session.retag(
        [replace(tag, **changes) if k in components else tag for k, tag in enumerate(tags)]
    )


def rename(session: Session, material: Material, name: str) -> None:
    name = " ".join(name.split())
    if name and name != material.name and name in _result(session).names:
        session.report(
            HsuError(f"There is already a material called {name}. Select both and merge them.")
        )
    elif name and name != material.name and _result(session).classes is not None:
        _rename_classes(session, [material], Tag(name, material.colour))
    elif name and name != material.name:
        _retag(session, material.components, name=name)


def recolour(session: Session, material: Material, colour: str) -> None:
    _retag(session, material.components, colour=colour)


def merge(session: Session, materials: Sequence[Material]) -> None:
    components = [k for material in materials for k in material.components]
    first = min(materials, key=lambda material: is_default_name(material.name))
    if _result(session).classes is not None:
        _rename_classes(session, materials, Tag(first.name, first.colour))
    else:
        _retag(session, components, name=first.name, colour=first.colour)


def _rename_classes(session: Session, classes: Sequence[Material], tag: Tag) -> None:
    """The estimator is trained again, as it does better on merged classes than their sum does."""
    old, renamed = {each.name for each in classes}, dict(session.recipe.class_names)
    originals = old - set(renamed.values()) | {was for was, now in renamed.items() if now in old}
    session.colour_classes([tag])
    session.change(class_names=renamed | dict.fromkeys(originals, tag.name))


def is_merged(session: Session, material: Material) -> bool:
    merged_classes = [now for _, now in session.recipe.class_names].count(material.name)
    return len(material.components) > 1 or merged_classes > 1


def split(session: Session, material: Material) -> None:
    if _result(session).classes is not None:
        kept = [(was, now) for was, now in session.recipe.class_names if now != material.name]
        session.change(class_names=kept)
        return
    tags = list(_result(session).tags)
    for k in material.components[1:]:
        colour = next(c for c in colour_sequence() if c not in {tag.colour for tag in tags})
        tags[k] = Tag(unique_name(material.name, (tag.name for tag in tags)), colour)
    session.retag(tags)


def locks(result: Unmixing) -> dict[int, Spectrum]:
    """The components that are given endmembers, each with its spectrum."""
    known = result.recipe.endmembers
    if not known:
        return {}
    between = angles_over_shared_bands(result.W, on_bands(known, result.cube)[result.band_indices])
    return {k: known[row.argmin()] for k, row in enumerate(between) if row.min() < _SAME_DEGREES}


def set_locked(session: Session, material: Material, locked: bool) -> None:
    result = _result(session)
    held = locks(result)
    released = [held[k] for k in material.components if k in held]
    known = [spectrum for spectrum in session.recipe.endmembers if spectrum not in released]
    if locked:
        known += [
            held.get(k)
            or spectrum_of(material.name, result.W[:, k], result.cube, result.band_indices)
            for k in material.components
            if k in held or result.W[:, k].any()
        ]
    session.change(endmembers=tuple(known), rank=max(result.rank, len(known)))


def adopt_pinned_pixel(session: Session) -> None:
    """Locks the pinned pixel's spectrum as a material. The others are learned around it."""
    assert session.preview is not None
    assert session.pinned is not None
    result, (row, column) = _result(session), session.pinned
    values = session.preview.values[session.preview.index(row, column)][result.band_indices]
    observed = np.isfinite(values)
    if not values[observed].any():
        session.report(HsuError("That pixel has no data. Click another."))
        return
    values = np.interp(result.band_indices, result.band_indices[observed], values[observed])
    spectrum = spectrum_of(f"Pixel {row}, {column}", values, result.cube, result.band_indices)
    known = (*session.recipe.endmembers, spectrum)
    session.change(endmembers=known, rank=max(result.rank, len(known)))


def use_library(session: Session, library: Sequence[Spectrum]) -> None:
    session.change(endmembers=tuple(library), rank=AUTO, classes=None)


def exclude_between(session: Session, low: float, high: float) -> None:
    """In the units of the spectra's axis: nanometres if known, else band numbers."""
    assert session.preview is not None
    cube, recipe = session.preview.cube, session.recipe
    if cube.wavelengths is not None:
        span = (max(0, round(low)), max(0, round(high)))
        session.change(exclude_wavelengths=(*recipe.exclude_wavelengths, span))
        return
    numbers = np.arange(1, cube.bands + 1)
    spans = (*recipe.exclude_bands, (low, high))
    excluded = np.any([(numbers >= a) & (numbers <= b) for a, b in spans], axis=0)
    session.change(exclude_bands=ranges_of(numbers[excluded]))


def restore_at(session: Session, position: float) -> None:
    assert session.preview is not None
    nm, recipe = session.preview.cube.wavelengths, session.recipe
    band = round(position) if nm is None else int(np.nanargmin(np.abs(nm - position))) + 1
    session.change(
        exclude_bands=tuple((a, b) for a, b in recipe.exclude_bands if not a <= band <= b),
        exclude_wavelengths=tuple(
            (a, b) for a, b in recipe.exclude_wavelengths if not a <= position <= b
        ),
    )
