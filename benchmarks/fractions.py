"""Class fractions, intimate mixtures, and whether the uncertainty covers the true errors."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks import scenes
from benchmarks.measure import SEEDS, cell, ours, print_table, race
from hsu_app import Cube, Recipe, Unmixing, read_library, unmix
from hsu_app.core.arrays import Array, angles
from hsu_app.core.spectrum import Spectrum
from hsu_app.core.threads import thread_count
from hsu_app.pipeline.identify.resampling import on_bands

_METHODS = ("regression", "mesma")
_EXAMPLES = 15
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


def main() -> None:
    headings = ["", "mean absolute error", "within 2σ", "cover within its interval"]
    print_table("Classes, median of five seeds", headings, _classes())
    print_table("Berlin's library", ["", "pixels/s", "ratio"], _speed())
    print_table("Blind: angle ° / RMSE", ["", "linear", "`--mixing intimate`"], _intimate())
    print_table("Errors within 2σ", ["", "learned", "true spectra given"], _coverage())


def _berlin() -> tuple[Cube, Array, tuple[Spectrum, ...]]:
    stored = np.load(scenes.data("../suite/berlin_enmap.npz"))
    cube = Cube.from_array(stored["cube"].astype("f4"), wavelengths=stored["wavelengths"])
    truth = stored["A6"][..., :4].reshape(*cube.shape[:2], 2, 2).sum(axis=3)
    return cube, truth, read_library(scenes.data("../libraries/library_berlin.sli"))


def _judged(result: Unmixing, names: list[str], truth: Array) -> list[float]:
    bands = [result.names.index(name) for name in names]
    errors = result.abundances[..., bands] - truth
    known = np.isfinite(errors).all(axis=2)
    errors, deviations = errors[known], result.uncertainty[..., bands][known]
    within = np.abs(errors) <= 2 * deviations
    return [
        np.abs(errors).mean(),
        within.mean(),
        (np.abs(errors.mean(0)) <= deviations.mean(0)).mean(),
    ]


def _classes() -> Iterator[list[str]]:
    def row(title: str, runs: list[list[float]]) -> list[str]:
        error, covered, bounded = np.median(runs, axis=0)
        return [title, f"{error:.3f}", f"{covered:.0%}", f"{bounded:.0%}"]

    (cube, truth, library), names = _berlin(), ["impervious", "vegetation"]
    for method in _METHODS:
        recipes = (Recipe(classes=library, class_method=method, seed=seed) for seed in SEEDS)
        yield row(f"Berlin, {method}", [_judged(unmix(cube, r), names, truth) for r in recipes])
    yield row("Linear mixtures of Berlin's spectra", [_held_out(library, seed) for seed in SEEDS])
    for name in ("Samson", "Jasper", "Urban 4", "Moffett", "koirala_cam_FeAl", "orchard_raytraced"):
        scene = scenes.real(name) if name in scenes.REAL else scenes.converted(name)
        yield row(f"{name}, from examples", [_from_examples(scene, seed) for seed in SEEDS])


def _held_out(library: tuple[Spectrum, ...], seed: int) -> list[float]:
    """Half of the spectra are the library, and the other half make the pixels."""
    rng, names = np.random.default_rng(seed), ["impervious", "vegetation"]
    members = [[s for s in library if s.attributes["level_1"] == name] for name in names]
    halves = [np.array_split(rng.permutation(len(spectra)), 2) for spectra in members]
    A, X = rng.dirichlet([0.7, 0.7], (50, 50)), np.zeros(1)
    for k, (spectra, (_, hidden)) in enumerate(zip(members, halves, strict=True)):
        values = np.array([spectra[i].values for i in hidden])
        X = X + A[..., k, None] * values[rng.integers(len(values), size=(50, 50))]
    X += rng.standard_normal(X.shape) * 0.01 * X.mean()
    given = tuple(
        spectra[i] for spectra, (kept, _) in zip(members, halves, strict=True) for i in kept
    )
    cube = Cube.from_array(X, wavelengths=library[0].wavelengths)
    return _judged(unmix(cube, Recipe(classes=given, class_column="level_1", seed=seed)), names, A)


def _from_examples(scene: scenes.Scene, seed: int) -> list[float]:
    """As an analyst would click them: a few of the purest pixels of each material."""
    A, X, rng = scene.reference.abundances, scene.X, np.random.default_rng(seed)
    assert A is not None
    names = [f"class {k}" for k in range(scene.rank)]
    examples = [
        Spectrum("example", X[:, j], attributes={"class": name})
        for name, shares in zip(names, A.reshape(-1, scene.rank).T, strict=True)
        for j in rng.choice(np.flatnonzero(shares >= 0.95 * shares.max()), _EXAMPLES)
    ]
    return _judged(unmix(scene.cube, Recipe(classes=tuple(examples), seed=seed)), names, A)


def _speed() -> Iterator[list[str]]:
    """From the array and the library to the fractions, training included."""
    cube, _, library = _berlin()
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
    image, spectra = np.moveaxis(cube.read(), 2, 0), on_bands(library, cube)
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
