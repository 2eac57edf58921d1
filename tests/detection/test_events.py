"""Events in synthetic recordings: what is found, and what must not be."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import ssvd
from ssvd.detection import calibration
from ssvd.readers.demo import demo
from ssvd.results.boxes import flare_within, light_curve
from tests.ground.trials import dimming_trial
from tests.labelled import flags_of, outcome
from tests.synthetic import QUIET_MOVIES, quiet_movie, sun, with_flare

SUN = sun()
FLARE = with_flare(SUN, 25, (60, 30))
RANDOM = np.random.default_rng


def analysed(frames, **options):
    return ssvd.analyse(frames, **{"no_cache": True, "s1": 40, "s2": 40, "k": 5} | options)


def events(frames, **options):
    found = analysed(frames, **options).intervals
    return [(i.start, i.peak, i.end, i.place.row, i.place.col) for i in found]


def like(*expected, slack=2):
    return [pytest.approx(event, abs=slack) for event in expected]


def lettered(frames, text, size):
    out = []
    for i, frame in enumerate(frames):
        layer = Image.new("L", frame.shape[::-1])
        font = ImageFont.load_default(size)
        ImageDraw.Draw(layer).text((3, 2), text(i), 255, font, stroke_width=size // 20)
        out.append(np.maximum(frame, np.asarray(layer)))
    return np.array(out)


def rays(frames):
    hit, random = frames.copy(), RANDOM(0)
    for frame in hit[3::4]:
        for row, col in random.integers(4, 84, (12, 2)):
            frame[row : row + 2, col : col + random.integers(1, 9)] = 5000
    return hit


def jittered(frames):
    moves = RANDOM(0).integers(-1, 2, (len(frames), 2)) + 6 * (np.arange(len(frames)) > 12)[:, None]
    return np.array([np.roll(f, move, (0, 1)) for f, move in zip(frames, moves - 6, strict=True)])


def eclipsed(frames, first=8):
    out, cols = frames.copy(), np.arange(frames.shape[2])
    for i, edge in enumerate((0.3, 0.7, 1, 1, 1, 0.6, 0.2), first):
        out[i] *= np.where(cols < edge * len(cols), 0.01, 1)
    return out


def filled(frames, value):
    return np.where(np.isin(np.arange(len(frames)), (9, 10, 40))[:, None, None], value, frames)


def scaled(frames, gains):
    return frames * np.asarray(gains)[:, None, None]


NUISANCES = {
    "nothing": lambda a: a,
    "a clock": lambda a: lettered(a, lambda i: f"14:{i:02}:{7 * i % 60:02}", 12),
    "a bold clock": lambda a: lettered(a, lambda i: f"{11 * i % 60:02}:{i // 9}", 26),
    "a title that appears": lambda a: lettered(a, lambda i: "SUN" * (i > 11), 26),
    "cosmic rays": rays,
    "flicker": lambda a: scaled(a, RANDOM(0).uniform(0.6, 1, len(a))),
    "a lasting change of scale": lambda a: scaled(a, 0.6 + 0.4 * (np.arange(len(a)) > 14)),
    "a fade in": lambda a: scaled(a, np.minimum(np.arange(len(a)) / 10, 1)),
    "jitter and a jump": jittered,
    "a cut": lambda a: np.r_[sun(12, seed=5), a[12:]],
    "an eclipse": eclipsed,
    "an eclipse at the start": lambda a: np.r_[eclipsed(a, 0)[2:7], a[5:]],
    "black frames": lambda a: filled(a, 0),
    "grey frames": lambda a: filled(a, 16),
    "white frames": lambda a: filled(a, 255),
    "missing pixels": lambda a: np.where(RANDOM(0).random(a.shape) < 0.002, np.nan, a),
}


@pytest.mark.parametrize("kind", NUISANCES)
def test_a_nuisance_is_no_event_and_hides_none(kind):
    assert events(NUISANCES[kind](SUN)) == []
    assert events(NUISANCES[kind](FLARE)) == like((25, 29, 33, 60, 30))


@pytest.mark.parametrize("kind", QUIET_MOVIES)
def test_noise_and_drift_seldom_raise_a_flag(kind):
    assert sum(bool(events(quiet_movie(kind, seed))) for seed in range(10)) <= 1


@pytest.mark.parametrize("scale", [1e-30, 1e-3, 1e30])
def test_units_do_not_matter(scale):
    assert events(scale * FLARE) == events(FLARE) != []


def test_gaps_have_a_note_and_no_objective_but_a_plain_scan_is_untouched():
    result = analysed(eclipsed(filled(FLARE, 0), 14))
    dark = [9, 10, *range(14, 21), 40]
    assert "Dark, eclipsed or blank frames are gaps: 9–10, 14–20, 40." in result.notes()
    assert np.flatnonzero(np.isnan(result.objective)).tolist() == dark
    assert ssvd.scan(filled(FLARE, 0), 9, 9, 2).values[9] == 0


def test_two_flares_at_once_are_two_events_each_with_its_own_times():
    frames = with_flare(FLARE, 27, (30, 66), rise=6, decay=12)
    assert events(frames) == like((25, 29, 33, 60, 30), (27, 33, 42, 30, 66))
    twins = with_flare(FLARE, 25, (30, 66))
    assert sorted(events(twins), key=lambda e: e[3]) == like(
        (25, 29, 33, 30, 66), (25, 29, 33, 60, 30)
    )


def test_two_ribbons_are_one_event_and_a_second_flare_in_their_place_is_another():
    ribbons = with_flare(with_flare(SUN, 10, (54, 30), width=2.5), 10, (66, 30), width=2.5)
    found = events(with_flare(ribbons, 32, (60, 30)))
    assert [event[:3] for event in found] == like((10, 14, 18), (32, 36, 40))
    assert [e[:3] for e in events(with_flare(ribbons, 32, (60, 30)), merge_gap=15)] == like(
        (10, 36, 40)
    )


def test_one_flare_seen_by_both_curves_is_one_event():
    frames = with_flare(SUN, 25, (60, 30), height=2000, ceiling=np.inf)
    found = {c: analysed(frames, curve=c).intervals for c in ("both", "objective", "change")}
    assert {c: [i.curve for i in each] for c, each in found.items()} == {c: [c] for c in found}
    (alone,) = ssvd.detect(ssvd.scan(frames, 40, 40, 5).values)
    (event,) = found["both"]
    assert (found["objective"][0].end, found["objective"][0].rise) == (alone.end, alone.rise)
    assert (event.level, event.rise) == pytest.approx((alone.level, alone.rise), rel=0.02)


def test_a_faint_flare_keeps_its_place_where_the_pointing_shakes(monkeypatch):
    steady = with_flare(sun(side=128), 25, (80, 40), height=60, width=2)
    moves = RANDOM(0).normal(0, 1.2, (len(steady), 2))
    pairs = zip(steady, moves, strict=True)
    shaking = np.array([ndimage.shift(frame, move, mode="nearest") for frame, move in pairs])
    assert events(shaking) == like((25, 29, 33, 80, 40)) == events(steady)
    monkeypatch.setattr(calibration, "shakes", lambda *arguments: False)
    assert events(shaking) == []


def test_a_flare_of_one_frame_counts_unless_the_cadence_is_fast():
    frames = with_flare(sun(20, drift=1.0), 9, (60, 30), rise=1, decay=0.1)
    clock = {"start_time": "2020-01-01T00:00:00"}
    assert events(frames) == events(frames, cadence=3600, **clock)
    assert [event[1:] for event in events(frames)] == like((10, 11, 60, 30), slack=1)
    assert events(frames, cadence=2, **clock) == []


def test_a_flare_that_takes_hundreds_of_frames_to_rise():
    frames = with_flare(sun(900, 48), 250, (30, 15), rise=200, decay=300, width=3)
    assert events(frames, curve="change", s1=20, s2=20) == like((250, 450, 658, 30, 15), slack=25)


def test_too_few_frames_say_so():
    result = analysed(FLARE[24:29])
    assert (result.intervals, result.notes()[-1][:18]) == ([], "Too short to judge")


def test_six_frames_are_enough():
    assert events(FLARE[25:31]) == like((0, 4, 5, 60, 30), slack=1)
    assert events(SUN[25:31]) == []


def test_bursts_are_no_pauses_but_a_night_is():
    frames = np.repeat(FLARE[15:45], 3, axis=0) + RANDOM(0).normal(0, 1, (90, 96, 96))
    bursts = (60 * np.arange(30)[:, None] + [0, 0.02, 0.04]).ravel()
    assert events(frames, times=bursts) == like((32, 43, 55, 60, 30), slack=3)
    night = np.arange(50) + 1000 * (np.arange(50) > 29)
    (event,) = analysed(FLARE, times=night).intervals
    assert (event.end, event.open_end) == (29, True)


def test_a_flare_on_a_growing_region_lasts_as_long_as_its_own_light():
    growing = with_flare(sun(120, drift=0.1), 0, (60, 30), rise=200, height=90)
    (event,) = events(with_flare(growing, 80, (60, 30), rise=2, decay=2, ceiling=np.inf))
    assert event == pytest.approx((80, 82, 84, 60, 30), abs=2)


def test_a_dimming_is_found_by_the_change_and_a_fading_flare_is_none():
    frames = SUN * (1 - with_flare(0 * SUN, 25, (48, 48), height=0.5, width=12))
    assert events(frames) == []
    for direction in ("dimming", "both"):
        (event,) = analysed(frames, direction=direction).intervals
        assert (event.direction, event.curve, event.peak) == ("dimming", "change", 29)
        assert event.point == pytest.approx((48, 48), abs=5)
        assert event.rise <= 0 > event.light_percent
    assert events(FLARE, direction="dimming") == []
    assert events(FLARE, direction="both") == events(FLARE)


@pytest.mark.parametrize("stretch", [None, "square root"])
def test_a_planted_dimming_is_found_once_and_in_its_place(stretch):
    planted = dimming_trial(1, side=96, count=50, nuisance="none", stretch=stretch)
    flags = flags_of(analysed(planted.frames, direction="dimming"))
    scored = outcome(planted.clip, flags, planted.frames.shape[1:])
    assert (scored.hits, scored.flags) == (1, 1)


@pytest.mark.parametrize("difference", ["running", "base", "median"])
def test_differencing_changes_the_objective_but_not_the_event(difference):
    assert events(FLARE, difference=difference) == like((25, 29, 33, 60, 30))


@pytest.mark.parametrize(
    "stored",
    [
        lambda a: a - 1000,
        lambda a: np.log(a / 300),
        lambda a: np.where(np.indices(a.shape)[1:].prod(axis=0) == 1, 1e30, a),
    ],
    ids=["offset", "logarithm", "stuck pixel"],
)
def test_negative_values_and_a_stuck_pixel_hide_nothing(stored):
    assert [(e[1], *e[3:]) for e in events(stored(FLARE))] == like((29, 60, 30))


@pytest.mark.parametrize("frames_to_enter", [1, 10])
@pytest.mark.parametrize("side", [20, 60])
def test_something_bright_that_comes_into_view_is_flagged(frames_to_enter, side):
    frames = SUN.copy()
    for i in range(25, 50):
        frames[i, 20 : 20 + side, : side * min(i - 24, frames_to_enter) // frames_to_enter] = 255
    (rise,) = ssvd.detect(ssvd.scan(frames, 40, 40, 5).values)
    (event,) = (i for i in analysed(frames, curve="both").intervals if i.curve != "change")
    assert event.start <= rise.peak <= event.end


@pytest.mark.parametrize("curve", ["change", "both", "objective"])
def test_an_event_that_is_too_short_is_named(curve):
    frames = with_flare(SUN, 25, (60, 30), height=2000, ceiling=np.inf)
    (event,) = analysed(frames, curve=curve).intervals
    result = analysed(frames, curve=curve, min_duration=30)
    assert result.intervals == []
    assert f"duration of 30 frames: {event.start}–{event.end}." in result.notes()[-1]


def test_frames_chosen_by_hand_get_the_detectors_peak_and_place():
    result = analysed(with_flare(FLARE, 5, (30, 66)))
    for event in result.intervals:
        own = flare_within(result.scan, event.start - 2, event.end + 3, None)
        assert (own.peak, own.point) == (event.peak, pytest.approx(event.point, abs=1))
        frames, curve = light_curve(result.scan, event)
        assert frames[curve.argmax()] == event.peak
        assert curve[frames == event.end - 1] > 0.5 >= curve[frames == event.end] - 0.02
    assert flare_within(analysed(SUN).scan, 10, 20, None) is None


def test_the_demo_has_its_three_flares():
    assert np.array_equal(demo()[7], demo()[7])
    assert "Synthetic" in demo().notes[0]
    found = [(i.start, i.peak, i.place.row) for i in ssvd.analyse(demo(), no_cache=True).intervals]
    assert [event[:2] for event in found] == like((150, 156), (196, 206), (203, 211))
    assert [event[2] for event in found] == pytest.approx([60, 115, 195], abs=10)
