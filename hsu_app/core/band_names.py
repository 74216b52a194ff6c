"""The names that people give a camera's bands, such as B4, SR_B4, Band 8A, Red and NIR."""

import re
from collections.abc import Sequence

# The patterns see a name in lower case. This takes the 4 of "b04", and the 8a of "band 8a".
_NUMBER = r"(?:b|band|ch|channel)[ _.]?0*(\d{1,4}a?)"
# Matches "red", "red edge 2", "nir08" and "swir_1".
_COLOUR = (
    r"(coastal|blue|green|yellow|red[ _-]?edge[ _]?\d?|red|near[ _-]?infra-?red|nir[ _]?\d{0,2}"
    r"|(?:swir|short[ _-]?wave[ _-]?infra-?red)[ _]?\d{0,2}|cirrus)"
)
# Programs put the product before a band's name, and a statistic or their file after it:
# "sr_b4", "b4 (red)", "b4_median", "nir band".
_WHOLE_NAME = re.compile(
    rf"(?:\w*_)?{_NUMBER}(?:[ _(-]+{_COLOUR}\)?)?(?:_\w+| mean| median)?"
    rf"|{_COLOUR}(?:[ _](?:band|mean|median|aerosol|reflectance))?"
)
# The usual key for each other spelling of a colour.
_SYNONYMS = {
    "nearinfrared": "nir",
    "nir1": "nir",
    "rededge1": "rededge",
    "swir16": "swir1",  # STAC names the two by their wavelength
    "swir22": "swir2",
}
# No band's name has this many characters, so such a text is not searched.
_NAME_LENGTH_LIMIT = 100
# Numbers are padded to this many digits for sorting, which is as many as 64 bits give.
_SORTED_DIGITS = 20


def is_band_name(text: str) -> bool:
    """Whether it names a band and says nothing else: "Red" does, and "Red metal" does not."""
    return len(text) < _NAME_LENGTH_LIMIT and _WHOLE_NAME.fullmatch(text.lower()) is not None


def band_keys(name: str) -> set[str]:
    """Returns what identifies a band however it is spelled: b4 and red for "SR_B04 (Red)"."""
    name = name.lower()
    numbers = re.findall(rf"(?<![a-z\d]){_NUMBER}(?![a-z\d])", name)
    colours = re.findall(rf"(?<![a-z\d]){_COLOUR}(?![a-z\d])", name)

    keys = set()
    if colours:
        colour = re.sub(r"[\W_]", "", colours[-1]).replace("shortwaveinfrared", "swir")
        keys.add(_SYNONYMS.get(colour, colour))
    if numbers:
        keys.add(f"b{numbers[-1]}")
    return keys


def is_placeholder(names: Sequence[str]) -> bool:
    """Whether they are Band 1, Band 2, …, which programs write when they know no names."""
    return all(
        not name or re.fullmatch(rf"(?i)(band|channel|layer)[ _.]?0*{number}", name)
        for number, name in enumerate(names, 1)
    )


def band_names_conflict(names: Sequence[str], others: Sequence[str]) -> bool:
    """Whether two lists of names disagree: a band that is in both has another index in each."""
    if is_placeholder(names) or is_placeholder(others):
        return False
    keys_by_band = [band_keys(name) for name in names]
    other_keys_by_band = [band_keys(name) for name in others]
    all_other_keys = set().union(*other_keys_by_band)

    for keys, other_keys in zip(keys_by_band, other_keys_by_band, strict=False):
        is_in_both = bool(keys & all_other_keys)
        if is_in_both and not keys & other_keys:
            return True
    return False


def natural_key(name: str) -> str:
    """Returns a key that sorts B2 before B10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_SORTED_DIGITS), name)
