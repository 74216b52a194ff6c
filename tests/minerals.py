"""Made-up minerals, with Gaussian bands where the real ones have theirs."""

import numpy as np

from hsu_app.core.spectrum import Spectrum

NM = np.arange(400.0, 2500, 10)
# The centre and deviation in nm, and the depth, of each band.
BANDS = {
    "Kaolinite": [(1400, 15, 0.3), (2165, 14, 0.25), (2207, 11, 0.4)],
    "Alunite": [(1480, 15, 0.3), (1760, 15, 0.2), (2170, 30, 0.4), (2320, 12, 0.15)],
    "Muscovite": [(1410, 12, 0.3), (2200, 18, 0.35), (2350, 18, 0.15)],
    "Calcite": [(1990, 20, 0.1), (2338, 20, 0.35)],
    "Hematite": [(450, 70, 0.8), (860, 70, 0.4)],
    "Goethite": [(420, 60, 0.8), (660, 35, 0.15), (940, 90, 0.4)],
    "Olivine": [(1060, 130, 0.5)],
}


def absorbing(bands, nm=NM, shift=0.0):
    parts = [
        1 - depth * np.exp(-(((nm - shift - at) / width) ** 2) / 2) for at, width, depth in bands
    ]
    return 0.6 * np.prod(parts, axis=0)


def mineral(name, nm=NM, shift=0.0):
    return absorbing(BANDS[name], nm, shift)


def ground(nm=NM, **shares):
    """Those minerals, and a featureless slope for the rest."""
    slope = 0.3 + (nm - 400) / 10_000
    rest = 1 - sum(shares.values())
    return rest * slope + sum(share * mineral(name, nm) for name, share in shares.items())


def entry(name, values, nm=NM, **attributes):
    return Spectrum(name, values.tolist(), tuple(nm), attributes=attributes)


def library(nm=NM):
    return [entry(f"{name} X{i}", mineral(name, nm), nm) for i, name in enumerate(BANDS)]
