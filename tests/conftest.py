import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hsu_app.cli import main
from tests.support import make_scene, make_town

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["PYTEST_QT_API"] = "pyside6"
try:
    import PySide6.QtWidgets  # noqa: F401
except ImportError as error:
    if os.environ.get("CI"):
        raise
    QT_FAULT = f"Qt cannot start here: {error}"
else:
    QT_FAULT, pytest_plugins = "", ["pytestqt.plugin"]

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class _WithoutQt(pytest.Module):
    def collect(self):
        pytest.skip(QT_FAULT, allow_module_level=True)


def pytest_pycollect_makemodule(module_path, parent):
    if QT_FAULT and module_path.parent.name == "gui":
        return _WithoutQt.from_parent(parent, path=module_path)
    return None


@pytest.fixture(scope="session")
def data():
    root = os.environ.get("HSU_DATA_DIR")
    if not root or not Path(root, "scenes").is_dir():
        pytest.skip("HSU_DATA_DIR does not name a folder of real scenes")
    return Path(root).absolute()


@pytest.fixture(scope="session")
def scene():
    return make_scene()


@pytest.fixture(scope="session")
def town():
    return make_town()


@pytest.fixture
def hsu(capsys):
    """Runs the command line in this process; gives its status and all that it printed."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as end:
            status = end.code
        printed = capsys.readouterr()
        assert "Traceback" not in printed.err
        assert "Unexpected" not in printed.err, printed.err
        return status, printed.out + printed.err

    return run
