"""Applying a result to other ground, and to other bands."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks import ground_truth, scenes
from benchmarks.measure import print_table
from hsu_app import Cube, HsuError, Unmixing, open_cube, unmix
from hsu_app.core.arrays import Array
from hsu_app.core.progress import finish

# Centres and widths in nm of the bands that see the ground, from each mission's handbook.
_SENSORS = {
    "Sentinel-2": (
        (492, 560, 665, 704, 741, 783, 833, 865, 1614, 2202),
        (66, 36, 31, 15, 15, 20, 106, 21, 91, 175),
    ),
    "Landsat 8": ((482, 561, 655, 865, 1609, 2201), (60, 57, 37, 28, 85, 187)),
    "four bands": ((482, 561, 655, 865), (60, 57, 37, 28)),
}
_OFFSET = 0.1  # Sentinel-2's, as a reflectance
_TOWN_CLASSES = ("impervious", "vegetation")
_END_OF_NEAR_INFRARED = 1000  # nm


def main() -> None:
    cubes = _real_cubes()
    headings = [
        "",
        "pairs",
        "misfit ×, median",
        "most",
        "said not to fit",
        "said to have an offset",
        "assessed good",
    ]
    print_table("Materials on other ground", headings, _other_ground(cubes))
    headings = ["", "bands", "applied", "trained there", "assessed"]
    print_table("Berlin's classes on other bands: mean error", headings, _other_bands())


def _real_cubes() -> dict[str, Cube]:
    """Each in reflectance, and with wavelengths."""
    return {
        "Samson": open_cube(scenes.data("samson_1.mat"), wavelengths="samson"),
        "Jasper": open_cube(scenes.data("jasperRidge2_R198.mat"), wavelengths="jasper", scale=1e4),
        "HySU": open_cube(scenes.data("DLR_HySU_HS_full.tif"), scale=1e4),
        "Berlin": ground_truth.berlin().cube,
        "Potsdam": open_cube(scenes.data("../real/potsdam_mosaic.tif")),
    }


def _halves(cube: Cube) -> Iterator[tuple[Cube, Cube]]:
    values = cube.read()
    for axis in (0, 1):
        halves = np.array_split(values, 2, axis)
        yield from itertools.permutations(
            (Cube.from_array(half, wavelengths=cube.wavelengths) for half in halves), 2
        )


def _other_ground(cubes: dict[str, Cube]) -> Iterator[list[object]]:
    within = [unmix(a).transform(b) for cube in cubes.values() for a, b in _halves(cube)]
    yield ["the other half of the scene", *_summary(within)]
    results = {name: unmix(cube) for name, cube in cubes.items()}
    across = [results[a].transform(cubes[b]) for a, b in itertools.permutations(cubes, 2)]
    yield ["another scene", *_summary(across)]
    lifted = [
        results[name].transform(cube.read() + _OFFSET, wavelengths=cube.wavelengths)
        for name, cube in cubes.items()
    ]
    yield [f"the same, with {_OFFSET} added", *_summary(lifted)]


def _summary(results: list[Unmixing]) -> list[object]:
    growths = []
    for result in results:
        case = finish(result.pipeline_result.with_measurements()).assessment_case
        assert case.origin is not None
        assert case.origin.misfit is not None
        growths.append(case.measured.misfit / case.origin.misfit)
    doubted = sum("does not fit" in " ".join(each.assessment.reasons) for each in results)
    hazy = sum("darkest ground" in " ".join(each.assessment.reasons) for each in results)
    good = sum(each.assessment.level == "good" for each in results)
    return [len(results), f"{np.median(growths):.1f}", f"{max(growths):.1f}", doubted, hazy, good]


def _as_other_sensors(cube: Cube) -> Iterator[tuple[str, Cube]]:
    values = cube.read()
    nm = cube.wavelengths
    assert nm is not None
    yield "its own", cube
    yield "every other band", Cube.from_array(values[..., ::2], wavelengths=nm[::2])
    is_near = nm < _END_OF_NEAR_INFRARED
    yield "up to 1000 nm", Cube.from_array(values[..., is_near], wavelengths=nm[is_near])
    for name, (centres, widths) in _SENSORS.items():
        is_inside = np.abs(nm[:, None] - centres) <= np.array(widths) / 2
        broad = Cube.from_array(values @ (is_inside / is_inside.sum(axis=0)), wavelengths=centres)
        yield name, replace(broad, fwhm=np.array(widths, float))


def _other_bands() -> Iterator[list[object]]:
    berlin = ground_truth.berlin()
    truth = berlin.fractions
    assert truth is not None
    library = scenes.data("../libraries/library_berlin.sli")
    trained = unmix(berlin.cube, classes=library, class_column="level_1")
    for name, cube in _as_other_sensors(berlin.cube):
        afresh = _error(unmix(cube, classes=library, class_column="level_1"), truth)
        try:
            applied = trained.transform(cube)
        except HsuError:
            yield [name, cube.bands, "refused", afresh, ""]
        else:
            yield [name, cube.bands, _error(applied, truth), afresh, applied.assessment.level]


def _error(result: Unmixing, truth: Array) -> str:
    layers = [result.names.index(name) for name in _TOWN_CLASSES]
    return f"{np.nanmean(np.abs(result.abundances[..., layers] - truth)):.3f}"
