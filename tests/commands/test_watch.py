import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

import ssvd
from ssvd.commands import watch
from ssvd.commands.watch import Watcher
from ssvd.runner import Runner
from ssvd.scoring.frame_cache import FrameCache
from ssvd.settings import Settings
from ssvd.storage.cache import Cache
from tests.browsing import command
from tests.synthetic import (
    cut,
    flare_movie,
    many_flares,
    rows_of,
    spans_of,
    sun,
    with_flare,
    write_fits,
    write_pictures,
)

MOVIE = flare_movie()


@pytest.fixture
def watcher(tmp_path):
    with Cache() as cache:
        yield lambda **changes: Watcher(str(tmp_path), Settings().changed(**changes), Runner(cache))


def test_an_interval_is_told_as_it_opens_and_as_it_closes(watcher, tmp_path, cli):
    watching, told = watcher(), []
    assert watching.look(0) == []
    for i in range(len(MOVIE)):
        write_pictures(tmp_path, MOVIE[i : i + 1], first=i)
        told += [(i, *news) for _ in range(2) for news in watching.look(i)]
    (opened_at, opened, _), (closed_at, closed, interval) = told
    assert (opened, closed) == ("open", "closed")
    assert opened_at <= interval.peak < interval.end < closed_at <= interval.end + 4
    assert (interval.start, interval.peak, interval.end) == pytest.approx(
        spans_of(cli("scan", tmp_path)[1])[0], abs=1
    )
    assert watching.result.scan.recalled == len(MOVIE) - 1


@pytest.mark.parametrize("kind", ["png", "fits"])
def test_a_half_written_file_is_waited_out_and_holds_later_ones_back(watcher, tmp_path, kind):
    def write(i):
        if kind == "png":
            return write_pictures(tmp_path, MOVIE[i : i + 1], first=i) / f"frame {i}.png"
        return write_fits(tmp_path / f"frame {i}.fits", MOVIE[i].astype(float))

    watching = watcher()
    cut([write(i) for i in range(12)][9], 0.6)
    for now in range(3):
        watching.look(now)
    assert len(watching.result.scan) == 9
    write(9)
    for now in range(3, 5):
        watching.look(now)
    assert watching.result.scan.done.tolist() == [True] * 12


def test_a_file_that_stays_damaged_is_an_error_or_a_gap(watcher, tmp_path):
    cut(write_pictures(tmp_path, MOVIE[:5]) / "frame 2.png", 0.5)
    strict, lenient = watcher(), watcher(skip_damaged=True)
    strict.look(0)
    with pytest.raises(ValueError, match=r"frame 2\.png: it is damaged"):
        strict.look(100)
    for now in (0, 100):
        lenient.look(now)
    assert (len(lenient.result.scan), list(lenient.result.scan.problems)) == (5, [2])


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_the_command_prints_as_frames_arrive_and_exports_when_stopped(tmp_path):
    folder = write_pictures(tmp_path / "in", MOVIE[:30])
    arguments = [*command(), "scan", folder, "--watch", "--out", tmp_path]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            lines = process.stdout.readline() + process.stdout.readline()
            write_pictures(folder, MOVIE[30:], first=30)
            lines += process.stdout.readline()
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert [row["state"] for row in rows_of(lines)] == ["open", "closed"]
    assert spans_of((tmp_path / "intervals.csv").read_text())[0][1] == 30


def test_two_flares_at_once_are_told_apart_and_a_dark_spell_is_no_news(watcher, tmp_path):
    frames = with_flare(with_flare(sun(45, 64), 22, (44, 20)), 23, (20, 44)).astype("uint8")
    frames[16:19] = 0
    watching, told = watcher(s1=20, s2=20), []
    for i in range(0, len(frames), 3):
        write_pictures(tmp_path, frames[i : i + 3], first=i)
        told += [news for _ in range(2) for news in watching.look(i)]
    assert sorted((round(i.place.row, -1), state) for state, i in told) == [
        (row, state) for row in (20, 40) for state in ("closed", "open")
    ]


def test_a_new_flare_is_told_after_the_folder_was_emptied(watcher, tmp_path):
    watching = watcher()
    for seed in (0, 1):
        write_pictures(tmp_path, flare_movie(seed=seed), first=100 * seed)
        assert [what for now in range(2) for what, _ in watching.look(now)] == ["open", "closed"]
        for path in tmp_path.glob("*.png"):
            path.unlink()
        assert watching.look(3) == []


def test_a_folder_that_loses_a_file_for_each_that_it_gains(watcher, tmp_path):
    frames, watching, told = flare_movie(75, start=45), watcher(), []
    write_pictures(tmp_path, frames[:40])
    watching.look(0)
    for i in range(40, len(frames)):
        write_pictures(tmp_path, frames[i : i + 1], first=i)
        (tmp_path / f"frame {i - 40}.png").unlink()
        told += [
            (what, watching.result.scan.prepared.frames.frame_name(interval.peak))
            for what, interval in watching.look(i)
        ]
    assert [what for what, _ in told] == ["open", "closed"]
    assert told[1][1] == "frame 50.png"


def test_a_file_that_goes_away_during_a_look_ends_nothing(watcher, tmp_path, monkeypatch):
    watching, scan = watcher(), Runner.complete
    write_pictures(tmp_path, MOVIE[:20])

    def losing_a_file(*arguments):
        (tmp_path / "frame 0.png").unlink(missing_ok=True)
        return scan(*arguments)

    monkeypatch.setattr(Runner, "complete", losing_a_file)
    for now in range(3):
        watching.look(now)
    assert len(watching.result.scan) == 19


@pytest.fixture
def watched(cli, tmp_path, monkeypatch):
    """Run the command with a step of the test in place of each pause, and then Ctrl+C."""

    def run(*steps):
        left = list(steps)

        def pause(seconds):
            if not left:
                raise KeyboardInterrupt
            left.pop(0)()

        monkeypatch.setattr(watch, "time", SimpleNamespace(sleep=pause, monotonic=time.monotonic))
        monkeypatch.setattr(signal, "signal", lambda *_: None)
        status, _, err = cli("scan", tmp_path / "in", "--watch", "--out", tmp_path / "out")
        return status, err, spans_of((tmp_path / "out" / "intervals.csv").read_text())

    return run


def test_what_was_found_is_written_though_its_files_have_just_gone(watched, tmp_path, monkeypatch):
    def empty():
        monkeypatch.setattr(FrameCache, "get", lambda self, key, make: make())
        for path in folder.iterdir():
            path.unlink()

    folder = write_pictures(tmp_path / "in", MOVIE)
    status, err, spans = watched(lambda: None, empty)
    assert (status, spans[0][1], "report.html is not written" in err) == (0, 30, True)


def test_an_event_whose_files_were_cleared_out_is_written_too(watched, tmp_path):
    def clear_out():
        for i in range(42):
            (folder / f"frame {i}.png").unlink()

    folder = write_pictures(tmp_path / "in", MOVIE)
    assert watched(lambda: None, clear_out)[2] == []
    (row,) = rows_of((tmp_path / "out" / "earlier_intervals.csv").read_text())
    assert row["file"] == "frame 30.png"


@pytest.mark.parametrize("patience", [60, 0])
def test_a_file_that_stays_half_written_costs_no_event(watched, tmp_path, monkeypatch, patience):
    monkeypatch.setattr(watch, "_PATIENCE", patience)
    cut(write_pictures(tmp_path / "in", MOVIE) / "frame 9.png", 0.6)
    status, err, spans = watched(lambda: None)
    assert (status, spans[0][1], "frame 9.png" in err) == (0 if patience else 1, 30, True)


def test_it_rests_only_while_nothing_comes_or_waits(watcher, tmp_path):
    (folder := tmp_path / "day").mkdir()
    write_pictures(folder, MOVIE[:9])
    watching = watcher()
    os.utime(folder, (0, 0))
    for rests in (False, False, True):  # the files are seen, scored, and seen to be the same
        watching.look(0)
        assert watching.may_rest(0) == rests
    assert not watching.may_rest(1e6)
    cut(write_pictures(folder, MOVIE[9:10], first=9) / "frame 9.png", 0.5)
    for _ in range(3):
        assert not watching.may_rest(0)
        watching.look(0)


def test_in_a_long_folder_only_the_last_frames_are_looked_at_and_all_are_exported(
    watcher, tmp_path
):
    frames, watching, closed = many_flares(8, 800), watcher(s1=12, s2=12, k=2), []
    for i in range(0, len(frames), 100):
        write_pictures(tmp_path, frames[i : i + 100], first=i)
        closed += [e for _ in range(2) for state, e in watching.look(i) if state == "closed"]
    assert watching.result.scan.prepared.numbers[0] == 256
    result = watching.finish()
    assert (len(result.scan), len(closed)) == (800, 8)
    assert result.detections.intervals == closed
    scanned = ssvd.analyse(tmp_path, s1=12, s2=12, k=2).detections.intervals
    assert scanned[3:] == closed[3:]  # those after the first 256 frames


def test_a_closed_event_is_exported_though_later_frames_would_hide_it(watcher, tmp_path):
    frames, watching = with_flare(sun(100, 48), 8, (30, 15), height=70).astype("uint8"), watcher()
    frames[30:, 4:30, 24:46] = 255
    write_pictures(tmp_path, frames[:28])
    (_, (state, event)) = [news for now in range(2) for news in watching.look(now)]
    write_pictures(tmp_path, frames[28:], first=28)
    later = [each for now in range(2) for _, each in watching.look(now)]
    assert (state, [each for each in later if each.peak < 28]) == ("closed", [])
    assert event in watching.finish().detections.intervals
    assert event not in ssvd.analyse(tmp_path).detections.intervals
