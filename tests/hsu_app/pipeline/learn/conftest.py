import pytest

from hsu_app.core.threads import single_threaded_blas


@pytest.fixture(autouse=True)
def one_blas_thread():
    """As in the application. On a busy machine, more make a tiny decomposition very slow."""
    with single_threaded_blas():
        yield
