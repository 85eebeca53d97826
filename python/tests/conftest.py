import pytest
from dask.distributed import Client


@pytest.fixture(scope="session")
def client():
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        yield client
