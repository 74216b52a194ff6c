"""The real worker thread, and the events and activity that lie on top of it."""

import os
import sys
import threading

import pytest

from hsu_app.core.progress import Progress
from hsu_app.workbench.activity import Activity
from hsu_app.workbench.engine import Engine, ignore
from hsu_app.workbench.events import Event
from tests.hsu_app.workbench.desk import HandEngine, heard

PATIENCE = 5


@pytest.fixture
def wakings():
    return threading.Semaphore(0)


@pytest.fixture
def engine(wakings):
    engine = Engine(wakings.release)
    yield engine
    engine.close()


@pytest.fixture
def deliver_until(engine, wakings):
    """Delivers only when it is woken, as the window does."""

    def deliver(condition):
        while not condition():
            assert wakings.acquire(timeout=PATIENCE)
            engine.deliver()

    return deliver


def yielding(*values, returning=None):
    yield from values
    return returning


def held(values, reached, gate):
    """Yields the values, and then waits at the gate."""
    yield from values
    reached.set()
    assert gate.wait(PATIENCE)


def test_steps_run_on_the_worker_and_callbacks_on_the_owner(engine, deliver_until):
    def steps():
        yield
        return threading.current_thread()

    seen = []
    engine.start(
        "a", steps(), ignore, lambda it: seen.extend([it, threading.current_thread()]), ignore
    )
    assert (engine.is_busy("a"), engine.is_busy("b")) == (True, False)
    deliver_until(lambda: seen)
    worker, owner = seen
    assert owner is threading.current_thread()
    assert worker is not owner
    assert worker.daemon
    assert not engine.is_busy("a")
    if sys.platform == "linux":
        assert os.getpriority(os.PRIO_PROCESS, worker.native_id) > 0


def test_a_slow_screen_gets_the_newest_of_each_type_and_one_waking(engine, wakings):
    reached, gate, seen = threading.Event(), threading.Event(), []
    engine.start("a", held([1, "x", 2, "y", 3], reached, gate), seen.append, ignore, ignore)
    assert reached.wait(PATIENCE)
    assert [wakings.acquire(blocking=False) for _ in range(2)] == [True, False]
    engine.deliver()
    engine.deliver()
    gate.set()
    assert seen == [3, "y"]


def test_an_error_ends_only_its_own_work(engine, deliver_until):
    errors, outcomes = [], []
    engine.start("a", (1 / n for n in [0]), ignore, outcomes.append, errors.append)
    engine.start("b", yielding(1, returning="b"), ignore, outcomes.append, errors.append)
    deliver_until(lambda: errors and outcomes)
    assert ([type(error) for error in errors], outcomes) == ([ZeroDivisionError], ["b"])


@pytest.mark.parametrize("how", ["cancel", "supersede", "close"])
def test_dropped_work_is_cleaned_up_on_the_worker_and_never_heard_of(engine, how):
    started, cleaned, cleaners, seen = threading.Event(), threading.Event(), [], []

    def endless():
        try:
            while True:
                started.set()
                yield 1
        finally:
            cleaners.append(threading.current_thread())
            cleaned.set()
            raise OSError("and cleaning up may fail")

    engine.start("a", endless(), seen.append, seen.append, seen.append)
    assert started.wait(PATIENCE)
    if how == "supersede":
        engine.start("a", yielding(), ignore, ignore, ignore)
    elif how == "cancel":
        engine.cancel("a")
    else:
        engine.close()
    assert cleaned.wait(PATIENCE)
    engine.deliver()
    assert seen == []
    assert cleaners != [threading.current_thread()]


def test_a_callback_that_cancels_its_work_hears_no_more_of_it(engine):
    reached, gate, seen = threading.Event(), threading.Event(), []

    def on_yield(value):
        seen.append(value)
        engine.cancel("a")

    engine.start("a", yielding(1, "x", returning="end"), on_yield, seen.append, ignore)
    engine.start("b", held(range(5), reached, gate), ignore, ignore, ignore)
    assert reached.wait(PATIENCE)  # they take turns, so the shorter has ended
    engine.deliver()
    gate.set()
    assert seen == [1]


def test_idle_work_waits_while_the_others_take_turns(engine, deliver_until):
    reached, gate, turns, ended = threading.Event(), threading.Event(), [], []
    engine.start("gate", held([], reached, gate), ignore, ignore, ignore)
    assert reached.wait(PATIENCE)
    engine.start("i", (turns.append(c) for c in "ii"), ignore, ended.append, ignore, True)
    engine.start("a", (turns.append(c) for c in "aa"), ignore, ignore, ignore)
    engine.start("b", (turns.append(c) for c in "bbb"), ignore, ignore, ignore)
    gate.set()
    deliver_until(lambda: ended)
    assert "".join(turns) == "ababbii"


def test_a_closed_engine_takes_no_work(engine):
    engine.close()
    engine.start("a", yielding(), ignore, ignore, ignore)
    assert not engine.is_busy("a")


def test_a_broken_listener_is_reported_and_the_others_are_still_called(monkeypatch):
    reported, seen, event = [], [], Event()
    monkeypatch.setattr(sys, "excepthook", lambda *error: reported.append(error))
    event.connect(lambda top, bottom: seen.append(top))
    event.connect(lambda top, bottom: top / bottom)
    event.connect(lambda top, bottom: seen.append(bottom))
    event.emit(7, bottom=0)
    ((kind, error, trace),) = reported
    assert (seen, kind, trace) == ([7, 0], ZeroDivisionError, error.__traceback__)


def test_progress_shows_from_the_start_of_work_to_its_end():
    engine, outcomes = HandEngine(), []
    activity = Activity(engine)
    shown = heard(activity.changed, lambda: dict(activity.progress))
    half = Progress("Reading", 0.5)
    activity.run("a", yielding(half, returning=7), outcomes.append, ignore)
    engine.step()
    engine.step()
    assert shown == [{"a": Progress("Working", 0.0)}, {"a": half}, {}]
    assert outcomes == [7]


def test_failed_and_cancelled_work_leaves_no_progress():
    engine, errors = HandEngine(), []
    activity = Activity(engine)
    activity.run("fails", (1 / n for n in [0]), ignore, errors.append)
    activity.run("cancelled", yielding(), ignore, ignore)
    activity.cancel("cancelled")
    activity.cancel("never started")
    engine.step()
    assert (activity.progress, engine.work, type(errors[0])) == ({}, {}, ZeroDivisionError)
