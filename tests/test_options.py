"""An option is declared once, and is obeyed or refused."""

import dataclasses
import inspect
import json
import pickle

import numpy as np
import pytest

import ssvd
from ssvd.commands.arguments import parser
from ssvd.errors import InputError, flag_of
from ssvd.measuring.channels import channels_of
from ssvd.measuring.photometry import OriginalFrame
from ssvd.measuring.tracks import Track
from ssvd.options import SWITCH, option
from ssvd.readers.arrays import from_array
from ssvd.readers.frames import Frames
from ssvd.readers.load import open_sources, sources_of
from ssvd.readers.options import Reading
from ssvd.readers.tables import decode
from ssvd.results.tables import interval_rows
from ssvd.scoring.options import Preparation
from ssvd.scoring.prepare import Prepared
from ssvd.settings import OPTIONS, Settings
from ssvd.solar.lists.dates import parse_date_cell
from ssvd.storage import settings_file
from ssvd.times import parse_time
from tests.awkward import DAILY
from tests.synthetic import flare_movie, rows_of, sun, with_flare, write_fits, write_pictures

MOVIE = flare_movie()
CLOCK = {"start_time": "2011-02-16T14:09:00", "cadence": 12}


def test_each_declaration_gives_a_flag_a_keyword_and_a_place_in_the_settings_file(capsys):
    with pytest.raises(SystemExit):
        parser().parse_args(["scan", "--help"])
    usage, stored = capsys.readouterr().out, settings_file.as_dict(Settings())
    in_file = {name for section in list(stored.values())[1:] for name in section}
    assert in_file == set(OPTIONS)
    for each in OPTIONS.values():
        assert (f"[{flag_of(each.keyword or each.name)}" in usage) == each.has_flag
    assert list(inspect.signature(ssvd.load).parameters)[1:] == list(Reading.options())
    assert OPTIONS["select"].help in ssvd.load.__doc__


def test_a_new_option_that_affects_scores_enters_the_caches_keys_only_when_it_is_set():
    @dataclasses.dataclass(frozen=True)
    class Later(Reading):
        mirrored: bool = option(False, SWITCH, "Mirrored", "Swap sides.", affects_scores=True)

    def keys(reading):
        prepared = Prepared(from_array(MOVIE, reading), Preparation())
        return prepared.fingerprint(0, str), prepared.picture_fingerprint(0, str)

    assert keys(Later()) == keys(Reading())
    assert not set(keys(Later(mirrored=True))) & set(keys(Reading()))


def test_one_method_decides_what_is_scored_and_measured(tmp_path, monkeypatch):
    @dataclasses.dataclass(frozen=True)
    class Later(Reading):
        halved: bool = option(False, SWITCH, "Halved", "Halve the values.", affects_scores=True)

    folder = write_pictures(tmp_path, np.stack([flare_movie(height=400)] * 3, axis=-1))
    plain, values = ssvd.analyse(folder, no_cache=True), Frames.values
    before = plain.light_curve((20, 24, 7, 11))
    monkeypatch.setattr(Frames, "values", lambda *given: values(*given) / 2)
    frames = open_sources(*sources_of(folder), Later(halved=True))
    assert Prepared(frames, Preparation())[30] == pytest.approx(plain.prepared[30] / 2)
    track = Track(channels_of(frames)[0], (20, 24, 7, 11))
    mean, _, _, share, _ = OriginalFrame(frames, 30).statistics(track)
    assert (mean, share) == (before["mean"][30] / 2, before["saturated_share"][30])
    assert share > 0


def test_load_takes_raw_counts_as_the_command_does(tmp_path):
    path = write_fits(tmp_path / "a.fits", MOVIE[0], EXPTIME=2.0)
    assert ssvd.load(path, raw_counts=True)[0].max() == 2 * ssvd.load(path)[0].max()


def test_an_error_carries_the_option_that_would_help_and_a_file_name_cannot_pose_as_one(tmp_path):
    np.save(tmp_path / "a.npy", MOVIE)
    with pytest.raises(InputError, match=r"it is grey.*\(--channel\)\.$") as caught:
        ssvd.load(tmp_path / "a.npy", channel="red")
    assert pickle.loads(pickle.dumps(caught.value.within("there"))).option == "channel"
    (tmp_path / "bad (--x).mp4").write_text("no video")
    with pytest.raises(InputError) as caught:
        ssvd.load(tmp_path / "bad (--x).mp4")
    assert caught.value.option is None


def test_another_series_of_the_same_files_takes_the_start_time(cli, tmp_path):
    (tmp_path / "in").mkdir()
    for i, frame in enumerate(MOVIE):
        write_fits(tmp_path / "in" / f"small {i}.fits", frame)
        write_fits(tmp_path / "in" / f"large {i}.fits", frame.repeat(2, 0).repeat(2, 1))
    flags = "--select 32x40 --with 64x80 --start-time 2011-02-16T14:12:00 --cadence 12"
    status, _, err = cli("scan", tmp_path / "in", *flags.split(), "--out", tmp_path)
    assert status == 0, err
    peaks = rows_of((tmp_path / "peaks.csv").read_text("utf-8-sig"))
    assert [(row["peak_utc"], row["delay_seconds"]) for row in peaks] == [
        ("2011-02-16T14:18:00", "0.0")
    ] * 2


def test_another_channel_takes_the_given_times():
    times = np.datetime64("2011-02-16T14:12") + np.arange(len(MOVIE)) * np.timedelta64(12, "s")
    result = ssvd.analyse(MOVIE, times=times, with_=[np.roll(MOVIE, 2, axis=0)])
    assert result.peaks()["delay_seconds"].tolist() == [0, 24]
    assert "the array has no times, and is given those of the array." in result.notes()
    with pytest.raises(ValueError, match="it has no times"):
        ssvd.analyse(MOVIE, times=times, with_=[MOVIE[:50]])


@pytest.mark.parametrize("how", [{"threshold": 50}, {"curve": "change"}])
def test_the_merge_gap_counts_frames_at_any_stride(how):
    frames = np.random.default_rng(0).normal(0.3, 0.003, (300, 32, 32))
    for start in (100, 140):
        pulse = np.interp(range(300), [start, start + 10, start + 20, start + 25], [0, 90, 90, 0])
        frames[:, 8:14, 8:14] += pulse[:, None, None]

    def spans(gap):
        found = ssvd.analyse(frames, stride=5, merge_gap=gap, **how).intervals
        return [(event.start, event.end) for event in found]

    (start, first_end), (second_start, end) = apart = spans(0)
    between = second_start - first_end - 1
    assert spans(1) == spans(between - 1) == apart
    assert spans(between) == [(start, end)]


def test_a_keyword_that_open_frames_contradict_is_refused(tmp_path):
    folder = write_pictures(tmp_path, np.stack([MOVIE // 2, MOVIE, MOVIE // 3], axis=-1))
    green = ssvd.load(folder, channel="green")
    for same in ({}, {"channel": "green"}, {"settings": {"format": 3}}):
        assert ssvd.analyse(green, **same).settings.reading.channel == "green"
    with pytest.raises(ValueError, match="open already: give channel"):
        ssvd.analyse(green, channel="luminance")


def test_an_intervals_file_brings_its_list_or_says_that_it_cannot(tmp_path):
    (tmp_path / "list").write_text(DAILY)
    ssvd.analyse(MOVIE, labels=tmp_path / "list", **CLOCK).save(tmp_path)
    again = ssvd.analyse(MOVIE, settings=tmp_path / "intervals.json")
    assert again.table()["fl_goescls"].tolist() == ["M1.6"]
    as_released = json.loads((tmp_path / "intervals.json").read_bytes())
    del as_released["attached"]
    assert settings_file.LACKS_FILES in ssvd.analyse(MOVIE, settings=as_released).notes()
    assert settings_file.LACKS_FILES not in again.notes()


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_result_can_be_pickled(tmp_path, on_disk):
    frames = with_flare(sun(), 25, (60, 30))
    shifts = np.random.default_rng(0).integers(-1, 2, (len(frames), 2))
    frames = np.array([np.roll(f, by, (0, 1)) for f, by in zip(frames, shifts, strict=True)])
    np.save(tmp_path / "a.npy", frames)
    (tmp_path / "list").write_text(DAILY)
    data = tmp_path / "a.npy" if on_disk else frames
    result = ssvd.analyse(data, labels=tmp_path / "list", with_=[frames], **CLOCK)
    copied = pickle.loads(pickle.dumps(result))
    assert interval_rows(copied) == interval_rows(result) != []
    assert copied.light_curve(0).equals(result.light_curve(0))
    for each, folder in ((result, "one"), (copied, "other")):
        each.save(tmp_path / folder)
    for file in ("series.csv", "figure.png"):
        assert (tmp_path / "one" / file).read_bytes() == (tmp_path / "other" / file).read_bytes()


def test_one_bad_byte_costs_one_character():
    assert decode("a", "Å 太陽 ".encode() + b"\xff" + " é".encode()) == "Å 太陽 \ufffd é"


@pytest.mark.parametrize("date", ["16-Feb-65", "16 Feb 65", "Feb 16, 65", "1965/02/16", "19650216"])
def test_a_date_is_the_same_in_a_header_and_in_a_list(date):
    expected = np.datetime64("1965-02-16T14:10")
    assert parse_time(f"{date} 14:10") == expected
    for text in (f"{date} 14:10", f"{date} 2:10 PM"):
        cell = parse_date_cell(text)
        assert cell.day + cell.clock == expected


def test_a_date_that_can_be_read_two_ways_is_no_start_time():
    assert parse_time("02/03/2011 14:10") is None
