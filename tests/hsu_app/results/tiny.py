"""A result that is put together without a solver, so that all that it should give is known.

Its cube has 6 x 8 exact mixtures of three spectra. Pixel (0, 1) has no data, and the fourth of the
seven bands is not used.
"""

import json
from dataclasses import replace

import numpy as np
from rasterio.crs import CRS

from hsu_app.core.cube import Cube
from hsu_app.core.georeference import georeference
from hsu_app.core.materials import Tag
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.assess.measuring import Measurements
from hsu_app.pipeline.classes.library import ClassLibrary
from hsu_app.pipeline.classes.models import MesmaModel
from hsu_app.pipeline.cover.tally import Tally
from hsu_app.pipeline.result import Result
from hsu_app.results.report import build_report, to_json
from solvers.mesma import Rules

NM = np.array([465.0, 550, 640, 700, 840, 1600, 2200])
USED = np.array([0, 1, 2, 4, 5, 6])
SPECTRA = np.array(
    [
        [0.04, 0.12, 0.05, 0.2, 0.6, 0.3, 0.1],
        [0.1, 0.15, 0.25, 0.3, 0.3, 0.45, 0.5],
        [0.8, 0.7, 0.55, 0.5, 0.4, 0.2, 0.25],
    ]
).T
W = SPECTRA[USED]
TAGS = (Tag("grass", "#00a000"), Tag("soil", "#c86400"), Tag("roof", "#2040f0"))
# The first and the last component make one material.
MERGED_TAGS = (TAGS[0], TAGS[1], Tag("grass", "#2040f0"))
FRACTIONS = np.random.default_rng(0).dirichlet([3, 2, 1], (6, 8))
FRACTIONS[0, 1] = np.nan
COVER = np.nanmean(FRACTIONS, axis=(0, 1))
BRIGHTNESS = np.linspace(0.8, 1.2, 48).reshape(6, 8)
VALUES = (BRIGHTNESS[..., None] * FRACTIONS @ SPECTRA.T).astype("f4")
# Pixels of 2 x 2 m, as in `support.UTM`.
PLACE = georeference((2, 0, 500_000, 0, -2, 4_000_000), CRS.from_epsg(32633))
MEASURED = Measurements(pixels=47, bands=6, misfit=0.01, brightness_spread=0.1, pure_share=0.3)


def tiny_cube(values=VALUES, **changes):
    cube = Cube.from_array(values, wavelengths=NM, name="field")
    return replace(cube, **{"georeference": PLACE} | changes)


def tiny_result(cube=None, **changes):
    result = Result(
        cube or tiny_cube(),
        Recipe(rank=3),
        USED,
        W,
        TAGS,
        weights=np.array([0.5, 0.3, 0.2]),
        spread=np.array([0.25, 0.5, 0.75]),
        measurements=MEASURED,
    )
    return replace(result, **changes)


def tiny_classes(titles=("lawn", "clay", "tile", "moss"), **changes):
    """MESMA with the same spectra as its classes' means. Grass has two, the first and the last."""
    library = ClassLibrary(
        names=("grass", "soil", "roof"),
        spectra=W[:, [0, 1, 2, 0]] * [0.9, 1, 1, 1.1],
        classes=np.array([0, 1, 2, 0]),
        numbers=np.array([2, 3, 5, 8]),
        titles=tuple(titles),
        column="kind",
        columns=("kind", "life"),
        levels=np.array([["grass", "soil", "roof", "grass"], ["yes", "no", "no", "yes"]]),
    )
    model = MesmaModel(library, Rules(-0.05, 1.05, -0.5, 0.8, 0.025, 0.0001, 3))
    recipe = Recipe(classes="classes.csv", class_method="mesma")
    return tiny_result(**{"classes": model, "recipe": recipe} | changes)


def report_of(result):
    """The result's report as it is read back. No map is made for it, so it has no cover."""
    count = len(result.materials)
    report = build_report(result, Tally(result.cube, count, None), np.zeros((count, 2)), {}, [])
    report["seconds"] = dict(zip(("read", "solve"), result.seconds, strict=True))
    return json.loads(to_json(report))


def store(result, folder, **changes):
    """Writes only the report, with these entries changed, and returns the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "report.json").write_text(json.dumps(report_of(result) | changes))
    return folder
