"""Timing, scoring and printing, shared by the benchmarks."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from benchmarks.scenes import Scene
from hsu_app import Recipe, unmix
from hsu_app.core.arrays import Array
from hsu_app.pipeline.cover.pairing import Pairing
from hsu_app.results.scoring import Scorer

SEEDS = range(5)


def race(*contenders: Callable[[], object], rounds: int = 5, repeats: int = 1) -> list[float]:
    """Each contender's best time in seconds.

    They take turns, so that a busy spell on a shared machine slows all alike.
    """
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for i, work in enumerate(contenders):
            time.sleep(0.2)  # for the last one's threads to stop spinning
            for _ in range(repeats):
                started = time.perf_counter()
                work()
                best[i] = min(best[i], time.perf_counter() - started)
    return best


def score(scene: Scene, W: Array, H: Array, bands: Array | None = None) -> dict[str, float]:
    """For any method's W (bands x r) and H (r x pixels), whatever their scale."""
    bands = np.arange(len(W)) if bands is None else bands
    unpaired = Pairing(("",) * W.shape[1], tuple(scene.reference.names))
    scorer = Scorer(scene.reference, W, unpaired, scene.cube, bands)
    scorer.add(0, (H / np.maximum(H.sum(axis=0), 1e-30)).reshape(-1, *scene.cube.shape[:2]))
    return scorer.scores()


def ours(scene: Scene, seed: int, **settings: Any) -> dict[str, float]:
    result = unmix(scene.cube, Recipe(rank=scene.rank, seed=seed, **settings))
    H = result.abundances.reshape(-1, scene.rank).T
    return score(scene, result.endmembers, H, result.band_indices)


def cell(scores: list[dict[str, float]], rmse: str, combine: Any = np.median) -> str:
    """The angle, and that kind of RMSE if the reference has fractions."""
    angle = f"{combine([each['sad'] for each in scores]):.2f}"
    if scores[0][rmse] is None:
        return angle
    return f"{angle} / {combine([each[rmse] for each in scores]):.3f}"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def tally(levels: Iterable[str]) -> str:
    """The assessments of several seeds, with their counts unless all agree."""
    counts = Counter(levels).most_common()
    return counts[0][0] if len(counts) == 1 else ", ".join(f"{n} {level}" for level, n in counts)
