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
    """As one edit. If only some of a file's features go, the others need a new file."""
    session = bench.session
    recipe = session.recipe
    changes: dict[str, object] = {}
    for layer, field in _FILE_FIELDS.items():
        of_file = {each for each in bench.regions.listed.get(layer, ()) if not each.is_drawn}
        if not (going := of_file.intersection(regions)):
            continue
        features = next(iter(going)).features
        if going == of_file or features is None:
            changes[field] = None
            continue
        if (path := ask_for_file(features)) is None:
            return
        staying = set(range(len(features))) - {each.number for each in going}
        try:
            save_features(features, staying, path, recipe)
        except HsuError as error:
            session.report(error)
            return
        changes[field] = str(path)
    if any(region.is_drawn for region in regions):
        changes["region"] = ()
    has_area = changes.get("region", recipe.region) or changes.get("mask", recipe.mask)
    if recipe.clip and not has_area:
        changes["clip"] = False
    with session.edits.one():
        if examples := {(each.name, pixel) for each in regions for pixel in each.pixels}:
            bench.class_editor.remove_examples(examples)
        session.change(**changes)
