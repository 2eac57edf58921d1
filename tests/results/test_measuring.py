"""Light curves, channels and masks, against NumPy and sunpy."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.io import fits

import ssvd
from ssvd.errors import InputError
from ssvd.readers.frames import Frames
from ssvd.solar.sky import Position, offline
from tests.awkward import CLOCK, DAILY, POINTING, TIMES, fits_folder, scene
from tests.synthetic import flare_movie, rows_of, sun, with_flare, write_video

BOX = (200, 260, 150, 230)
SMALL = {"s1": 10, "s2": 10, "k": 2}


def maps_in(folder):
    import sunpy.map

    with offline():
        return sunpy.map.Map(sorted(folder.glob("*.fits")))


@pytest.mark.parametrize("bin", [1, 7])
def test_a_box_is_sunpys_data_over_exposure(data, bin):
    folder = data / "solar" / "postflare_fits"
    curve = ssvd.analyse(folder, bin=bin, **SMALL).light_curve(BOX)
    own = np.array([m.data[200:261, 150:231] / m.exposure_time.value for m in maps_in(folder)])
    for name in ("mean", "sum", "max"):
        assert curve[name].tolist() == pytest.approx(getattr(own, name)(axis=(1, 2)), rel=1e-4)
    assert set(curve["unit"]) == {"DN/s"}


def test_channels_are_measured_on_the_same_part_of_the_sun(data):
    folders = [data / "solar" / f"postflare_fits{end}" for end in ("", "_193", "_304")]
    curves = ssvd.analyse(folders[0], with_=folders[1:], bin=4, **SMALL).light_curve(BOX)
    main = maps_in(folders[0])
    assert list(dict.fromkeys(curves["channel"])) == ["171", "193", "304"]
    for name, folder in (("193", folders[1]), ("304", folders[2])):
        means = []
        for beside, own in zip(main, maps_in(folder), strict=True):
            with offline():
                world = own.wcs.pixel_to_world_values(*np.indices(own.data.shape)[::-1])
                x, y = np.rint(beside.wcs.world_to_pixel_values(*world))
            inside = (y >= 200) & (y <= 260) & (x >= 150) & (x <= 230)
            means.append(own.data[inside].mean() / own.exposure_time.value)
        assert curves[curves["channel"] == name]["mean"].tolist() == pytest.approx(means, rel=1e-4)


def test_light_percent_is_the_rise_in_the_exported_box(data, tmp_path):
    folder = shutil.copytree(data / "solar" / "postflare_fits", tmp_path / "planted")
    rows, cols = np.indices((501, 371))
    spot = np.exp(-((rows - 80) ** 2 + (cols - 60) ** 2) / 72)
    for n, path in enumerate(sorted(folder.glob("*.fits"))):
        values, header = fits.getdata(path, header=True)
        light = np.interp(n, [9, 14, 24], [0, 9000, 0]) * header["EXPTIME"] * spot
        header.remove("BLANK", ignore_missing=True)
        path.unlink()
        fits.writeto(path, (values + light).astype(np.float32), header, output_verify="silentfix")
    result = ssvd.analyse(folder, **SMALL)
    row = result.table().sort_values("strength").iloc[-1]
    mean = result.light_curve(row)["mean"]
    low, high = mean[row.start_frame], mean[row.peak_frame]
    assert (row.peak_frame, row.light_percent) == (14, pytest.approx(100 * (high / low - 1), 1e-3))
    assert (row.background_intensity, row.peak_intensity) == pytest.approx((low, high), rel=1e-5)
    assert row.area_pixels == pytest.approx(np.sum(spot >= 0.5), rel=0.1)
    assert row.area_arcsec2 == pytest.approx(0.36 * row.area_pixels, rel=0.01)
    peak, whole = result.maps(row)[14 - row.start_frame], maps_in(folder)[14]
    with offline():
        y, x = np.unravel_index(peak.data.argmax(), peak.data.shape)
        found = peak.pixel_to_world(x * units.pix, y * units.pix)
        true = whole.pixel_to_world(60 * units.pix, 80 * units.pix)
        centre = result.coordinates()[row.name]
    assert np.hypot(found.Tx - true.Tx, found.Ty - true.Ty) < 0.6 * units.arcsec
    assert np.hypot(centre.Tx - true.Tx, centre.Ty - true.Ty) < 2 * units.arcsec


def test_a_channel_of_another_scale_and_cadence_peaks_later(cli, tmp_path):
    late = scene(peak=32)[::2].repeat(2, axis=1).repeat(2, axis=2)[:, 4:]
    finer = POINTING | {"CDELT1": 1.0, "CDELT2": 1.0, "CRPIX1": 32.5, "CRPIX2": 20.5}
    main = fits_folder(tmp_path / "a", scene(), lambda i: POINTING | {"WAVELNTH": 193})
    other = fits_folder(tmp_path / "b", late, lambda i: finer | {"DATE-OBS": str(TIMES[2 * i])})
    flags = ("--with", other, "--names", ",171", "--region", "=x=4:20,2:30", "--out", tmp_path)
    status, _, err = cli("scan", main, *flags)
    assert (status, "1 min 36 s later in 171 Å" in err) == (0, True), err
    peaks, curves = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("peaks", "light_curves"))
    assert peaks["delay_seconds"].tolist() == [0, 96, 0, 96]
    own = curves[(curves["name"] == "'=x") & (curves["channel"] == 171)]["mean"]
    assert own.tolist() == pytest.approx(scene(peak=32)[::2, 4:21, 2:31].mean(axis=(1, 2)), 1e-5)


def test_a_series_of_the_same_folder_is_a_channel(tmp_path):
    for wave, peak in ((171, 30), (193, 24)):
        cards = POINTING | {"WAVELNTH": wave}
        fits_folder(tmp_path, scene(peak=peak), lambda i, c=cards: c, f"{wave}_{{}}.fits".format)
    peaks = ssvd.analyse(tmp_path, select="193", with_=["171"]).peaks()
    assert peaks[["channel", "delay_seconds"]].values.tolist() == [["193", 0], ["171", 72]]


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        (lambda i: POINTING | {"DATE-OBS": str(TIMES[i] + np.timedelta64(1, "D"))}, "no time"),
        (lambda i: POINTING | {"CRVAL1": -500.0}, "no part of the Sun"),
        (lambda i: POINTING | {"DATE-OBS": None}, "has no times"),
    ],
)
def test_a_channel_with_nothing_in_common_is_refused(tmp_path, cards, message):
    main = fits_folder(tmp_path / "a", scene(), lambda i: POINTING)
    with pytest.raises(InputError, match=f"other.*{message}"):
        ssvd.analyse(main, with_=[fits_folder(tmp_path / "other", scene(), cards)])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--region", "far=0:32,0:5"), "The region far (rows 0 to 32, columns 0 to 5) reaches out"),
        (("--region", "a=1:2,1:2", "--region", "a=3:4,3:4"), "a name of its own"),
        (("--mask", "0:5,0:40"), "reaches outside"),
        (("--fps", "5"), "need --out"),
        (("--with-cadence", "5"), "together"),
    ],
)
def test_refusals(cli, tmp_path, flags, message):
    np.save(tmp_path / "a.npy", flare_movie())
    status, out, err = cli("scan", tmp_path / "a.npy", *flags)
    assert (status, out, message in err) == (1, "", True), err


def test_ten_regions_read_each_frame_once(monkeypatch):
    regions = {str(n): (n, n + 9, n, n + 9) for n in range(10)}
    result, read, stored = ssvd.analyse(flare_movie(), region=regions), [], Frames.stored
    assert result.frames.unit == "display value"  # which is told from the first frame, once
    monkeypatch.setattr(Frames, "stored", lambda self, n: read.append(n) or stored(self, n))
    assert len(result.curves()) == 11
    assert len(result.curves()) == 11
    assert read == list(range(60))


def test_a_film_has_display_values_and_saturated_frames(tmp_path):
    movie = flare_movie(height=400)
    curve = ssvd.analyse(write_video(tmp_path / "a.mkv", movie)).light_curve((18, 26, 5, 13))
    assert set(curve["unit"]) == {"display value"}
    clipped = (movie[:, 18:27, 5:14] >= 248).mean(axis=(1, 2))
    assert clipped.any()
    assert curve["saturated_share"].tolist() == pytest.approx(clipped)


def test_an_event_has_its_duration_and_noaas_times(cli, tmp_path):
    np.save(tmp_path / "a.npy", scene())
    (tmp_path / "list.txt").write_text(DAILY)
    (row,) = rows_of(cli("scan", tmp_path / "a.npy", *CLOCK, "--labels", tmp_path / "list.txt")[1])
    assert float(row["duration_seconds"]) == 12 * (int(row["end_frame"]) - int(row["start_frame"]))
    listed = [row[f"noaa_{part}time"] for part in ("start", "peak", "end")]
    assert (listed == sorted(set(listed)), listed[0][:13]) == (True, "2011-02-16T14")
    assert row["time_source"] == "interpolated"


def test_a_mask_keeps_a_caption_out():
    frames = with_flare(sun(), 25, (40, 40))
    frames[:, 88:, :50] = 2000.0 * (np.random.default_rng(0).random((50, 8, 50)) > 0.5)
    plain, masked = (ssvd.analyse(frames, mask=m, **SMALL) for m in ([], [(88, 95, 0, 49)]))
    assert (plain.scan.rows >= 88).any()
    assert not ((masked.scan.rows >= 88).any(axis=1) & (masked.scan.cols < 50).any(axis=1)).any()
    assert [(i.place.row, i.place.col) for i in masked.intervals] == [(40, 40)]


def test_with_no_event_the_error_says_what_to_do():
    with pytest.raises(ValueError, match=r"nothing is flagged\. Raise the sensitivity"):
        ssvd.analyse(flare_movie(height=0), **SMALL).cutout(0)


@pytest.mark.parametrize(
    ("position", "said"),
    [
        (Position(973, -243), "(973″, -243″) off the limb"),
        (Position(0, 0, 0, -7), "S07W00 (0″, 0″)"),
    ],
)
def test_an_event_beyond_the_limb_says_so(position, said):
    (event,) = ssvd.analyse(flare_movie(), **SMALL).events
    assert replace(event, position=position).headline == said
