"""The runs of zeros that libraries have where water vapour left nothing to measure."""

import numpy as np

from hsu_app.core.arrays import Array

# In nm: water vapour's bands, widened to the most that field libraries and EMIT cut out.
_WATER_WINDOWS = ((1300.0, 1500.0), (1750.0, 2050.0), (2380.0, 2600.0))
# A value is black up to this share of the library's usual peak. Beside the windows, leaves have
# over 0.1 and lakes under 0.02.
_MAX_BLACK_SHARE = 0.05


def water_gaps(values: Array, nm: Array) -> Array:
    """Returns, for bands x spectra, whether each value is a stand-in for a gap.

    That is a run of one value, of zero or less, that lies within a window. The spectrum must not
    be black just outside the window, as water is: its zeros are measurements.
    """
    is_gap = np.zeros(values.shape, bool)
    order = np.argsort(nm)
    for low, high in _WATER_WINDOWS:
        start, stop = np.searchsorted(nm[order], [low, high])
        bands_inside = order[start:stop]
        window = values[bands_inside]
        repeats_previous = (window[1:] == window[:-1]) & (window[1:] <= 0)
        if not repeats_previous.any():
            continue

        bands_beside = np.concatenate([order[:start][-1:], order[stop:][:1]])
        usual_peak = np.median(np.fmax.reduce(values, axis=0, initial=0))
        is_black_beside = (values[bands_beside] <= _MAX_BLACK_SHARE * usual_peak).any(axis=0)
        repeats_previous &= ~is_black_beside

        is_gap[bands_inside[1:]] |= repeats_previous
        is_gap[bands_inside[:-1]] |= repeats_previous
    return is_gap
