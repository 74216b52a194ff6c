"""Mineral maps and minerals' names: on Cuprite, on diluted samples, and where there are none."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.measure import SEEDS, print_table
from benchmarks.naming import COMMON, field_bands, minerals_of, sample
from benchmarks.scenes import data
from hsu_app import Cube, Recipe, open_cube, read_library, unmix
from hsu_app.core.arrays import Array
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.references import read_reference
from hsu_app.pipeline.identify.diagnostic_ranges import IRON, VIBRATIONS, DiagnosticRange
from hsu_app.pipeline.identify.matching import AlignedLibrary
from hsu_app.pipeline.identify.mineralogy import group_of, mineral_of
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.identify.verdicts import identify, judge
from hsu_app.pipeline.minerals.model import GroupMaps, MineralModel

# Of the dilutions, and of the choice of pairs.
_SEED = 100
# How often each single spectrum is diluted, and how many pairs are drawn.
_DRAWS = 3
_PAIRS = 1000
# The mineral's share of a diluted spectrum, and the deviation of its noise in reflectance.
_SHARE = 0.3
_NOISE = 0.001
# In nm: how far the fitted window is moved.
_MOVE_NM = 20
# Tetracorder's kaolinite includes what it calls halloysite.
_COUNTS_AS = {"Halloysite": "Kaolinite"}
# Minerals that are often reported as one, since they have the same bands near 2.2 µm.
_TWINS = {**_COUNTS_AS, "Illite": "Muscovite", "Tremolite": "Actinolite"}
# The common minerals that have no band near 2.2 µm.
_OXIDES = ("Goethite", "Hematite")

# MICA has dependencies of its own, so it runs as a program, in the Python that this names.
_PEER_PYTHON = os.environ.get("MICA_PYTHON")
_NO_PEER = "skipped: MICA_PYTHON is not set"
_PEER = """
import json, sys, numpy as np
from cramm import MicaEngine
given = np.load(sys.argv[1])
um, widths, bands = given["um"], given["widths"], given["bands"]
found = MicaEngine()._classifier.classify(given["image"], um[bands], um, widths, bands, n_workers=1)
print(json.dumps([found.index[k] if fit > 0 else "" for k, fit in zip(found.num, found.fit)]))
"""
# MICA's classes that answer to Tetracorder's three, grouped as those are: an even mixture with
# alunite is alunite.
_PEER_CLASSES = {
    "Alunite": ("alunite_", "alunite.5+", "pyrophyllite.5+alunite.5"),
    "Kaolinite": ("kaolinite_", "kaolinite+", "alunite.25+", "pyrophyllite.25+kaolinite.75"),
    "Montmorillonite": ("montmorillonite",),
}
# Its classes that are no mineral.
_PEER_OTHERS = ("veg", "snow", "water", "grass")


def main() -> None:
    usgs = read_library(data("../libraries/s07_AV95_envi.sli"))
    print_table("The Cuprite crop's eight materials", ["seed", "names"], _cuprite_names(usgs))
    headings = ["", "alunite", "kaolinite", "montmorillonite", "mean"]
    print_table("Recall of Tetracorder's classes in the crop", headings, _cuprite_map(usgs))
    headings = ["", "trials", "right", "right or a twin", "none", "one too many"]
    print_table("Samples left out of the library and diluted", headings, _left_out(usgs))
    headings = ["", "pixels", "given a mineral", "by MICA"]
    print_table("Where there are no minerals", headings, _false_alarms(usgs))


def cuprite() -> tuple[Cube, dict[str, Array]]:
    """The crop with its nominal wavelengths, and Tetracorder's classes."""
    cube = open_cube(data("Rcuprite50x90x188.mat"), wavelengths="cuprite")
    return cube, dict(np.load(data("../targets/cuprite_crop.npz")))


def mapped(
    library: Sequence[Spectrum],
    cube: Cube,
    ranges: Sequence[DiagnosticRange] = (VIBRATIONS, IRON),
) -> tuple[MineralModel, tuple[GroupMaps, ...]]:
    block = cube.read()
    bands = _usable_bands(cube)
    pixels = block.reshape(-1, cube.bands)[:, bands]
    pixels = pixels[np.isfinite(pixels).all(axis=1)]
    model = MineralModel.of(library, cube, bands, pixels.T, [], ranges)
    return model, model.map(block)


def _usable_bands(cube: Cube) -> Array:
    """Those that are not marked as bad, and that most pixels have."""
    counts = np.isfinite(cube.read()).sum(axis=(0, 1))
    return np.setdiff1d(np.flatnonzero(counts > 0.75 * counts.max()), cube.bad_bands)


def _peer(cube: Cube, unit: float = 1.0) -> Array | None:
    """The name of MICA's class for each pixel, or an empty one."""
    if _PEER_PYTHON is None:
        return None
    um = np.nan_to_num(cube.wavelengths) / 1000
    widths = np.full(cube.bands, 0.01) if cube.fwhm is None else cube.fwhm / 1000
    image = np.nan_to_num(cube.read() / unit)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "given.npz")
        np.savez(path, image=image, um=um, widths=widths, bands=_usable_bands(cube))
        command = [_PEER_PYTHON, "-c", _PEER, str(path)]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return np.array(json.loads(printed.splitlines()[-1])).reshape(cube.shape[:2])


def _cuprite_names(usgs: Sequence[Spectrum]) -> Iterator[list[object]]:
    cube, _ = cuprite()
    for seed in SEEDS:
        result = unmix(cube, Recipe(rank=8, seed=seed))
        verdicts = identify(result.W, usgs, cube, result.band_indices)
        yield [seed, ", ".join(sorted(verdict.name or "none" for verdict in verdicts))]


def recalls(usgs: Sequence[Spectrum], move: float = 0.0) -> list[float]:
    """Of Tetracorder's three classes, with the fitted window moved by so many nm."""
    cube, reference = cuprite()
    low, high = VIBRATIONS.window
    model, (maps,) = mapped(usgs, cube, [replace(VIBRATIONS, window=(low + move, high + move))])
    names = np.array([_COUNTS_AS.get(name, name) for name in model.groups[0].minerals])
    return _recalls(np.where(maps.dominant < 0, "", names[maps.dominant]), reference)


def _recalls(names: Array, reference: dict[str, Array]) -> list[float]:
    return [
        float(np.mean(names[reference["classes"] == place] == name))
        for place, name in enumerate(reference["class_names"])
    ]


def _cuprite_map(usgs: Sequence[Spectrum]) -> Iterator[list[object]]:
    def row(title: str, shares: list[float]) -> list[object]:
        return [title, *(f"{share:.2f}" for share in (*shares, np.mean(shares)))]

    yield row("hsu", recalls(usgs))
    yield row(f"the window {_MOVE_NM} nm shorter", recalls(usgs, -_MOVE_NM))
    yield row(f"the window {_MOVE_NM} nm longer", recalls(usgs, _MOVE_NM))
    elsewhere = [spectrum for spectrum in usgs if " CU" not in spectrum.name]
    yield row("without the library's samples from Cuprite", recalls(elsewhere))
    cube, reference = cuprite()
    if (classes := _peer(cube, unit=10_000)) is None:
        yield ["MICA", _NO_PEER, "", "", ""]
        return
    names = np.full(classes.shape, "", object)
    for name, beginnings in _PEER_CLASSES.items():
        for beginning in beginnings:
            names[np.char.startswith(classes, beginning)] = name
    yield row("MICA", _recalls(names, reference))


@dataclass(frozen=True, eq=False)
class _Trial:
    """A diluted spectrum, the minerals in it, and which of the library's spectra it may not see."""

    values: Array
    truth: tuple[str, ...]
    hidden: Array


def diluted(values: Array, nm: Array, rng: np.random.Generator) -> Array:
    """Mixed with a featureless slope that is as bright, and with noise."""
    along = (nm - nm.min()) / np.ptp(nm) - 0.5
    featureless = np.nanmean(values) * np.maximum(1 + 0.5 * rng.standard_normal() * along, 0.1)
    return _SHARE * values + (1 - _SHARE) * featureless + rng.normal(0, _NOISE, len(nm))


def _trials(
    usgs: Sequence[Spectrum], wanted: Sequence[str], pairs: int = 0
) -> tuple[list[_Trial], list[_Trial]]:
    """Each whole spectrum of those minerals that has a fellow sample; and even mixtures of two."""
    cube, bands = field_bands(usgs)
    aligned = on_bands(usgs, cube)
    minerals = np.array([mineral_of(spectrum) or "" for spectrum in usgs])
    samples = np.array([sample(spectrum.name) for spectrum in usgs])
    is_whole = np.isfinite(aligned[bands]).all(axis=0)
    is_whole[len(minerals_of(usgs)) :] = False
    places = {name: np.flatnonzero(is_whole & (minerals == name)) for name in wanted}
    places = {name: each for name, each in places.items() if len(set(samples[each])) > 1}
    rng = np.random.default_rng(_SEED)

    def trial(*parts: int) -> _Trial:
        values = diluted(aligned[:, parts].mean(axis=1), cube.wavelengths, rng)
        return _Trial(values, tuple(minerals[[*parts]]), np.isin(samples, samples[[*parts]]))

    singles = [trial(k) for each in places.values() for k in each for _ in range(_DRAWS)]
    mixtures = []
    while len(mixtures) < pairs:
        names = rng.choice(list(places), 2, replace=False)
        if len({_TWINS.get(name, name) for name in names}) == 2:
            mixtures.append(trial(*(rng.choice(places[name]) for name in names)))
    return singles, mixtures


def _left_out(usgs: Sequence[Spectrum]) -> Iterator[list[object]]:
    cube, bands = field_bands(usgs)
    library = AlignedLibrary(usgs, cube, bands)
    singles, pairs = _trials(usgs, [name for name in COMMON if name not in _OXIDES], _PAIRS)
    oxides, _ = _trials(usgs, IRON.minerals)

    def by_map(trial: _Trial, where: DiagnosticRange = VIBRATIONS) -> list[str]:
        rest = [usgs[k] for k in np.flatnonzero(~trial.hidden & (library.minerals != ""))]
        model = MineralModel.of(rest, cube, bands, trial.values[bands, None], [], [where])
        strengths = model.map(trial.values[None, None])[0].strengths[0, 0]
        return [model.groups[0].minerals[k] for k in np.argsort(-strengths) if strengths[k] > 0]

    yield _scored("The map, one mineral", singles, [by_map(each) for each in singles])
    yield _scored("The map, two", pairs, [by_map(each) for each in pairs])
    yield _scored("The map of iron oxides", oxides, [by_map(each, IRON) for each in oxides])
    for count, trials in (("one mineral", singles), ("two", pairs)):
        verdicts = [judge(library.rank(t.values[bands]).without(t.hidden)) for t in trials]
        listed = [
            [library.minerals[match.place] for match in verdict.matches[: len(trials[0].truth)]]
            for verdict in verdicts
        ]
        yield _scored(f"The first matches, {count}", trials, listed)
        named = [verdict.name.split(" + ") if verdict.name else [] for verdict in verdicts]
        yield _scored(f"The name given, {count}", trials, named)

    block = np.array([trial.values for trial in singles])[None]
    classes = _peer(Cube.from_array(block[..., bands], wavelengths=cube.wavelengths[bands]))
    if classes is None:
        yield ["MICA, one mineral", _NO_PEER, "", "", "", ""]
    else:
        answers = [
            [_peer_mineral(name, trial)] if name else []
            for name, trial in zip(classes[0], singles, strict=True)
        ]
        yield [*_scored("MICA, one mineral", singles, answers)[:-1], ""]


def _peer_mineral(name: str, trial: _Trial) -> str:
    """Any class whose name holds the mineral's counts, even that of a mixture."""
    (truth,) = trial.truth
    twins = [each for each in COMMON if _TWINS.get(each, each) == _TWINS.get(truth, truth)]
    return next((each for each in (truth, *twins) if each.lower() in name.lower()), name)


def _scored(title: str, trials: Sequence[_Trial], answers: Sequence[list[str]]) -> list[object]:
    """An answer is right if it begins with the minerals that are there, in any order."""

    def is_twin(said: str, truth: str) -> bool:
        return _TWINS.get(said, said) == _TWINS.get(truth, truth) or said == group_of(truth)

    outcomes = []
    for trial, answer in zip(trials, answers, strict=True):
        first = answer[: len(trial.truth)]
        outcomes.append(
            [
                set(first) == set(trial.truth),
                all(any(is_twin(said, truth) for said in first) for truth in trial.truth),
                not answer,
                len(answer) > len(trial.truth),
            ]
        )
    return [title, len(trials), *(f"{share:.1%}" for share in np.mean(outcomes, axis=0))]


def _false_alarms(usgs: Sequence[Spectrum]) -> Iterator[list[object]]:
    for cube, places in (_jasper(), _potsdam(), _santa_barbara()):
        _, maps = mapped(usgs, cube)
        has_mineral = np.any([each.dominant >= 0 for each in maps], axis=0)
        classes = _peer(cube, unit=10_000 if np.nanmax(cube.read()) > 10 else 1)
        for title, where in places.items():
            peer = _NO_PEER if classes is None else f"{_peer_share(classes[where]):.1%}"
            yield [title, int(where.sum()), f"{has_mineral[where].mean():.1%}", peer]


def _peer_share(classes: Array) -> float:
    is_other = [not name or any(word in name.lower() for word in _PEER_OTHERS) for name in classes]
    return 1 - float(np.mean(is_other))


def _jasper() -> tuple[Cube, dict[str, Array]]:
    """Where the published reference has more than half of either."""
    cube = open_cube(data("jasperRidge2_R198.mat"), wavelengths="jasper")
    fractions = read_reference(data("end4.mat"), cube, Recipe()).abundances
    return cube, {
        "Jasper: trees": fractions[..., 0] > 0.5,
        "Jasper: water": fractions[..., 1] > 0.5,
    }


def _potsdam() -> tuple[Cube, dict[str, Array]]:
    """Model-labelled, by thresholds. That for plants is below the one at which hsu screens them."""
    cube = open_cube(data("../real/potsdam_mosaic.tif"))
    values = cube.read()
    red, infrared, far = (
        values[..., np.nanargmin(np.abs(cube.wavelengths - nm))] for nm in (670, 860, 1650)
    )
    is_water = (infrared < 0.06) & (far < 0.05)
    return cube, {"Potsdam: plants": (infrared > 2 * red) & ~is_water, "Potsdam: water": is_water}


def _santa_barbara() -> tuple[Cube, dict[str, Array]]:
    """The image spectra of Roberts et al., by their own classes."""
    spectra = read_library(data("../libraries/roberts2017_urban.sli"))
    values = np.array([spectrum.packed for spectrum in spectra])[None]
    classes = np.array([[spectrum.attributes["Level_2"] for spectrum in spectra]])
    titles = {"GV": "green plants", "NPV": "dry plants", "paved": "paving", "roof": "roofs"}
    return Cube.from_array(values, wavelengths=spectra[0].wavelengths), {
        f"Santa Barbara: {title}": classes == name for name, title in titles.items()
    }
