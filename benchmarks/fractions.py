"""Class fractions, intimate mixtures, and whether the uncertainty covers the true errors."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks import ground_truth, scenes
from benchmarks.measure import SEEDS, cell, ours, print_table, race, tally
from hsu_app import Cube, Recipe, Unmixing, read_library, unmix
from hsu_app.core.arrays import Array, angles
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum
from hsu_app.core.threads import thread_count
from hsu_app.pipeline.identify.resampling import on_bands

_METHODS = ("regression", "mesma")
# Those of Berlin's classes that cover over 1 % of what was mapped.
_TOWN_CLASSES = ("impervious", "vegetation")
# Pixels of each material: about as many as an analyst would click.
_EXAMPLES = 15
# An example holds at least this share of the largest fraction that its material has anywhere.
_NEARLY_PUREST = 0.95
# No class has this much of a pixel that counts as mixed.
_MIXED_FRACTION = 0.8
# hc / kT in Planck's law, in nm, for the sun's 5772 K.
_SUN_NM = 2493.0
_TILES = (12, 12)  # Berlin, repeated to the size of a satellite's scene
# MESMA is under the GPL, so it runs as a program of its own, in the Python that this names.
_PEER_PYTHON = os.environ.get("MESMA_PYTHON")
_PEER = """
import json, sys, time, numpy as np
from mesma.core.mesma import MesmaCore, MesmaModels
given, models, times = np.load(sys.argv[1]), MesmaModels(), []
models.setup(given["classes"])
for cores in {1, int(sys.argv[2])}:
    started = time.perf_counter()
    MesmaCore(cores).execute(given["image"].copy(), given["library"], models.return_look_up_table(),
                             models.em_per_class, log=lambda *words, **options: None)
    times.append(time.perf_counter() - started)
print(json.dumps(min(times)))
"""


@dataclass(frozen=True, eq=False)
class ClassCase:
    """A cube, a library whose classes are in the attribute `class`, and the true fractions.

    truth: lines x samples x `names`, NaN where nobody looked.
    names: the classes that are scored. The library may have more.
    """

    cube: Cube
    library: tuple[Spectrum, ...]
    names: Sequence[str]
    truth: Array
    method: str = "regression"

    def unmixed(self, seed: int) -> Unmixing:
        recipe = Recipe(
            classes=self.library, class_column="class", class_method=self.method, seed=seed
        )
        return unmix(self.cube, recipe)


class ClassScores(NamedTuple):
    """Means over the scored classes, in fractions of 1."""

    fraction_error: float  # the mean of |map - truth| over the pixels
    cover_error: float  # |mean(map) - mean(truth)|
    within_two_deviations: float  # the share of the pixels' errors
    cover_within_interval: (
        float  # the share of the classes; a withheld range does not count as held
    )


# From a seed, which picks the examples if the case has any.
Cases = dict[str, Callable[[int], ClassCase]]


def main() -> None:
    headings = ["fractions' error", "cover's error", "within 2σ", "cover within its interval"]
    headings += ["misfit", "assessment"]
    for title, cases in (
        ("Tuned on", TUNED_ON),
        ("Not tuned on", HELD_OUT),
        ("Other mixtures and MESMA", OTHERS),
        ("Wrong libraries", WRONG_LIBRARIES),
    ):
        print_table("Classes, median of five seeds", [title, *headings], _classes(cases))
    print_table("Berlin's library", ["", "pixels/s", "ratio"], _speed())
    print_table("Blind: angle ° / RMSE", ["", "linear", "`--mixing intimate`"], _intimate())
    print_table("Errors within 2σ", ["", "learned", "true spectra given"], _coverage())


def class_scores(result: Unmixing, case: ClassCase) -> ClassScores:
    bands = [result.names.index(name) for name in case.names]
    errors = result.abundances[..., bands] - case.truth
    is_known = np.isfinite(errors).all(axis=2)
    errors = errors[is_known]
    deviations = result.uncertainty[..., bands][is_known]
    cover_errors = np.abs(errors.mean(axis=0))
    ranges = ground_truth.cover_ranges(result, case.truth)
    low, high = np.array([ranges[name] for name in case.names]).T
    true_cover = case.truth[is_known].mean(axis=0)
    return ClassScores(
        fraction_error=np.abs(errors).mean(),
        cover_error=cover_errors.mean(),
        within_two_deviations=(np.abs(errors) <= 2 * deviations).mean(),
        cover_within_interval=((low <= true_cover) & (true_cover <= high)).mean(),
    )


def _classes(cases: Cases) -> Iterator[list[str]]:
    for title, case_for in cases.items():
        figures, levels = zip(*(_run(case_for(seed), seed) for seed in SEEDS), strict=True)
        error, cover_error, covered, bounded, misfit = np.median(figures, axis=0)
        errors = [f"{error:.3f}", f"{cover_error:.3f}"]
        yield [title, *errors, f"{covered:.0%}", f"{bounded:.0%}", f"{misfit:.1%}", tally(levels)]


def _run(case: ClassCase, seed: int) -> tuple[list[float], str]:
    """The scores and the library's misfit, and the assessment's level."""
    result = finish(case.unmixed(seed).with_measurements())
    assert result.measurements is not None
    return [*class_scores(result, case), result.measurements.misfit], result.assessment.level


@cache
def _library(file: str, column: str) -> tuple[Spectrum, ...]:
    """With its classes taken from that column."""
    spectra = read_library(scenes.data(f"../libraries/{file}"))
    return tuple(_in_class(spectrum, spectrum.attributes[column]) for spectrum in spectra)


def _in_class(spectrum: Spectrum, name: str) -> Spectrum:
    return replace(spectrum, attributes={"class": name})


def _berlin_library() -> tuple[Spectrum, ...]:
    return _library("library_berlin.sli", "level_1")


def _berlin(seed: int, method: str = "regression") -> ClassCase:
    berlin = ground_truth.berlin()
    assert berlin.fractions is not None
    return ClassCase(berlin.cube, _berlin_library(), _TOWN_CLASSES, berlin.fractions, method)


def _berlin_in_detail(seed: int) -> ClassCase:
    truth = np.load(scenes.data("../suite/berlin_enmap.npz"))["A6"][..., :4]
    library = _library("library_berlin.sli", "level_3")
    names = ("roof", "pavement", "low vegetation", "tree")
    return ClassCase(ground_truth.berlin().cube, library, names, truth)


def _from_santa_barbara(case_for: Callable[[int], ClassCase], seed: int) -> ClassCase:
    """With a library of another town, climate and sensor."""
    renamed = {"GV": "vegetation", "NPV": "vegetation", "SOIL": "soil", "water": "water"}
    library = tuple(
        _in_class(spectrum, renamed.get(spectrum.attributes["class"], "impervious"))
        for spectrum in _library("roberts2017_urban.sli", "Level_2")
    )
    return replace(case_for(seed), library=library)


def _potsdam(seed: int) -> ClassCase:
    potsdam = ground_truth.potsdam()
    assert potsdam.fractions is not None
    return ClassCase(potsdam.cube, _berlin_library(), ["vegetation"], potsdam.fractions)


def _potsdam_from_points(seed: int) -> ClassCase:
    """The library is the pixels under the EnMAP-Box team's class points."""
    case = _potsdam(seed)
    values = case.cube.read()
    library = tuple(
        Spectrum("example", values[row, column].astype(float), attributes={"class": str(name)})
        for row, column, name in ground_truth.potsdam_points(case.cube, "class", "level_1")
        if np.isfinite(values[row, column]).any()
    )
    return replace(case, library=library)


def _patch(name: str, seed: int) -> ClassCase:
    """Its library comes from other fields than its pixels."""
    stored = np.load(scenes.data(f"../suite/{name}.npz"))
    names = stored["names"].tolist()
    library = tuple(
        Spectrum("example", values.astype(float), attributes={"class": names[k]})
        for values, k in zip(stored["L"], stored["L_class"], strict=True)
    )
    return ClassCase(Cube.from_array(stored["cube"].astype("f4")), library, names, stored["A"])


def _from_examples(survey: Callable[[], ground_truth.Surveyed], seed: int) -> ClassCase:
    """As an analyst would click them: a few of the purest pixels of each material."""
    scene = survey()
    assert scene.fractions is not None
    rng = np.random.default_rng(seed)
    pixels = scene.cube.read().reshape(-1, scene.cube.bands).astype(float)
    shares_by_class = np.nan_to_num(scene.fractions).reshape(len(pixels), -1).T
    names = [f"class {k}" for k in range(len(shares_by_class))]
    examples = tuple(
        Spectrum("example", pixels[j], attributes={"class": name})
        for name, shares in zip(names, shares_by_class, strict=True)
        for j in rng.choice(np.flatnonzero(shares >= _NEARLY_PUREST * shares.max()), _EXAMPLES)
    )
    return ClassCase(scene.cube, examples, names, scene.fractions)


def _examples_in(survey: Callable[[str], ground_truth.Surveyed], *names: str) -> Cases:
    return {
        f"{name}, from examples": partial(_from_examples, partial(survey, name)) for name in names
    }


def _linear_mixtures(seed: int) -> ClassCase:
    """Half of Berlin's spectra are the library, and the other half make the pixels."""
    rng = np.random.default_rng(seed)
    library = _berlin_library()
    members = [[s for s in library if s.attributes["class"] == name] for name in _TOWN_CLASSES]
    halves = [np.array_split(rng.permutation(len(spectra)), 2) for spectra in members]
    A = rng.dirichlet([0.7, 0.7], (50, 50))
    X = np.zeros(1)
    given: list[Spectrum] = []
    for k, (spectra, (kept, hidden)) in enumerate(zip(members, halves, strict=True)):
        values = np.array([spectra[i].values for i in hidden])
        X = X + A[..., k, None] * values[rng.integers(len(values), size=(50, 50))]
        given += [spectra[i] for i in kept]
    X += rng.standard_normal(X.shape) * 0.01 * X.mean()
    cube = Cube.from_array(X, wavelengths=library[0].wavelengths)
    return ClassCase(cube, tuple(given), _TOWN_CLASSES, A)


def _only_mixed(case_for: Callable[[int], ClassCase], seed: int) -> ClassCase:
    """The scene without its pure pixels, as a coarser sensor would see it."""
    case = case_for(seed)
    is_mixed = case.truth.max(axis=2) < _MIXED_FRACTION
    cube = Cube.from_array(case.cube.read()[is_mixed][:, None], wavelengths=case.cube.wavelengths)
    return replace(case, cube=cube, truth=case.truth[is_mixed][:, None])


def _without(missing: str, case_for: Callable[[int], ClassCase], seed: int) -> ClassCase:
    """The library lacks one class, and the others are scored."""
    case = case_for(seed)
    library = tuple(s for s in case.library if s.attributes["class"] != missing)
    kept = [k for k, name in enumerate(case.names) if name != missing]
    return ClassCase(case.cube, library, [case.names[k] for k in kept], case.truth[..., kept])


def _berlin_as_radiance(seed: int) -> ClassCase:
    """The cube is multiplied by the sun's spectrum, as a black body's with a peak of 1."""
    case = _berlin(seed)
    nm = case.cube.wavelengths
    assert nm is not None
    sunlight = nm**-5.0 / np.expm1(_SUN_NM / nm)
    radiance = case.cube.read() * (sunlight / sunlight.max())
    return replace(case, cube=Cube.from_array(radiance.astype("f4"), wavelengths=nm))


def _berlin_from_minerals(seed: int) -> ClassCase:
    """USGS minerals stand in for the classes, so the fractions can only be right by chance."""
    usgs = read_library(scenes.data("../libraries/s06av95a_envi.sli"))
    minerals = {"impervious": "Kaolinite", "vegetation": "Olivine", "soil": "Hematite"}
    library = tuple(
        _in_class(spectrum, name)
        for name, mineral in minerals.items()
        for spectrum in usgs
        if spectrum.name.startswith(mineral)
    )
    return replace(_berlin(seed), library=library)


TUNED_ON: Cases = {
    "Berlin": _berlin,
    "Berlin, four classes": _berlin_in_detail,
    "Berlin, Santa Barbara's library": partial(_from_santa_barbara, _berlin),
    "Potsdam, Berlin's library": _potsdam,
    "Potsdam, from class points": _potsdam_from_points,
    "salinas_patch": partial(_patch, "salinas_patch"),
    "pines_patch": partial(_patch, "pines_patch"),
    **_examples_in(ground_truth.published, "Samson", "Jasper", "Urban 4", "Moffett"),
    **_examples_in(ground_truth.with_labels, "indian_pines", "pavia_coarse"),
}
HELD_OUT: Cases = {
    "Potsdam, Santa Barbara's library": partial(_from_santa_barbara, _potsdam),
    **_examples_in(ground_truth.published, "Urban 6"),
    **_examples_in(ground_truth.with_labels, "abu_airport4", "abu_urban3", "madonna_building"),
}
OTHERS: Cases = {
    "Berlin, MESMA": partial(_berlin, method="mesma"),
    "Linear mixtures of Berlin's spectra": _linear_mixtures,
    **{
        f"{name}, only mixed pixels": partial(_only_mixed, TUNED_ON[name])
        for name in ("Berlin", "pines_patch", "Samson, from examples")
    },
    **_examples_in(ground_truth.with_fractions, "koirala_cam_FeAl", "orchard_raytraced"),
}
WRONG_LIBRARIES: Cases = {
    "Berlin without vegetation": partial(_without, "vegetation", _berlin),
    "Berlin without impervious": partial(_without, "impervious", _berlin),
    "pines_patch without woods": partial(_without, "woods", TUNED_ON["pines_patch"]),
    "Jasper without water": partial(_without, "class 1", TUNED_ON["Jasper, from examples"]),
    "Berlin as radiance": _berlin_as_radiance,
    "Berlin, USGS minerals": _berlin_from_minerals,
}


def _speed() -> Iterator[list[str]]:
    """From the array and the library to the fractions, training included."""
    cube = ground_truth.berlin().cube
    library = read_library(scenes.data("../libraries/library_berlin.sli"))
    large = Cube.from_array(np.tile(cube.read(), (*_TILES, 1)), wavelengths=cube.wavelengths)
    recipes = [Recipe(classes=library, class_method=method) for method in _METHODS]
    times = race(*(partial(lambda r: unmix(large, r).abundances, r) for r in recipes), rounds=3)
    peer = _peer_rate(cube, library)
    yield ["MESMA from PyPI", f"{peer:,.0f}" if peer else "skipped: MESMA_PYTHON is not set", "1"]
    for method, taken in zip(_METHODS, times, strict=True):
        rate = large.lines * large.samples / taken
        yield [method, f"{rate:,.0f}", f"{rate / peer:.0f}" if peer else ""]


def _peer_rate(cube: Cube, library: tuple[Spectrum, ...]) -> float | None:
    if _PEER_PYTHON is None:
        return None
    image = np.moveaxis(cube.read(), 2, 0)
    spectra = on_bands(library, cube)
    image, spectra = (values / (10_000 if values.max() > 10 else 1) for values in (image, spectra))
    with tempfile.TemporaryDirectory() as folder:
        classes = [spectrum.attributes["level_1"] for spectrum in library]
        np.savez(path := Path(folder, "given.npz"), image=image, library=spectra, classes=classes)
        command = [_PEER_PYTHON, "-c", _PEER, str(path), str(thread_count())]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return cube.lines * cube.samples / json.loads(printed.splitlines()[-1])


def _intimate() -> Iterator[list[str]]:
    for name in ("mustard_1989", "relab_ternary", "syn_hapke1", "koirala_asd5"):
        scene = scenes.converted(name)
        runs = (
            [ours(scene, seed, mixing=kind) for seed in SEEDS] for kind in ("linear", "intimate")
        )
        yield [name, *(cell(scores, "fraction_rmse") for scores in runs)]


def _coverage() -> Iterator[list[str]]:
    cases = {name: scenes.converted(name) for name in ("syn_dc1", "syn_misicnet1", "syn_scm")}
    for rank, concentration, purest, decibels in ((3, 1, 1, 20), (5, 1, 0.75, 35), (8, 0.3, 1, 40)):
        title = f"{rank} minerals, {decibels} dB"
        cases[title] = scenes.minerals(rank, concentration, purest, decibels, 1)
    shaded = cases["5 minerals, 35 dB"]
    light = np.random.default_rng(0).uniform(0.7, 1.3, (*shaded.cube.shape[:2], 1))
    cases["5 minerals, shaded"] = replace(shaded, cube=Cube.from_array(shaded.cube.read() * light))
    cases |= {name: scenes.real(name) for name in ("Jasper", "Urban 4")}
    cases["berlin_enmap"] = scenes.converted("berlin_enmap")
    for name, scene in cases.items():
        recipes = Recipe(rank=scene.rank), Recipe(endmembers=scene.reference.spectra)
        yield [name, *(f"{_covered(scene, unmix(scene.cube, r)):.1%}" for r in recipes)]


def _covered(scene: scenes.Scene, result: Unmixing) -> float:
    order = linear_sum_assignment(angles(scene.M[result.band_indices], result.endmembers))[1]
    errors = np.abs(result.abundances[..., order] - scene.reference.abundances)
    return float((errors <= 2 * result.uncertainty[..., order])[np.isfinite(errors)].mean())
