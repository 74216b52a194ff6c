"""Which spectra of a library are of the same thing, going by their names and attributes."""

import re
from collections.abc import Sequence

from hsu_app.core.spectrum import Spectrum

# A word is a sample's code if it holds a digit or two capitals in a row, as WS272 and NMNH do.
_CODE = re.compile(r"\d|[A-Z]{2}")
# The title of an attribute that holds classes, such as "level_1", "Subclass" or "land cover".
_CLASS_TITLE = re.compile(
    r"(sub.?|land.?)?(level|class|type|category|group|cover)\W?_?\d*", re.IGNORECASE
)


def kinds_and_samples(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Each name up to its first code, which is its kind; and with that code, which is its sample.

    "Calcite HS48.3B" has the kind "calcite" and the sample "calcite HS48". Words that every name
    begins with tell nothing, so "Sample 1" and "Sample 2" are two kinds.
    """
    split_names = [re.split(r"[\s_]+", name.strip()) for name in names]
    shared = _shared_word_count(split_names)
    kinds = []
    samples = []
    for words in split_names:
        code_places = (i for i in range(shared + 1, len(words)) if _CODE.search(words[i]))
        end = next(code_places, len(words))
        kind = " ".join(words[:end]).lower()
        kinds.append(kind)
        if end < len(words):
            samples.append(f"{kind} {words[end].split('.')[0]}")
        else:
            samples.append(kind)
    return kinds, samples


def _shared_word_count(split_names: list[list[str]]) -> int:
    """How many words all the names begin with. A name's last word does not count."""
    count = 0
    while all(
        len(words) > count + 1 and words[count] == split_names[0][count] for words in split_names
    ):
        count += 1
    return count


def classes_of(spectra: Sequence[Spectrum]) -> list[list[str]]:
    """The spectra's values of each attribute that sorts them into classes, the finest first."""
    columns = []
    for title in class_titles(spectra):
        column = [spectrum.attributes.get(title, "") for spectrum in spectra]
        if len(set(column)) > 1:
            columns.append(column)
    return sorted(columns, key=lambda column: -len(set(column)))


def class_titles(spectra: Sequence[Spectrum]) -> list[str]:
    """The titles of the spectra's attributes that sound like classes, in order of appearance."""
    titles = dict.fromkeys(title for spectrum in spectra for title in spectrum.attributes)
    return [title for title in titles if _CLASS_TITLE.fullmatch(title)]
