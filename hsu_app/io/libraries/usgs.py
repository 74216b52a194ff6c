"""USGS's splib07 as text: a title, then a value on each line; wavelengths are in another file."""

import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.bands.wavelengths import unit_in
from hsu_app.io.containers.files.text import first_lines, read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.text_records import numbers_below

# Takes the title from a first line such as "splib07a Record=90: Alunite HS295 ASDFRb AREF".
_TITLE_LINE = re.compile(r"\s*\S+\s+Record=\s*\d+:[ \t]*(.*)")
# The codes for spectrometers in those titles.
_INSTRUMENT = re.compile(r"ASD(FR|HR|NG)?|BECK|NIC4|AVIRIS")
# A code's first letters, this many, leave out the model: ASD of ASDFR.
_MAKE_LENGTH = 3
# The files that describe an instrument's bands, such as "splib07a_Wavelengths_ASD.txt".
_BAND_FILE_NAME = re.compile(r"(?i)(^|_)(wavelengths|wavenumber|bandpass|resolution)[_.].*txt$")
# Those are sought this many folders up. The archive keeps them at its top, above the chapters.
_FOLDERS_UP = 2
# How many of those files, and of folders' listings, are remembered. Each serves many spectra.
_CACHE_SIZE = 32


class _Record(NamedTuple):
    """What one file holds: a spectrum, or an instrument's wavelengths or widths."""

    title: str
    values: Array


def _read_usgs(path: Path, _hints: Hints) -> list[SpectraTable]:
    spectrum = _read_record(path)
    wavelengths = _wavelengths_for(spectrum, path)
    bandpasses = _band_records_near(path, "bandpass|resolution", spectrum)
    table = SpectraTable(
        names=[spectrum.title],
        values=spectrum.values[:, None].copy(),
        wavelengths=wavelengths.values,
        unit=unit_in(wavelengths.title),
        widths=bandpasses[0].values if len(bandpasses) == 1 else None,
    )
    return [table]


def _read_record(path: Path) -> _Record:
    text = read_text(path, limits.MAX_HEADER_BYTES, names_matter=False)
    title_line = _TITLE_LINE.match(text)
    if title_line is None:
        raise HsuError(f"{path.name} lacks the title line of a USGS record. Download it again.")
    values = numbers_below(path, text, title_line.end(), columns=1)[:, 0]
    return _Record(title_line[1].strip(), values)


def _wavelengths_for(spectrum: _Record, path: Path) -> _Record:
    """Returns the spectrum's wavelengths. Raises `HsuError` if none fit, or several that differ."""
    records = _band_records_near(path, "wavelengths", spectrum)
    if not records or any((other.values != records[0].values).any() for other in records[1:]):
        how_many = "several files" if records else "no file"
        raise HsuError(
            f"{path.name} keeps its wavelengths elsewhere, and {how_many} beside or above it "
            f"could be its {len(spectrum.values)}. Put its instrument's Wavelengths file in the "
            "same folder."
        )
    return records[0]


def _band_records_near(path: Path, name_pattern: str, spectrum: _Record) -> list[_Record]:
    """Returns the records that could describe a spectrum's bands, from the nearest folder with any.

    name_pattern: what their files' names must hold, in lower case.
    """
    for folder in path.absolute().parents[: _FOLDERS_UP + 1]:
        files = _band_files_in(folder, folder.stat().st_mtime_ns)
        records = [
            _cached_record(file, file.stat().st_mtime_ns, file.stat().st_size)
            for file in files
            if re.search(name_pattern, file.name.lower())
        ]
        fitting = [record for record in records if len(record.values) == len(spectrum.values)]
        if fitting:
            return _of_same_instrument(fitting, spectrum) or fitting
    return []


def _of_same_instrument(records: list[_Record], spectrum: _Record) -> list[_Record]:
    """Returns the records whose titles name the spectrum's instrument, or else its make."""
    codes = [match[0] for match in _INSTRUMENT.finditer(spectrum.title)]
    if not codes:
        return []
    # Every model of ASD has its own widths, but they share their wavelengths.
    model = codes[-1]
    of_model = [record for record in records if model in record.title]
    return of_model or [record for record in records if model[:_MAKE_LENGTH] in record.title]


@lru_cache(maxsize=_CACHE_SIZE)
def _cached_record(path: Path, modified: int, size: int) -> _Record:
    """Reads a record once. `modified` and `size` only serve to have a changed file read again."""
    return _read_record(path)


@lru_cache(maxsize=_CACHE_SIZE)
def _band_files_in(folder: Path, modified: int) -> list[Path]:
    """Lists a folder once. `modified` only serves to have a changed folder listed again."""
    try:
        return [path for path in sorted(folder.iterdir()) if _is_band_file(path)]
    except OSError:
        return []


def _is_band_file(path: Path) -> bool:
    return _BAND_FILE_NAME.search(path.name) is not None and _recognises(path)


def _recognises(path: Path) -> bool:
    return _TITLE_LINE.match(first_lines(path)) is not None


def _is_accessory(path: Path) -> bool:
    return path.name.lower().startswith("errorbars_for") or _is_band_file(path)


FORMAT = LibraryFormat("a USGS record", _read_usgs, (".txt",), _recognises, _is_accessory)
