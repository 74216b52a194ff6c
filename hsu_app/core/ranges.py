"""Ranges of bands or wavelengths as people type them: `1-5, 104-113, 220`."""

import re

from hsu_app.core.errors import RecipeError
from hsu_app.core.recipe_values import Ranges

# In nm: where atmospheric water leaves too little light to measure.
WATER_ABSORPTION: Ranges = ((1340.0, 1460.0), (1790.0, 1960.0), (2450.0, 2600.0))
# Matches "220" and "104-113.5".
_RANGE = re.compile(r"(\d+\.?\d*)(?:-(\d+\.?\d*))?")


def parse_ranges(text: str) -> Ranges:
    """Returns ((1, 5), (220, 220)) for "1-5, 220". Raises `RecipeError` if it is no such text."""
    ranges = []
    hyphenated = re.sub(r"\s*[-–:]\s*", "-", text.strip())
    for part in filter(None, re.split(r"[,;\s]+", hyphenated)):
        match = _RANGE.fullmatch(part)
        if match is None:
            raise RecipeError(f"{part!r} is not a range. Write ranges like 1-5, 104-113, 220.")
        low, high = sorted((float(match[1]), float(match[2] or match[1])))
        ranges.append((low, high))
    return tuple(ranges)


def parse_wavelength_ranges(text: str) -> Ranges:
    """Parses ranges in nm, among which "water" stands for `WATER_ABSORPTION`."""
    ranges = parse_ranges(text.replace("water", ""))
    return ranges + WATER_ABSORPTION if "water" in text else ranges


def format_ranges(ranges: Ranges, separator: str = ", ") -> str:
    """Writes ranges as `parse_ranges` reads them."""
    return separator.join(_format_range(low, high) for low, high in ranges)


def _format_range(low: float, high: float) -> str:
    return f"{low:.12g}" if low == high else f"{low:.12g}-{high:.12g}"
