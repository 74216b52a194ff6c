"""Whether the model's own range of each cover holds the true cover, and how wide it is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks import fractions, ground_truth, scenes
from benchmarks.ground_truth import Surveyed
from benchmarks.measure import print_table
from hsu_app import Recipe, Unmixing, open_cube, unmix
from hsu_app.core.arrays import Array, angles
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum

_SEEDS = range(3)
_HEADINGS = ["covers", "withheld", "without a material", "held", "mean width, points"]
_HYSU_PIXEL_M2 = 0.7**2
# From far too small to far too large, for the default method, whose own is 0.4.
_LAMBDAS = (0.004, 0.04, 0.4, 4.0, 40.0)


@dataclass(frozen=True)
class Trial:
    """One class's true cover and its range. Both ends are NaN if the range is withheld."""

    truth: float
    low: float
    high: float


# From a seed.
Cases = dict[str, Callable[[int], list[Trial]]]


def main() -> None:
    everything: list[Trial] = []
    for title, kinds in _cases().items():
        rows = []
        of_title: list[Trial] = []
        for kind, cases in kinds.items():
            found = {name: _over_seeds(case) for name, case in cases.items()}
            of_kind = [trial for trials in found.values() for trial in trials]
            rows += [[name, *_summary(trials)] for name, trials in found.items()]
            rows.append([f"*{kind}*", *_summary(of_kind)])
            of_title += of_kind
        rows.append(["**all**", *_summary(of_title)])
        print_table("Ranges of cover, three seeds", [title, *_HEADINGS], rows)
        everything += of_title
    print_table("Overall", ["", *_HEADINGS], [["every scene", *_summary(everything)]])
    print_table("Mean width in points, by λ", ["", *map(str, _LAMBDAS)], _by_lambda())
    print_table("HySU's targets: area and range in m²", ["", "materials"], _hysu())


def _over_seeds(case: Callable[[int], list[Trial]]) -> list[Trial]:
    return [trial for seed in _SEEDS for trial in case(seed)]


def _summary(trials: Sequence[Trial]) -> list[object]:
    """Withheld ranges are neither held nor missed, and have no width."""
    shown = [trial for trial in trials if not np.isnan(trial.low)]
    if not shown:
        return [len(trials), len(trials), 0, "", ""]
    lost = sum(trial.high == 0 for trial in shown)
    held = np.mean([trial.low <= trial.truth <= trial.high for trial in shown])
    width = np.mean([trial.high - trial.low for trial in shown])
    return [len(trials), len(trials) - len(shown), lost, f"{held:.0%}", f"{100 * width:.1f}"]


def _trials(result: Unmixing, names: Sequence[str], truth: Array) -> list[Trial]:
    """A class that no material stands for has a cover of exactly 0, and so is missed."""
    ranges = ground_truth.cover_ranges(result, truth)
    true_covers = truth[ground_truth.is_compared(result.abundances, truth)].mean(axis=0)
    return [
        Trial(true_cover, *ranges.get(name, (0.0, 0.0)))
        for name, true_cover in zip(names, true_covers, strict=True)
    ]


def _in_classes(result: Unmixing, classes: Sequence[int], truth: Array) -> list[Trial]:
    """`classes` has each material's band of the truth. Those of one band are merged."""
    tags = (replace(tag, name=str(k)) for tag, k in zip(result.tags, classes, strict=True))
    names = [str(k) for k in range(truth.shape[2])]
    return _trials(replace(result, tags=tuple(tags)), names, truth)


def _learned(survey: Callable[[], Surveyed], has_rank: bool, seed: int) -> list[Trial]:
    """The materials are put in classes as in `ground_truth.map_errors`."""
    scene = survey()
    assert scene.fractions is not None
    recipe = Recipe(rank=scene.fractions.shape[2]) if has_rank else Recipe()
    result = unmix(scene.cube, recipe.changed(seed=seed))
    merge, is_scored = ground_truth.merge_into_classes(result.abundances, scene.fractions)
    classes = np.where(merge.any(axis=1), merge.argmax(axis=1), -1)
    return _in_classes(result, classes.tolist(), scene.fractions[..., is_scored])


def _paired(
    survey: Callable[[], Surveyed], is_given: bool, seed: int, **settings: object
) -> list[Trial]:
    """Each material goes with one reference spectrum, which is either given or to be learned."""
    scene = survey()
    assert scene.fractions is not None
    assert scene.spectra is not None
    spectra = tuple(Spectrum(f"reference {k}", w) for k, w in enumerate(scene.spectra.T))
    recipe = Recipe(endmembers=spectra) if is_given else Recipe(rank=len(spectra))
    result = unmix(scene.cube, recipe.changed(seed=seed, **settings))
    between = angles(result.endmembers, scene.spectra[result.band_indices])
    return _in_classes(result, linear_sum_assignment(between)[1].tolist(), scene.fractions)


def _classes(case_for: Callable[[int], fractions.ClassCase], seed: int) -> list[Trial]:
    case = case_for(seed)
    return _trials(case.unmixed(seed), case.names, case.truth)


def _minerals(rank: int, concentration: float, purest: float, decibels: int, seed: int) -> Surveyed:
    scene = scenes.minerals(rank, concentration, purest, decibels, seed)
    return Surveyed(scene.cube, scene.reference.abundances, scene.M)


def _real_cases(surveys: ground_truth.Scenes, classes: fractions.Cases) -> dict[str, Cases]:
    kinds: dict[str, Cases] = {"no settings": {}, "rank given": {}, "spectra given": {}}
    for name, survey in surveys.items():
        scene = survey()
        assert scene.fractions is not None
        kinds["no settings"][f"{name}, no settings"] = partial(_learned, survey, False)
        if scene.fractions.shape[2] > 1:
            kinds["rank given"][f"{name}, rank given"] = partial(_learned, survey, True)
        if scene.spectra is not None:
            kinds["spectra given"][f"{name}, spectra given"] = partial(_paired, survey, True)
    kinds["classes"] = {name: partial(_classes, case) for name, case in classes.items()}
    return kinds


def _paired_cases(surveys: ground_truth.Scenes, **settings: object) -> Cases:
    return {
        f"{name}, {way} given": partial(_paired, survey, way == "spectra", **settings)
        for name, survey in surveys.items()
        for way in ("rank", "spectra")
    }


def _from_suite(*names: str) -> ground_truth.Scenes:
    return {name: partial(ground_truth.with_fractions, name) for name in names}


def _simulated(seed: int, *kinds: tuple[int, float, float, int]) -> ground_truth.Scenes:
    return {f"{kind[0]} minerals, {kind[3]} dB": partial(_minerals, *kind, seed) for kind in kinds}


def _cases() -> dict[str, dict[str, Cases]]:
    """A scene is on the same side for every kind, but for two class libraries on tuned scenes."""
    held_out_classes = {
        name: case
        for name, case in fractions.TUNED_ON.items()
        if name.partition(",")[0] in ground_truth.HELD_OUT
    }
    tuned_classes = {
        name: case for name, case in fractions.TUNED_ON.items() if name not in held_out_classes
    }
    tuned_classes["Berlin, MESMA"] = fractions.OTHERS["Berlin, MESMA"]
    tuned_linear = _from_suite("syn_dc1", "syn_misicnet1", "syn_scm")
    tuned_linear |= _simulated(1, (3, 1, 1, 20), (5, 1, 0.75, 35), (8, 0.3, 1, 40))
    held_out_linear = _simulated(2, (4, 0.5, 1, 25), (6, 1, 0.8, 30), (7, 0.2, 1, 45))
    powders = _from_suite("mustard_1989", "relab_ternary", "syn_hapke1", "koirala_asd5")
    return {
        "Tuned on": {
            **_real_cases(ground_truth.TUNED_ON, tuned_classes),
            "simulated": _paired_cases(tuned_linear),
        },
        "Not tuned on": {
            **_real_cases(ground_truth.HELD_OUT, held_out_classes | fractions.HELD_OUT),
            "simulated": _paired_cases(held_out_linear),
        },
        "Not tuned on, and not linear": {
            "`--mixing intimate`": _paired_cases(powders, mixing="intimate"),
            "unmixed as linear": _paired_cases(
                _from_suite("koirala_cam_FeAl", "orchard_raytraced")
            ),
        },
    }


def _by_lambda() -> Iterator[list[object]]:
    for name in ("Samson", "Jasper", "Urban"):
        survey = ground_truth.TUNED_ON[name]
        summaries = (_summary(_paired(survey, False, 0, lam=lam)) for lam in _LAMBDAS)
        yield [
            name,
            *(f"{width} ({held} held, {none} withheld)" for _, none, _, held, width in summaries),
        ]


def _hysu() -> Iterator[list[str]]:
    """The crop has a target of 9 m² of each material. The whole scene has smaller ones too."""
    crop = scenes.real("HySU")
    whole = open_cube(scenes.data("DLR_HySU_HS_full.tif"))
    given = Recipe(endmembers=crop.reference.spectra)
    for title, cube, recipe in (
        ("The crop, rank given", crop.cube, Recipe(rank=crop.rank)),
        ("The crop, spectra given", crop.cube, given),
        ("The whole scene, no settings", whole, Recipe()),
        ("The whole scene, spectra given", whole, given),
    ):
        result = finish(unmix(cube, recipe).calibrated())
        total = np.isfinite(result.brightness).sum() * _HYSU_PIXEL_M2
        areas = total * np.nanmean(result.abundances, axis=(0, 1))
        ranges = total * np.array([*ground_truth.cover_ranges(result, result.abundances).values()])
        figures = sorted(zip(areas, *ranges.T, strict=True))
        yield [title, ", ".join("{:.1f} ({:.1f}–{:.1f})".format(*each) for each in figures)]
