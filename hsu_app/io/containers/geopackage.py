"""GeoPackages, which are SQLite databases. They are only read, and their views are never run."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.errors import HsuError, locked

# The largest text or geometry in one cell. A judgement, which bounds what a damaged file can claim.
_MAX_VALUE_BYTES = 64 * 2**20
# How long to wait for a program that is writing to the file. A judgement.
_LOCK_TIMEOUT_SECONDS = 1


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """Opens the database for reading, and turns SQLite's errors into an HsuError."""
    if path.stat().st_size > limits.MAX_TEXT_BYTES:
        raise HsuError(
            f"{path.name} is over the limit of {limits.MAX_TEXT_BYTES:,} bytes. Export the layer "
            "that you need by itself."
        )

    def authorise(action: int, *details: str | None) -> int:
        is_through_view = details[-1] is not None
        return sqlite3.SQLITE_DENY if is_through_view else sqlite3.SQLITE_OK

    # Edits that QGIS has not yet merged are in the log beside it. Without one, write nothing there.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "mode=ro&immutable=1"
    uri = f"{path.absolute().as_uri()}?{mode}"
    try:
        with closing(sqlite3.connect(uri, _LOCK_TIMEOUT_SECONDS, uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _MAX_VALUE_BYTES)
            database.execute("PRAGMA trusted_schema = OFF")
            database.set_authorizer(authorise)
            yield database
    except (sqlite3.Error, UnicodeError) as error:
        if "locked" in str(error):
            raise locked(path) from error
        raise HsuError(f"{path.name} is damaged or not a GeoPackage. Export it again.") from error


def tables(database: sqlite3.Connection) -> list[str]:
    """The names of the stored tables, without views and virtual tables."""
    listed = database.execute(
        "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    )
    return [str(name) for (name,) in listed]


def quoted(name: str) -> str:
    """A name as an SQL identifier, whatever characters it has."""
    return '"' + name.replace('"', '""') + '"'
