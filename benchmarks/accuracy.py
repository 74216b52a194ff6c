"""Every method on every scene with a reference, over five seeds, and the automatic rank."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks import peers, scenes
from benchmarks.measure import print_table, score
from benchmarks.scenes import Scene
from hsu_app import Recipe, unmix
from hsu_app.core.methods import METHODS

SEEDS = range(5)
# Concentration and the purest pixel allowed, for five minerals at 35 dB.
MIXING = {
    "nearly pure": (0.05, 1.0),
    "some pure": (0.3, 1.0),
    "up to 0.9": (1.0, 0.9),
    "up to 0.75": (1.0, 0.75),
}
Contender = Callable[[Scene, int], dict[str, float]]


def main() -> None:
    real = {name: [scenes.real(name)] * len(SEEDS) for name in scenes.REAL}
    synthetic = {
        name: [scenes.minerals(5, *how, 35, seed) for seed in SEEDS] for name, how in MIXING.items()
    }
    for title, group in (("Real scenes", real), ("Five minerals at 35 dB", synthetic)):
        print_table(
            f"{title}: SAD ° / abundance RMSE, median of five seeds", ["", *group], _rows(group)
        )
    print_table("Automatic rank, by seed", ["scene", "ranks"], _ranks())


def _ours(scene: Scene, seed: int, **settings: Any) -> dict[str, float]:
    result = unmix(scene.cube, Recipe(rank=scene.rank, seed=seed, **settings))
    return score(
        scene, result.endmembers, result.abundances.reshape(-1, scene.rank).T, result.band_indices
    )


def _rows(group: dict[str, list[Scene]]) -> Iterator[list[str]]:
    contenders: dict[str, Contender] = {
        "default": _ours,
        "`--lambda auto`": partial(_ours, lam="auto"),
        "`--no-refine`": partial(_ours, refine=False),
        **{
            m.title: partial(_ours, method=m.name)
            for m in METHODS.values()
            if m.name != Recipe().method
        },
        "scikit-learn NMF": lambda scene, seed: score(
            scene, *peers.scikit_nmf(scene.X, scene.rank, seed)
        ),
        "SMACC": lambda scene, seed: score(scene, *peers.smacc(scene.X, scene.rank)),
    }
    for name, run in contenders.items():
        scores = [list(map(run, versions, SEEDS)) for versions in group.values()]
        yield [name, *(_cell(each, np.median) for each in scores)]
        if name in ("default", "`--lambda auto`"):
            yield [f"{name}, worst seed", *(_cell(each, np.max) for each in scores)]


def _cell(scores: list[dict[str, float]], combine: Callable[[list[float]], Any]) -> str:
    sad = f"{combine([each['sad'] for each in scores]):.2f}"
    if scores[0]["abundance_rmse"] is None:
        return sad
    return f"{sad} / {combine([each['abundance_rmse'] for each in scores]):.3f}"


def _ranks() -> Iterator[list[str]]:
    def counts(make: Callable[[int], Scene]) -> str:
        recipes = (Recipe(method="spa", seed=seed) for seed in SEEDS)
        return " ".join(str(unmix(make(recipe.seed).cube, recipe).rank) for recipe in recipes)

    for name in ("Samson", "Moffett", "Jasper", "Urban 4", "HySU"):
        yield [name.removesuffix(" 4"), counts(lambda seed, name=name: scenes.real(name))]
    for r in range(3, 9):
        yield [f"{r} minerals, 30 dB", counts(partial(scenes.minerals, r, 1.0, 1.0, 30))]
