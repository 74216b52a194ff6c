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
from hsu_app.io.libraries.spectra import spectra_of
from hsu_app.io.libraries.table import LAYOUT_WORDS, SpectraTable

# These only keep a description short enough to read.
_MAX_FOLDER_NOTES = 6  # of all the notes on a folder's files
_MAX_LISTED_ATTRIBUTES = 6  # by their titles
_MAX_LISTED_SPECTRA = 3  # by their names
_MAX_LISTED_BANDS = 13  # as many as Sentinel-2 has
_MAX_NAME_LENGTH = 30  # in characters

# Hidden files, and the lock files of open workbooks.
_HIDDEN_PREFIXES = (".", "~$")


@dataclass(frozen=True)
class Library:
    """The spectra of a file or a folder, and how it was understood.

    name: that of the file or folder.
    spectra: at least one, in the order of the file.
    layout: what it was read as: "a text table with a spectrum in each row".
    notes: what was assumed or left out, as sentences.
    is_table: whether its layout had to be worked out, in which case users are always told.
    """

    name: str
    spectra: tuple[Spectrum, ...]
    layout: str
    notes: tuple[str, ...]
    is_table: bool = False

    def description(self) -> str:
        """Says how the file was understood, in a few sentences."""
        sentences = [f"{self.name}: {self.outline()}"]
        keys = list(dict.fromkeys(key for spectrum in self.spectra for key in spectrum.attributes))
        if keys:
            sentences.append(f"Attributes: {listed(keys, _MAX_LISTED_ATTRIBUTES)}.")
        return " ".join([*sentences, *self.notes])

    def outline(self) -> str:
        """Says in one sentence which spectra there are, on which bands and in which layout."""
        count = f"{len(self.spectra)} spectra" if len(self.spectra) > 1 else "one spectrum"
        distinct_names = dict.fromkeys(_cut_short(spectrum.name) for spectrum in self.spectra)
        names = listed(list(distinct_names), _MAX_LISTED_SPECTRA)
        return f"{count} ({names}) on {self.bands()}, read as {self.layout}."

    def bands(self) -> str:
        """Says which bands the spectra have: "224 bands from 383 to 2508 nm"."""
        counts = sorted({len(spectrum.packed) for spectrum in self.spectra})
        count = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else f"{counts[0]}"

        # Most spectra share one tuple of wavelengths, which need only be looked at once.
        axes = {id(each.wavelengths): each.wavelengths for each in self.spectra if each.wavelengths}
        if axes:
            shortest = min(map(min, axes.values()))
            longest = max(map(max, axes.values()))
            return f"{count} bands from {shortest:.0f} to {longest:.0f} nm"

        first = self.spectra[0]
        if first.band_names:
            return f"the bands {listed(first.band_names, _MAX_LISTED_BANDS)}"
        kind = "numbered bands" if first.bands else "bands"
        return f"{count} {kind} without wavelengths"


def _cut_short(name: str) -> str:
    """Cuts a long name, at the end of a word where there is one, and marks it as cut."""
    if len(name) <= _MAX_NAME_LENGTH:
        return name
    whole_words, _, _ = name[: _MAX_NAME_LENGTH + 1].rpartition(" ")
    return (whole_words or name[:_MAX_NAME_LENGTH]) + "…"


def read_library(path: str | Path, *, layout: str | None = None) -> tuple[Spectrum, ...]:
    """The spectra of a library file, or of all those in a folder, in their order.

    path: the file or the folder. A folder's subfolders are read too.
    layout: "rows", "columns" or "long", for a table that could be read in two ways.

    Each has a `name`, its `values` (None where one is missing), as many `wavelengths` in nm (or
    None if the file states none), and `attributes`. Values are reflectance from 0 to 1 where the
    file states percent or counts. Raises `HsuError` if the file cannot be read.
    """
    checked_layout = Recipe(library_layout=layout).library_layout
    return open_library(Path(path), checked_layout).spectra


def open_library(path: Path, layout: str | None = None, cube: Cube | None = None) -> Library:
    """Reads a library file or a folder of them, or raises `HsuError`.

    layout: one of `LIBRARY_LAYOUTS`, or None to work it out.
    cube: the one that it is meant for, whose bands help to tell how a table is laid out.

    Each spectrum carries the library's notes, so that they reach a result that is made with it.
    """
    hints = Hints.of(layout, cube)
    library = _read_folder(path, hints) if path.is_dir() else _read_file(existing_file(path), hints)

    notes = (library.outline(), *library.notes) if library.is_table else library.notes
    notes = tuple(f"{library.name}: {note}" for note in notes)
    for spectrum in library.spectra:  # they are new, and still ours alone
        object.__setattr__(spectrum, "notes", notes)
    return library


def _read_file(path: Path, hints: Hints) -> Library:
    format_name, tables = _read_tables(path, hints)

    spectra: list[Spectrum] = []
    notes: list[str] = []
    for table in tables:
        table_spectra, table_notes = spectra_of(table, path)
        spectra += table_spectra
        notes += table_notes
    if not spectra:
        raise HsuError(f"{path.name} holds no spectrum with values. Choose a spectral library.")

    return Library(
        path.name,
        tuple(spectra),
        _describe_layout(format_name, tables[0]),
        tuple(dict.fromkeys(notes)),
        is_table=bool(tables[0].layout),
    )


def _read_tables(path: Path, hints: Hints) -> tuple[str, list[SpectraTable]]:
    """Returns the name of a file's format, and what its reader gives."""
    try:
        library_format = format_of(path)
        return library_format.name, library_format.read(path, hints)
    except HsuError as error:
        envi_library = path.with_suffix(".sli")
        if path.suffix.lower() == ".csv" and envi_library.is_file():
            raise HsuError(
                f"{error.message} If it is the class table of {envi_library.name}, open that."
            ) from None
        raise
    except OSError as error:
        raise cannot_read(path, error) from error
    except MemoryError:
        raise HsuError(
            f"{path.name} does not fit in the free memory. Keep the spectra that you need."
        ) from None


def _describe_layout(format_name: str, table: SpectraTable) -> str:
    words = format_name
    if table.layout:
        words += f" with {LAYOUT_WORDS[table.layout]}"
    if table.named_by:
        words += f", named by '{table.named_by}'"
    return words


def _read_folder(folder: Path, hints: Hints) -> Library:
    """Reads all the libraries in a folder, and passes over the files that cannot be read."""
    paths = _library_files_in(folder)
    spectra: list[Spectrum] = []
    file_notes: list[str] = []
    failures: list[str] = []
    for path in in_natural_order(paths):
        try:
            library = _read_file(path, hints)
        except HsuError as error:
            failures.append(error.message)
            continue
        spectra += _with_origin(library.spectra, path, folder)
        file_notes += library.notes

    if not spectra:
        advice = failures[0] if failures else "Choose another folder."
        raise HsuError(f"{folder} holds no spectra. {advice}")

    notes = list(dict.fromkeys(file_notes))[:_MAX_FOLDER_NOTES]
    if failures:
        notes.insert(0, f"hsu passed over {counted(len(failures), 'file')}. {failures[0]}")
    layout = f"a folder of {len(paths) - len(failures)} files"
    return Library(folder.name, tuple(spectra), layout, tuple(notes))


def _library_files_in(folder: Path) -> list[Path]:
    paths = []
    for path in folder.rglob("*"):
        parts = path.relative_to(folder).parts
        is_hidden = any(part.startswith(_HIDDEN_PREFIXES) for part in parts)
        if not is_hidden and path.is_file() and may_be_library(path):
            paths.append(path)
        if len(paths) > limits.MAX_MEMBERS:
            raise HsuError(
                f"{folder} is over the limit of {limits.MAX_MEMBERS:,} files. Choose a subfolder."
            )
    return paths


def _with_origin(spectra: tuple[Spectrum, ...], path: Path, top_folder: Path) -> list[Spectrum]:
    """Adds the names of the spectra's file and subfolder to their attributes."""
    origin = {"file": path.name}
    if path.parent != top_folder:
        origin["folder"] = path.parent.name
    # Passing the packed values spares unpacking them into a tuple.
    return [
        replace(spectrum, values=spectrum.packed, attributes={**spectrum.attributes, **origin})
        for spectrum in spectra
    ]
