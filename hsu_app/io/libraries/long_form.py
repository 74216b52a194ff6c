"""Telling the spectra apart in a table that has one value in each row."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array


def repeats(values: Array) -> bool:
    """Whether they start over, and do not merely step back where two detectors overlap."""
    known = values[np.isfinite(values)]
    if len(known) < 4:
        return False
    steps = np.diff(known)
    starts_over = (steps * np.sign(np.median(steps)) < -0.5 * np.ptp(known)).any()
    return bool(len(np.unique(known)) < 0.7 * len(known) or (starts_over and len(known) > 5))


def rows_of_each(centres: Array, keys: Sequence[Sequence[Any]]) -> list[Array] | None:
    """The rows of each spectrum, by as few of the keys as leave no wavelength twice in one."""
    distinct = np.unique(centres)
    labels: Array = np.zeros(len(centres), np.int32)
    for cells in keys:
        codes = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
        if 2 * len(codes) > len(centres):
            continue  # it differs from row to row
        own: Array = np.fromiter(map(codes.get, cells, itertools.repeat(0)), np.int32, len(centres))
        if labels.any():
            own = np.unique(labels * np.int64(len(codes)) + own, return_inverse=True)[1]
        labels = own
        pairs = np.searchsorted(distinct, centres)
        pairs += labels * np.int64(len(distinct))
        pairs.sort()
        if (pairs[1:] != pairs[:-1]).mean() > 0.98:
            del pairs
            groups = np.split(
                np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1]
            )
            return sorted(groups, key=lambda rows: rows[0])
    return None
