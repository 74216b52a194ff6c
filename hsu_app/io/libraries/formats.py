"""The table of library formats. Reading, file dialogs and drops all derive from it."""

from pathlib import Path

from hsu_app.io.libraries import envi, matlab, text_tables
from hsu_app.io.libraries.library_format import LibraryFormat

FORMATS = (envi.FORMAT, matlab.FORMAT, text_tables.FORMAT)


def format_of(path: Path) -> LibraryFormat:
    named = [known for known in FORMATS if path.suffix.lower() in known.suffixes]
    return named[0] if named else next(known for known in FORMATS if known.recognises(path))


def all_suffixes() -> list[str]:
    return list(dict.fromkeys(suffix for known in FORMATS for suffix in known.suffixes))
