"""What the headings of a table of spectra mean."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from hsu_app.io.containers.bands.wavelengths import LENGTH_UNITS

# The patterns see a heading with spaces for its underscores.
_WAVELENGTH = (
    r".*wave.?(len|num).*|(.* )?(wv?l|wv|lambda)\b.*|λ.*"
    rf"|(wave|(band.?)?cent(er|re))\W*({LENGTH_UNITS})?\W*\d*"
    rf"|wellenl.*|longueur d.*|\W*({LENGTH_UNITS}|cm.?-1)\W*\d*"
)
_BAND = r"(band|channel)s?( ?(no\.?|number|index|name|id|#))?"
_WIDTH = r"(fwhm|band ?width)\b.*"
_GOOD_BAND = r"bbl|valid|good( (band|wavelength)s?)?"
_COUNTER = r"unnamed.*|(row|object|o|f)? ?id ?|system:index|index|no?\.?|nr\.?|#|row|\.\.\.\d+"
_POSITION = r"(map |file |utm )?[xy]|lat(itude)?|lon(g|gitude)?|easting|northing"
_QUANTITY = (
    rf"\W*(({LENGTH_UNITS}|refl\w*|rrs|value|mean|y|r|dn|unitless|percent|cm.?-1|factor|in"
    r"|of the \w+)\W*)*(\.\d+)?"
)
_UNITS = r"(measurement |y )?units?"
_AVERAGE = r"(mean|average|avg|median)\W*"
_TOTAL = r"(grand )?(totals?|sum)\W*"
# These can mean nothing else. The short ones below could be part of a name, as in "SD 12".
_SPREAD = r".*\b(deviation|std?[ .]?dev|stderr|uncertainty|variance)\b.*"
_SHORT_SPREAD = r"\b(sd|std|se|sigma|err|error|min(imum)?|max(imum)?|count|cv)\b"
# Best first.
_NAMES = (
    r"(spectr(a|um) ?)?names?",
    r"material|mineral|label|endmember|target|common name|(latin )?species",
    r"(sample|spectrum|spectra|file) ?(name|id|no\.?)?|.* name",
    r"class|type|category|cover",
)
_NUMBERED = re.compile(r"(\D{0,24}?)(\d{1,6}(?:[.,]\d+)?)(\D{0,16})")


def _fits(pattern: str, title: str) -> bool:
    text = title.replace("_", " ")
    return len(text) < 200 and re.fullmatch(pattern, text, re.IGNORECASE) is not None


def is_wavelength(title: str) -> bool:
    """It heads wavelengths, and is not itself one of them, as wl_400 is."""
    return (
        len(title) < 50 and _fits(_WAVELENGTH, title) and not re.search(r"\d{3}\D*$|0\.\d", title)
    )


def is_band(title: str) -> bool:
    return _fits(_BAND, title)


def is_width(title: str) -> bool:
    return _fits(_WIDTH, title)


def is_good_band(title: str) -> bool:
    return _fits(_GOOD_BAND, title)


def is_name(title: str) -> bool:
    return _fits("|".join(_NAMES), title)


def is_class(title: str) -> bool:
    return _fits(_NAMES[-1], title)


def is_counter(title: str) -> bool:
    return _fits(_COUNTER, title)


def is_position(title: str) -> bool:
    return _fits(_POSITION, title)


def is_units(title: str) -> bool:
    return _fits(_UNITS, title)


def is_quantity(title: str) -> bool:
    """A heading that says what was measured or in which unit, but not of what."""
    return len(title) < 40 and _fits(_QUANTITY, title)


def is_spread(title: str) -> bool:
    return _fits(_SPREAD, title) or _fits(rf"(.*\W)?{_SHORT_SPREAD}\W*", title)


def is_of_no_spectrum(title: str) -> bool:
    """It heads numbers, but not a spectrum's."""
    return not is_quantity(title) and any(
        fits(title) for fits in (is_spread, is_width, is_position, is_wavelength, is_good_band)
    )


def is_summary(title: str) -> bool:
    return _fits(f"{_TOTAL}|{_AVERAGE}", title) or is_spread(title)


def statistics_among(titles: Sequence[str]) -> list[bool]:
    """Which titles are of totals, spreads or averages of the others, and so of no spectrum."""

    def subject(title: str) -> str:
        words = re.sub(f"{_SHORT_SPREAD}|{_AVERAGE}", "", title.lower().replace("_", " "))
        return "" if is_quantity(words) else " ".join(re.findall(r"\w+", words))

    is_short = [bool(re.search(_SHORT_SPREAD, t.lower().replace("_", " "))) for t in titles]
    subjects = {"", *(subject(t) for t, short in zip(titles, is_short, strict=True) if not short)}
    found = [
        _fits(f"{_TOTAL}|{_SPREAD}", title) or (short and subject(title) in subjects)
        for title, short in zip(titles, is_short, strict=True)
    ]
    # "Mean" is a spectrum in its own right, unless it follows several others or another average.
    others = 0
    for k, title in enumerate(titles):
        is_average = _fits(_AVERAGE, title)
        found[k] |= is_average and others > 1
        others += 0 if found[k] else 2 if is_average else 1
    return found


def numbered(titles: Sequence[str]) -> dict[int, float]:
    """The largest set of headings that differ only in a number (`X350`, `wl_350`), by place."""
    families: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for place, title in enumerate(titles):
        # In "Band 3 (450 nm)" it is the last number that matters.
        bare = re.sub(rf"(?i)^\D*\d+\D+(?=[\d.]+ ?({LENGTH_UNITS}))(?<![\d.,])", "", title[:80])
        if found := _NUMBERED.fullmatch(bare):
            before, number, after = found.groups()
            if not is_spread(before) and not is_spread(after):
                family = (before.lower(), re.sub(rf"(?i)\W|{LENGTH_UNITS}", "", after))
                families[family][place] = float(number.replace(",", "."))
    return max(families.values(), key=len, default={})


def name_column(columns: Mapping[str, Sequence[str]]) -> str | None:
    """The heading of the column that best names the spectra."""
    filled = [title for title, cells in columns.items() if any(cells)]
    worded = [t for t in filled if any(re.search(r"[^\W\d_]", cell) for cell in columns[t][:50])]
    for pattern in _NAMES:
        for title in filled if pattern == _NAMES[0] else worded:
            if _fits(pattern, title):
                return title
    return next(iter(worded or [title for title in filled if is_name(title)] or filled), None)
