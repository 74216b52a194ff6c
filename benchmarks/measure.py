"""Timing, scoring and printing, shared by the benchmarks."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from benchmarks.scenes import Scene
from hsu_app.arrays import Array
from hsu_app.scoring import Scorer


def seconds(work: Callable[[], object], repeats: int = 5, warm_up: bool = True) -> float:
    """The median, after a pause that lets the previous contender's threads stop spinning."""
    time.sleep(0.3)
    times = []
    for _ in range(repeats + warm_up):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times[warm_up:])


def score(scene: Scene, W: Array, H: Array, bands: Array | None = None) -> dict[str, float]:
    """For any method's W (bands x r) and H (r x pixels), whatever their scale."""
    bands = np.arange(len(W)) if bands is None else bands
    scorer = Scorer(scene.reference, W, [""] * scene.rank, scene.cube, bands)
    scorer.add(0, (H / np.maximum(H.sum(axis=0), 1e-30)).reshape(-1, *scene.cube.shape[:2]))
    return scorer.scores()


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
