"""Ranges of bands or wavelengths as people type them: `1-5, 104-113, 220`."""

import re

from hsu_app.core.errors import RecipeError
from hsu_app.core.recipe_values import Ranges

# In nm: where atmospheric water leaves too little light to measure.
WATER_ABSORPTION: Ranges = ((1340.0, 1460.0), (1790.0, 1960.0), (2450.0, 2600.0))


def parse_ranges(text: str) -> Ranges:
    ranges = []
    joined = re.sub(r"\s*[-–:]\s*", "-", text.strip())
    for part in filter(None, re.split(r"[,;\s]+", joined)):
        match = re.fullmatch(r"(\d+\.?\d*)(?:-(\d+\.?\d*))?", part)
        if match is None:
            raise RecipeError(f"{part!r} is not a range. Write ranges like 1-5, 104-113, 220.")
        low, high = sorted((float(match[1]), float(match[2] or match[1])))
        ranges.append((low, high))
    return tuple(ranges)


def parse_wavelength_ranges(text: str) -> Ranges:
    return parse_ranges(text.replace("water", "")) + (WATER_ABSORPTION if "water" in text else ())


def format_ranges(ranges: Ranges, separator: str = ", ") -> str:
    return separator.join(f"{a:.12g}" if a == b else f"{a:.12g}-{b:.12g}" for a, b in ranges)
