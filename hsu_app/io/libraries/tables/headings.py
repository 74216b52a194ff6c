"""What the headings of a table of spectra mean."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from hsu_app.io.containers.bands.wavelengths import LENGTH_UNITS

# The patterns match a whole title in any case, with spaces for its underscores.

# "Wavelength (nm)", "wavenumber", "wl", "λ", "band centre", "µm".
_WAVELENGTH = (
    r".*wave.?(len|num).*|(.* )?(wv?l|wv|lambda)\b.*|λ.*"
    rf"|(wave|(band.?)?cent(er|re))\W*({LENGTH_UNITS})?\W*\d*"
    rf"|wellenl.*|longueur d.*|\W*({LENGTH_UNITS}|cm.?-1)\W*\d*"
)
# "Band", "channel no.".
_BAND = r"(band|channel)s?( ?(no\.?|number|index|name|id|#))?"
# "FWHM (nm)", "bandwidth".
_WIDTH = r"(fwhm|band ?width)\b.*"
# ENVI's bad band list "bbl", or "good bands".
_GOOD_BAND = r"bbl|valid|good( (band|wavelength)s?)?"
# "ID", "No.", and what programs call an untitled column: "Unnamed: 0", "...1".
_COUNTER = r"unnamed.*|(row|object|o|f)? ?id ?|system:index|index|no?\.?|nr\.?|#|row|\.\.\.\d+"
# "Map X", "lat", "easting".
_POSITION = r"(map |file |utm )?[xy]|lat(itude)?|lon(g|gitude)?|easting|northing"
# "Reflectance (%)", "DN", "value.1", and also a title without letters or digits.
_QUANTITY = (
    rf"\W*(({LENGTH_UNITS}|refl\w*|rrs|value|mean|y|r|dn|unitless|percent|cm.?-1|factor|in"
    r"|of the \w+)\W*)*(\.\d+)?"
)
# "Unit", "Measurement Units".
_UNITS = r"(measurement |y )?units?"
# "Mean", "median:".
_AVERAGE = r"(mean|average|avg|median)\W*"
# "Grand Total", "sum".
_TOTAL = r"(grand )?(totals?|sum)\W*"
# Words for a spread that can mean nothing else: "grass std dev".
_SPREAD = r".*\b(deviation|std?[ .]?dev|stderr|uncertainty|variance)\b.*"
# Words for a spread that could also be part of a name, as in "SD 12". It matches only the word.
_AMBIGUOUS_SPREAD = r"\b(sd|std|se|sigma|err|error|min(imum)?|max(imum)?|count|cv)\b"
# "Name", "spectra names".
_NAME = r"(spectr(a|um) ?)?names?"
# "Class", "type".
_CLASS = r"class|type|category|cover"
# The titles of columns that could name the spectra, best first.
_NAMING_TITLES = (
    _NAME,
    r"material|mineral|label|endmember|target|common name|(latin )?species",
    r"(sample|spectrum|spectra|file) ?(name|id|no\.?)?|.* name",
    _CLASS,
)

# The text before a number, the number, and the text after it: "wl_350nm".
_NUMBERED = re.compile(r"(\D{0,24}?)(\d{1,6}(?:[.,]\d+)?)(\D{0,16})")
# Matches "Band 3 (" in "Band 3 (450 nm)".
_BEFORE_WAVELENGTH = re.compile(rf"(?i)^\D*\d+\D+(?=[\d.]+ ?({LENGTH_UNITS}))(?<![\d.,])")
# Matches the 400 of "wl_400" and the 0.4 of "wl_0.4".
_WAVELENGTH_VALUE = re.compile(r"\d{3}\D*$|0\.\d")
# A letter of any alphabet.
_LETTER = re.compile(r"[^\W\d_]")

# Lengths in characters, all judgements. They also keep the patterns quick on any input.
# From this length a text is prose, and no title.
_TITLE_LENGTH_LIMIT = 200
# From this length a text that mentions wavelengths is a remark on them.
_WAVELENGTH_TITLE_LENGTH_LIMIT = 50
# From this length a text is more than a quantity and its unit.
_QUANTITY_TITLE_LENGTH_LIMIT = 40
# A title's number is sought in this much of it.
_NUMBERED_TITLE_LENGTH = 80
# This many cells of a column show whether it has words.
_SAMPLED_CELLS = 50


def _matches(pattern: str, title: str) -> bool:
    if len(title) >= _TITLE_LENGTH_LIMIT:
        return False
    return re.fullmatch(pattern, title.replace("_", " "), re.IGNORECASE) is not None


def is_wavelength(title: str) -> bool:
    """Whether it heads wavelengths, and is not itself one of them, as wl_400 is."""
    if len(title) >= _WAVELENGTH_TITLE_LENGTH_LIMIT:
        return False
    return _matches(_WAVELENGTH, title) and not _WAVELENGTH_VALUE.search(title)


def is_band(title: str) -> bool:
    """Whether it heads the numbers or names of bands."""
    return _matches(_BAND, title)


def is_width(title: str) -> bool:
    """Whether it heads the widths of bands."""
    return _matches(_WIDTH, title)


def is_good_band(title: str) -> bool:
    """Whether it heads flags that are 1 for a good band and 0 for a bad one."""
    return _matches(_GOOD_BAND, title)


def is_name(title: str) -> bool:
    """Whether it heads something that could name spectra, be it only their class."""
    return _matches("|".join(_NAMING_TITLES), title)


def is_class(title: str) -> bool:
    """Whether it heads the classes of spectra."""
    return _matches(_CLASS, title)


def is_counter(title: str) -> bool:
    """Whether it heads the numbers of rows."""
    return _matches(_COUNTER, title)


def is_position(title: str) -> bool:
    """Whether it heads a coordinate."""
    return _matches(_POSITION, title)


def is_units(title: str) -> bool:
    """Whether it heads the units of spectra."""
    return _matches(_UNITS, title)


def is_quantity(title: str) -> bool:
    """Whether it says what was measured or in which unit, but not of what."""
    return len(title) < _QUANTITY_TITLE_LENGTH_LIMIT and _matches(_QUANTITY, title)


def is_spread(title: str) -> bool:
    """Whether it heads a standard deviation, an extreme, a count or the like."""
    return _matches(_SPREAD, title) or _matches(rf"(.*\W)?{_AMBIGUOUS_SPREAD}\W*", title)


def is_of_no_spectrum(title: str) -> bool:
    """Whether it heads numbers that are not a spectrum's."""
    if is_quantity(title):
        return False
    tests = (is_spread, is_width, is_position, is_wavelength, is_good_band)
    return any(test(title) for test in tests)


def is_summary(title: str) -> bool:
    """Whether it heads a total, an average or a spread."""
    return _matches(f"{_TOTAL}|{_AVERAGE}", title) or is_spread(title)


def statistics_among(titles: Sequence[str]) -> list[bool]:
    """Returns, for each title, whether it is of a total, spread or average of the others.

    "grass_sd" is a spread only beside "grass". "Mean" is a spectrum in its own right, unless it
    follows several others or another average.
    """
    subjects = {_subject(title) for title in titles if not _has_ambiguous_spread(title)}
    subjects.add("")  # a bare "sd" needs no companion

    are_statistics = []
    spectra_so_far = 0
    follows_an_average = False
    for title in titles:
        is_average = _matches(_AVERAGE, title)
        is_statistic = (
            _matches(f"{_TOTAL}|{_SPREAD}", title)
            or (_has_ambiguous_spread(title) and _subject(title) in subjects)
            or (is_average and (spectra_so_far > 1 or follows_an_average))
        )
        are_statistics.append(is_statistic)
        if not is_statistic:
            spectra_so_far += 1
            follows_an_average |= is_average
    return are_statistics


def _has_ambiguous_spread(title: str) -> bool:
    return re.search(_AMBIGUOUS_SPREAD, title.lower().replace("_", " ")) is not None


def _subject(title: str) -> str:
    """Returns what a title is about: "grass" for "Grass_mean", and "" for "reflectance sd"."""
    words = re.sub(f"{_AMBIGUOUS_SPREAD}|{_AVERAGE}", "", title.lower().replace("_", " "))
    return "" if is_quantity(words) else " ".join(re.findall(r"\w+", words))


def numbered_series(titles: Sequence[str]) -> dict[int, float]:
    """Finds the largest set of titles that differ only in a number, as X350 and X351 do.

    Returns the number in each, by its index among the titles.
    """
    series_by_affixes: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for index, title in enumerate(titles):
        # In "Band 3 (450 nm)" it is the last number that matters.
        match = _NUMBERED.fullmatch(_BEFORE_WAVELENGTH.sub("", title[:_NUMBERED_TITLE_LENGTH]))
        if match is None:
            continue
        prefix, number, suffix = match.groups()
        if is_spread(prefix) or is_spread(suffix):
            continue
        suffix_without_unit = re.sub(rf"(?i)\W|{LENGTH_UNITS}", "", suffix)
        series = series_by_affixes[prefix.lower(), suffix_without_unit]
        series[index] = float(number.replace(",", "."))
    return max(series_by_affixes.values(), key=len, default={})


def name_column(columns: Mapping[str, Sequence[str]]) -> str | None:
    """Returns the title of the column that best names the spectra, or None if all are empty."""
    filled = [title for title, cells in columns.items() if any(cells)]
    worded = [title for title in filled if _has_letters(columns[title])]

    # Numbers are good names only in a column that is called "name".
    for pattern in _NAMING_TITLES:
        for title in filled if pattern == _NAME else worded:
            if _matches(pattern, title):
                return title

    titled_as_names = [title for title in filled if is_name(title)]
    return next(iter(worded or titled_as_names or filled), None)


def _has_letters(cells: Sequence[str]) -> bool:
    return any(map(_LETTER.search, cells[:_SAMPLED_CELLS]))
