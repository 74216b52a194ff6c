"""The day of a scene, as its file's name gives it."""

import re
from contextlib import suppress
from datetime import date, datetime

# 2024-06-09, 2024_06_09 or 20240609, perhaps run together with a time.
_CALENDAR_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?:\d{6})?(?!\d)")
# The year and its day, as in MODIS's A2024161, HLS's 2024161T101031 and old Landsat names.
_DAY_OF_YEAR = re.compile(r"(?:\bA|\.|^L[A-Z]\d{7})((?:19|20)\d{5})(?!\d)")


def date_in(name: str) -> date | None:
    """The first one, since a day of processing may follow it."""
    for year, _, month, day in _CALENDAR_DAY.findall(name):
        with suppress(ValueError):
            return date(int(year), int(month), int(day))
    for digits in _DAY_OF_YEAR.findall(name):
        with suppress(ValueError):
            return datetime.strptime(digits, "%Y%j").date()
    return None
