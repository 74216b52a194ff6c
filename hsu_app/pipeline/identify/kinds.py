"""Which spectra of a library are of the same thing, going by their names and attributes."""

import re
from collections.abc import Sequence

from hsu_app.core.spectrum import Spectrum

_CODE = re.compile(r"\d|[A-Z]{2}")
_CLASS_TITLE = re.compile(
    r"(sub.?|land.?)?(level|class|type|category|group|cover)\W?_?\d*", re.IGNORECASE
)


def kinds_and_samples(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Each name up to its first code, and with it: "Calcite HS48.3B" is calcite, sample HS48.

    Words that every name begins with tell nothing, so "Sample 1" and "Sample 2" are two kinds.
    """
    split = [re.split(r"[\s_]+", name.strip()) for name in names]
    shared = 0
    while all(len(words) > shared + 1 and words[shared] == split[0][shared] for words in split):
        shared += 1
    kinds = []
    samples = []
    for words in split:
        codes = (i for i in range(shared + 1, len(words)) if _CODE.search(words[i]))
        end = next(codes, len(words))
        kinds.append(" ".join(words[:end]).lower())
        samples.append(
            " ".join([kinds[-1], *(code.split(".")[0] for code in words[end : end + 1])])
        )
    return kinds, samples


def classes_of(spectra: Sequence[Spectrum]) -> list[list[str]]:
    """Each attribute that sorts the spectra into classes, as its values; the finest first."""
    columns = [
        [spectrum.attributes.get(title, "") for spectrum in spectra]
        for title in class_titles(spectra)
    ]
    return sorted((c for c in columns if len(set(c)) > 1), key=lambda c: -len(set(c)))


def class_titles(spectra: Sequence[Spectrum]) -> list[str]:
    titles = dict.fromkeys(title for spectrum in spectra for title in spectrum.attributes)
    return [title for title in titles if _CLASS_TITLE.fullmatch(title)]
