"""Scenes with something put in them."""

import io

import numpy as np

from hsu_app import Cube, Recipe
from hsu_app.core.progress import finish
from hsu_app.pipeline.detect.collector import ScoreCollector
from hsu_app.pipeline.prepare.scene import prepare
from tests.support import smooth_spectra


def scene_of(values, wavelengths=None, **settings):
    return finish(prepare(Cube.from_array(values, wavelengths=wavelengths), Recipe(**settings)))


def foreign(bands, seed=9):
    return smooth_spectra(np.random.default_rng(seed), bands, 1)[:, 0]


def plant(values, spectrum, row, column, fill, radius=1):
    patch = values[row - radius : row + radius + 1, column - radius : column + radius + 1]
    patch += fill * (spectrum - patch)


def places_of(scores):
    collector = ScoreCollector(scores.shape[1])
    collector.add(0, scores)
    return collector.summary().places


def is_at(place, row, column, within=1):
    return max(abs(place.row - row), abs(place.column - column)) <= within


def reopened(model):
    file = io.BytesIO()
    np.savez(file, **model.arrays())
    file.seek(0)
    return type(model).from_arrays(np.load(file, allow_pickle=False))
