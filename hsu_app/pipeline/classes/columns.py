"""Which of a library's attributes, or columns, gives each spectrum's class."""

from collections.abc import Sequence

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed, name_key
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.writers.class_library_csv import OUTLINE
from hsu_app.pipeline.identify.kinds import class_titles

# Stands for a column, and means that the classes are taken from the spectra's own names.
BY_NAME = "name"
# One class makes no map.
_LEAST_CLASSES = 2
# A column with any title is taken for classes if they have this many spectra each, on average. A
# judgement: with fewer, it is more likely to number or describe single spectra.
_LEAST_SPECTRA_IN_CLASS = 2
# How many columns a refusal lists, so that it stays readable.
_MOST_LISTED = 12


def possible_columns(spectra: Sequence[Spectrum]) -> tuple[str, ...]:
    """The columns that sort the spectra into a usable number of classes, and then `BY_NAME`."""
    usable = []
    for title in _all_titles(spectra):
        if title == OUTLINE:
            continue  # where an example was picked is no way to sort it
        if title == BY_NAME:
            continue  # it comes last
        class_count = len(_values_under(title, spectra) - {None})
        if _LEAST_CLASSES <= class_count <= limits.MAX_MATERIALS:
            usable.append(title)
    return (*usable, BY_NAME)


def choose_column(
    spectra: Sequence[Spectrum], given: str | None, possible: Sequence[str], notes: list[str]
) -> str:
    """The column that the user has `given`, or else the likeliest of the `possible_columns`.

    If there was a choice, a note says what was taken.
    """
    if given is not None:
        return _column_called(given, spectra, possible)

    attributes = possible[:-1]  # without `BY_NAME`
    column = _likeliest_column(spectra, possible)
    if others := [title for title in attributes if title != column]:
        source = "the spectra's names" if column == BY_NAME else f"the column {column}"
        notes.append(
            f"The classes were taken from {source}. The library also has {listed(others)}; choose "
            "with --class-column."
        )
    return column


def check_class_count(names: Sequence[str], column: str, possible: Sequence[str]) -> None:
    """Raises HsuError if the column gives too few or too many classes, whose `names` these are."""
    if _LEAST_CLASSES <= len(names) <= limits.MAX_MATERIALS:
        return
    if others := [title for title in possible if title not in (column, BY_NAME)]:
        advice = f"Take the classes from another column: {listed(others)}."
    else:
        advice = "Add a column called class that sorts its spectra."
    raise HsuError(
        f"By {column}, the library has {len(names)} class(es) with usable spectra, and "
        f"{_LEAST_CLASSES} to {limits.MAX_MATERIALS} are needed. {advice}"
    )


def _column_called(given: str, spectra: Sequence[Spectrum], possible: Sequence[str]) -> str:
    """The title that is spelt as given, or else nearly so. Raises HsuError if there is none."""
    titles = [*_all_titles(spectra), BY_NAME]
    alike = [title for title in titles if name_key(title) == name_key(given)]
    if not alike:
        choices = listed(possible, _MOST_LISTED)
        raise HsuError(f"The library has no column called {given}. Choose among {choices}.")
    return given if given in alike else alike[0]


def _likeliest_column(spectra: Sequence[Spectrum], possible: Sequence[str]) -> str:
    """The first with a title such as "class"; or else the first that makes a few large groups."""
    for title in class_titles(spectra):
        if title in possible:
            return title
    for title in possible[:-1]:
        if len(_values_under(title, spectra)) <= len(spectra) / _LEAST_SPECTRA_IN_CLASS:
            return title
    return BY_NAME


def _all_titles(spectra: Sequence[Spectrum]) -> list[str]:
    """The titles of the spectra's attributes, in the order in which they first occur."""
    return list(dict.fromkeys(title for spectrum in spectra for title in spectrum.attributes))


def _values_under(title: str, spectra: Sequence[Spectrum]) -> set[str | None]:
    """The different values of an attribute, with None if some spectrum lacks it."""
    return {spectrum.attributes.get(title) for spectrum in spectra}
