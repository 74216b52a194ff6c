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

# Seconds after other work before idle work starts, so that a result is painted undisturbed. A
# judgement: with less, idle work competes with the painting; with more, exact totals come later.
_IDLE_DELAY_SECONDS = 0.12
# The worker's nice value on Linux, where 0 is normal and 19 the lowest priority. A judgement: it
# lets painting come first on a small machine, without leaving the solve to other programs' mercy.
_WORKER_NICENESS = 5


def ignore(value: object) -> None:
    """Does nothing. It is the callback for progress, or an outcome, that is of no interest."""


@dataclass(eq=False)
class _Ticket:
    """A generator with its callbacks, and what it has produced that is yet to be delivered.

    yielded: the newest value of each type, so that a slow screen skips frames instead of lagging.
    ending: the call of `on_return` or `on_error`, once the generator has ended.
    """

    steps: Generator[Any, None, Any]
    on_yield: Callable[[Any], Any]
    on_return: Callable[[Any], Any]
    on_error: Callable[[Exception], Any]
    when_idle: bool
    yielded: dict[type, Any] = field(default_factory=dict)
    ending: Callable[[], Any] | None = None


class Engine:
    """A worker thread that advances generators in turn, one for each named channel.

    The generators run on the worker. Their callbacks run on the owning thread, within `deliver`.

    wake: called on the worker when there is something to deliver. It must get the owning thread
        to call `deliver`.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._is_delivery_due = False
        self._is_closing = False
        self._tickets: dict[str, _Ticket] = {}
        self._abandoned: list[_Ticket] = []  # cancelled, but yet to be closed on the worker
        self._condition = threading.Condition()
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
        """Starts `steps` on a channel, and cancels what was there.

        on_yield: is given the newest value of each type that was yielded. Others may be skipped.
        on_return, on_error: one of them is given the outcome, unless the work is cancelled first.
        when_idle: whether to advance it only while there is no other work.
        """
        with self._condition:
            self.cancel(channel)
            if not self._is_closing:
                self._tickets[channel] = _Ticket(steps, on_yield, on_return, on_error, when_idle)
                self._condition.notify()

    def cancel(self, channel: str) -> None:
        """Drops the channel's work, if it has any. None of its callbacks is called after this."""
        with self._condition:
            ticket = self._tickets.pop(channel, None)
            if ticket is not None:
                self._abandoned.append(ticket)
                self._condition.notify()

    def is_busy(self, channel: str) -> bool:
        """Whether the channel has work whose outcome is yet to be delivered."""
        return channel in self._tickets

    def deliver(self) -> None:
        """Calls the callbacks for all that the generators have produced since the last time."""
        self._is_delivery_due = False
        for channel, ticket in list(self._tickets.items()):
            with self._condition:
                yielded = ticket.yielded
                ticket.yielded = {}
                ending = ticket.ending

            # A callback may itself supersede the ticket.
            for value in yielded.values():
                if self._tickets.get(channel) is ticket:
                    ticket.on_yield(value)
            if ending is not None and self._tickets.get(channel) is ticket:
                del self._tickets[channel]
                ending()

    def close(self) -> None:
        """Cancels all work. Returns once each generator has cleaned up and the thread has ended."""
        with self._condition:
            for channel in list(self._tickets):
                self.cancel(channel)
            self._is_closing = True
            self._condition.notify()
        self._thread.join()

    def _run(self) -> None:
        """The worker's loop. Each round closes the cancelled generators and steps the others."""
        _lower_thread_priority()
        idle_work_due = _IDLE_DELAY_SECONDS
        while True:
            with self._condition:
                self._condition.wait_for(self._has_work)
                abandoned = self._abandoned
                self._abandoned = []
                runnable = self._runnable()
                if self._is_closing and not abandoned:
                    return

                is_urgent = bool(abandoned) or any(not ticket.when_idle for ticket in runnable)
                seconds_early = idle_work_due - time.monotonic()
                if not is_urgent and seconds_early > 0:
                    self._condition.wait(seconds_early)
                    continue

            with single_threaded_blas():
                for ticket in abandoned:
                    with contextlib.suppress(Exception):
                        ticket.steps.close()
                for ticket in runnable:
                    self._step(ticket)
            if is_urgent:
                idle_work_due = time.monotonic() + _IDLE_DELAY_SECONDS

    def _has_work(self) -> bool:
        return bool(self._is_closing or self._abandoned or self._runnable())

    def _runnable(self) -> list[_Ticket]:
        """The tickets to advance now. Idle work is among them only if there is no other."""
        unfinished = [ticket for ticket in list(self._tickets.values()) if ticket.ending is None]
        urgent = [ticket for ticket in unfinished if not ticket.when_idle]
        return urgent or unfinished

    def _step(self, ticket: _Ticket) -> None:
        """Advances one generator to its next yield, and asks for a delivery."""
        try:
            value = next(ticket.steps)
        except StopIteration as end:
            # No cycle with the ticket, or a large result would wait for a full collection.
            ticket.ending = partial(ticket.on_return, end.value)
        except Exception as error:
            ticket.ending = partial(ticket.on_error, error)
        else:
            with self._condition:
                ticket.yielded[type(value)] = value

        if not self._is_delivery_due:
            self._is_delivery_due = True
            self._wake()


def _lower_thread_priority() -> None:
    """Lowers the calling thread's priority. Only on Linux does a thread have a nice value."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _WORKER_NICENESS)
