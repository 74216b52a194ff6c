"""Reading a spectral library: a file in whichever format, or a folder of them."""

from dataclasses import dataclass, replace
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.materials import counted, listed
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.containers.files.paths import existing_file, in_natural_order
from hsu_app.io.libraries.formats import format_of, may_be_library
from hsu_app.io.libraries.library_format import Hints
from hsu_app.io.libraries.table import LAYOUT_WORDS, spectra_of

_MOST_NOTES = 6
_LONGEST_OUTLINED_NAME = 30  # in characters


@dataclass(frozen=True)
class Library:
    name: str
    spectra: tuple[Spectrum, ...]
    layout: str
    notes: tuple[str, ...]
    is_table: bool = False  # whose layout had to be worked out, so that users are always told

    def description(self) -> str:
        """How the file was understood, in a few sentences."""
        keys = list(dict.fromkeys(key for spectrum in self.spectra for key in spectrum.attributes))
        attributes = [f"Attributes: {listed(keys, 6)}."] if keys else []
        return " ".join([f"{self.name}: {self.outline()}", *attributes, *self.notes])

    def outline(self) -> str:
        count = f"{len(self.spectra)} spectra" if self.spectra[1:] else "one spectrum"
        names = listed(
            list(dict.fromkeys(_cut_short(spectrum.name) for spectrum in self.spectra)), 3
        )
        return f"{count} ({names}) on {self.bands()}, read as {self.layout}."

    def bands(self) -> str:
        axes = {id(s.wavelengths): s.wavelengths for s in self.spectra if s.wavelengths}.values()
        counts = sorted({len(spectrum.packed) for spectrum in self.spectra})
        count = f"{counts[0]} to {counts[-1]}" if counts[1:] else f"{counts[0]}"
        if axes:
            return f"{count} bands from {min(map(min, axes)):.0f} to {max(map(max, axes)):.0f} nm"
        if names := self.spectra[0].band_names:
            return f"the bands {listed(names, 13)}"
        return f"{count} {'numbered ' if self.spectra[0].bands else ''}bands without wavelengths"


def _cut_short(name: str) -> str:
    """At the end of a word where there is one, and marked as cut."""
    if len(name) <= _LONGEST_OUTLINED_NAME:
        return name
    start = name[: _LONGEST_OUTLINED_NAME + 1]
    return (start.rpartition(" ")[0] or start[:-1]) + "…"


def read_library(path: str | Path, *, layout: str | None = None) -> tuple[Spectrum, ...]:
    """The spectra of a library file, or of all those in a folder, in their order.

    layout: "rows", "columns" or "long", for a table that could be read in two ways.

    Each has a `name`, its `values` (None where one is missing), as many `wavelengths` in nm (or
    None if the file states none), and `attributes`. Values are reflectance from 0 to 1 where the
    file states percent or counts. Raises `HsuError` if the file cannot be read.
    """
    return open_library(Path(path), Recipe(library_layout=layout).library_layout).spectra


def open_library(path: Path, layout: str | None = None, cube: Cube | None = None) -> Library:
    """The cube that it is meant for helps to tell how a table is laid out."""
    hints = Hints.of(layout, cube)
    library = _folder(path, hints) if path.is_dir() else _file(existing_file(path), hints)
    understood = [library.outline()] if library.is_table else []
    notes = tuple(f"{library.name}: {note}" for note in (*understood, *library.notes))
    for spectrum in library.spectra:  # they are new, and still ours alone
        object.__setattr__(spectrum, "notes", notes)
    return library


def _file(path: Path, hints: Hints) -> Library:
    try:
        known = format_of(path)
        tables = known.read(path, hints)
    except HsuError as error:
        if path.suffix.lower() == ".csv" and (beside := path.with_suffix(".sli")).is_file():
            raise HsuError(
                f"{error.message} If it is the class table of {beside.name}, open that."
            ) from None
        raise
    except OSError as error:
        raise cannot_read(path, error) from error
    except MemoryError:
        raise HsuError(
            f"{path.name} does not fit in the free memory. Keep the spectra that you need."
        ) from None
    parts = [spectra_of(table, path) for table in tables]
    if not (spectra := tuple(spectrum for found, _ in parts for spectrum in found)):
        raise HsuError(f"{path.name} holds no spectrum with values. Choose a spectral library.")
    notes = dict.fromkeys(note for _, found in parts for note in found)
    first = tables[0]
    layout = f"{known.name} with {LAYOUT_WORDS[first.layout]}" if first.layout else known.name
    layout += f", named by '{first.named_by}'" if first.named_by else ""
    return Library(path.name, spectra, layout, tuple(notes), bool(first.layout))


def _folder(folder: Path, hints: Hints) -> Library:
    paths = []
    for path in folder.rglob("*"):
        is_hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        if not is_hidden and path.is_file() and may_be_library(path):
            paths.append(path)
        if len(paths) > limits.MAX_MEMBERS:
            raise HsuError(
                f"{folder} is over the limit of {limits.MAX_MEMBERS:,} files. Choose a subfolder."
            )
    spectra = list[Spectrum]()
    notes = list[str]()
    faults = list[str]()
    for path in in_natural_order(paths):
        try:
            library = _file(path, hints)
        except HsuError as error:
            faults.append(error.message)
            continue
        origin = {"file": path.name} | (
            {} if path.parent == folder else {"folder": path.parent.name}
        )
        spectra += [
            replace(s, values=s.packed, attributes={**s.attributes, **origin})
            for s in library.spectra
        ]
        notes += library.notes
    if not spectra:
        raise HsuError(
            f"{folder} holds no spectra. {faults[0] if faults else 'Choose another folder.'}"
        )
    passed_over = [f"hsu passed over {counted(len(faults), 'file')}. {faults[0]}"] if faults else []
    layout = f"a folder of {len(paths) - len(faults)} files"
    return Library(
        folder.name,
        tuple(spectra),
        layout,
        (*passed_over, *list(dict.fromkeys(notes))[:_MOST_NOTES]),
    )
