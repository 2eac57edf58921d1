"""``ssvd.analyse``, and that it agrees with the command."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import ssvd
from tests.synthetic import flare_movie

MOVIE = flare_movie()


@pytest.fixture
def movie(tmp_path):
    np.save(tmp_path / "a.npy", MOVIE)
    return tmp_path / "a.npy"


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({}, ""),
        ({"s1": 9, "crop": (2, 31, 1, 30), "stride": 2}, "--s1=9 --crop=2:31,1:30 --stride=2"),
        ({"quiet": (0, 20), "raw_counts": True}, "--quiet=0:20 --raw-counts"),
        ({"suggest": True, "compare": True}, "--suggest --compare"),
    ],
)
def test_the_table_and_the_files_are_the_commands(cli, movie, tmp_path, options, flags):
    result = ssvd.analyse(movie, no_cache=True, **options)
    printed = pd.read_csv(io.StringIO(cli("scan", movie, *flags.split(), "--out", tmp_path)[1]))
    assert len(printed) == 1
    assert result.table().to_csv(index=False) == printed.to_csv(index=False)
    result.save(tmp_path / "saved")
    for file in ("intervals.csv", "intervals.json", "series.csv", "settings.json", "report.html"):
        assert (tmp_path / "saved" / file).read_bytes() == (tmp_path / file).read_bytes()


def test_paths_frames_and_arrays_give_the_same_intervals(movie):
    (event,) = ssvd.analyse(str(movie)).intervals
    assert (event.peak, event.place.row, event.place.col) == (30, 22, 9)
    for data in ([movie], ssvd.load(movie), MOVIE, list(MOVIE), MOVIE.tolist()):
        assert ssvd.analyse(data).intervals == [event]


def test_options_override_settings_from_a_file_or_its_content(tmp_path):
    content = {"format": 1, "scoring": {"s1": 9, "k": 2}}
    (tmp_path / "s.json").write_text(json.dumps(content))
    for settings in (content, tmp_path / "s.json"):
        scan = ssvd.analyse(MOVIE, settings=settings, k=3).scan
        assert (scan.s1, scan.k) == (9, 3)


def test_an_array_can_be_given_a_clock_and_an_empty_table_has_its_columns():
    table = ssvd.analyse(MOVIE, start_time="2011-02-16T14:10:08", cadence=12).table()
    assert table["event_peaktime"].tolist() == ["2011-02-16T14:16:08"]
    nothing = ssvd.analyse(MOVIE[:24]).table()
    assert (len(nothing), list(nothing)) == (0, list(table))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensitivty": 2}, "no option 'sensitivty'. Did you mean 'sensitivity'"),
        ({"threshold": 1, "quiet": (0, 9)}, "not both"),
        ({"channel": "red"}, "a.npy is open already: give channel to ssvd.load"),
        ({"settings": "gone.json"}, "gone.json: it cannot be read"),
        ({"settings": 3}, "not a settings file"),
    ],
)
def test_bad_options(movie, options, message):
    with pytest.raises(ValueError, match=message):
        ssvd.analyse(ssvd.load(movie), **options)
