"""The items of ENVI's `map info`, and the names of datums and units that they may hold."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

T = TypeVar("T")

WGS_84 = 4326  # the EPSG code of its latitudes and longitudes
MAX_UTM_ZONE = 60  # zones count from 1
UTM_NORTH_EPSG = 32600  # plus its number, the EPSG code of a northern UTM zone on WGS 84
UTM_SOUTH_EPSG = 32700  # the same for a southern one

# Every `map info` begins with so many items: the projection, and the six `tie_numbers`.
_FIXED_ITEMS = 7


class LengthUnit(NamedTuple):
    """A unit of length. `gdal_name` is GDAL's spelling of it in `map info`, or "" for none."""

    gdal_name: str
    metres: float


# Datums by their names without spaces and punctuation, and the EPSG code of each one's degrees.
_DATUMS = {
    r"(wgs|worldgeodeticsystem)(19)?84": 4326,
    r"(wgs|worldgeodeticsystem)(19)?72": 4322,
    r"(nad|northamerican?(datum)?(of)?)(19)?27(conus)?": 4267,
    r"(nad|northamerican?(datum)?(of)?)(19)?83": 4269,
    r"(ed|european(datum)?)(19)?50": 4230,
    r"etr[sf](19)?89|europeanterrestrialreferencesystem1989": 4258,
    r"osgb(19)?36|ordnancesurveyofgreatbritain(19)?36": 4277,
    r"gda(19)?94|geocentricdatumofaustralia(19)?94": 4283,
    r"gda2020|geocentricdatumofaustralia2020": 7844,
    r"(agd|australiangeodetic)(19)?66": 4202,
    r"(agd|australiangeodetic)(19)?84": 4203,
    r"(sad|southamerican?)(19)?69(mean)?": 4618,
    r"sirgas2000": 4674,
    r"tokyo(mean)?": 4301,
    r"jgd2000": 4612,
    r"nzgd2000": 4167,
    r"pulkovo(19)?42": 4284,
    r"(cgcs|china)2000": 4490,
    r"ntf|nouvelletriangulationfrancaiseign": 4275,
}
# Units of length, by a pattern of their names. The sizes are those that define them.
_LENGTH_UNITS = {
    r"m|met(er|re)s?": LengthUnit("Meters", 1.0),
    r"km|kilomet(er|re)s?": LengthUnit("Km", 1000.0),
    r"(international ?)?(ft|f[eo]{2}t)": LengthUnit("Feet", 0.3048),
    r"us ?(survey ?)?(ft|f[eo]{2}t)": LengthUnit("", 1200 / 3937),
    r"yards?": LengthUnit("Yards", 0.9144),
    r"miles?": LengthUnit("Miles", 1609.344),
    r"nautical ?miles?": LengthUnit("Nautical Miles", 1852.0),
}
# Units of angle, by a pattern of their names, and the size of each in degrees.
_ANGLE_UNITS = {
    r"(decimal ?)?deg(rees?)?": 1.0,
    r"(arc ?)?minutes?": 1 / 60,
    r"(arc ?)?seconds?": 1 / 3600,
    r"radians?": 180 / math.pi,
}


@dataclass(frozen=True)
class MapInfo:
    """The items of a `map info`, as text.

    An example is `UTM, 1, 1, 500000, 4100000, 30, 30, 11, North, WGS-84, units=Meters`.
    """

    items: list[str]

    @classmethod
    def parse(cls, text: str) -> "MapInfo":
        """Splits the header's value into items, whose numbers may have decimal commas."""
        has_spaced_items = len(re.findall(r",\s", text)) >= _FIXED_ITEMS - 1
        if has_spaced_items and re.search(r"\d,\d", text) and "." not in text:
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        return cls([" ".join(item.split()) for item in text.split(",")])

    @property
    def projection(self) -> str:
        """The projection's name, as it is written."""
        return self.items[0]

    @property
    def tie_numbers(self) -> list[float]:
        """The tie point's column, row, x and y, then a pixel's width and height.

        Raises ValueError if one is no number. A damaged header may have fewer.
        """
        return [float(item) for item in self.items[1:_FIXED_ITEMS]]

    @property
    def crs_items(self) -> list[str]:
        """The items that qualify the projection, such as its zone, hemisphere and datum."""
        others = self.items[_FIXED_ITEMS:]
        return [item for item in others if item and not re.match("(?i)units|rotation", item)]

    def option(self, name: str) -> str:
        """The value of an item such as `rotation=30`, or "" if there is none."""
        for item in self.items[_FIXED_ITEMS:]:
            if match := re.fullmatch(rf"{name}\s*=?\s*(.*)", item, re.IGNORECASE):
                return match[1]
        return ""


def datum_code(name: str) -> int | None:
    """The EPSG code of a datum's latitudes and longitudes, or None if the name is unknown."""
    without_esri_prefix = re.sub(r"(?i)^(D|GCS)_", "", name)
    return _look_up(_DATUMS, re.sub(r"[\W_]", "", without_esri_prefix))


def length_unit(name: str) -> LengthUnit | None:
    """The unit of length of this name, if it is one."""
    return _look_up(_LENGTH_UNITS, name)


def degrees_per(name: str) -> float | None:
    """The size of the unit of angle of this name, if it is one."""
    return _look_up(_ANGLE_UNITS, name)


def _look_up(table: Mapping[str, T], name: str) -> T | None:
    for pattern, value in table.items():
        if re.fullmatch(pattern, name.lower()):
            return value
    return None
