"""The names that people give a camera's bands, such as B4, SR_B4, Band 8A, Red and NIR."""

import re
from collections.abc import Sequence

_NUMBER = r"(?:b|band|ch|channel)[ _.]?0*(\d{1,4}a?)"
_COLOUR = (
    r"(coastal|blue|green|yellow|red[ _-]?edge[ _]?\d?|red|near[ _-]?infra-?red|nir[ _]?\d{0,2}"
    r"|(?:swir|short[ _-]?wave[ _-]?infra-?red)[ _]?\d{0,2}|cirrus)"
)
# Programs put the product before a band's name, and a statistic or their file after it.
_WHOLE_NAME = re.compile(
    rf"(?:\w*_)?{_NUMBER}(?:[ _(-]+{_COLOUR}\)?)?(?:_\w+| mean| median)?"
    rf"|{_COLOUR}(?:[ _](?:band|mean|median|aerosol|reflectance))?"
)
_SYNONYMS = {
    "nearinfrared": "nir",
    "nir1": "nir",
    "rededge1": "rededge",
    "swir16": "swir1",  # STAC names the two by their wavelength
    "swir22": "swir2",
}


def is_band_name(text: str) -> bool:
    """Whether it names a band and says nothing else: "Red" does, and "Red metal" does not."""
    return len(text) < 100 and _WHOLE_NAME.fullmatch(text.lower()) is not None


def band_keys(name: str) -> set[str]:
    """What identifies the band, however it is spelled: "SR_B04 (Red)" gives b4 and red."""
    name = name.lower()
    numbers = re.findall(rf"(?<![a-z\d]){_NUMBER}(?![a-z\d])", name)
    colours = re.findall(rf"(?<![a-z\d]){_COLOUR}(?![a-z\d])", name)
    keys = {re.sub(r"[\W_]", "", colour) for colour in colours[-1:]}
    keys = {key.replace("shortwaveinfrared", "swir") for key in keys}
    return {_SYNONYMS.get(key, key) for key in keys} | {f"b{number}" for number in numbers[-1:]}


def is_placeholder(names: Sequence[str]) -> bool:
    """Whether they are Band 1, Band 2, …, which programs write when they know no names."""
    return all(
        not name or re.fullmatch(rf"(?i)(band|channel|layer)[ _.]?0*{number}", name)
        for number, name in enumerate(names, 1)
    )


def are_named_apart(names: Sequence[str], others: Sequence[str]) -> bool:
    """Whether a band that both name lies at another place in each."""
    if is_placeholder(names) or is_placeholder(others):
        return False
    keys, other_keys = ([band_keys(name) for name in each] for each in (names, others))
    anywhere = set().union(*other_keys)
    return any(
        own & anywhere and not own & other for own, other in zip(keys, other_keys, strict=False)
    )


def natural_key(name: str) -> str:
    """Sorts B2 before B10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
