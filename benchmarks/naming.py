"""Naming materials from a library: how often it is right, and whether it knows when it is not."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.measure import print_table
from benchmarks.scenes import data_folder
from hsu_app import Cube, Recipe, open_cube, read_library, unmix
from hsu_app.core.arrays import Array, angles_over_shared_bands
from hsu_app.core.ranges import WATER_ABSORPTION
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.matching import AlignedLibrary
from hsu_app.pipeline.identify.mineralogy import group_of, mineral_of
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.identify.verdicts import identify, judge

# The constants of the votes were chosen on these, with other seeds than those below.
COMMON = [
    "Actinolite",
    "Alunite",
    "Buddingtonite",
    "Calcite",
    "Chlorite",
    "Dickite",
    "Dolomite",
    "Epidote",
    "Goethite",
    "Gypsum",
    "Halloysite",
    "Hematite",
    "Illite",
    "Jarosite",
    "Kaolinite",
    "Montmorillonite",
    "Muscovite",
    "Nontronite",
    "Pyrophyllite",
    "Serpentine",
    "Talc",
    "Tremolite",
]
SEEDS = (100, 101, 102)


def main() -> None:
    usgs = read_library(data_folder() / "libraries/s07_AV95_envi.sli")
    found = ["first", "among five kinds", "among five spectra"]
    headings = ["", "spectra", *(f"{each} (angle)" for each in found), "named", "rightly"]
    print_table("Minerals against USGS splib07 without their own sample", headings, _minerals(usgs))
    headings = ["", "materials", "given a mineral's name"]
    print_table("Scenes against its minerals alone", headings, _scenes(minerals_of(usgs)))
    headings = ["", "spectra", "named", "in the right class"]
    print_table("Berlin's spectra, each against the others", headings, _urban())


def minerals_of(usgs: Sequence[Spectrum]) -> Sequence[Spectrum]:
    """Its first chapter, which runs from Acmite to Zunyite."""
    return usgs[
        : max(i for i, spectrum in enumerate(usgs) if spectrum.name.startswith("Zunyite")) + 1
    ]


def sample(name: str) -> str:
    """Without the grain size or the run: HS116.3B and HS116.1B are one sample."""
    return re.sub(r"\..*|(?<=\d)[a-z]$", "", [*name.split(), ""][1])


def field_like(values: Array, nm: Array, rng: np.random.Generator) -> Array:
    """A bent continuum, 30 % of something featureless, and noise."""
    z = (nm - nm.min()) / np.ptp(nm) - 0.5
    a, b, slope = rng.standard_normal(3)
    bent = values * np.maximum(1 + 0.3 * (a * z + b * z**2), 0.1)
    featureless = bent.mean() * np.maximum(1 + 0.5 * slope * z, 0.1)
    return 0.7 * bent + 0.3 * featureless + rng.normal(0, 0.001, len(nm))


def field_bands(usgs: Sequence[Spectrum]) -> tuple[Cube, Array]:
    nm = np.array(usgs[0].wavelengths)
    is_wet = np.any([(nm >= low) & (nm <= high) for low, high in WATER_ABSORPTION], axis=0)
    return Cube.from_array(np.ones((1, 1, len(nm))), wavelengths=nm), np.flatnonzero(
        ~is_wet & (nm > 400)
    )


def _minerals(usgs: Sequence[Spectrum]) -> Iterator[list[object]]:
    cube, bands = field_bands(usgs)
    library = AlignedLibrary(usgs, cube, bands)
    aligned = on_bands(usgs, cube)[bands]
    kinds = np.array([mineral_of(spectrum) or spectrum.name.split()[0] for spectrum in usgs])
    samples = np.array([sample(spectrum.name) for spectrum in usgs])
    whole = [k for k in range(len(minerals_of(usgs))) if np.isfinite(aligned[:, k]).all()]
    counts = Counter(kind for kind, _ in {(kinds[k], samples[k]) for k in whole})
    common = [k for k in whole if kinds[k] in COMMON and counts[kinds[k]] > 1]
    others = [k for k in whole if kinds[k] not in COMMON and counts[kinds[k]] > 2]
    for title, chosen, seeds, hides_all in (
        ("22 common minerals, clean", common, (None,), False),
        ("22 common minerals, field-like", common, SEEDS, False),
        ("Other minerals, field-like", others, SEEDS, False),
        ("Common ones that the library lacks", common, SEEDS, True),
    ):
        outcomes = []
        for seed in seeds:
            rng = np.random.default_rng(seed)
            for k in chosen:
                values = aligned[:, k]
                values = (
                    values if seed is None else field_like(values, cube.wavelengths[bands], rng)
                )
                hidden = (samples == samples[k]) | (hides_all & (kinds == kinds[k]))
                ranking = library.rank(values).without(hidden)
                verdict = judge(ranking)
                by_angle = angles_over_shared_bands(values[:, None], aligned)[0]
                by_angle[hidden | (library.overlap < 0.5)] = np.inf
                is_right = kinds == kinds[k]
                listed = is_right[[match.place for match in verdict.matches]]
                closest = np.argsort(-ranking.votes * ranking.running / library.vote_weights)[:5]
                order = np.argsort(by_angle)
                distinct = order[np.sort(np.unique(library.kinds[order], return_index=True)[1])]
                said = set(verdict.name.split(" + ")) if verdict.name else set()
                is_named = bool(said)
                outcomes.append(
                    [
                        *(listed[0], listed.any(), is_right[closest].any()),
                        *(
                            is_right[order[0]],
                            is_right[distinct[:5]].any(),
                            is_right[order[:5]].any(),
                        ),
                        *(is_named, is_named and said <= {kinds[k], group_of(kinds[k])}),
                    ]
                )
        *shares, named, rightly = np.mean(outcomes, axis=0)
        found = [
            f"{ours:.1%} ({plain:.0%})" for ours, plain in zip(shares[:3], shares[3:], strict=True)
        ]
        yield [title, len(chosen), *found, f"{named:.1%}", f"{rightly / max(named, 1e-9):.1%}"]


def _scenes(minerals: Sequence[Spectrum]) -> Iterator[list[object]]:
    data = data_folder()
    cubes = {
        "Samson": (open_cube(data / "scenes/samson_1.mat", wavelengths="samson"), (3, 5)),
        "Jasper": (open_cube(data / "scenes/jasperRidge2_R198.mat", wavelengths="jasper"), (4, 6)),
    }
    for name in ("potsdam_enmap", "berlin_enmap"):
        scene = np.load(data / f"suite/{name}.npz")
        cubes[name] = Cube.from_array(scene["cube"], wavelengths=scene["wavelengths"]), (4, 6, 8)
    for name, (cube, ranks) in cubes.items():
        results = [unmix(cube, Recipe(rank=rank)) for rank in ranks]
        verdicts = [v for r in results for v in identify(r.W, minerals, cube, r.band_indices)]
        named = [v.name for v in verdicts if v.name not in (None, "vegetation")]
        yield [name, len(verdicts), ", ".join(named) or "none"]


def _urban() -> Iterator[list[object]]:
    spectra = read_library(data_folder() / "libraries/library_berlin.sli")
    cube = Cube.from_array(
        np.ones((1, 1, len(spectra[0].values))), wavelengths=spectra[0].wavelengths
    )
    library = AlignedLibrary(spectra, cube, np.arange(cube.bands))
    outcomes = []
    for k, spectrum in enumerate(spectra):
        verdict = judge(
            library.rank(np.array(spectrum.values)).without(np.arange(len(spectra)) == k)
        )
        if verdict.name is not None:
            best = spectra[verdict.matches[0].place]
            outcomes.append(best.attributes["level_1"] == spectrum.attributes["level_1"])
    yield ["`level_1`", len(spectra), len(outcomes), sum(outcomes)]
