"""What the tests share: the command under test, and a fresh set of fixtures."""

import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("bundles", "neutrons", "operations", "support")

from make_fixtures import make_all  # noqa: E402
from operations import Driver  # noqa: E402
from support import Labarc  # noqa: E402


@pytest.fixture(scope="session")
def labarc() -> Labarc:
    if "LABARC" not in os.environ:
        pytest.fail("LABARC must name the labarc binary; conformance/run builds it and sets that")
    return Labarc(Path(os.environ["LABARC"]).resolve(strict=True))


@pytest.fixture(scope="session")
def driver(labarc: Labarc) -> Driver:
    return Driver(labarc.binary.with_name("h5lite-driver").resolve(strict=True))


@pytest.fixture(scope="session")
def fresh(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A folder in which every maker has just run."""
    folder = tmp_path_factory.mktemp("fixtures")
    make_all(folder)
    return folder
