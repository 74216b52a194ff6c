"""Cover from reference plots: how often its interval holds, how wide that is, and corrections."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import fractions, ground_truth, scenes
from benchmarks.measure import print_table
from hsu_app import Recipe, Unmixing, adjusted_cover, open_cube, unmix
from hsu_app.core.arrays import Array
from hsu_app.core.progress import finish
from hsu_app.core.table import Table
from hsu_app.io.writers.tables import write_table
from hsu_app.pipeline.cover.adjusting import adjust, unseen_error
from hsu_app.pipeline.cover.correcting import corrected
from hsu_app.pipeline.cover.drawing import PlotDrawer
from hsu_app.pipeline.cover.pairing import Pairing, pair_up
from hsu_app.pipeline.cover.plot_truth import pair_by_fit
from hsu_app.pipeline.cover.randomness import Places, signs_of_choice
from solvers.survey import Design, estimate_mean

_DRAWS = 500
_DRAWS_FOR_ALARMS = 100
_DRAWS_FOR_CORRECTIONS = 10
_COUNTS = (30, 60)
# Classes with less cover than this are not scored.
_LEAST_COVER = 0.05
# The plots of this case are the truth itself, of which there are only 200.
_ONLY_AT_POINTS = "Potsdam"
# Only parts of these are labelled, and they count as pure.
_ONLY_LABELLED = ("indian_pines", "pavia_coarse", "abu_", "madonna")
_SYNTHETIC = ("syn_dc1", "syn_misicnet1", "syn_scm", "syn_hapke1")
_POWDERS = ("mustard_1989", "relab_ternary", "koirala_cam_FeAl", "koirala_asd5")
_WEIGHED_SAMPLES = 6


@dataclass(frozen=True, eq=False)
class Population:
    """The pixels whose truth is known, as columns. `truth` has a row for each of the `classes`."""

    result: Unmixing
    classes: tuple[str, ...]
    mapped: Array
    truth: Array
    pixels: Array

    @classmethod
    def of(cls, result: Unmixing, classes: tuple[str, ...], truth: Array) -> "Population":
        is_known = np.isfinite(truth).all(axis=2) & np.isfinite(result.abundances).all(axis=2)
        mapped = result.abundances[is_known].T.astype(float)
        return cls(result, classes, mapped, truth[is_known].T, np.argwhere(is_known).T)

    def pairs(self, chosen: Array) -> Pairing:
        """By name, or else by their fit on the chosen plots alone."""
        by_name = pair_up(self.result, self.classes, (), "")
        mapped = self.mapped[:, chosen]
        return pair_by_fit(by_name, by_name.spare_classes, mapped, self.truth[:, chosen])


Sampler = Callable[[Population, int, int], tuple[Array, Design]]


def _simple(population: Population, count: int, seed: int) -> tuple[Array, Design]:
    chosen = np.random.default_rng(seed).choice(population.pixels.shape[1], count, replace=False)
    return chosen, Design.of(np.zeros(count, int), np.ones(1))


def _stratified(population: Population, count: int, seed: int) -> tuple[Array, Design]:
    drawer = PlotDrawer(count, len(population.mapped), seed)
    drawer.add(0, population.mapped[:, None])
    draw = drawer.draw()
    return draw.columns, Design.of(draw.strata, draw.sizes)


def main() -> None:
    groups = {"Class maps": dict(_class_maps()), "No settings": dict(_learned_maps())}
    headings = ["holds", "its worst class", "half-width", "against plots alone", "error"]
    headings += ["map's error"]
    for title, populations in groups.items():
        rows = _rows(populations, _simple, 30)
        print_table(f"{title}, 30 random plots", ["", *headings], rows)
    print_table("In all", ["", "plots", *headings, "called not random"], _overall(groups))
    print_table(
        "Mean error of the fractions",
        ["", "plots", "as mapped", "corrected", "as hsu reports it"],
        _corrections(groups["Class maps"]),
    )
    _potsdam()


def _class_maps() -> Iterator[tuple[str, Population]]:
    for title, case_for in (fractions.TUNED_ON | fractions.HELD_OUT | fractions.OTHERS).items():
        if not title.startswith((_ONLY_AT_POINTS, *_ONLY_LABELLED)):
            case = case_for(0)
            yield title, Population.of(case.unmixed(0), tuple(case.names), case.truth)


def _learned_maps() -> Iterator[tuple[str, Population]]:
    synthetic = {name: partial(ground_truth.with_fractions, name) for name in _SYNTHETIC}
    for title, load in (ground_truth.TUNED_ON | ground_truth.HELD_OUT | synthetic).items():
        if not title.startswith((_ONLY_AT_POINTS, *_ONLY_LABELLED)):
            scene = load()
            assert scene.fractions is not None
            classes = tuple(f"class {j}" for j in range(scene.fractions.shape[2]))
            yield title, Population.of(unmix(scene.cube), classes, scene.fractions)


def _trials(population: Population, sampler: Sampler, count: int, as_labels: bool) -> Array:
    """Classes x: the share of intervals that hold, and the means of the half-width, of that from
    the plots alone, of the error, and of the map's own error.
    """
    true_cover = population.truth.mean(axis=1)
    map_cover = population.mapped.mean(axis=1)
    unstratified = Design.of(np.zeros(count, int), np.ones(1))
    found: dict[int, list[list[float]]] = {}
    for seed in range(_DRAWS):
        chosen, design = sampler(population, count, seed)
        truth = population.truth[:, chosen]
        if as_labels:  # what lies at one random point of the pixel
            point = np.random.default_rng([seed, 1]).random(count)
            truth = np.diff(truth.cumsum(axis=0) > point, axis=0, prepend=False).astype(float)
        pairing = population.pairs(chosen)
        for pair in pairing.pairs:
            (j,) = pair.classes
            errors = population.mapped[np.ix_(pair.materials, chosen)].sum(axis=0) - truth[j]
            mapped = map_cover[list(pair.materials)].sum()
            adjusted = adjust(mapped, errors, design, unseen_error(pairing, truth))
            half_width = (adjusted.high - adjusted.low) / 2
            found.setdefault(j, []).append(
                [
                    adjusted.low <= true_cover[j] <= adjusted.high,
                    half_width,
                    estimate_mean(truth[j], unstratified).half_width,
                    abs(adjusted.cover - true_cover[j]),
                    abs(mapped - true_cover[j]),
                ]
            )
    return np.array([np.mean(found[j], axis=0) for j in found if true_cover[j] > _LEAST_COVER])


def _cells(trials: Array) -> list[str]:
    holds, half_width, _, error, map_error = trials.mean(axis=0)
    ratio = (trials[:, 1] / trials[:, 2]).mean()
    shares = [f"{holds:.1%}", f"{trials[:, 0].min():.1%}"]
    return [*shares, f"{half_width:.3f}", f"{ratio:.2f}", f"{error:.3f}", f"{map_error:.3f}"]


def _rows(populations: dict[str, Population], sampler: Sampler, count: int) -> Iterator[list[str]]:
    for title, population in populations.items():
        yield [title, *_cells(_trials(population, sampler, count, as_labels=False))]


def _overall(groups: dict[str, dict[str, Population]]) -> Iterator[list[str]]:
    ways = [("random", _simple, False), ("drawn by hsu", _stratified, False)]
    for title, populations in groups.items():
        labels = [("random, a class name each", _simple, True)] if title == "Class maps" else []
        for way, sampler, as_labels in (*ways, *labels):
            for count in _COUNTS:
                trials = [_trials(each, sampler, count, as_labels) for each in populations.values()]
                alarms = [_false_alarms(each, sampler, count) for each in populations.values()]
                yield [
                    title,
                    f"{count} {way}",
                    *_cells(np.vstack(trials)),
                    f"{np.mean(alarms):.1%}",
                ]


def _false_alarms(population: Population, sampler: Sampler, count: int) -> float:
    scene = Places(population.mapped, population.pixels)
    alarms = []
    for seed in range(_DRAWS_FOR_ALARMS):
        chosen, design = sampler(population, count, seed)
        plots = Places(population.mapped[:, chosen], population.pixels[:, chosen])
        alarms.append(bool(signs_of_choice(plots, design, scene, population.result.names)))
    return float(np.mean(alarms))


def _corrections(class_maps: dict[str, Population]) -> Iterator[list[object]]:
    figures = [_corrected(population, 30) for population in class_maps.values()]
    yield [f"{len(figures)} class maps", 30, *(f"{each:.3f}" for each in np.mean(figures, axis=0))]
    worse = sum(after > before for before, after, _ in figures)
    yield ["of which worse", "", "", worse, ""]
    for name in _POWDERS:
        scene = scenes.converted(name)
        result = unmix(scene.cube, Recipe(endmembers=scene.reference.spectra, mixing="intimate"))
        assert scene.reference.abundances is not None
        population = Population.of(result, result.names, scene.reference.abundances)
        errors = _corrected(population, _WEIGHED_SAMPLES)
        yield [name, _WEIGHED_SAMPLES, *(f"{each:.3f}" for each in errors)]


def _corrected(population: Population, count: int) -> Array:
    """The errors before and after on the pixels that are no plots, and hsu's own figure for it."""
    result = population.result
    bands = [result.names.index(name) for name in population.classes]
    errors = []
    with tempfile.TemporaryDirectory() as folder:
        recipe = result.recipe.changed(plots=Path(folder, "plots.csv"), correct_map=True)
        for seed in range(_DRAWS_FOR_CORRECTIONS):
            chosen = _simple(population, count, seed)[0]
            titles = ("row", "column", *population.classes)
            plots = np.vstack([population.pixels, population.truth])[:, chosen].T.tolist()
            rows = [dict(zip(titles, plot, strict=True)) for plot in plots]
            write_table(Path(folder, "plots.csv"), Table(rows))
            better = finish(corrected(replace(result, recipe=recipe)))
            assert better.correction is not None
            others = np.delete(population.pixels, chosen, axis=1)
            truth = np.delete(population.truth, chosen, axis=1).T
            maps = (each.abundances[*others][:, bands] for each in (result, better))
            errors.append(
                [*(np.abs(m - truth).mean() for m in maps), better.correction.error_after]
            )
    return np.mean(errors, axis=0)


def _potsdam() -> None:
    cube = open_cube(scenes.data("../real/potsdam_mosaic.tif"))
    result = unmix(cube, Recipe(classes=str(scenes.data("../real/potsdam_class_points.gpkg"))))
    print("\nPotsdam, from its class points and its vegetation points:\n")
    print(adjusted_cover(result, scenes.data("../real/potsdam_vegetation_points.gpkg")))
