"""What the headings of a table of spectra mean."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from hsu_app.io.containers.wavelengths import LENGTH_UNITS

_WAVELENGTH = (
    r".*wave.?(len|num).*|(.*[_ ])?(wv?l|wv|wave|lambda)\b.*|wv?l_.*|λ.*|(band.?)?cent(er|re)\b.*"
    rf"|wellenl.*|longueur d.*|\W*({LENGTH_UNITS}|cm.?-1)\W*\d*"
)
_BAND = r"(band|channel)s?([ _]?(no\.?|number|index|name|#))?|index"
_COUNTER = r"|unnamed.*|(row|object|f)?_?id|no?\.?|nr\.?|#|row|x|\.\.\.\d+"
_QUANTITY = (
    rf"\W*(({LENGTH_UNITS}|refl\w*|rrs|value|mean|y|r|dn|unitless|percent|cm.?-1)[\W_]*)*(\.\d+)?"
)
_SPREAD = r"(.*[\W_])?(sd|std|st\.?dev|std[ _.]?dev|stderr|sigma|uncertainty|err|error)([\W_].*)?"
_TOTAL = r"(grand )?(totals?|sum)\W*"
_SUMMARY = rf"{_TOTAL}|(mean|average|median|min|max|std|stdev|sd|count)\W*"
# Best first.
_NAMES = (
    r"(spectr(a|um)[ _]?)?names?",
    r"material|mineral|label|endmember|target|common[ _]name|(latin[ _])?species",
    r"(sample|spectrum|spectra|file)[ _]?(name|id|no\.?)?|.*[ _]name",
    r"class|type|category|cover",
)
_NUMBERED = re.compile(r"(\D{0,24}?)(\d{1,6}(?:[.,]\d+)?(?:[eE][+-]?\d\d?)?)(\D{0,16})")
_BAND_NAME = re.compile(r"(?i)(\w*_)?(b|band|ch|channel)[ _.]?\d{1,4}a?")


def _fits(pattern: str, title: str) -> bool:
    return len(title) < 200 and re.fullmatch(pattern, title, re.IGNORECASE) is not None


def is_wavelength(title: str) -> bool:
    return _fits(_WAVELENGTH, title)


def is_band(title: str) -> bool:
    return _fits(_BAND, title)


def is_band_name(text: str) -> bool:
    """Such as B4 or Band 8a."""
    return _BAND_NAME.fullmatch(text[:60]) is not None


def is_class(title: str) -> bool:
    return _fits(_NAMES[-1], title)


def is_counter(title: str) -> bool:
    return _fits(_COUNTER, title)


def is_quantity(title: str) -> bool:
    """A heading that says what was measured or in which unit, but not of what."""
    return len(title) < 40 and _fits(_QUANTITY, title)


def is_spread(title: str) -> bool:
    return _fits(_SPREAD, title)


def is_total(title: str) -> bool:
    return _fits(_TOTAL, title)


def is_summary(title: str) -> bool:
    return _fits(_SUMMARY, title)


def numbered(titles: Sequence[str]) -> dict[int, str]:
    """The largest set of headings that differ only in a number (`X350`, `350 nm`), as numbers."""
    families: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for i, title in enumerate(titles):
        # In "Band 3 (450 nm)" it is the last number that matters.
        bare = re.sub(rf"(?i)^\D*\d+\D+(?=[\d.]+ ?({LENGTH_UNITS}))(?<![\d.,])", "", title[:80])
        if found := _NUMBERED.fullmatch(bare):
            families[found[1].lower(), re.sub(rf"(?i)\W|{LENGTH_UNITS}", "", found[3])][i] = found[
                2
            ]
    return max(families.values(), key=len, default={})


def name_column(columns: Mapping[str, Sequence[str]]) -> str | None:
    """The heading of the column that best names the spectra."""
    filled = [title for title, cells in columns.items() if any(cells)]
    worded = [t for t in filled if any(re.search(r"[^\W\d_]", cell) for cell in columns[t][:50])]
    for pattern in _NAMES:
        for title in filled if pattern == _NAMES[0] else worded:
            if _fits(pattern, title):
                return title
    return next(iter(worded or filled), None)
