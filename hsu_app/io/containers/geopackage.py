"""GeoPackages, which are SQLite databases. They are only read, and their views are never run."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.errors import HsuError, locked

_LONGEST_VALUE = 64 * 2**20


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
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
    try:
        with closing(
            sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", 1, uri=True)
        ) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE)
            database.execute("PRAGMA trusted_schema = OFF")
            database.set_authorizer(authorise)
            yield database
    except (sqlite3.Error, UnicodeError) as error:
        if "locked" in str(error):
            raise locked(path) from error
        raise HsuError(f"{path.name} is damaged or not a GeoPackage. Export it again.") from error


def tables(database: sqlite3.Connection) -> list[str]:
    listed = database.execute(
        "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    )
    return [str(name) for (name,) in listed]


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
