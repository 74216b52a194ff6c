import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="module", autouse=True)
def one_blas_thread():
    """As in the application. With matrices this small, more threads only wait for each other."""
    with threadpool_limits(1, "blas"):
        yield
