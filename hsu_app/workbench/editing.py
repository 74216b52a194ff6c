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
from hsu_app.workbench.canvas import rmse_of
from hsu_app.workbench.pixel_probe import ProbedPixel
from hsu_app.workbench.session import Session

# A component within this angle of a given endmember, in degrees, is that endmember. A judgement:
# it allows for rounding, and a larger one would take learned materials for locked ones.
_SAME_SPECTRUM_DEGREES = 0.01
# A pixel whose RMSE is more than this many times the scene's median is a new material. A judgement:
# with less, adopting an ordinary pixel raises the rank; with more, a new one displaces a material.
_NEW_MATERIAL_ERROR_RATIO = 3.0


def _result(session: Session) -> Result:
    assert session.frame is not None
    return session.frame.result


def _retag(session: Session, components: Sequence[int], **changes: str) -> None:
    """Changes the `name` or the `colour` of these components."""
    tags = list(_result(session).tags)
    for k in components:
        tags[k] = replace(tags[k], **changes)
    session.retag(tags)


def rename(session: Session, material: Material, name: str) -> None:
    """Renames a material or a class. An empty name is ignored, and one in use is refused."""
    name = " ".join(name.split())
    if not name or name == material.name:
        return
    result = _result(session)
    if name in result.names:
        message = f"There is already a material called {name}. Select both and merge them."
        session.report(HsuError(message))
        return

    tags = _tags_after_renaming(session, material, name)
    if result.classes is None:
        session.retag(tags)
        return
    with session.edits.one():
        session.colour_classes(tags)
        _rename_classes(session, [material], tags[material.components[0]])


def _tags_after_renaming(session: Session, material: Material, name: str) -> list[Tag]:
    """All the tags, in colours that suit the new name."""
    tags = _result(session).tags
    renamed = [replace(tag, name=name) if tag.name == material.name else tag for tag in tags]
    return recoloured_by_name(renamed, [name], session.document.chosen_colours)


def recolour(session: Session, material: Material, colour: str) -> None:
    """Gives a material a colour, as "#rrggbb", which later names will not change."""
    session.document.chosen_colours.add(colour)
    _retag(session, material.components, colour=colour)


def merge(session: Session, materials: Sequence[Material]) -> None:
    """Merges materials or classes into the first that has been named, or else into the first."""
    named = [material for material in materials if not is_default_name(material.name)]
    target = named[0] if named else materials[0]
    if _result(session).classes is not None:
        _rename_classes(session, materials, Tag(target.name, target.colour))
    else:
        components = [k for material in materials for k in material.components]
        _retag(session, components, name=target.name, colour=target.colour)


def _rename_classes(session: Session, classes: Sequence[Material], tag: Tag) -> None:
    """Gives classes one name and colour, through the recipe.

    The estimator is then trained again, as it does better on merged classes than their sum does.
    """
    names = {each.name for each in classes}
    renamed = dict(session.recipe.class_names)
    never_renamed = names - set(renamed.values())
    renamed_before = {original for original, current in renamed.items() if current in names}
    originals = never_renamed | renamed_before
    with session.edits.one():
        session.colour_classes([tag])
        session.change(class_names=renamed | dict.fromkeys(originals, tag.name))


def is_merged(session: Session, material: Material) -> bool:
    """Whether a material has several components, or a class was made of several."""
    class_names = [current for _, current in session.recipe.class_names]
    return len(material.components) > 1 or class_names.count(material.name) > 1


def split(session: Session, material: Material) -> None:
    """Undoes a merge. Classes get their own names back; components after the first get new ones."""
    result = _result(session)
    if result.classes is not None:
        renamed = session.recipe.class_names
        kept = [(original, current) for original, current in renamed if current != material.name]
        session.change(class_names=kept)
        return

    tags = list(result.tags)
    for k in material.components[1:]:
        name = unique_name(material.name, (tag.name for tag in tags))
        taken = [tag.colour for tag in tags]
        (colour,) = colours_for([name], result.W[:, [k]], result.wavelengths, taken)
        tags[k] = Tag(name, colour)
    session.retag(tags)


def locks(result: Result) -> dict[int, Spectrum]:
    """The components that are given endmembers, each with its spectrum."""
    given = result.recipe.endmembers
    if not given:
        return {}
    spectra = on_bands(given, result.cube)[result.band_indices]
    angles = angles_over_shared_bands(result.W, spectra)  # components x given
    return {
        k: given[degrees.argmin()]
        for k, degrees in enumerate(angles)
        if degrees.min() < _SAME_SPECTRUM_DEGREES
    }


def set_locked(session: Session, material: Material, locked: bool) -> None:
    """Fixes a material's spectra for the solves to come, or lets them be learned again."""
    if not locked:
        _unlock(session, material)
        return
    result = _result(session)
    already_locked = locks(result)
    new = [k for k in material.components if k not in already_locked and result.W[:, k].any()]
    _lock(session, material.name, [result.W[:, k] for k in new], result.rank, new)


def _unlock(session: Session, material: Material) -> None:
    result = _result(session)
    locked = locks(result)
    released = [locked[k] for k in material.components if k in locked]
    endmembers = tuple(each for each in session.recipe.endmembers if each not in released)
    are_shared = session.recipe.shared_endmembers and bool(endmembers)
    limits = (
        result.black_and_cloud_fields(set(locked) - set(material.components)) if are_shared else {}
    )
    session.change(endmembers=endmembers, rank=result.rank, shared_endmembers=are_shared, **limits)


def _lock(
    session: Session, name: str, columns: Sequence[Array], rank: int, components: Sequence[int] = ()
) -> None:
    """Adds spectra from the cube to the given endmembers.

    They are on its scale, however dark or bright, and must not be rescaled. So any given ones that
    were rescaled are first replaced by what they came to.

    columns: the spectra, on the result's bands.
    rank: the least number of materials to solve for.
    components: the result's that the columns come from, if any.
    """
    result = _result(session)
    cube = result.cube
    bands = result.band_indices
    locked = locks(result)
    endmembers = list(session.recipe.endmembers)
    for k, given in locked.items():
        as_used = result.W[:, k]
        if given in endmembers and not np.allclose(on_bands([given], cube)[bands, 0], as_used):
            endmembers[endmembers.index(given)] = spectrum_of(given.name, as_used, cube, bands)

    endmembers += [spectrum_of(name, column, cube, bands) for column in columns]
    limits = result.black_and_cloud_fields([*locked, *components])
    rank = max(rank, len(endmembers))
    session.change(endmembers=tuple(endmembers), rank=rank, shared_endmembers=True, **limits)


def adopt(session: Session, probed: ProbedPixel) -> None:
    """Locks a pixel's spectrum as a material: one more, if the others do not explain it."""
    result = probed.frame.result
    bands = result.band_indices
    values = probed.spectrum[bands]
    observed = np.isfinite(values)
    if not values[observed].any():
        session.report(HsuError("That pixel has no data. Click another."))
        return
    without_gaps = np.interp(bands, bands[observed], values[observed])

    scene_maps = probed.frame.maps
    median_rmse = np.median(rmse_of(scene_maps)[scene_maps.valid])
    is_new = rmse_of(probed.maps)[0, 0] > _NEW_MATERIAL_ERROR_RATIO * median_rmse
    rank = result.rank + 1 if is_new else result.rank
    row, column = probed.pixel
    _lock(session, f"Pixel {row}, {column}", [without_gaps], rank)


def use_library(session: Session, library: Sequence[Spectrum]) -> None:
    """Unmixes with these spectra as the given endmembers, in place of any others or of classes."""
    session.change(endmembers=tuple(library), rank=AUTO, classes=None, shared_endmembers=False)


def exclude_between(session: Session, low: float, high: float) -> None:
    """Leaves out the bands in a range: of nanometres if the cube has them, else of band numbers."""
    assert session.preview is not None
    cube = session.preview.cube
    recipe = session.recipe
    if cube.wavelengths is not None:
        range_nm = (max(0, round(low)), max(0, round(high)))
        session.change(exclude_wavelengths=(*recipe.exclude_wavelengths, range_nm))
        return

    numbers = np.arange(1, cube.bands + 1)
    is_excluded = np.zeros(cube.bands, bool)
    for first, last in (*recipe.exclude_bands, (low, high)):
        is_excluded |= (numbers >= first) & (numbers <= last)
    session.change(exclude_bands=ranges_of(numbers[is_excluded]))


def restore_at(session: Session, position: float) -> None:
    """Brings back the excluded ranges around a position, in the units of `exclude_between`."""
    assert session.preview is not None
    wavelengths = session.preview.cube.wavelengths
    if wavelengths is None:
        band_number = round(position)
    else:
        band_number = int(np.nanargmin(np.abs(wavelengths - position))) + 1

    recipe = session.recipe
    session.change(
        exclude_bands=_ranges_without(recipe.exclude_bands, band_number),
        exclude_wavelengths=_ranges_without(recipe.exclude_wavelengths, position),
    )


def _ranges_without(
    ranges: Sequence[tuple[float, float]], value: float
) -> tuple[tuple[float, float], ...]:
    return tuple((low, high) for low, high in ranges if not low <= value <= high)
