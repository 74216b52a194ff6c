"""The nominal band centres of the public scenes, whose files state none."""

from collections.abc import Mapping

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.ranges import parse_ranges

# Centres in nm by band number. The bands between two of them are evenly spaced.
_Anchors = Mapping[int, float]

# AVIRIS's four spectrometers, as USGS gives them for 1997, to within 0.4 nm. They put Cuprite's
# kaolinite band at 2208 nm and Jasper's green peak at 557 nm. The wavelengths that are published
# with Cuprite's reference spectra are 33 nm too long for its image beyond 1400 nm.
_AVIRIS_1997: _Anchors = {
    1: 369.8,  # the first spectrometer
    32: 675.6,
    33: 664.1,  # the second
    64: 961.4,
    96: 1269.1,
    97: 1254.3,  # the third
    160: 1881.5,
    161: 1878.3,  # the fourth
    192: 2188.6,
    224: 2506.8,
}
# HYDICE's prism spaces its bands unevenly. These are read off Urban's own spectra.
_HYDICE: _Anchors = {
    1: 400,
    37: 550,  # the green peak of leaves
    53: 680,  # the foot of their red edge
    61: 762,  # oxygen
    76: 950,  # water vapour, as are the next three
    87: 1125,
    106: 1410,
    144: 1880,
    156: 2010,  # carbon dioxide, as is the next
    161: 2060,
    176: 2205,  # clay in bare soil
    190: 2335,  # carbonate in bare soil
    210: 2510,
}
# The published range. The scene's oxygen band and red edge lie within 6 nm of where it puts them.
_SAMSON: _Anchors = {1: 401, 156: 889}

# For each scene, its sensor and the bands that its usual file leaves out.
_SCENES: dict[str, tuple[_Anchors, str]] = {
    "samson": (_SAMSON, ""),
    "jasper": (_AVIRIS_1997, "1-3, 108-112, 154-166, 220-224"),
    "cuprite": (_AVIRIS_1997, "1-2, 104-113, 148-167, 221-224"),
    "urban": (_HYDICE, "1-4, 76, 87, 101-111, 136-153, 198-210"),
}


def nominal_centres(scene: str, count: int) -> Array:
    """Returns the band centres of one of the `NOMINAL_SCENES`, in nm.

    count: how many bands the file has. If that is all of the sensor's, so are the centres.
        Otherwise they are those of the scene's usual file, however many that has.
    """
    anchors, left_out = _SCENES[scene]
    numbers = np.arange(1, max(anchors) + 1)
    if len(numbers) != count:
        for first, last in parse_ranges(left_out):
            numbers = numbers[(numbers < first) | (numbers > last)]
    return np.interp(numbers, list(anchors), list(anchors.values())).round(1)
