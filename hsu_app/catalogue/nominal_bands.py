"""The nominal band centres of the public scenes, whose files state none."""

from collections.abc import Mapping

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.ranges import parse_ranges

# For each scene: the centres in nm of some of its sensor's bands, between which the others are
# evenly spaced; and the bands that its usual file leaves out.
_SCENES: dict[str, tuple[Mapping[int, float], str]] = {
    "samson": ({1: 401, 156: 889}, ""),
    # AVIRIS's four spectrometers, as USGS gives them for 1995.
    "jasper": (
        {1: 383, 32: 687, 33: 664, 96: 1269, 97: 1252, 160: 1879.5, 161: 1880, 224: 2508},
        "1-3, 108-112, 154-166, 220-224",
    ),
    # As the scene's published reference spectra have them.
    "cuprite": (
        {1: 399.9, 29: 675, 30: 654.2, 59: 931, 60: 946.3, 93: 1256.8, 94: 1255.6}
        | {157: 1882.7, 158: 1881, 190: 2201.8, 224: 2540},
        "1-2, 104-113, 148-167, 221-224",
    ),
    # HYDICE's prism spaces its bands unevenly. These are read off the scene's own green peak, red
    # edge, and oxygen and water absorptions.
    "urban": (
        {1: 400, 37: 550, 53: 680, 61: 762, 76: 950, 87: 1125, 106: 1410, 144: 1880, 210: 2500},
        "1-4, 76, 87, 101-111, 136-153, 198-210",
    ),
}


def nominal_centres(scene: str, count: int) -> Array:
    """Of all the sensor's bands if there are `count` of those, and otherwise of the usual ones."""
    known, left_out = _SCENES[scene]
    numbers = np.arange(1, max(known) + 1)
    for first, last in parse_ranges(left_out) if len(numbers) != count else ():
        numbers = numbers[(numbers < first) | (numbers > last)]
    return np.interp(numbers, list(known), list(known.values())).round(1)
