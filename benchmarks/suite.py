"""The default against its peers, on scenes that guided its constants and on others, each also
cropped, averaged, cut in bands and made noisier.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks import peers, scenes
from benchmarks.measure import SEEDS, cell, ours, print_table, score
from benchmarks.scenes import Scene
from benchmarks.variations import VARIATIONS
from hsu_app import Cube, Recipe, unmix
from hsu_app.core.arrays import angles
from hsu_app.core.threads import single_threaded_blas

HELD_OUT = (
    "abu_airport4",
    "abu_urban3",
    "berlin_enmap",
    "indian_pines",
    "koirala_asd5",
    "pavia_coarse",
)
TUNED_ON = (
    *scenes.REAL,
    *("colorchecker", "koirala_cam_FeAl", "madonna_building", "mustard_1989"),
    *("orchard_raytraced", "potsdam_enmap", "relab_ternary", "syn_hapke1"),
)
LINEAR = ("syn_dc1", "syn_misicnet1", "syn_scm", "five minerals, up to 0.75")
GROUPS = {"Not tuned on": HELD_OUT, "Tuned on": TUNED_ON, "Tuned on, linear": LINEAR}


def main() -> None:
    headings = ["", "r", *CONTENDERS, "automatic rank"]
    for title, names in GROUPS.items():
        print_table(f"{title}: angle ° / RMSE, median of five seeds", headings, map(_row, names))
    print_table("Variations: mean angle °, seed 0", ["", "cases", *CONTENDERS], _variations())
    headings = ["", "learned", "else the worst fitted"]
    print_table("A target on 0.1 % of the pixels", headings, map(_rare, scenes.REAL[:3]))
    print_table("The weak cases", ["", "angle °"], _weak_cases())


@cache
def _scene(name: str) -> Scene:
    if name == LINEAR[-1]:
        return scenes.minerals(5, 1.0, 0.75, 35, 0)
    return scenes.real(name) if name in scenes.REAL else scenes.converted(name)


def _edaa(scene: Scene, seed: int) -> dict[str, Any]:
    X = scene.X
    bands = np.flatnonzero(np.isfinite(X).any(axis=1) & (np.nan_to_num(X) != 0).any(axis=1))
    valid = np.isfinite(X[bands]).all(axis=0)
    H = np.full((scene.rank, X.shape[1]), np.nan)
    with single_threaded_blas():  # its products are too small to share
        W, H[:, valid] = peers.edaa(X[bands][:, valid], scene.rank, seed)
    return score(scene, W, H, bands)


CONTENDERS: dict[str, Callable[[Scene, int], dict[str, Any]]] = {
    "default": ours,
    "MinVol": partial(ours, method="minvol"),
    "VCA": partial(ours, method="vca"),
    "EDAA": _edaa,
}


def _row(name: str) -> list[object]:
    scene = _scene(name)
    found = unmix(scene.cube, Recipe(method="spa")).suggestion
    assert found is not None
    rank = "{} ({}–{})".format(found.rank, *found.plausible) + " !" * bool(found.warnings)
    cells = (
        cell([run(scene, seed) for seed in SEEDS], "fraction_rmse") for run in CONTENDERS.values()
    )
    return [name, scene.rank, *cells, rank]


def _variations() -> Iterator[list[object]]:
    """Geometric means, so that one hard scene does not decide them."""
    for title, names in GROUPS.items():
        for kind, ways in VARIATIONS.items():
            found = [
                [run(varied, 0)["sad"] for run in CONTENDERS.values()]
                for name in names
                for vary in ways.values()
                if (varied := vary(_scene(name))) is not None
            ]
            means = np.exp(np.log(found).mean(axis=0))
            yield [f"{title}: {kind}", len(found), *(f"{mean:.2f}" for mean in means)]


def _weak_cases() -> Iterator[list[str]]:
    ways = VARIATIONS["crops"] | VARIATIONS["block averages"]
    cases = {f"Jasper, {name}": vary(_scene("Jasper")) for name, vary in ways.items()}
    for name, scene in (cases | {"Urban 6 at 94,249 pixels": scenes.resampled_urban()}).items():
        if scene is not None:
            yield [name, f"{np.median([ours(scene, seed)['sad'] for seed in SEEDS]):.2f}"]


def _rare(name: str) -> list[str]:
    """A mineral is planted, and the rank raised by one."""
    scene = _scene(name)
    learned = 0
    worst = 0
    for seed, mineral in enumerate(scenes.minerals(12, 1, 1, 35, 0, (2, 2)).M.T):
        values = scene.cube.read().copy()
        bands = np.linspace(0, len(mineral) - 1, scene.cube.bands)
        target = np.interp(bands, np.arange(len(mineral)), mineral)[::-1, None]
        values[20:23, 20:23] = target.T * 1.5 * values.mean() / target.mean()
        result = unmix(Cube.from_array(values), Recipe(rank=scene.rank + 1, seed=seed))
        if angles(target, result.endmembers).min() < 2:
            learned += 1
        else:
            worst += result.rmse[20:23, 20:23].max() == np.nanmax(result.rmse)
    return [name, f"{learned} of 12", f"{worst} of {12 - learned}"]
