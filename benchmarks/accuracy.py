"""Every method on the thesis's kinds of scene, over five seeds."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks import peers, scenes
from benchmarks.measure import SEEDS, cell, ours, print_table, score
from benchmarks.scenes import Scene
from hsu_app import Recipe
from hsu_app.core.methods import METHODS

# Concentration and the purest pixel allowed, for five minerals at 35 dB.
_MIXING = {"nearly pure": (0.05, 1.0), "up to 0.75": (1.0, 0.75)}


def main() -> None:
    real = {name: [scenes.real(name)] * len(SEEDS) for name in ("Samson", "Jasper", "Urban 4")}
    group = real | {
        name: [scenes.minerals(5, *how, 35, seed) for seed in SEEDS]
        for name, how in _MIXING.items()
    }
    print_table("Angle ° / abundance RMSE, median of five seeds", ["", *group], _rows(group))


def _rows(group: dict[str, list[Scene]]) -> Iterator[list[str]]:
    others = [method for method in METHODS.values() if method.name != Recipe().method]
    contenders: dict[str, Callable[[Scene, int], dict[str, float]]] = {
        "default": ours,
        "`--lambda 0.4 --no-refine`": partial(ours, lam=0.4, refine=False),
        **{method.title: partial(ours, method=method.name) for method in others},
        "scikit-learn NMF": lambda scene, seed: score(
            scene, *peers.scikit_nmf(scene.X, scene.rank, seed)
        ),
        "SMACC": lambda scene, seed: score(scene, *peers.smacc(scene.X, scene.rank)),
    }
    for name, run in contenders.items():
        scores = [list(map(run, versions, SEEDS)) for versions in group.values()]
        yield [name, *(cell(each, "abundance_rmse") for each in scores)]
        if name == "default":
            yield [
                "default, worst seed",
                *(cell(each, "abundance_rmse", np.max) for each in scores),
            ]
