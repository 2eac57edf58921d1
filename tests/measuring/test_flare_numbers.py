"""Background, rise, width, decay and delay, on flares whose answers are known."""

import numpy as np
import pandas as pd
import pytest

import ssvd
from ssvd.export.latex import latex_table
from ssvd.measuring import flare_numbers, gain
from tests.measuring.scenes import profile, spot_movie
from tests.synthetic import rows_of, sun, with_flare

TIMED = {"start_time": "2011-02-16T14:10:08", "cadence": 12}
SECONDS = 12.0 * np.arange(90)
BOX = (8, 16, 16, 24)


@pytest.mark.parametrize("decay", [40, 150, 300])
@pytest.mark.parametrize("noise", [0.5, 8])
def test_a_flare_has_its_numbers(decay, noise):
    movie = spot_movie(300 * profile(SECONDS, 204, 96, decay), noise)
    result = ssvd.analyse(movie, region={"own": BOX}, **TIMED)
    for row in result.peaks().itertuples():
        assert (row.peak_frame, row.background) == (25, pytest.approx(100, abs=1))
        assert row.decay_seconds == pytest.approx(decay, rel=0.1)
        assert row.fwhm_seconds == pytest.approx(48 + decay * np.log(2), rel=0.06)
        assert row.rise_seconds == pytest.approx(96, abs=12)
        assert row.peak_net == pytest.approx(row.peak_mean - row.background, rel=1e-4)
    curve = result.light_curve("own")
    assert curve["net"].tolist() == pytest.approx((curve["mean"] - 100).tolist(), abs=1)


@pytest.mark.parametrize(
    ("heights", "problem", "empty"),
    [
        (np.linspace(0, 200, 90), flare_numbers.NO_PEAK, "peak_frame"),
        (np.linspace(200, 0, 90), flare_numbers.NO_PEAK, "peak_frame"),
        (300 * profile(SECONDS, 900, 96, 900), flare_numbers.NO_FALL, "fwhm_seconds"),
        (300 * profile(SECONDS, -100, 400, 90), flare_numbers.NO_LEVEL, "peak_net"),
        (
            300 * profile(SECONDS, decay=60) + 250 * profile(SECONDS, 380, 60, 60),
            flare_numbers.POOR_DECAY,
            "decay_seconds",
        ),
        (0 * SECONDS, flare_numbers.NO_RISE, "rise_seconds"),
    ],
)
def test_what_cannot_be_measured_is_empty_with_a_note(heights, problem, empty):
    result = ssvd.analyse(spot_movie(heights), region={"own": BOX}, **TIMED)
    (row,) = result.peaks("own").to_dict("records")
    assert (pd.isna(row[empty]), row["warning"]) == (True, problem)
    assert f"own: {problem}" in result.notes()


def test_a_channel_that_is_still_rising_has_no_delay():
    main, late = spot_movie(300 * profile(SECONDS)), spot_movie(np.linspace(0, 200, 90))
    peaks = ssvd.analyse(main, with_=[late], **TIMED).peaks(BOX)
    assert peaks["delay_seconds"].isna().tolist() == [False, True]


def test_a_delays_error_covers_the_truth_and_grows_with_a_flat_top():
    main, errors = spot_movie(300 * profile(SECONDS, 204)), []
    for width in (60, 400):
        late = spot_movie(100 * np.exp(-(((SECONDS - 425) / width) ** 2)), noise=4, seed=1)
        result = ssvd.analyse(main, with_=[late], names=["a", "b"], **TIMED)
        row = result.peaks(BOX).iloc[1]
        assert abs(row.delay_seconds - 125) <= 2 * row.delay_error_seconds
        errors.append(row.delay_error_seconds)
    assert errors[0] < 12 < errors[1]
    assert all(
        text in latex_table(result).decode() for text in ("Delay b (s)", r"\pm", "Decay (s)")
    )


def test_a_videos_playing_time_gives_no_seconds_but_given_seconds_do():
    movie = spot_movie(300 * profile(SECONDS, 204))
    assert ssvd.analyse(movie).peaks()["decay_seconds"].isna().all()
    assert ssvd.analyse(movie, times=SECONDS).peaks()["decay_seconds"][0] == pytest.approx(150, 0.1)


def test_a_window_changes_no_number():
    movie = spot_movie(300 * profile(12.0 * np.arange(200), 900))
    whole, short = (ssvd.analyse(movie, light_curves=n, **TIMED).peaks() for n in ("all", "window"))
    pd.testing.assert_frame_equal(whole, short)


def rescaled():
    true = with_flare(sun(), 20, (40, 40), height=600, ceiling=np.inf)
    return true, (255 * true / true.max(axis=(1, 2), keepdims=True)).astype(np.uint8)


def test_a_rescaled_movie_has_its_gain_divided_out_and_one_peak():
    true, shown = rescaled()
    result = ssvd.analyse(shown)
    (event,) = result.events
    curve, (top, bottom, left, right) = result.light_curve(0), event.place.box
    expected = true[:, top : bottom + 1, left : right + 1].mean(axis=(1, 2))
    divided = curve["mean"] / curve["gain"]
    assert (divided / divided[0]).tolist() == pytest.approx(expected / expected[0], rel=0.08)
    assert result.peaks()["peak_frame"].tolist() == [event.peak]
    assert event.light_percent == pytest.approx(
        100 * (expected[24] / expected[event.start] - 1), 0.1
    )
    kept = ssvd.analyse(shown, gain="keep")
    assert kept.light_curve(0)["gain"].isna().all()
    assert kept.table()["light_warning"].tolist() == [gain.NOT_DIVIDED]


def test_the_warning_goes_wherever_the_numbers_do(cli, tmp_path):
    np.save(tmp_path / "a.npy", rescaled()[1])
    assert gain.DIVIDED in cli("scan", tmp_path / "a.npy", "--out", tmp_path / "out")[2]
    for name in ("intervals.csv", "intervals.json", "peaks.csv", "intervals.tex", "report.html"):
        assert gain.DIVIDED in (tmp_path / "out" / name).read_text("utf-8"), name
    assert rows_of(cli("survey", tmp_path / "a.npy")[1])[0]["light_warning"] == gain.DIVIDED


def test_a_negative_peaks_where_it_is_darkest_and_is_not_called_rescaled():
    result = ssvd.analyse(500 - spot_movie(300 * profile(SECONDS, 204)), invert=True, **TIMED)
    (row,) = result.peaks().itertuples()
    assert (row.peak_frame, row.peak_net < 0, row.decay_seconds) == (
        25,
        True,
        pytest.approx(150, 0.1),
    )
    assert not any("rescaled" in note for note in result.notes())


def test_real_jets_have_a_positive_rise_and_one_peak(data, lasting_home):
    result = ssvd.analyse(data / "solar" / "jets" / "2012-12-17_0422.mp4")
    assert min(event.light_percent for event in result.intervals) > 0
    assert result.peaks()["peak_frame"].tolist() == [event.peak for event in result.intervals]
