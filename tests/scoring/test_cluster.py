"""A real Dask cluster of two worker processes on loopback."""

import importlib
import logging
import os
import signal

import numpy as np
import pytest

import ssvd
import ssvd.version
from ssvd.detection.curve import EventScan
from ssvd.scoring.cluster import dask_workers
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.scanning import Scan, fill
from ssvd.scoring.workers import results
from tests.browsing import free_port
from tests.synthetic import cut, flare_movie, spans_of, write_pictures, write_video

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
# Dask leaves some of its own sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def cluster():
    # Dask would try for half a minute to fetch a result from a worker that a test has killed.
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "8s"}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as running,
    ):
        yield running


def test_workers_read_the_headers_and_hash_the_files(cluster, tmp_path, monkeypatch):
    expected = ssvd.analyse(write_pictures(tmp_path, flare_movie(20)), no_cache=True).scan.values
    monkeypatch.delattr("ssvd.readers.formats.pictures.open_parts")  # in this process alone
    monkeypatch.delattr("hashlib.file_digest")
    there = ssvd.analyse(tmp_path, scheduler=cluster.scheduler_address)
    assert np.array_equal(there.scan.values, expected)
    assert ssvd.analyse(tmp_path).scan.recalled == 20


def assert_equal_to_local(cluster, path, how, progress=lambda frames: None):
    prepared, scoring = Prepared(ssvd.load(path), how), Scoring(12, 12, 3)
    local = fill(EventScan(Prepared(ssvd.load(path), how), scoring))
    with dask_workers(cluster.scheduler_address) as workers:
        remote = fill(EventScan(prepared, scoring), workers=workers, progress=progress)
    assert np.array_equal(remote.values, local.values, equal_nan=True)
    assert np.array_equal(remote.rows, local.rows)
    assert np.array_equal(remote.cols, local.cols)
    everything = np.arange(len(local))
    assert np.array_equal(remote.reduced.read(everything), local.reduced.read(everything))


@pytest.mark.parametrize("difference", ["none", "running", "median"])
def test_results_equal_the_local_ones(cluster, tmp_path, difference):
    path = write_video(tmp_path / "a.mp4", flare_movie(90), "libx264", "yuv420p")
    assert_equal_to_local(cluster, path, Preparation(difference=difference, lag=3))


def test_a_damaged_frame_on_a_worker_is_named(cluster, tmp_path, cli):
    cut(write_pictures(tmp_path, flare_movie(20)) / "frame 9.png", 0.5)
    status, _, err = cli("scan", tmp_path, "--scheduler", cluster.scheduler_address)
    assert status == 1
    assert "ssvd: frame 9.png: it is damaged" in err


def test_a_worker_killed_mid_scan(cluster, tmp_path):
    victims = [cluster.workers[0].pid]

    def kill_once(frames):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    folder = write_pictures(tmp_path, flare_movie(400))
    assert_equal_to_local(cluster, folder, Preparation(difference="running"), kill_once)
    assert not victims


def test_a_local_cluster_from_the_command_line(tmp_path, cli):
    np.save(tmp_path / "a.npy", flare_movie())
    remote = cli("scan", tmp_path / "a.npy", "--scheduler", "local", "--no-cache")
    assert remote[:2] == cli("scan", tmp_path / "a.npy")[:2]
    assert len(spans_of(remote[1])) == 1


def test_no_scheduler_there(monkeypatch):
    monkeypatch.setattr("ssvd.scoring.cluster._WAIT", 3)
    with (
        pytest.raises(ValueError, match="no Dask cluster is ready"),
        dask_workers(f"tcp://127.0.0.1:{free_port()}"),
    ):
        pass


def test_more_tasks_run_as_the_cluster_grows(cluster, monkeypatch):
    monkeypatch.setattr("ssvd.scoring.cluster._RECOUNT", 0)
    size, submitted, at_each_result = [1], [], []
    with dask_workers(cluster.scheduler_address) as workers:
        monkeypatch.setattr(distributed.Client, "nthreads", lambda client: {"all": size[0]})
        for _ in results(workers, abs, (submitted.append(n) or (n,) for n in range(60))):
            at_each_result.append(len(submitted) - len(at_each_result))
            size[0] = 16
    assert (at_each_result[0], max(at_each_result)) == (4, 34)


def test_workers_of_another_version_are_refused_even_if_they_join_late(cluster, tmp_path, cli):
    def become(version):
        importlib.import_module("ssvd.version").__version__ = version

    np.save(tmp_path / "a.npy", flare_movie())
    scan = Scan(Prepared(ssvd.load(tmp_path / "a.npy"), Preparation()), Scoring(5, 5, 1))
    with distributed.Client(cluster, set_as_default=False) as client:
        try:
            with dask_workers(cluster.scheduler_address) as workers:
                client.run(become, "0.0.1")
                with pytest.raises(ValueError, match=r"a worker has version 0\.0\.1"):
                    fill(scan, workers=workers)
            status, _, err = cli(
                "scan", tmp_path / "a.npy", "--scheduler", cluster.scheduler_address
            )
        finally:
            client.run(become, ssvd.version.__version__)
    assert (status, "a worker has version 0.0.1" in err, scan.done.any()) == (1, True, False)
