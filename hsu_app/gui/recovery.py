"""Keeping unsaved work on disk while the window is open, and offering it after a crash."""

import contextlib
import uuid
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QLockFile, QObject, QTimer
from PySide6.QtWidgets import QWidget

from hsu_app.core.errors import HsuError
from hsu_app.gui.dialogs import prompts
from hsu_app.workbench.opening import Request
from hsu_app.workbench.session import Session
from hsu_app.workbench.unsaved_work import read_work, unsaved_work, write_work

# From an edit to its saving. A judgement: long enough for a slider's drag to be written once, and
# short enough to lose no typed name.
_SAVE_DELAY_MILLISECONDS = 300


class _Restoring(NamedTuple):
    """Work that is being opened again, and the crashed window's file that it came from."""

    request: Request
    file: Path


class Recovery(QObject):
    """Saves unsaved work soon after each edit, and offers what a crashed window left.

    Each window has a file of its own in `folder`, with a lock that dies with its process.
    """

    def __init__(self, window: QWidget, session: Session, folder: Path) -> None:
        super().__init__(window)
        self._window = window
        self._session = session
        self._folder = folder
        self._file = folder / f"{uuid.uuid4().hex}.json"
        self._lock = _lock_of(self._file)
        self._restoring: _Restoring | None = None
        self._has_warned = False

        self._timer = QTimer(self, singleShot=True, interval=_SAVE_DELAY_MILLISECONDS)
        self._timer.timeout.connect(self.save)
        for event in (session.edits.changed, session.history_changed, session.exported):
            event.connect(self._timer.start)
        session.opened.connect(self._take_over)

    def _take_over(self, request: Request) -> None:
        """Removes restored work's old file, once its cube has opened and it is saved in ours."""
        if self._restoring is not None and request is self._restoring.request:
            self.save()
            if self._file.exists():
                with contextlib.suppress(OSError):
                    self._restoring.file.unlink()
        self._restoring = None

    def save(self) -> None:
        """Writes the unsaved work now, or removes the file if there is none. It warns only once."""
        self._timer.stop()
        work = unsaved_work(self._session)
        try:
            if work is None:
                self._file.unlink(missing_ok=True)
                return
            self._folder.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            write_work(work, self._file)
        except (OSError, HsuError):
            if not self._has_warned:
                self._session.failed.emit(
                    f"{self._folder} cannot be written, so your work would not survive a crash. "
                    "Export it often."
                )
            self._has_warned = True

    def close(self) -> None:
        """Removes the file, since the user has exported the work or agreed to lose it."""
        self._timer.stop()
        with contextlib.suppress(OSError):
            self._file.unlink(missing_ok=True)
        self._lock.unlock()

    def abandon(self) -> None:
        """Saves the work and leaves it for the next start, as the window closes unasked."""
        self.save()
        self._lock.unlock()

    def offer(self) -> bool:
        """Asks about what crashed windows left, the latest first. True if some is restored."""
        for path in sorted(self._folder.glob("*.json"), key=_modification_time, reverse=True):
            lock = _lock_of(path)
            if not lock.tryLock(0):
                continue  # its window is still open
            try:
                if self._offer_one(path):
                    return True
            finally:
                lock.unlock()
        return False

    def _offer_one(self, path: Path) -> bool:
        """Asks about one crashed window's file. Returns whether its work is being restored."""
        work = None
        try:
            work = read_work(path)
            question = f"hsu closed before your work on {_name_of(work)} was exported."
        except HsuError as error:
            question = f"Work that was not exported cannot be restored. {error.message}"

        actions = ["Discard"] if work is None else ["Restore", "Discard"]
        answer = prompts.choose(self._window, question, *actions, cancel="Later")
        if work is not None and answer == "Restore":
            self._restoring = _Restoring(work, path)
            self._session.answer(work)
        elif answer == "Discard":
            with contextlib.suppress(OSError):
                path.unlink()
        return answer == "Restore"


def _lock_of(file: Path) -> QLockFile:
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only once its process is gone, however old it is
    return lock


def _modification_time(path: Path) -> float:
    with contextlib.suppress(OSError):
        return path.stat().st_mtime
    return 0.0


def _name_of(work: Request) -> str:
    source = work.source[0] if isinstance(work.source, tuple) else work.source
    return "the demo" if source is None else source.name
