"""A worker thread. All reading, solving and writing for the window happens on one."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from hsu_app.core.threads import single_threaded_blas

_IDLE_SECONDS = 0.12  # before idle work starts, so that a result is painted undisturbed


@dataclass(eq=False)
class _Ticket:
    steps: Generator[Any, None, Any]
    on_yield: Callable[[Any], Any]
    on_return: Callable[[Any], Any]
    on_error: Callable[[Exception], Any]
    when_idle: bool
    # Only the newest of each type is kept, so a slow screen skips frames instead of lagging.
    yielded: dict[type, Any] = field(default_factory=dict)
    ending: Callable[[], Any] | None = None


class Engine:
    """Advances generators in turn, one for each named channel.

    Starting work on a channel supersedes what was there, and nothing more is heard of that.
    `wake` is called from the worker, and must get the owning thread to call `deliver`.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._woken = False
        self._closing = False
        self._tickets: dict[str, _Ticket] = {}
        self._abandoned: list[_Ticket] = []
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="hsu worker", daemon=True)
        self._thread.start()

    def start(
        self,
        channel: str,
        steps: Generator[Any, None, Any],
        on_yield: Callable[[Any], Any],
        on_return: Callable[[Any], Any],
        on_error: Callable[[Exception], Any],
        when_idle: bool = False,
    ) -> None:
        with self._changed:
            self.cancel(channel)
            if not self._closing:
                self._tickets[channel] = _Ticket(steps, on_yield, on_return, on_error, when_idle)
                self._changed.notify()

    def cancel(self, channel: str) -> None:
        with self._changed:
            if (ticket := self._tickets.pop(channel, None)) is not None:
                self._abandoned.append(ticket)
                self._changed.notify()

    def is_busy(self, channel: str) -> bool:
        return channel in self._tickets

    def deliver(self) -> None:
        self._woken = False
        for channel, ticket in list(self._tickets.items()):
            with self._changed:
                yielded, ticket.yielded, ending = ticket.yielded, {}, ticket.ending
            # A callback may itself supersede the ticket.
            for value in yielded.values():
                if self._tickets.get(channel) is ticket:
                    ticket.on_yield(value)
            if ending is not None and self._tickets.get(channel) is ticket:
                del self._tickets[channel]
                ending()

    def close(self) -> None:
        """Returns once every generator has cleaned up and the thread has ended."""
        with self._changed:
            for channel in list(self._tickets):
                self.cancel(channel)
            self._closing = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        if sys.platform == "linux":
            with contextlib.suppress(OSError):  # so that painting comes first on a small machine
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 5)
        worked = 0.0
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closing or self._abandoned or self._runnable())
                abandoned, self._abandoned, runnable = self._abandoned, [], self._runnable()
                if self._closing and not abandoned:
                    return
                is_urgent = bool(abandoned) or any(not ticket.when_idle for ticket in runnable)
                if not is_urgent and (early := worked + _IDLE_SECONDS - time.monotonic()) > 0:
                    self._changed.wait(early)
                    continue
            with single_threaded_blas():
                for ticket in abandoned:
                    with contextlib.suppress(Exception):
                        ticket.steps.close()
                for ticket in runnable:
                    self._step(ticket)
            worked = time.monotonic() if is_urgent else worked

    def _runnable(self) -> list[_Ticket]:
        unfinished = [ticket for ticket in list(self._tickets.values()) if ticket.ending is None]
        return [ticket for ticket in unfinished if not ticket.when_idle] or unfinished

    def _step(self, ticket: _Ticket) -> None:
        try:
            value = next(ticket.steps)
        except StopIteration as end:
            # No cycle with the ticket, or a large result would wait for a full collection.
            ticket.ending = partial(ticket.on_return, end.value)
        except Exception as error:
            ticket.ending = partial(ticket.on_error, error)
        else:
            with self._changed:
                ticket.yielded[type(value)] = value
        if not self._woken:
            self._woken = True
            self._wake()
