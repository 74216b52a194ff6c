"""A scene with minerals in known places, and a small target."""

import numpy as np

from tests.minerals import NM, ground, library
from tests.places import write_rows
from tests.support import UTM, write_envi

KAOLINITE, BOTH, HEMATITE = np.s_[2:12, 2:22], np.s_[14:20, 2:12], np.s_[22:28, 20:30]
TARGETS = {(5, 33): 0.6, (25, 6): 0.3}  # by row and column, their fill
TARP = 0.3 + 0.25 * np.sin(NM / 130)


def outcrop_values():
    rng = np.random.default_rng(0)
    values = np.tile(ground(), (30, 40, 1))
    values[KAOLINITE] = ground(Kaolinite=0.3)
    values[BOTH] = ground(Alunite=0.4, Calcite=0.2)
    values[HEMATITE] = ground(Hematite=0.4)
    values *= rng.uniform(0.9, 1.1, (30, 40, 1))
    for pixel, fill in TARGETS.items():
        values[pixel] += fill * (TARP - values[pixel])
    values[0, 0] = np.nan
    return (values + rng.normal(0, 0.001, values.shape)).astype("f4")


def write_outcrop(folder):
    """The paths of the cube, of a library of minerals, and of the target's spectrum."""
    cube = write_envi(
        folder / "outcrop.img", outcrop_values(), wavelength=NM, wavelength_units="nm", map_info=UTM
    )

    def table(name, spectra):
        rows = [
            {"wavelength_nm": nm} | {n: v[i] for n, v in spectra.items()} for i, nm in enumerate(NM)
        ]
        return write_rows(folder / name, rows)

    minerals = table("minerals.csv", {each.name: each.values for each in library()})
    return cube, minerals, table("sought.csv", {"tarp": TARP, "tarp, faded": 0.4 + TARP / 3})
