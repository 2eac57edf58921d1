import contextlib
import os
import shutil
import signal
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

from ssvd.storage import cache, database, scores
from tests.synthetic import flare_movie, write_pictures

MOVIE = flare_movie()


@pytest.fixture
def movie(tmp_path):
    np.save(tmp_path / "a.npy", MOVIE)
    return tmp_path / "a.npy"


def remembered(result):
    status, _, err = result
    assert status == 0, err
    return int(next((line.split()[0] for line in err.splitlines() if "remembered" in line), 0))


def sql(statement):
    with contextlib.closing(sqlite3.connect(cache.cache_path(), timeout=30)) as db, db:
        return db.execute(statement).fetchall()


def test_a_second_scan_is_remembered_exactly(cli, movie, tmp_path):
    options = ("--s1", 9, "--s2", 9, "--difference", "running")
    assert remembered(cli("scan", movie, *options, "--out", tmp_path / "1")) == 0
    assert remembered(cli("scan", movie, *options, "--out", tmp_path / "2")) == 60
    for file in (tmp_path / "1").iterdir():
        assert (
            file.suffix == ".npz" or file.read_bytes() == (tmp_path / "2" / file.name).read_bytes()
        )
    with (
        np.load(tmp_path / "1" / "selections.npz") as a,
        np.load(tmp_path / "2" / "selections.npz") as b,
    ):
        assert np.array_equal(a["cols"], b["cols"])


@pytest.mark.parametrize(
    "change",
    [
        "--s1=9",
        "--k=2",
        "--algorithm=3",
        "--bin=2",
        "--invert",
        "--despike",
        "--crop=0:31,1:39",
        "--time-axis=last",
        "--difference=base",
        "--no-cache",
    ],
)
def test_whatever_changes_a_score_is_not_remembered(cli, movie, change):
    cli("scan", movie)
    assert remembered(cli("scan", movie, change)) == 0


def test_flagging_ranges_and_copies_cost_nothing(cli, movie, tmp_path):
    cli("scan", movie)
    assert (
        remembered(
            cli("scan", shutil.copy(movie, tmp_path / "b.npy"), "--sensitivity=2", "--stride=2")
        )
        == 30
    )


def test_changed_content_or_method_is_not_remembered(cli, movie, monkeypatch):
    cli("scan", movie)
    before, changed = movie.stat(), MOVIE.copy()
    changed[31, 17, 17] += 1
    np.save(movie, changed)
    os.utime(movie, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert remembered(cli("scan", movie)) == 0
    monkeypatch.setattr(scores, "METHOD_VERSION", 99)
    assert remembered(cli("scan", movie)) == 0


def test_a_grown_folder_costs_only_its_new_frames(cli, tmp_path):
    cli("scan", write_pictures(tmp_path, MOVIE[:40]), "--difference=running")
    grown = cli("scan", write_pictures(tmp_path, MOVIE[40:], first=40), "--difference=running")
    assert remembered(grown) == 40
    assert grown[1] == cli("scan", tmp_path, "--difference=running", "--no-cache")[1]


@pytest.mark.parametrize("damage", ["garbage", "pages", "values"])
def test_a_damaged_cache_is_rebuilt(cli, movie, damage):
    expected = cli("scan", movie)[1]
    content = cache.cache_path().read_bytes()
    if damage == "values":
        sql("UPDATE entries SET data = zeroblob(length(data))")
    else:
        kept = 4096 * (damage == "pages")
        cache.cache_path().write_bytes(content[:kept] + b"\xa5" * (len(content) - kept))
    again = cli("scan", movie)
    assert (remembered(again), again[1]) == (0, expected)
    assert remembered(cli("scan", movie)) == 60


def test_a_newer_cache_is_refused_and_untouched(cli, movie):
    cli("scan", movie)
    sql("PRAGMA user_version = 99")
    content = cache.cache_path().read_bytes()
    for arguments in (("scan", movie), ("cache", "clear")):
        status, _, err = cli(*arguments)
        assert status == 1
        assert "scores.sqlite: it is from a newer version" in err
    assert cache.cache_path().read_bytes() == content


def test_clearing(cli, movie):
    cli("scan", movie)
    assert "0.0 of 2048 MB" in cli("cache", "clear")[1]
    assert remembered(cli("scan", movie)) == 0


def test_the_cap_drops_the_oldest(monkeypatch):
    monkeypatch.setenv("SSVD_CACHE_MB", "0.25")
    with cache.Cache() as kept:
        for i in range(60):
            kept.put(str(i), bytes(10_000))
            kept.save()
        assert (kept.get("0"), kept.get("59")) == (None, bytes(10_000))
    assert cache.cache_path().stat().st_size <= 2**18


def test_the_cap_spares_what_has_been_used_again(monkeypatch):
    monkeypatch.setenv("SSVD_CACHE_MB", "0.25")
    with cache.Cache() as kept:
        for i in range(60):
            kept.put(str(i), bytes(10_000))
            kept.save()
            sql("UPDATE entries SET used = used - 3600")
            assert kept.get("0") == bytes(10_000)
        assert kept.get("1") is None


def test_a_scan_runs_where_nothing_can_be_kept(cli, movie, monkeypatch):
    monkeypatch.setenv("SSVD_HOME", str(movie / "not a folder"))
    status, _, err = cli("scan", movie)
    assert status == 0
    assert "Scores are not being kept" in err


def test_a_full_disk_is_a_clear_error_and_loses_nothing(cli, movie, monkeypatch):
    cli("scan", movie)

    def connect_without_room(*arguments):
        db = database.connect(*arguments)
        db.execute("PRAGMA max_page_count = 1")  # SQLite then fails as on a full disk
        return db

    monkeypatch.setattr(cache, "connect", connect_without_room)
    status, _, err = cli("scan", movie, "--k=3")
    assert status == 1
    assert "scores.sqlite: it cannot be written; the disk may be full" in err
    assert remembered(cli("scan", movie)) == 60


KILLED = """
import os, signal, sys
from ssvd import cli
from ssvd.storage import cache, scores

def keep_or_die(memory, curve, *new, keep=scores.ScanMemory.keep):
    if curve.done.sum() > 100:
        os.kill(os.getpid(), signal.SIGKILL)
    keep(memory, curve, *new)

scores.ScanMemory.keep, cache._SAVE_EVERY = keep_or_die, 0
cli.main(sys.argv[1:])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_scan_resumes_to_the_same_output(cli, tmp_path):
    """The scan kills itself halfway, so the moment does not depend on the machine's speed."""
    np.save(path := tmp_path / "a.npy", flare_movie(200))
    killed = subprocess.run([sys.executable, "-c", KILLED, "scan", path], capture_output=True)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    resumed = cli("scan", path)
    assert 60 <= remembered(resumed) <= 100
    assert resumed[1] == cli("scan", path, "--no-cache")[1]


@pytest.mark.parametrize("trouble", ["locked", "no locks"])
def test_a_scan_runs_on_without_a_cache_that_it_cannot_lock(cli, movie, monkeypatch, trouble):
    def refuse(*arguments):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorname = "SQLITE_IOERR_LOCK"
        raise error

    expected = cli("scan", movie)[1]
    with (
        monkeypatch.context() as patch,
        contextlib.closing(sqlite3.connect(cache.cache_path())) as other,
    ):
        patch.setattr(cache, "_PATIENCE", 0.05)
        if trouble == "locked":
            other.execute("BEGIN EXCLUSIVE")
        else:
            patch.setattr(cache, "connect", refuse)
        status, out, err = cli("scan", movie)
    assert (status, out, err.count("Some scores were not kept")) == (0, expected, 1)
    assert remembered(cli("scan", movie)) == len(MOVIE)
