"""What users get: the maps of real scenes with no settings, and how far they are from the truth."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import ground_truth
from benchmarks.contact_sheet import write_sheet
from benchmarks.ground_truth import Scenes, Surveyed, map_errors
from benchmarks.measure import print_table, tally
from hsu_app import Cube, Recipe, Unmixing, unmix
from hsu_app.catalogue.demo import make_demo
from hsu_app.core.arrays import Array, angles

_SEEDS = range(3)
_HEADINGS = ["", "classes", "materials", "fractions", "cover", "angle °", "assessment"]
# Settings that an analyst might try, and that make worse maps than none.
_POOR_SETTINGS: dict[str, dict[str, Any]] = {
    "Samson, `-r 2`": {"rank": 2},
    "Samson, SPA": {"method": "spa"},
    "Samson, MinVol": {"method": "minvol"},
    "Samson, NMF": {"method": "nmf"},
    "Jasper, MaxVol": {"method": "maxvol"},
    "Urban, `-r 3`": {"rank": 3},
    "Urban, SPA": {"method": "spa"},
    "salinas_patch, `-r 3`": {"rank": 3},
    "Potsdam, MinVol": {"method": "minvol"},
}
_NOISE_SHAPE = (60, 60, 100)


def main() -> None:
    shown: dict[str, Unmixing] = {}
    groups = {"Not tuned on": ground_truth.HELD_OUT, "Tuned on": ground_truth.TUNED_ON}
    for title, group in groups.items():
        print_table(f"{title}: no settings, means of three seeds", _HEADINGS, _rows(group, shown))
    print_table("Other settings", _HEADINGS, _rows_with_settings())
    others = {name: unmix(load().cube) for name, load in ground_truth.WITHOUT_TRUTH.items()}
    others["The demo"] = unmix(make_demo().cube)
    others["Pure noise"] = unmix(Cube.from_array(np.random.default_rng(0).random(_NOISE_SHAPE)))
    shown |= others
    headings = ["", "materials", "error", "black ground", "assessment"]
    rows = (_row_without_truth(name, shown[name]) for name in ("Potsdam", *others))
    print_table("Without true fractions", headings, rows)
    path = Path(tempfile.gettempdir(), "hsu-maps.png")
    write_sheet(path, {_title(name, result): result for name, result in shown.items()})
    print(f"\nThe maps are in {path}. Look at them.")


def _title(name: str, result: Unmixing) -> str:
    return f"{name}: error {result.relative_error:.1%}, {result.assessment.level}"


def _rows(group: Scenes, shown: dict[str, Unmixing]) -> Iterator[list[object]]:
    """Adds each scene's first result to `shown`."""
    means = []
    for name, load in group.items():
        scene = load()
        results = [unmix(scene.cube, Recipe(seed=seed)) for seed in _SEEDS]
        shown[name] = results[0]
        means.append(_mean_errors(scene, results))
        yield _row(name, scene, results, means[-1])
    yield ["*mean*", "", "", *(f"{mean:.3f}" for mean in np.mean(means, axis=0)), "", ""]


def _rows_with_settings() -> Iterator[list[object]]:
    for title, settings in _POOR_SETTINGS.items():
        scene = ground_truth.TUNED_ON[title.partition(",")[0]]()
        results = [unmix(scene.cube, Recipe(seed=seed, **settings)) for seed in _SEEDS]
        yield _row(title, scene, results, _mean_errors(scene, results))


def _mean_errors(scene: Surveyed, results: list[Unmixing]) -> Array:
    """Of the fractions, and of the cover."""
    assert scene.fractions is not None
    errors = [map_errors(result.abundances, scene.fractions) for result in results]
    return np.mean([(each.fractions, each.cover) for each in errors], axis=0)


def _row(title: str, scene: Surveyed, results: list[Unmixing], errors: Array) -> list[object]:
    assert scene.fractions is not None
    return [
        title,
        scene.fractions.shape[2],
        " or ".join(map(str, sorted({result.rank for result in results}))),
        *(f"{error:.3f}" for error in errors),
        _angle(scene, results),
        tally(result.assessment.level for result in results),
    ]


def _row_without_truth(name: str, result: Unmixing) -> list[object]:
    black = ""
    if result.shade is not None:
        black = f"{np.nanmean(result.abundances[..., result.shade]):.1%}"
    return [name, result.rank, f"{result.relative_error:.1%}", black, result.assessment.level]


def _angle(scene: Surveyed, results: list[Unmixing]) -> str:
    """From each reference spectrum to the nearest material, so that a lost class counts."""
    if scene.spectra is None:
        return ""
    nearest = [
        angles(scene.spectra[result.band_indices], result.endmembers).min(axis=1)
        for result in results
    ]
    return f"{np.mean(nearest):.2f}"
