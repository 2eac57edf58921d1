import numpy as np
import pytest
from astropy.io import fits

import ssvd
from tests.synthetic import cut, write_fits

ONES = np.ones((6, 8), np.float32)


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_empty_first_hdu_scaling_and_blank(tmp_path, kind):
    image = kind(np.array([[1, 2], [-99, 30001]], np.int16))
    image.header.update(BSCALE=0.1, BZERO=1e6, BLANK=-99)
    table = fits.BinTableHDU.from_columns([fits.Column("x", "E", array=[1.0])])
    fits.HDUList([fits.PrimaryHDU(), table, image]).writeto(tmp_path / "a.fits")
    frames = ssvd.load(tmp_path / "a.fits")
    assert np.allclose(frames[0], [[1e6 + 0.1, 1e6 + 0.2], [0, 1e6 + 3000.1]], rtol=1e-14)
    assert ssvd.scan(frames, 2, 2, 1).missing.tolist() == [0.25]


def test_unsigned_integers(tmp_path):
    assert (
        ssvd.load(write_fits(tmp_path / "a.fits", np.full((3, 3), 60000, np.uint16)))[0].max()
        == 60000
    )


def test_minus_200_is_missing_for_iris_alone(tmp_path):
    frame = np.array([[-200, 5], [np.nan, np.inf]], np.float32)
    assert ssvd.load(write_fits(tmp_path / "a.fits", frame, TELESCOP="IRIS"))[0].tolist() == [
        [0, 5],
        [0, 0],
    ]
    assert ssvd.load(write_fits(tmp_path / "b.fits", frame))[0].tolist() == [[-200, 5], [0, 0]]


def test_real_missing_pixels_are_counted(data):
    iris = ssvd.scan(ssvd.load(data / "solar" / "iris_quiet.fits"), 5, 5, 1)
    assert "21.9% of pixels are missing" in iris.notes()[0]
    assert np.isnan(ssvd.load(data / "formats" / "resampled_hmi.fits").read(0)).sum() == 2430


def test_an_iris_log_gives_each_frame_its_time_and_exposure(tmp_path):
    cube = fits.PrimaryHDU(
        np.stack([8 * ONES, 2 * ONES]),
        fits.Header({"TELESCOP": "IRIS", "EXPTIME": 5, "STARTOBS": "2021-09-05T00:00:00"}),
    )
    log = fits.ImageHDU(
        np.array([[1.0, 8.0], [31.0, 2.0]]), fits.Header({"TIME": 0, "EXPTIMES": 1})
    )
    fits.HDUList([cube, log]).writeto(tmp_path / "a.fits")
    frames = ssvd.load(tmp_path / "a.fits")
    assert [frame.mean() for frame in frames] == [1, 1]
    assert frames.times[1] == np.datetime64("2021-09-05T00:00:31")


def test_counts_per_second_and_zero_exposure(tmp_path):
    for i, exposure in enumerate([2.0, 0.5, 0.0]):
        write_fits(tmp_path / f"{i}.fits", 10 * exposure * ONES, EXPTIME=exposure)
    assert np.array_equal([f.mean() for f in ssvd.load(tmp_path)], [10, 10, np.nan], equal_nan=True)
    assert [f.mean() for f in ssvd.load(tmp_path, per_second=False)][:2] == [20, 5]
    scan = ssvd.scan(ssvd.load(tmp_path), 2, 2, 1)
    assert np.isnan(scan.values[2])
    assert scan.selections[2] is None


def test_data_already_per_second_is_not_divided_again(tmp_path):
    assert ssvd.load(write_fits(tmp_path / "a.fits", ONES, EXPTIME=4, BUNIT="DN / s"))[0].max() == 1


def test_frames_with_and_without_exposure_are_not_mixed(tmp_path):
    write_fits(tmp_path / "1.fits", ONES, EXPTIME=2)
    write_fits(tmp_path / "2.fits", ONES)
    with pytest.raises(ValueError, match=r"2\.fits: it has no EXPTIME"):
        ssvd.load(tmp_path)


@pytest.mark.parametrize(
    "cards",
    [
        {"DATE_OBS": "2014-03-01T00:00:55"},
        {"T_OBS": "2014-03-01T00:00:55.00Z"},
        {"T_OBS": "2014.03.01_00:01:30_TAI"},
        {"DATE_OBS": "2014-03-01T00:01:30", "TIMESYS": "TAI"},
        {"DATE_OBS": "2014/03/01", "TIME-OBS": "00:00:55"},
    ],
)
def test_times_are_utc(tmp_path, cards):
    assert ssvd.load(write_fits(tmp_path / "a.fits", ONES, **cards)).times[0] == np.datetime64(
        "2014-03-01T00:00:55"
    )


def test_the_standards_old_dates(tmp_path):
    path = write_fits(tmp_path / "a.fits", ONES, **{"DATE_OBS": "06/11/97", "TIME-OBS": "11:55:00"})
    assert ssvd.load(path).times[0] == np.datetime64("1997-11-06T11:55")


def test_a_cubes_third_axis_gives_times_only_if_it_is_time(tmp_path):
    cards = {"DATE_OBS": "2014-03-01T00:00:00", "CDELT3": 2, "CUNIT3": "min"}
    timed = write_fits(tmp_path / "a.fits", np.ones((3, 4, 5)), CTYPE3="TIME", **cards)
    assert ssvd.load(timed).times[2] == np.datetime64("2014-03-01T00:04")
    assert (
        ssvd.load(write_fits(tmp_path / "b.fits", np.ones((3, 4, 5)), CTYPE3="WAVE", **cards)).times
        is None
    )


def test_a_cut_off_cube_keeps_its_numbers(tmp_path):
    path = cut(write_fits(tmp_path / "a.fits", np.ones((10, 36, 40), np.int16)), 0.6)
    means = [frame.mean() for frame in ssvd.load(path, skip_damaged=True)]
    assert np.array_equal(means, [1] * 5 + [np.nan] * 5, equal_nan=True)


def test_the_postflare_frames(data):
    frames = ssvd.load(data / "solar" / "postflare_fits")
    means = [frame.mean() for frame in frames]
    assert max(means) < 1.1 * min(means)
    assert frames.times[0] == np.datetime64("2012-07-19T07:30:12.952")
    assert np.all(np.diff(frames.times) > np.timedelta64(30, "s"))


def test_tables_are_refused(data):
    with pytest.raises(ValueError, match=r"go1520110607\.fits: it holds no image"):
        ssvd.load(data / "formats" / "go1520110607.fits")
