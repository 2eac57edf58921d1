"""Boxes that stay on their part of the Sun: in time, from elsewhere, and by a scale."""

import numpy as np
import pytest
from scipy import ndimage

import ssvd
from ssvd.errors import InputError
from ssvd.solar.sky import sky_of, to_arcseconds
from tests.awkward import POINTING, fits_folder, scene
from tests.measuring import scenes
from tests.measuring.scenes import EARTH, box_around, painted, seen_at, write_frame
from tests.synthetic import rows_of, sun

SMALL = {"s1": 5, "s2": 5, "k": 1}


def rotating(folder, lon, lat, centre, shape, scale=6.0):
    """Two days of a steady spot. Returns its box in the first frame."""
    for n in range(25):
        spot = painted(scenes.turned(lon, lat, n / 12), lat, EARTH, centre, scale, shape, 1.5)
        write_frame(folder / f"{n}.fits", 10 + 100 * spot, 7200 * n, EARTH, centre, scale)
    return box_around(seen_at(lon, lat, EARTH), centre, scale, shape, 4)


@pytest.mark.parametrize(("lon", "lat"), [(-13, 10), (20, -40)])
def test_a_followed_spot_is_steady_through_two_days(tmp_path, lon, lat):
    centre = seen_at(lon + 13, lat, EARTH)
    box = rotating(tmp_path, lon, lat, centre, (48, 110))
    staying, followed = (
        ssvd.analyse(tmp_path, region={"spot": box}, follow=on, **SMALL) for on in (False, True)
    )
    mean = followed.light_curve("spot")["mean"]
    assert abs(mean / mean[0] - 1).max() < 0.02
    assert staying.light_curve("spot")["mean"].min() < 0.2 * mean[0]
    assert any(note.startswith("spot: The Sun moves by") for note in staying.notes())
    assert not any("The Sun moves" in note for note in followed.notes())
    cube = followed.cutout("spot")
    assert abs(np.array([ndimage.maximum_position(each) for each in cube]) - 4).max() <= 1
    assert np.array_equal(followed.maps("spot")[-1].data, cube[-1])


@pytest.mark.parametrize(
    ("lon", "centre", "trouble"),
    [(76, (900, 0), "is behind the limb"), (-2, (0, 110), "leaves the picture")],
)
def test_a_box_that_goes_out_of_sight_gets_empty_cells_and_a_note(tmp_path, lon, centre, trouble):
    box = rotating(tmp_path, lon, 0, np.array(centre), (48, 60))
    box = (box[0], box[1], box[2] + 3, box[3] - 3)
    result = ssvd.analyse(tmp_path, region={"spot": box}, follow=True, **SMALL)
    empty = result.light_curve("spot")["mean"].isna()
    assert (empty[:6].any(), empty[16:].all()) == (False, True)
    assert any(f"It {trouble} in frames" in note for note in result.notes())


def test_a_box_can_be_given_in_a_later_frame(tmp_path):
    centre = seen_at(0, 10, EARTH)
    rotating(tmp_path, -13, 10, centre, (48, 110))
    box = box_around(seen_at(scenes.turned(-13, 10, 2), 10, EARTH), centre, 6, (48, 110), 4)
    result = ssvd.analyse(tmp_path, region={"a": box}, drawn_in={"a": 24}, follow=True, **SMALL)
    assert result.light_curve("a")["mean"].min() > 60


def test_a_box_follows_jumps_of_the_pointing(data):
    def run(follow):
        return ssvd.analyse(
            data / "misread" / "eui_pointing", region={"a": (22, 26, 28, 32)}, follow=follow
        )

    assert np.ptp(run(True).light_curve("a")["mean"]) < 1.5
    assert any(note.startswith("a: The Sun moves by 5 pixels") for note in run(False).notes())


def test_without_coordinates_a_box_follows_the_picture():
    still = ndimage.zoom(sun(1, 100, grain=0)[0], 3)
    moves = np.c_[0.3 * np.arange(60), 0.9 * np.arange(60)] + (np.arange(60)[:, None] > 30) * (
        -9,
        6,
    )
    noise = np.random.default_rng(0).normal(0, 1, (60, 300, 300))
    movie = np.array([ndimage.shift(still, move, order=1) for move in moves]) + noise
    box = (110, 135, 90, 115)
    staying, followed = (
        ssvd.analyse(movie, region={"a": box}, follow=on, **SMALL) for on in (False, True)
    )
    track = followed.track(followed.region("a", box))
    assert abs(np.array([track.move(n)[::-1] for n in range(60)]) - moves).max() < 1
    mean = followed.light_curve("a")["mean"]
    assert abs(mean / mean[0] - 1).max() < 0.02
    assert any(note.startswith("a: The picture seems to move") for note in staying.notes())


def test_in_noise_a_box_stays_where_it_is_and_says_so():
    movie = np.random.default_rng(0).normal(100, 5, (40, 90, 90))
    result = ssvd.analyse(movie, region={"a": (40, 50, 40, 50)}, follow=True, **SMALL)
    assert np.array_equal(result.cutout("a"), movie[:, 40:51, 40:51])
    assert any("cannot be found again" in note for note in result.notes())


def observed(folder, observer, scale, place=(25, -15)):
    """One flare, at the times at which its light reaches the observer."""
    centre = seen_at(*place, observer) + 5 * scale
    spot = painted(*place, observer, centre, scale, (40, 40), 0.4)
    for n, height in enumerate(scenes.profile(12.0 * np.arange(50), 204)):
        picture = 50 + 400 * height * spot + np.random.default_rng(n).normal(0, 0.5, spot.shape)
        seconds = 12 * n + (observer[2] - EARTH[2]) / scenes.LIGHT
        write_frame(folder / f"{n}.fits", picture, seconds, observer, centre, scale)
    return folder


@pytest.mark.parametrize(
    "observer",
    [
        (20.0, 2.0, 0.5 * scenes.AU),
        (4.0, *EARTH[1:]),
        (*EARTH[:2], 0.96 * scenes.AU),
        (70.0, 5.0, scenes.AU),
    ],
)
def test_any_observer_who_sees_the_place_gets_the_same_curve(tmp_path, observer):
    main, other = observed(tmp_path / "a", EARTH, 2.0), observed(tmp_path / "b", observer, 3.0)
    first, second = ssvd.analyse(main, with_=[other], **SMALL).peaks().itertuples()
    assert abs(second.delay_seconds) <= 1
    assert second.peak_net == pytest.approx(first.peak_net, rel=0.07)


def test_an_observer_on_the_far_side_is_refused(tmp_path):
    main = observed(tmp_path / "a", EARTH, 2.0)
    behind = observed(tmp_path / "b", (180.0, 0.0, scenes.AU), 2.0, (155, -15))
    with pytest.raises(InputError, match="b: it shares no part of the Sun"):
        ssvd.analyse(main, with_=[behind], **SMALL)


def test_off_the_limb_the_assumption_is_stated(tmp_path):
    main = observed(tmp_path / "a", EARTH, 4.0, (88, 0))
    other = observed(tmp_path / "b", (10.0, *EARTH[1:]), 4.0, (88, 0))
    result = ssvd.analyse(main, with_=[other], region={"loop": (12, 18, 22, 26)}, **SMALL)
    assert "plane of the sky" in result.peaks("loop")["warning"][1]


def test_solar_orbiter_beside_aia_has_no_delay(data):
    folder = data / "misread" / "eui_with_aia"
    assert ssvd.analyse(folder / "aia", with_=[folder / "eui"]).peaks()[
        "delay_seconds"
    ].tolist() == [0, 0]


@pytest.mark.parametrize(
    "roll",
    [
        lambda i: {"CROTA2": 3.0 * i},
        lambda i: {"PC1_1": np.cos(i), "PC1_2": -np.sin(i), "PC2_1": np.sin(i), "PC2_2": np.cos(i)},
        lambda i: {"CD1_1": 2.0, "CD2_2": 2.0, "CD1_2": 0.1 * i, "CD2_1": -0.1 * i},
    ],
)
def test_the_quick_pointing_is_sunpys(tmp_path, roll):
    folder = fits_folder(
        tmp_path, scene(count=6), lambda i: POINTING | {"CRPIX1": 3.0 * i} | roll(i)
    )
    frames = ssvd.load(folder)
    for n in range(6):
        assert to_arcseconds(frames, n)[:2] == pytest.approx(sky_of(frames, n).linear, abs=0.02)


@pytest.mark.parametrize(
    "ticks",
    [
        ("388,117=400,-200", "575,311=500,-300"),
        ("630,117=400,", "630,311=500,", "388,88=,-200"),
    ],
)
def test_a_scale_gives_the_m16_its_place_its_class_and_its_area(
    cli, m16, tmp_path, lasting_home, ticks
):
    flags = ["--start-time", "2011-02-16T14:10:08", "--cadence", 12]
    listed = "start,end,class,location\n2011-02-16 14:19,2011-02-16 14:29,M1.6,S20W32\n"
    (tmp_path / "list.csv").write_text(listed + "2011-02-16 14:20,2011-02-16 14:29,X1.0,N20E40\n")
    flags += ["--labels", tmp_path / "list.csv"]
    status, out, err = cli(
        "scan", m16, *flags, *(part for tick in ticks for part in ("--scale", tick))
    )
    (row,) = rows_of(out)
    assert np.hypot(float(row["hgs_x"]) - 32, float(row["hgs_y"]) + 20) < 4, err
    assert (status, row["fl_goescls"], row["matched_by"]) == (0, "M1.6", "time and place")
    assert float(row["area_arcsec2"]) == pytest.approx(0.27 * int(row["area_pixels"]), rel=0.05)


@pytest.mark.parametrize(
    ("scale", "message"),
    [
        ({(1, 1): (0, 0)}, "two ticks that differ"),
        ({(1, 1): (0, 0), (9, 9): (0, 0)}, "two ticks that differ"),
        ({(1, 1): (0, None), (9, 9): (5, None)}, "needs an X, a Y"),
        ({(1, 1): (0, 0), (90, 9): (5, 5)}, "row 90, column 9 is outside"),
        ({(1, 1): "east"}, "must pair"),
    ],
)
def test_a_scale_that_says_too_little_is_refused(scale, message):
    with pytest.raises(InputError, match=message):
        ssvd.analyse(scene(), scale=scale)
