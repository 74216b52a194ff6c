"""The background work whose progress the status bar shows, and which Stop can end."""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from hsu_app.core.progress import Progress
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.engine import Engine, ignore
from hsu_app.workbench.events import Event


class Activity:
    """Runs steps on an engine, and keeps track of how far each has come.

    Work that is to go unseen is started on the engine itself.

    Attributes:
    progress: the latest of each channel that is running.

    Events, on the window's thread:
    changed: work has started, advanced or ended. `cancel` leaves it to its caller to fire this.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.progress: dict[str, Progress] = {}
        self.changed = Event[[]]()

    def run(
        self,
        channel: str,
        steps: Generator[Progress | Frame, None, Any],
        on_return: Callable[[Any], Any],
        on_error: Callable[[Exception], Any],
        on_frame: Callable[[Frame], Any] = ignore,
    ) -> None:
        """Starts `steps` as `Engine.start` does. Any frames that they yield go to `on_frame`."""

        def on_yield(value: Progress | Frame) -> None:
            if isinstance(value, Frame):
                on_frame(value)
            else:
                self.progress[channel] = value
                self.changed.emit()

        def end(callback: Callable[[Any], Any], outcome: Any) -> None:
            self.progress.pop(channel, None)
            callback(outcome)
            self.changed.emit()

        self._engine.start(
            channel, steps, on_yield, partial(end, on_return), partial(end, on_error)
        )
        on_yield(Progress("Working", 0.0))

    def cancel(self, channel: str) -> None:
        """Drops the channel's work and its progress, if it has any."""
        self._engine.cancel(channel)
        self.progress.pop(channel, None)
