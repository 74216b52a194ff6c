"""Cubes that need no file, and a strict look at warnings."""

import re

import numpy as np

from hsu_app.core.cube import Cube
from hsu_app.core.georeference import Georeference
from hsu_app.core.source import ArraySource


def counting(*shape, dtype="f4"):
    """An array in which every value differs, from 2 upwards."""
    return (2 + np.arange(np.prod(shape))).reshape(shape).astype(dtype)


def cube_of(values, name="scene", **fields):
    """A cube that stores these values. An image becomes one band."""
    values = np.atleast_3d(values)
    return Cube(name, values.shape, ArraySource(values), **fields)


def grid(size, x=1000, y=5000, crs=None):
    """Square pixels, north up, with the outer corner of the first at x and y."""
    return Georeference((size, 0, x, 0, -size, y), crs)


def assert_warns(warnings, *patterns):
    """There is one warning for each pattern, in order, and no other. A cube stands for its own."""
    warnings = getattr(warnings, "warnings", warnings)
    assert len(warnings) == len(patterns), warnings
    for warning, pattern in zip(warnings, patterns, strict=True):
        assert re.search(pattern, warning), warning


def said(cube):
    return " ".join(cube.warnings)


def touch(folder, *names):
    """Makes empty files, with the folders that their names hold."""
    paths = [folder / name for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return paths
