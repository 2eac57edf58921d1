"""Time–distance plots, and the speeds of fronts that are known."""

import numpy as np
import pandas as pd
import pytest

import ssvd
from ssvd.errors import InputError
from ssvd.readers.frames import Frames
from tests.measuring.scenes import EARTH, ENDS, SHAPES, expanding, write_frame
from tests.synthetic import flare_movie, rows_of

SMALL = {"s1": 5, "s2": 5, "k": 1}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("speed", [0.6, 2.5, 13])
def test_a_fronts_speed(shape, speed):
    result = ssvd.analyse(expanding(range(70), speed, shape), **SMALL)
    for ends, sign in ((ENDS, 1), (ENDS[::-1], -1)):
        (row,) = result.speeds(ends).itertuples()
        assert row.speed_pixels_per_frame == pytest.approx(sign * speed, rel=0.04)
        assert 0 < row.speed_error_pixels_per_frame < 0.04 * speed
        assert np.isnan(row.speed_km_s)


def test_a_speed_in_km_s_at_an_uneven_cadence(cli, tmp_path):
    seconds = np.cumsum(np.random.default_rng(1).choice([12, 24, 60], 30))
    for n, picture in enumerate(expanding(seconds, 0.15, start=150)):
        write_frame(tmp_path / "a" / f"{n}.fits", picture, seconds[n], EARTH, (1100, 0), 2.4)
    status, _, err = cli("scan", tmp_path / "a", "--slit", "=jet=10,8:70,88", "--out", tmp_path)
    (row,) = rows_of((tmp_path / "slits.csv").read_bytes())
    true = 0.15 * np.radians(2.4 / 3600) * EARTH[2] / 1000
    assert (status, row["name"], float(row["speed_km_s"])) == (
        0,
        "'=jet",
        pytest.approx(true, 0.02),
    )
    assert abs(float(row["speed_km_s"]) - true) < 3 * float(row["speed_error_km_s"])
    assert " km/s, in frames " in err


def test_the_table_has_the_pixels_along_the_slit():
    movie = flare_movie()
    table = ssvd.analyse(movie, slit={"a": ((22, 30), (22, 2))}, first=5).time_distance("a")
    assert (list(table.index), list(table.columns)) == (list(range(5, 60)), list(range(29)))
    assert np.array_equal(table, movie[5:, 22, 30:1:-1])


def test_two_points_replace_the_fit():
    result = ssvd.analyse(
        expanding(range(40), 2), slit={"a": ENDS}, front={"a": ((30, 66), (10, 6))}
    )
    (row,) = result.speeds().itertuples()
    assert (row.first_frame, row.last_frame, row.speed_pixels_per_frame) == (10, 30, 3)
    assert (row.source, 0 < row.speed_error_pixels_per_frame < 0.2) == ("analyst", True)


@pytest.mark.parametrize(
    ("movie", "options", "note"),
    [
        (expanding(range(40), 2, start=99), {}, "No front is found"),
        (expanding(range(40), 900, "a bright wake"), {}, "No front is found"),
        (expanding(range(40), 2), {"slit": {"a": ((10, 8), (100, 128))}}, "outside the picture"),
        (expanding(range(40), 2), {"front": {"a": ((10, 6), (50, 66))}}, "not both on the plot"),
    ],
)
def test_a_slit_without_a_good_front_gets_empty_cells_and_a_note(movie, options, note):
    result = ssvd.analyse(movie, **{"slit": {"a": ENDS}} | options, **SMALL)
    (row,) = result.speeds().itertuples()
    assert (pd.isna(row.speed_pixels_per_frame), note in row.warning) == (True, True)
    assert any(text.startswith("a: ") and note in text for text in result.notes())
    assert result.time_distance("a").iloc[:, -1].isna().all() == ("outside" in note)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slit": {"a": ((3, 3), (3, 3))}}, "two different pixels"),
        ({"slit": {"a": (1, 2, 3)}}, "must be two points"),
        ({"front": {"a": ((1, 2), (3, 4))}}, "no slit of that name"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        ssvd.analyse(flare_movie(), **options)


@pytest.mark.parametrize("follow", [False, True])
@pytest.mark.parametrize("slits_first", [False, True])
def test_regions_and_slits_share_one_pass(monkeypatch, follow, slits_first):
    own = {"region": {"a": (5, 20, 5, 20)}, "slit": {"b": ENDS, "c": ENDS[::-1]}}
    result, read, stored = (
        ssvd.analyse(expanding(range(40), 2), follow=follow, **own),
        [],
        Frames.stored,
    )
    assert result.frames.unit == ""  # which is told from the first frame, once
    monkeypatch.setattr(Frames, "stored", lambda self, n: read.append(n) or stored(self, n))
    for step in [result.light_curve, result.peaks, result.notes, result.speeds][
        :: -1 if slits_first else 1
    ]:
        step()
    assert read == list(range(40))


def test_the_cme_of_2000_02_27(data, lasting_home):
    clock = {
        2: "2000-02-27 00:06",
        3: "2000-02-27 00:30",
        4: "2000-02-27 00:54",
        5: "2000-02-27 01:31",
    }
    scale = {(129, 127): (0, 0), (129, 148): (968, 0)}
    result = ssvd.analyse(data / "solar" / "cme_lasco_2000-02-27.gif", clock=clock, scale=scale)
    (row,) = result.speeds(((85, 112), (0, 85))).itertuples()
    # By eye, its leading edge moves some 53 pixels of 33,000 km from 00:06 to 00:54.
    assert row.speed_km_s == pytest.approx(53 * 33_000 / (48 * 60), rel=0.12)
