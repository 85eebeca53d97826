"""What the tests share: the command under test, and a fresh set of fixtures."""

import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("bundles", "neutrons", "operations", "shell", "support")

from exercised import Exercised  # noqa: E402
from feature_table import FeatureTable  # noqa: E402
from make_fixtures import make_all  # noqa: E402
from operations import Driver  # noqa: E402
from quick_run import QuickRun  # noqa: E402
from shell import Shell  # noqa: E402
from support import Labarc  # noqa: E402


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--update-support", action="store_true", help="rewrite the table in docs/support.md")


def pytest_configure(config: pytest.Config) -> None:
    # With it, the command also prints the panics that it catches.
    os.environ.pop("RUST_BACKTRACE", None)
    config.pluginmanager.register(FeatureTable(), "feature table")
    config.pluginmanager.register(QuickRun(), "quick run")


@pytest.fixture
def feature_table(pytestconfig: pytest.Config) -> FeatureTable:
    return pytestconfig.pluginmanager.get_plugin("feature table")


@pytest.fixture
def exercised(request: pytest.FixtureRequest) -> Exercised:
    return Exercised(request.node)


@pytest.fixture(scope="session")
def labarc() -> Labarc:
    if "LABARC" not in os.environ:
        pytest.fail("LABARC must name the labarc binary; conformance/run builds it and sets that")
    return Labarc(Path(os.environ["LABARC"]).resolve(strict=True))


@pytest.fixture
def shell(labarc: Labarc, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Shell:
    monkeypatch.chdir(tmp_path)
    return Shell(labarc.binary)


@pytest.fixture(scope="session")
def driver(labarc: Labarc) -> Driver:
    return Driver(labarc.binary.with_name("h5lite-driver").resolve(strict=True))


@pytest.fixture(scope="session")
def fresh(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A folder in which every maker has just run."""
    folder = tmp_path_factory.mktemp("fixtures")
    make_all(folder)
    return folder
