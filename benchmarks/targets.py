"""Finding anomalies and known targets, against the classical detectors of `spectral`."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import spectral
from scipy import ndimage
from scipy.stats import rankdata

from benchmarks import target_scenes
from benchmarks.measure import print_table
from benchmarks.naming import minerals_of
from benchmarks.scenes import data
from benchmarks.target_scenes import HOSTS, Planting
from hsu_app import Cube, Recipe, read_library
from hsu_app.core.arrays import Array
from hsu_app.core.progress import finish
from hsu_app.core.sought import DEFAULT_FIND_SHARE
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.detect.anomaly_model import AnomalyModel
from hsu_app.pipeline.detect.collector import Place, ScoreCollector
from hsu_app.pipeline.detect.standing_out import Standing
from hsu_app.pipeline.detect.target_model import TargetModel
from hsu_app.pipeline.prepare.scene import Scene, prepare

_KNOWN = ["hsu", "ACE", "matched filter"]
# In pixels from a planted patch's centre: a place on the patch, or touching it, has found it.
_FOUND_WITHIN = 2


def main() -> None:
    headings = ["", "anomalies: hsu", "RX", f"known: {_KNOWN[0]}", *_KNOWN[1:]]
    print_table("AUC on the ABU scenes", headings, _abu())
    headings = ["", *_KNOWN, "hsu's fill", "matched filter's"]
    print_table("HySU's targets, sought with their field spectra: AUC", headings, _hysu_known())
    print_table("HySU's targets as anomalies: AUC", ["hsu", "RX"], _hysu_unknown())
    library = minerals_of(read_library(data("../libraries/s07_AV95_envi.sli")))
    hosts = {name: target_scenes.host(name) for name in HOSTS}
    print_table(
        "Minerals planted at 25 %, as anomalies: % in the first three places (first)",
        ["", "hsu", "RX", "said to stand out"],
        (_planted_unknown(name, cube, library) for name, cube in hosts.items()),
    )
    print_table(
        "Minerals planted at 10 %, sought with another sample: % in the first three places (first)",
        ["", *_KNOWN, "said to stand out", "something is, with none planted"],
        (_planted_known(name, cube, library) for name, cube in hosts.items()),
    )


def scene_of(cube: Cube) -> Scene:
    return finish(prepare(cube, Recipe()))


def unknown_scores(scene: Scene) -> list[Array]:
    """hsu's and RX's, on the same bands."""
    ours = np.vstack([strip for _, strip in AnomalyModel.of(scene).blocks(scene.cube)])
    return [ours, by_peer(spectral.rx, scene.cube.read()[..., scene.bands])]


def known_scores(scene: Scene, model: TargetModel) -> list[Array]:
    """In the order of `_KNOWN`. The peers get the spectrum on the model's bands and scale."""
    values = scene.cube.read()
    used = values[..., model.bands]
    target = model.spectra[:, 0]
    return [
        model.map(values).scores[0],
        by_peer(spectral.ace, used, target),
        by_peer(spectral.matched_filter, used, target),
    ]


def by_peer(detector: Callable[..., Array], values: Array, *target: Array) -> Array:
    """`spectral` takes no gaps, so it is given the complete pixels alone."""
    is_whole = np.isfinite(values).all(axis=2)
    scores = np.full(is_whole.shape, np.nan)
    scores[is_whole] = detector(values[is_whole][:, None].astype(float), *target).ravel()
    return scores


def auc(scores: Array, is_target: Array) -> float:
    """The chance that a target's pixel scores above another pixel."""
    ranks = rankdata(scores.ravel())[is_target.ravel()]
    return float((ranks.mean() - (len(ranks) + 1) / 2) / (scores.size - len(ranks)))


def places_of(scores: Array, as_listed: bool = False) -> Sequence[Place]:
    """Those that are judged for standing out. The list also has the default threshold's patches."""
    collector = ScoreCollector(scores.shape[1])
    collector.add(0, scores)
    summary = collector.summary()
    return (
        summary.places_at(summary.threshold_for(DEFAULT_FIND_SHARE))
        if as_listed
        else summary.places
    )


def _abu() -> Iterator[list[str]]:
    """A known target is sought with the mean of the largest object, which is not scored."""
    rows = []
    for name, cube, is_target in target_scenes.abu_scenes():
        scene = scene_of(cube)
        objects = ndimage.label(is_target, np.ones((3, 3)))[0]
        is_given = objects == np.bincount(objects[is_target]).argmax()
        spectrum = Spectrum("target", cube.read()[is_given].mean(axis=0).tolist())
        model = TargetModel.of(scene, [spectrum], keep_scale=True)
        unknown = [auc(scores, is_target) for scores in unknown_scores(scene)]
        known = [auc(each[~is_given], is_target[~is_given]) for each in known_scores(scene, model)]
        rows.append(unknown + known)
        yield [name, *(f"{value:.3f}" for value in rows[-1])]
    yield ["Mean", *(f"{value:.3f}" for value in np.mean(rows, axis=0))]


def _hysu_known() -> Iterator[list[str]]:
    """The fills are medians over each mask. Smaller pieces of each material count as background."""
    cube, masks, spectra = target_scenes.hysu()
    scene = scene_of(cube)
    for mask, spectrum in zip(masks, spectra, strict=True):
        model = TargetModel.of(scene, [spectrum])
        scores = known_scores(scene, model)
        fills = model.map(cube.read()).fills[0], scores[-1]
        yield [
            spectrum.name.split("'")[1],
            *(f"{auc(each, mask):.4f}" for each in scores),
            *(f"{np.median(each[mask]):.2f}" for each in fills),
        ]


def _hysu_unknown() -> Iterator[list[str]]:
    cube, masks, _ = target_scenes.hysu()
    yield [f"{auc(scores, masks.any(axis=0)):.3f}" for scores in unknown_scores(scene_of(cube))]


def _planted_unknown(name: str, cube: Cube, library: Sequence[Spectrum]) -> list[str]:
    trials = [
        (planting, unknown_scores(scene_of(planting.cube)))
        for planting in target_scenes.plantings(cube, library, 0.25)
    ]
    return [name, *_found(trials, Standing.of)]


def _planted_known(name: str, cube: Cube, library: Sequence[Spectrum]) -> list[str]:
    untouched = scene_of(cube)
    trials = []
    alarms = []
    for planting in target_scenes.plantings(cube, library, 0.1):
        scene = scene_of(planting.cube)
        trials.append((planting, known_scores(scene, TargetModel.of(scene, [planting.other]))))
        model = TargetModel.of(untouched, [planting.other])
        alarms.append(model.standing(places_of(model.map(cube.read()).scores[0])).count > 0)
    return [name, *_found(trials, model.standing), f"{100 * np.mean(alarms):.0f}"]


def _found(
    trials: Sequence[tuple[Planting, Sequence[Array]]], judge: Callable[[Sequence[Place]], Standing]
) -> list[str]:
    """A cell for each detector, and one for how often hsu says that the patch stands out."""
    ranks = np.array(
        [
            [_rank(planting, places_of(each, as_listed=True)) for each in scores]
            for planting, scores in trials
        ]
    )
    judged = [(planting, places_of(scores[0])) for planting, scores in trials]
    stands_out = [_rank(planting, places) <= judge(places).count for planting, places in judged]
    cells = [f"{100 * np.mean(each <= 3):.0f} ({100 * np.mean(each == 1):.0f})" for each in ranks.T]
    return [*cells, f"{100 * np.mean(stands_out):.0f}"]


def _rank(planting: Planting, places: Sequence[Place]) -> float:
    for rank, place in enumerate(places, 1):
        if max(abs(place.row - planting.row), abs(place.column - planting.column)) <= _FOUND_WITHIN:
            return rank
    return np.inf
