"""Flags that come from the cache are those that the detector would raise."""

import subprocess
import sys

import numpy as np
import pytest

import ssvd
from ssvd import runner
from ssvd.detection.calibration import Scene
from ssvd.detection.curve import ChangeCurve
from ssvd.export.tables import intervals_text, series_csv
from ssvd.storage import detections
from tests.synthetic import sun, with_flare

CLOCK = {"start_time": "2011-02-16 14:10", "cadence": 12}


@pytest.fixture
def movie(tmp_path):
    """A strong flare, a faint one and a dark frame, with shaking pointing."""
    frames = with_flare(with_flare(sun(), 25, (60, 30)), 8, (30, 66), height=20)
    shifts = np.random.default_rng(0).integers(-1, 2, (len(frames), 2))
    frames = np.array([np.roll(f, by, (0, 1)) for f, by in zip(frames, shifts, strict=True)])
    frames[44] = 0
    np.save(tmp_path / "a.npy", frames)
    return tmp_path / "a.npy"


def told(path, **options):
    result = ssvd.analyse(path, s1=20, s2=20, k=3, **options)
    return (
        intervals_text(result),
        series_csv(result),
        result.detections.notes,
        result.detections.dark,
    )


@pytest.mark.parametrize("options", [{}, CLOCK, {"curve": "objective"}, {"threshold": 1.0}])
def test_a_second_scan_does_not_search_again(movie, monkeypatch, options):
    first = told(movie, **options)
    monkeypatch.setattr(runner, "detect_events", lambda *arguments: 1 / 0)
    assert told(movie, **options) == first


def test_a_second_scan_does_not_learn_a_steady_scene_again(movie, monkeypatch):
    first = told(movie)
    monkeypatch.setattr(Scene, "__init__", None)
    assert told(movie) == first


def test_another_sensitivity_does_not_work_out_the_change_again(movie, monkeypatch):
    first, expected = told(movie), told(movie, sensitivity=10, no_cache=True)
    monkeypatch.setattr(ChangeCurve, "_fill_section", None)
    assert told(movie, sensitivity=10) == expected
    assert expected[0] != first[0]


@pytest.mark.parametrize(
    "options",
    [CLOCK, {"first": 15}, {"stride": 2}, {"min_duration": 30}, {"mask": [(50, 70, 20, 40)]}],
)
def test_flags_for_other_settings_are_not_used(movie, options):
    first = told(movie)
    assert told(movie, **options) == told(movie, **options, no_cache=True) != first


def test_flags_for_other_pixels_or_from_other_code_are_not_used(movie, monkeypatch):
    first = told(movie)
    np.save(movie, np.load(movie)[:, ::-1])
    assert told(movie) == told(movie, no_cache=True) != first
    monkeypatch.setattr(detections, "code_hash", lambda *parts: "edited")
    monkeypatch.setattr(runner, "detect_events", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        told(movie)


def test_a_scan_that_solves_nothing_does_not_import_numba(cli, movie):
    cli("scan", movie)
    script = "import sys, ssvd.cli; sys.exit(ssvd.cli.main() or 'numba' in sys.modules)"
    command = [sys.executable, "-c", script, "scan", movie]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, cli("scan", movie, "--no-cache")[1])
