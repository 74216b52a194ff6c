"""A folder that appears whole or not at all.

It is written under a hidden name beside its target, and renamed once it is on the disk. Only
files that hsu itself writes are ever deleted; others in a replaced result are carried over.
"""

import contextlib
import ctypes
import hashlib
import itertools
import json
import os
import secrets
import socket
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from hsu_app.core.atomic_files import cannot_write
from hsu_app.core.digests import digest_of_bytes_in
from hsu_app.core.errors import HsuError

REPORT = "report.json"
_OUR_FILES = {
    *(REPORT, "abundances.tif", "endmembers.csv", "quality.tif", "quicklook.png"),
    *("abundances.img", "abundances.hdr", "endmembers.sli", "endmembers.hdr", "classes.tif"),
    *("unmixing.mat", "filled.tif", "abundances_ortho.tif"),
}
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


def is_result(folder: Path) -> bool:
    return (folder / REPORT).is_file() and (folder / "endmembers.csv").is_file()


def check_target(target: Path, overwrite: bool, inputs: Sequence[Path] = ()) -> None:
    recover(target)
    if not os.path.lexists(target) or (target.is_dir() and not any(target.iterdir())):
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
    stage = target.with_name(f"{_prefix(target)}{_host()}-{os.getpid()}-{secrets.token_hex(4)}")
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
    """Returns once they are on the disk."""
    for path in folder.iterdir():
        with open(path, "rb+") as file:
            os.fsync(file.fileno())


def recover(target: Path) -> None:
    """Clears up after a process that was killed while it was writing this result."""
    target = target.resolve()
    for left in list(target.parent.glob(f"{_prefix(target)}{_host()}-*")):
        import psutil

        try:
            if psutil.Process(int(left.name.split("-")[-2])).status() != psutil.STATUS_ZOMBIE:
                continue
        except psutil.NoSuchProcess:
            pass
        except (psutil.Error, ValueError):
            continue
        if left.suffix == ".old" and not target.exists():
            left.rename(target)
        else:
            _discard(left, target)


def _prefix(target: Path) -> str:
    return f".hsu-{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:10]}-"


def _host() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:6]


def _put_in_place(stage: Path, target: Path) -> None:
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
    """Swaps two folders in one step, where the system can."""
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None)
    paths = (os.fsencode(first), os.fsencode(second))
    here, swap = -100, 2  # AT_FDCWD; RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(here, paths[0], here, paths[1], swap) == 0)
    return hasattr(libc, "renamex_np") and libc.renamex_np(*paths, swap) == 0


def _discard(folder: Path, target: Path) -> None:
    with contextlib.suppress(OSError):
        ours = _OUR_FILES | _STALE | _listed_in(folder)
        # The report goes last: without it, whatever is left would pass for ours.
        for path in sorted(folder.iterdir(), key=lambda path: path.name == REPORT):
            if path.name in ours:
                path.unlink()
                continue
            others = (f"{path.stem} ({n}){path.suffix}" for n in itertools.count(2))
            names = itertools.chain([path.name], others)
            path.rename(next(target / name for name in names if not os.path.lexists(target / name)))
        folder.rmdir()


def _listed_in(folder: Path) -> set[str]:
    try:
        report = json.loads((folder / REPORT).read_bytes())
        drawn = report.get("drawn_plots", {}).get("digests", {})
        untouched = {name for name in _DRAWN_FILES if _is_untouched(folder / name, drawn.get(name))}
        return _LISTED_FILES & set(report.get("files", ())) | untouched
    except FileNotFoundError:  # it was still being written
        return _LISTED_FILES | _DRAWN_FILES
    except (ValueError, TypeError, AttributeError):  # cut short, if the folder is a new one
        return set() if (folder / REPORT).stat().st_size else _LISTED_FILES | _DRAWN_FILES


def _is_untouched(path: Path, digest: str | None) -> bool:
    # A GIS keeps its latest edits of a GeoPackage in a log beside it.
    has_log = Path(f"{path}-wal").exists()
    return path.is_file() and not has_log and digest_of_bytes_in(path) == digest
