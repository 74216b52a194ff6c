"""A folder that appears whole or not at all.

It is written under a hidden name beside its target, and renamed once it is on the disk. Only
files that hsu itself writes are ever deleted; others in a replaced result are carried over.
"""

import contextlib
import ctypes
import hashlib
import json
import os
import secrets
import socket
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from hsu_app.core.atomic_files import cannot_write, is_half_written
from hsu_app.core.digests import digest_of_bytes_in
from hsu_app.core.errors import HsuError

# The file that describes a result.
REPORT = "report.json"
# In a result folder, a file of one of these names is always hsu's own.
_OUR_FILES = {
    *(REPORT, "abundances.tif", "endmembers.csv", "quality.tif", "quicklook.png"),
    *("abundances.img", "abundances.hdr", "endmembers.sli", "endmembers.hdr", "classes.tif"),
    *("unmixing.mat", "filled.tif", "abundances_ortho.tif"),
}
# What follows a search's name in the names of its figures.
_FIGURE_ENDINGS = ("_figure.png", "_figure.pdf", "_figure.svg")
# A result may hold a user's own file of such a name, so these are ours only if its report says so.
_LISTED_FILES = {
    *("uncertainty.tif", "mesma.tif", "class_model.npz", "cover.csv", "classes.qml"),
    *("figure.png", "figure.pdf", "figure.svg"),
    *("scores.csv", "zones.csv", "adjusted_cover.csv", "checked_plots.csv"),
    *(
        search + ending
        for search in ("minerals", "targets", "anomalies")
        for ending in (".tif", ".csv", ".gpkg", ".png", "_model.npz", *_FIGURE_ENDINGS)
    ),
    "mineral_fit.tif",
    *(f"mineral_classes_{group}.{kind}" for group in ("2um", "1um") for kind in ("tif", "qml")),
}
# These are there to be filled in, so they are ours only for as long as nobody has.
_DRAWN_FILES = {"plots.csv", "plots.gpkg"}
# QGIS caches statistics and overviews in these; they would misdescribe a new result.
_STALE = {name + suffix for name in _OUR_FILES | _LISTED_FILES for suffix in (".aux.xml", ".ovr")}

# From Linux's <fcntl.h>: a relative path starts from the working folder.
_AT_FDCWD = -100
# The flag to swap two paths: RENAME_EXCHANGE on Linux, and RENAME_SWAP on macOS.
_RENAME_EXCHANGE = 2


def is_result(folder: Path) -> bool:
    """Whether the folder holds a result of hsu."""
    return (folder / REPORT).is_file() and (folder / "endmembers.csv").is_file()


def check_target(target: Path, overwrite: bool, inputs: Sequence[Path] = ()) -> None:
    """Raises `HsuError` unless a result may be written there. It first calls `recover`.

    inputs: the files being read, which must not lie in a result that is replaced.
    """
    recover(target)
    if not os.path.lexists(target):
        return
    if target.is_dir() and not any(target.iterdir()):
        return
    if not is_result(target):
        raise HsuError(
            f"{target} exists and is not a result of hsu, so it is never replaced. "
            "Choose another output folder."
        )
    if not overwrite:
        raise HsuError(
            f"{target} already holds a result. Pass --overwrite to replace it, or choose "
            "another output folder."
        )
    if any(path.resolve().is_relative_to(target.resolve()) for path in inputs):
        raise HsuError(f"The input is inside {target}. Choose another output folder.")


@contextlib.contextmanager
def staged(target: Path, overwrite: bool, inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """Yields an empty folder, which becomes `target` if the block ends without an error."""
    target = target.resolve()
    stage = target.with_name(f"{_stage_prefix(target)}{os.getpid()}-{secrets.token_hex(4)}")
    try:
        check_target(target, overwrite, inputs)
        stage.mkdir(parents=True)
        yield stage
        sync_files(stage)
        check_target(target, overwrite, inputs)
        _put_in_place(stage, target)
    except OSError as error:
        if error.filename and Path(error.filename) in inputs:
            raise
        raise cannot_write(target, error) from error
    finally:
        _discard(stage, target)


def sync_files(folder: Path) -> None:
    """Returns once the folder's files are on the disk."""
    for path in folder.iterdir():
        with open(path, "rb+") as file:
            os.fsync(file.fileno())


def recover(target: Path) -> None:
    """Clears up after a process that was killed while it was writing this result."""
    target = target.resolve()
    for leftover in list(target.parent.glob(f"{_stage_prefix(target)}*")):
        if not _is_abandoned(leftover):
            continue
        if leftover.suffix == ".old" and not target.exists():
            leftover.rename(target)
        else:
            _discard(leftover, target)


def _is_abandoned(stage: Path) -> bool:
    """Whether the process whose id is in the folder's name is known to have ended."""
    import psutil

    try:
        process_id = int(stage.name.split("-")[-2])
        return bool(psutil.Process(process_id).status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True
    except (psutil.Error, ValueError):
        return False


def _stage_prefix(target: Path) -> str:
    """How the hidden names for this target begin. A process's id and a random part follow.

    It tells the host, since on a shared disk another host's process ids mean nothing here.
    """
    name = hashlib.sha256(os.fsencode(target.name)).hexdigest()[:10]
    host = hashlib.sha256(socket.gethostname().encode()).hexdigest()[:6]
    return f".hsu-{name}-{host}-"


def _put_in_place(stage: Path, target: Path) -> None:
    """Renames `stage` to `target`. An earlier result is kept until the new one is there."""
    if target.exists() and not is_result(target):
        target.rmdir()
    if not target.exists():
        stage.rename(target)
    elif not _exchange(stage, target):
        old = stage.with_name(stage.name + ".old")
        target.rename(old)
        try:
            stage.rename(target)
        except BaseException:
            if not target.exists():
                old.rename(target)
            raise
        _discard(old, target)


def _exchange(first: Path, second: Path) -> bool:
    """Swaps two folders in one step where the system can, and says whether it did."""
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None)
    first_name = os.fsencode(first)
    second_name = os.fsencode(second)
    if hasattr(libc, "renameat2"):
        status = libc.renameat2(_AT_FDCWD, first_name, _AT_FDCWD, second_name, _RENAME_EXCHANGE)
    elif hasattr(libc, "renamex_np"):
        status = libc.renamex_np(first_name, second_name, _RENAME_EXCHANGE)
    else:
        return False
    return bool(status == 0)


def _discard(folder: Path, target: Path) -> None:
    """Removes a folder. hsu's files in it are deleted, and any others move to `target`."""
    with contextlib.suppress(OSError):
        ours = _OUR_FILES | _STALE | _ours_by_report(folder)
        # The report goes last: without it, whatever is left would pass for ours.
        for path in sorted(folder.iterdir(), key=lambda path: path.name == REPORT):
            if path.name in ours or is_half_written(path):
                path.unlink()
            else:
                path.rename(_free_path(target, path))
        folder.rmdir()


def _free_path(folder: Path, file: Path) -> Path:
    """A path in the folder with the file's name, or if that is taken, like "notes (2).txt"."""
    path = folder / file.name
    number = 1
    while os.path.lexists(path):
        number += 1
        path = folder / f"{file.stem} ({number}){file.suffix}"
    return path


def _ours_by_report(folder: Path) -> set[str]:
    """Those of `_LISTED_FILES` and `_DRAWN_FILES` that the folder's report shows to be hsu's."""
    try:
        report = json.loads((folder / REPORT).read_bytes())
        drawn = report.get("drawn_plots", {}).get("digests", {})
        untouched = {name for name in _DRAWN_FILES if _is_untouched(folder / name, drawn.get(name))}
        listed = _LISTED_FILES & set(report.get("files", ()))
        return listed | untouched
    except FileNotFoundError:  # it was still being written
        return _LISTED_FILES | _DRAWN_FILES
    except (ValueError, TypeError, AttributeError):
        # An empty report was cut short in a new folder. Any other proves nothing to be ours.
        is_empty = (folder / REPORT).stat().st_size == 0
        return _LISTED_FILES | _DRAWN_FILES if is_empty else set()


def _is_untouched(path: Path, digest: str | None) -> bool:
    # A GIS keeps its latest edits of a GeoPackage in a log beside it.
    has_log = Path(f"{path}-wal").exists()
    return path.is_file() and not has_log and digest_of_bytes_in(path) == digest
