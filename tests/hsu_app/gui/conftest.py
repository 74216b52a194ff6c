import threading

import pytest

from hsu_app.workbench.warming_up import warm_up_kernels


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernels():
    """Or a window would put stand-ins in their place, also for what a test works out itself."""
    list(warm_up_kernels())


@pytest.fixture
def user(qtbot, tmp_path, monkeypatch):
    """Someone at a fresh window. The test fails if a thread outlives that window."""
    from tests.hsu_app.gui.driver import User

    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    threads = set(threading.enumerate())
    person = User(qtbot, tmp_path, monkeypatch)
    yield person
    person.leave()
    assert set(threading.enumerate()) <= threads


@pytest.fixture
def analyst(user, scene, tmp_path):
    """The same, with a cube open and unmixed."""
    user.open(scene.write(tmp_path / "in" / "x.img"))
    return user
