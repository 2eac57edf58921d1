"""Upgrades, damage and neighbours that must not stop a run or lose work."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ssvd
from ssvd.storage import files
from ssvd.storage.cache import Cache, cache_path
from ssvd.storage.reviews import Review
from tests.storage.test_reviews import opened
from tests.synthetic import flare_movie, rows_of

INNER = """
from kit.solvers.kernels.compiled import subkernel
@subkernel
def inner(x):
    return x + {}
"""
OUTER = """
from kit.inner import inner
from kit.solvers.kernels.compiled import kernel
@kernel
def outer(x):
    return inner(x)
"""


def test_kernels_follow_an_inlined_file_and_a_damaged_cache_is_rebuilt(tmp_path):
    kernels = tmp_path / "kit" / "solvers" / "kernels"
    kernels.mkdir(parents=True)
    for name in ("compiled.py", "caching.py"):
        source = Path(ssvd.__file__).parent / "solvers" / "kernels" / name
        (kernels / name).write_text(source.read_text().replace("from ssvd.", "from kit."))
    (tmp_path / "kit" / "outer.py").write_text(OUTER)
    program = "from kit.outer import outer; print(outer(1), len(outer.compiled.stats.cache_hits))"

    def run(step):
        (tmp_path / "kit" / "inner.py").write_text(INNER.format(step))
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}
        arguments = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(arguments, cwd=tmp_path, env=env, text=True).split()

    assert [run(1), run(20), run(20)] == [["2", "0"], ["21", "0"], ["21", "1"]]
    for ending in ("nbi", "nbc"):
        (path,) = (tmp_path / "numba").rglob(f"*.{ending}")
        path.write_bytes(path.read_bytes()[: 0 if ending == "nbi" else -40])
        assert run(20) == ["21", "0"]
    assert run(20) == ["21", "1"]


@pytest.mark.parametrize(("lost", "saved"), [(100, 28), (5000, 10), (10**9, 0)])
def test_a_review_store_that_is_cut_short_is_named_kept_and_salvaged(
    cli, home, tmp_path, lost, saved
):
    np.save(tmp_path / "a.npy", flare_movie())
    store, path = opened(tmp_path / "a.npy"), home / "reviews.sqlite"
    for n in range(30):
        store.change(Review(n, n, n + 1), "add", status="confirmed", note=f"note {n}")
    path.write_bytes(damaged := path.read_bytes()[: max(50, path.stat().st_size - lost)])
    for _ in range(2):
        status, out, err = cli("scan", tmp_path / "a.npy")
        assert (status, f"{path} was damaged" in err) == (0, True)
        assert sum(row["note"].startswith("note") for row in rows_of(out)) >= saved
    assert [kept.read_bytes() for kept in home.glob("reviews-damaged-*")] == [damaged]
    store.change(Review(50, 51, 52), "add", note="afterwards")
    assert store.current()[-1].note == "afterwards"


@pytest.mark.parametrize("removed", [False, True])
def test_the_cache_is_cleared_beside_a_scan_that_goes_on_keeping_scores(cli, removed):
    with Cache() as running:
        running.put("before", b"1" * 10**6)
        running.save()
        cache_path().unlink() if removed else cli("cache", "clear")
        running.put("after", b"2")
    with Cache() as cache:
        assert (cache.get_many(["before", "after"]), running.notes) == ([None, b"2"], [])
    assert cache_path().stat().st_size < 10**5


def test_a_read_only_out_is_refused_before_the_scan(cli, tmp_path, monkeypatch):
    def refuse(*args, **options):
        raise PermissionError(13, "Permission denied")

    np.save(tmp_path / "a.npy", flare_movie())
    monkeypatch.setattr(files.tempfile, "TemporaryFile", refuse)  # modes do not bind root
    status, out, err = cli("scan", tmp_path / "a.npy", "--out", tmp_path)
    assert (status, out, err.count("\n"), "cannot be written" in err) == (1, "", 1, True)
