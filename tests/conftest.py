import gc
import os
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import ssvd
from ssvd.cli import main
from tests.browsing import Server, chromium, find_browser, free_port
from tests.standin import StandIn, addresses

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Browser tests are long, so they go first: then both workers end together."""
    items.sort(key=lambda item: "browser" not in getattr(item, "fixturenames", ()))


def pytest_collection_finish():
    """Spare the garbage collector all that has been imported, as the command does."""
    gc.freeze()
    gc.set_threshold(10_000)


def unavailable(reason):
    (pytest.fail if os.environ.get("SSVD_TEST_STRICT") else pytest.skip)(reason)


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    ssvd.solve  # noqa: B018 - loads SciPy's BLAS, so that it is limited too
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Every test has its own cache and reviews."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("SSVD_HOME", str(folder))
    for name in ("SSVD_DATA_ROOT", "SSVD_OPEN", "SSVD_CACHE_MB", "SSVD_DEBUG", "SSVD_ALLOW_FETCH"):
        monkeypatch.delenv(name, raising=False)
    return folder


@pytest.fixture(scope="session", autouse=True)
def _no_real_services():
    """A fetch that a test has not given a stand-in finds a closed port of loopback."""
    with mock.patch.dict(os.environ, addresses(f"http://127.0.0.1:{free_port()}")):
        yield


@pytest.fixture
def services(monkeypatch):
    with StandIn() as running:
        for name, address in addresses(running.url).items():
            monkeypatch.setenv(name, address)
        yield running


@pytest.fixture
def lasting_home(tmp_path_factory, monkeypatch, worker_id):
    """One cache for the whole run, for tests that scan real clips and review nothing."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "lasting home"
    folder.mkdir(exist_ok=True)
    monkeypatch.setenv("SSVD_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SSVD_TEST_DATA", default)).resolve()
    if not (folder / "solar").is_dir():
        unavailable(f"the real data is not in {folder}; set SSVD_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def m16(data):
    return data / "solar" / "flare_m1.6_2011-02-16.mp4"


@pytest.fixture
def cli(capfd):
    """Run the command in this process; returns its status, stdout and stderr."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capfd.readouterr()

    return run


@pytest.fixture(scope="session")
def browser():
    if find_browser() is None:
        unavailable("no Chromium or Chrome was found on PATH; set SSVD_TEST_BROWSER")
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def shared_server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        running.profile = browser.new_context()  # its cache spares each page the scripts' download
        yield running


@pytest.fixture
def server(shared_server, monkeypatch):
    """The one server of this worker. Reviews go by content, so tests that review use their own."""
    monkeypatch.setenv("SSVD_HOME", str(shared_server.home))
    yield shared_server
    assert shared_server.close_pages() == []
