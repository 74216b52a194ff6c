"""A workbench without a window or threads. Its work advances only when a test says so."""

from hsu_app import Recipe
from hsu_app.core.threads import single_threaded_blas
from hsu_app.workbench.bench import Workbench

# Far more than any test needs. Work that goes round in circles fails instead of hanging.
MOST_TURNS = 20_000


class HandEngine:
    """Keeps the promises of an `Engine`, on the test's own thread."""

    def __init__(self):
        self.work = {}

    def start(self, channel, steps, on_yield, on_return, on_error, when_idle=False):
        assert isinstance(channel, str)
        assert all(map(callable, (on_yield, on_return, on_error)))
        self.cancel(channel)
        self.work[channel] = (steps, on_yield, on_return, on_error, when_idle)

    def cancel(self, channel):
        assert isinstance(channel, str)
        if channel in self.work:
            self.work.pop(channel)[0].close()

    def is_busy(self, channel):
        assert isinstance(channel, str)
        return channel in self.work

    @property
    def urgent(self):
        """The channels whose work would hold up a slider."""
        return [channel for channel, (*_, when_idle) in self.work.items() if not when_idle]

    def step(self):
        """Advances one generator, and puts it at the back of the queue."""
        channel = (self.urgent or list(self.work))[0]
        steps, on_yield, on_return, on_error, _ = work = self.work.pop(channel)
        try:
            value = next(steps)
        except StopIteration as end:
            on_return(end.value)
        except Exception as error:
            on_error(error)
        else:
            self.work[channel] = work
            on_yield(value)


class Desk:
    """The workbench, with all that it has told its user."""

    def __init__(self):
        self.engine, self.background = HandEngine(), HandEngine()
        self.bench = Workbench(self.engine, self.background)
        self.session = self.bench.session
        self.failures = heard(self.session.failed)
        self.notices = heard(self.session.informed)
        self.questions = heard(self.session.asked)
        self.faults = heard(self.session.faulted)

    @property
    def frame(self):
        return self.session.frame

    @property
    def result(self):
        return self.session.frame.result

    @property
    def names(self):
        return self.result.names

    def until(self, condition):
        with single_threaded_blas():
            for _ in range(MOST_TURNS):
                if condition():
                    return
                assert self.engine.work or self.background.work, "nothing is left to wait for"
                (self.engine if self.engine.work else self.background).step()
        raise AssertionError("the work never ends")

    def rest(self):
        self.until(lambda: not (self.engine.work or self.background.work))

    def settle(self):
        """Stops as soon as the result is on screen, before the work that follows from it."""
        self.until(lambda: self.session.is_settled)

    def open(self, source, **settings):
        self.session.open(source, Recipe(**{"method": "spa", "rank": 3} | settings))
        self.rest()
        return self

    def change(self, **changes):
        self.session.change(**changes)
        self.rest()

    def undo(self):
        self.session.edits.undo()
        self.rest()

    def redo(self):
        self.session.edits.redo()
        self.rest()

    def failure(self):
        """Takes the one failure that was reported. Any that no test takes fails that test."""
        (message,) = self.failures
        self.failures.clear()
        return message


def heard(event, read=None):
    """A list that grows at each event: by its argument, or by what a view would `read` then."""
    values = []
    event.connect(lambda *given: values.append(read() if read else given[0] if given else None))
    return values
