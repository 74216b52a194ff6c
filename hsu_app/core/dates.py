"""The day of a scene, as its file's name gives it."""

import re
from contextlib import suppress
from datetime import date, datetime

# 2024-06-09, 2024_06_09 or 20240609, perhaps run together with a time.
_CALENDAR_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?:\d{6})?(?!\d)")
_DAY_FIRST = re.compile(r"(?<!\d)(\d\d)\.(\d\d)\.((?:19|20)\d\d)(?!\d)")  # 09.06.2024
_MONTH = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_](\d\d)(?![-_]?\d)")  # 2024-06, of a composite
# The year and its day, as in MODIS's A2024161, HLS's 2024161T101031 and old Landsat names.
_DAY_OF_YEAR = re.compile(r"(?:\bA|\.|^L[A-Z]\d{7})((?:19|20)\d{5})(?!\d)")


def date_in(name: str) -> date | None:
    """Returns the date in a file's name, or None. A month alone gives its first day.

    Of several it takes the first, since a day of processing may follow it.
    """
    days = [(year, month, day) for year, _, month, day in _CALENDAR_DAY.findall(name)]
    days += [(year, month, day) for day, month, year in _DAY_FIRST.findall(name)]
    days += [(year, month, 1) for year, month in _MONTH.findall(name)]
    for year, month, day in days:
        with suppress(ValueError):
            return date(int(year), int(month), int(day))

    for digits in _DAY_OF_YEAR.findall(name):
        with suppress(ValueError):
            return datetime.strptime(digits, "%Y%j").date()
    return None
