"""What the user can do to materials and bands, as changes to a session."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array, angles_over_shared_bands, ranges_of
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import Material, Tag, is_default_name, unique_name
from hsu_app.core.methods import AUTO
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.material_colours import colours_for, recoloured_by_name
from hsu_app.pipeline.identify.resampling import on_bands, spectrum_of
from hsu_app.pipeline.result import Result
from hsu_app.workbench.pixel_probe import ProbedPixel
from hsu_app.workbench.session import Session

_SAME_DEGREES = 0.01
_UNEXPLAINED = 3.0  # times the median RMSE


def _result(session: Session) -> Result:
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
        tags = _renamed(session, material, name)
        with session.edits.one():
            session.colour_classes(tags)
            _rename_classes(session, [material], tags[material.components[0]])
    elif name and name != material.name:
        session.retag(_renamed(session, material, name))


def _renamed(session: Session, material: Material, name: str) -> list[Tag]:
    """All the tags, in colours that suit the new name."""
    tags = _result(session).tags
    renamed = [replace(tag, name=name) if tag.name == material.name else tag for tag in tags]
    return recoloured_by_name(renamed, [name], session.document.chosen_colours)


def recolour(session: Session, material: Material, colour: str) -> None:
    session.document.chosen_colours.add(colour)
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
    old = {each.name for each in classes}
    renamed = dict(session.recipe.class_names)
    originals = old - set(renamed.values()) | {was for was, now in renamed.items() if now in old}
    with session.edits.one():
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
    result = _result(session)
    tags = list(result.tags)
    for k in material.components[1:]:
        name = unique_name(material.name, (tag.name for tag in tags))
        taken = [tag.colour for tag in tags]
        (colour,) = colours_for([name], result.W[:, [k]], result.wavelengths, taken)
        tags[k] = Tag(name, colour)
    session.retag(tags)


def locks(result: Result) -> dict[int, Spectrum]:
    """The components that are given endmembers, each with its spectrum."""
    known = result.recipe.endmembers
    if not known:
        return {}
    between = angles_over_shared_bands(result.W, on_bands(known, result.cube)[result.band_indices])
    return {k: known[row.argmin()] for k, row in enumerate(between) if row.min() < _SAME_DEGREES}


def set_locked(session: Session, material: Material, locked: bool) -> None:
    result = _result(session)
    held = locks(result)
    if locked:
        new = [k for k in material.components if k not in held and result.W[:, k].any()]
        _lock(session, material.name, [result.W[:, k] for k in new], result.rank, new)
    else:
        released = [held[k] for k in material.components if k in held]
        known = tuple(each for each in session.recipe.endmembers if each not in released)
        is_own = session.recipe.shared_endmembers and bool(known)
        limits = result.limits_of(set(held) - set(material.components)) if is_own else {}
        session.change(endmembers=known, rank=result.rank, shared_endmembers=is_own, **limits)


def _lock(
    session: Session, name: str, columns: Sequence[Array], rank: int, components: Sequence[int] = ()
) -> None:
    """Spectra from the cube are on its scale, however dark or bright, and must not be rescaled.

    So any given ones that were rescaled are first replaced by what they came to. `components`
    are the result's that the columns come from, if any.
    """
    result = _result(session)
    known = list(session.recipe.endmembers)
    cube = result.cube
    bands = result.band_indices
    for k, given in locks(result).items():
        if given in known and not np.allclose(on_bands([given], cube)[bands, 0], result.W[:, k]):
            known[known.index(given)] = spectrum_of(given.name, result.W[:, k], cube, bands)
    known += [spectrum_of(name, column, cube, bands) for column in columns]
    limits = result.limits_of([*locks(result), *components])
    rank = max(rank, len(known))
    session.change(endmembers=tuple(known), rank=rank, shared_endmembers=True, **limits)


def adopt(session: Session, probed: ProbedPixel) -> None:
    """Locks a pixel's spectrum as a material: one more, if the others do not explain it."""
    result = probed.frame.result
    (row, column) = probed.pixel
    maps = probed.frame.maps
    values = probed.spectrum[result.band_indices]
    observed = np.isfinite(values)
    if not values[observed].any():
        session.report(HsuError("That pixel has no data. Click another."))
        return
    values = np.interp(result.band_indices, result.band_indices[observed], values[observed])
    is_new = probed.maps.quality[1, 0, 0] > _UNEXPLAINED * np.median(maps.quality[1][maps.valid])
    _lock(session, f"Pixel {row}, {column}", [values], result.rank + int(is_new))


def use_library(session: Session, library: Sequence[Spectrum]) -> None:
    session.change(endmembers=tuple(library), rank=AUTO, classes=None, shared_endmembers=False)


def exclude_between(session: Session, low: float, high: float) -> None:
    """In the units of the spectra's axis: nanometres if known, else band numbers."""
    assert session.preview is not None
    cube = session.preview.cube
    recipe = session.recipe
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
    nm = session.preview.cube.wavelengths
    recipe = session.recipe
    band = round(position) if nm is None else int(np.nanargmin(np.abs(nm - position))) + 1
    session.change(
        exclude_bands=tuple((a, b) for a, b in recipe.exclude_bands if not a <= band <= b),
        exclude_wavelengths=tuple(
            (a, b) for a, b in recipe.exclude_wavelengths if not a <= position <= b
        ),
    )
