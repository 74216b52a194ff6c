"""Taking regions away, without changing any file that the user loaded."""

from collections.abc import Callable, Sequence
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.io.features.layer import Features
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.regions.region import Layer, Region
from hsu_app.workbench.regions.saving import save_features

# The recipe's field that names each layer's file.
_FILE_FIELDS = {Layer.AREA: "mask", Layer.PLOTS: "plots", Layer.ZONES: "zones"}


def remove_regions(
    bench: Workbench, regions: Sequence[Region], ask_for_file: Callable[[Features], Path | None]
) -> None:
    """Removes regions of any layers, as one edit.

    ask_for_file: if only some of a file's features go, this gives a new file for the others. If
        it returns None, nothing is removed.
    """
    session = bench.session
    recipe = session.recipe
    changes = _save_remaining_features(bench, regions, ask_for_file)
    if changes is None:
        return

    if any(region.is_drawn for region in regions):
        changes["region"] = ()
    has_area = changes.get("region", recipe.region) or changes.get("mask", recipe.mask)
    if recipe.clip and not has_area:
        changes["clip"] = False

    examples = {(region.name, pixel) for region in regions for pixel in region.pixels}
    with session.edits.one():
        if examples:
            bench.class_editor.remove_examples(examples)
        session.change(**changes)


def _save_remaining_features(
    bench: Workbench, regions: Sequence[Region], ask_for_file: Callable[[Features], Path | None]
) -> dict[str, object] | None:
    """Writes what stays of each file that loses regions, and returns the changes to the recipe.

    None if the user gave no file, or one could not be written.
    """
    recipe = bench.session.recipe
    changes: dict[str, object] = {}
    for layer, field in _FILE_FIELDS.items():
        in_file = {each for each in bench.regions.listed.get(layer, ()) if not each.is_drawn}
        removed = in_file.intersection(regions)
        if not removed:
            continue
        features = next(iter(removed)).features
        if removed == in_file or features is None:
            changes[field] = None
            continue

        path = ask_for_file(features)
        if path is None:
            return None
        remaining = set(range(len(features))) - {region.number for region in removed}
        try:
            save_features(features, remaining, path, recipe)
        except HsuError as error:
            bench.session.report(error)
            return None
        changes[field] = str(path)
    return changes
