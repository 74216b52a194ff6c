"""Real scenes with known fractions, and the error of a result's maps against them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks import scenes
from hsu_app import Cube, Unmixing, open_cube
from hsu_app.core.arrays import Array
from hsu_app.core.progress import finish
from hsu_app.io.containers import geopackage
from hsu_app.pipeline.fractions.maps import Maps

# A class with less cover than this is not scored: any map is nearly right about it.
_LEAST_COVER = 0.02
# Up to this many ways to put materials in classes are all tried. It is 4 classes and 8 materials.
_MOST_MERGES = 4**8


@dataclass(frozen=True, eq=False)
class Surveyed:
    """A cube and what is known to be on the ground.

    fractions: lines x samples x classes, NaN where nobody looked. None if nothing is known.
    spectra: bands x classes, where the classes have reference spectra.
    """

    cube: Cube
    fractions: Array | None = None
    spectra: Array | None = None


@dataclass(frozen=True)
class MapErrors:
    """Means over the classes, in fractions of 1."""

    fractions: float  # the mean of |map - truth| over the pixels
    cover: float  # |mean(map) - mean(truth)|


def map_errors(abundances: Array, truth: Array) -> MapErrors:
    """Each material is put in the class that suits it best, as an analyst would merge them.

    That flatters a high rank, so the rank must be reported with it. `abundances` is
    lines x samples x materials, and `truth` is lines x samples x classes.
    """
    is_known = is_compared(abundances, truth)
    merge, is_scored = merge_into_classes(abundances, truth)
    errors = abundances[is_known].astype(float) @ merge - truth[is_known][:, is_scored]
    return MapErrors(float(np.abs(errors).mean()), float(np.abs(errors.mean(axis=0)).mean()))


def is_compared(abundances: Array, truth: Array) -> Array:
    """Lines x samples: where there are both fractions and a truth."""
    return np.isfinite(truth).all(axis=2) & np.isfinite(abundances).all(axis=2)


def merge_into_classes(abundances: Array, truth: Array) -> tuple[Array, Array]:
    """Materials x scored classes, with a 1 where a material is put; and which are scored."""
    is_known = is_compared(abundances, truth)
    found = abundances[is_known].astype(float)
    true = truth[is_known].astype(float)
    is_scored = true.mean(axis=0) > _LEAST_COVER
    true = true[:, is_scored]
    # What the scored classes leave of 1 is a class too, so that a material has somewhere to go.
    has_remainder = bool(true.sum(axis=1).min() < 0.99)
    return _best_merge(found, true, true.shape[1] + has_remainder), is_scored


def cover_ranges(result: Unmixing, truth: Array) -> dict[str, tuple[float, float]]:
    """Each material's range of cover, by name, over the pixels that have a truth."""
    result = finish(result.calibrated())
    maps = Maps.joined([maps for _, maps in result.blocks()])
    is_known = is_compared(result.abundances, truth)
    known = replace(maps, quality=np.where(is_known, maps.quality, np.nan))
    cover = result.abundances[is_known].mean(axis=0, dtype=float)
    below, above = result.cover_margins(known).T
    return dict(zip(result.names, zip(cover - below, cover + above, strict=True), strict=True))


def _best_merge(found: Array, true: Array, choices: int) -> Array:
    """Materials x classes, with a 1 where the material is put in the class.

    The squared error picks a start, since it needs no pass over the pixels. Materials are then
    moved one at a time for as long as that lowers the absolute error.
    """
    materials = found.shape[1]
    one_hot = np.eye(choices)[:, : true.shape[1]]
    if choices**materials <= _MOST_MERGES:
        starts = np.array(list(itertools.product(range(choices), repeat=materials)))
    else:
        starts = np.random.default_rng(0).integers(choices, size=(_MOST_MERGES, materials))
    merges = one_hot[starts]
    squared = (merges * (found.T @ found @ merges - 2 * found.T @ true)).sum(axis=(1, 2))
    best = starts[squared.argmin()]

    def error(classes: Array) -> float:
        return float(np.abs(found @ one_hot[classes] - true).mean())

    while True:
        moves = [
            np.where(np.arange(materials) == material, choice, best)
            for material in range(materials)
            for choice in range(choices)
        ]
        moved = min(moves, key=error)
        if error(moved) >= error(best):
            return one_hot[best]
        best = moved


def potsdam() -> Surveyed:
    """Only the vegetation's fraction is known, at points interpreted on aerial images."""
    cube = open_cube(scenes.data("../real/potsdam_mosaic.tif"))
    fractions = np.full((cube.lines, cube.samples, 1), np.nan)
    for row, column, share in potsdam_points(cube, "vegetation", "vegetation_fraction"):
        fractions[row, column] = share
    return Surveyed(cube, fractions)


def potsdam_points(cube: Cube, kind: str, column: str) -> list[tuple[int, int, object]]:
    """The row, the column and that attribute of each point that lies in the cube."""
    import shapely

    assert cube.georeference is not None
    width, _, left, _, height, top = cube.georeference.transform
    with geopackage.opened(scenes.data(f"../real/potsdam_{kind}_points.gpkg")) as database:
        (table,) = database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchone()
        records = database.execute(f"SELECT geom, {column} FROM {table}").fetchall()
    points = []
    for geometry, value in records:
        point = shapely.from_wkb(geometry[8:])  # after GeoPackage's header, with no envelope
        row = int((point.y - top) // height)
        sample = int((point.x - left) // width)
        if 0 <= row < cube.lines and 0 <= sample < cube.samples:
            points.append((row, sample, value))
    return points


def berlin() -> Surveyed:
    """Impervious surfaces and vegetation. Soil and water cover under 1 % of what was mapped."""
    stored = np.load(scenes.data("../suite/berlin_enmap.npz"))
    cube = Cube.from_array(stored["cube"].astype("f4"), wavelengths=stored["wavelengths"])
    roof, pavement, low_vegetation, tree, _, _ = np.moveaxis(stored["A6"], 2, 0)
    return Surveyed(cube, np.dstack([roof + pavement, low_vegetation + tree]), stored["M"])


def with_fractions(name: str) -> Surveyed:
    """One of the scenes in `suite/` that have true fractions."""
    stored = dict(np.load(scenes.data(f"../suite/{name}.npz")))
    cube = Cube.from_array(stored["cube"].astype("f4"), wavelengths=stored.get("wavelengths"))
    return Surveyed(cube, stored["A"], stored.get("M"))


def with_labels(name: str) -> Surveyed:
    """One that has labelled areas instead. Their pixels count as pure."""
    scene = scenes.converted(name)
    assert scene.whereabouts is not None
    is_labelled = scene.whereabouts.sum(axis=2, keepdims=True) == 1
    return Surveyed(scene.cube, np.where(is_labelled, scene.whereabouts, np.nan), scene.M)


def published(name: str) -> Surveyed:
    """One of the field's usual scenes. Their reference fractions assume endmembers of peak 1."""
    scene = scenes.real(name)
    return Surveyed(scene.cube, scene.reference.abundances, scene.M)


def unsurveyed(name: str) -> Surveyed:
    """A cube whose maps can only be looked at."""
    path = scenes.data(f"../{name}")
    if path.suffix == ".npz":
        return Surveyed(Cube.from_array(np.load(path)["cube"].astype("f4")))
    return Surveyed(open_cube(path))


Scenes = dict[str, Callable[[], Surveyed]]

TUNED_ON: Scenes = {
    "Potsdam": potsdam,
    "salinas_patch": partial(with_fractions, "salinas_patch"),
    "pines_patch": partial(with_fractions, "pines_patch"),
    "Berlin": berlin,
    "Samson": partial(published, "Samson"),
    "Jasper": partial(published, "Jasper"),
    "Urban": partial(published, "Urban 4"),
}
HELD_OUT: Scenes = {
    "Moffett": partial(published, "Moffett"),
    **{
        name: partial(with_labels, name)
        for name in (
            "abu_airport4",
            "abu_urban3",
            "indian_pines",
            "madonna_building",
            "pavia_coarse",
        )
    },
}
WITHOUT_TRUTH: Scenes = {
    name.rpartition("/")[2].rpartition(".")[0]: partial(unsurveyed, name)
    for name in (
        "real/enmap_potsdam_tile_96_128.tif",
        "real/neon_harv.tif",
        "real/landsat5_detroit.tif",
        "products/neon_SJER.h5",
        "scenes/DLR_HySU_HS_full.tif",
        "targets/cuprite_crop.npz",
        "targets/abu_beach_2.npz",
        "targets/abu_urban_4.npz",
    )
}
