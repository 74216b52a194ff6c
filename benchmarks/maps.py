"""What users get: the maps of real scenes with no settings, and how far they are from the truth."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import ground_truth
from benchmarks.contact_sheet import write_sheet
from benchmarks.ground_truth import Scenes, Surveyed, map_errors
from benchmarks.measure import print_table
from hsu_app import Recipe, Unmixing, unmix
from hsu_app.core.arrays import angles

_SEEDS = range(3)
_HEADINGS = ["", "classes", "materials", "error of fractions", "error of cover", "angle °"]


def main() -> None:
    shown: dict[str, Unmixing] = {}
    groups = {"Not tuned on": ground_truth.HELD_OUT, "Tuned on": ground_truth.TUNED_ON}
    for title, group in groups.items():
        print_table(f"{title}: no settings, means of three seeds", _HEADINGS, _rows(group, shown))
    for name, load in ground_truth.WITHOUT_TRUTH.items():
        shown[name] = unmix(load().cube)
    path = Path(tempfile.gettempdir(), "hsu-maps.png")
    write_sheet(path, {_title(name, result): result for name, result in shown.items()})
    print(f"\nThe maps are in {path}. Look at them.")


def _title(name: str, result: Unmixing) -> str:
    return f"{name}: error {result.relative_error:.1%}"


def _rows(group: Scenes, shown: dict[str, Unmixing]) -> Iterator[list[object]]:
    """Adds each scene's first result to `shown`."""
    means = []
    for name, load in group.items():
        scene = load()
        assert scene.fractions is not None
        results = [unmix(scene.cube, Recipe(seed=seed)) for seed in _SEEDS]
        shown[name] = results[0]
        errors = [map_errors(result.abundances, scene.fractions) for result in results]
        fractions = np.mean([each.fractions for each in errors])
        cover = np.mean([each.cover for each in errors])
        means.append((fractions, cover))
        ranks = " or ".join(map(str, sorted({result.rank for result in results})))
        classes = scene.fractions.shape[2]
        yield [name, classes, ranks, f"{fractions:.3f}", f"{cover:.3f}", _angle(scene, results)]
    yield ["*mean*", "", "", *(f"{mean:.3f}" for mean in np.mean(means, axis=0)), ""]


def _angle(scene: Surveyed, results: list[Unmixing]) -> str:
    """From each reference spectrum to the nearest material, so that a lost class counts."""
    if scene.spectra is None:
        return ""
    nearest = [
        angles(scene.spectra[result.band_indices], result.endmembers).min(axis=1)
        for result in results
    ]
    return f"{np.mean(nearest):.2f}"
