"""Headers, coordinates and notebook objects give the right times, places and values. Synthetic."""

import datetime
import subprocess
import sys

import h5py
import numpy as np
import pytest
import sunpy.map
import xarray as xr
from astropy.io import fits
from astropy.time import Time, TimeDelta

import ssvd
from ssvd.errors import InputError
from ssvd.readers.objects import from_labelled
from ssvd.readers.options import Reading
from tests.synthetic import flare_movie, rows_of, write_fits, write_pictures, write_video

MOVIE = flare_movie().astype(np.float32)
TIMES = np.datetime64("2011-02-16T14:09:00", "ms") + 12_000 * np.arange(len(MOVIE))
PEAK = "2011-02-16T14:15:00"
POINTING = {
    "CTYPE1": "HPLN-TAN", "CTYPE2": "HPLT-TAN", "CUNIT1": "arcsec", "CUNIT2": "arcsec",
    "CDELT1": 2.0, "CDELT2": 2.0, "CRPIX1": 1.0, "CRPIX2": 1.0, "CRVAL1": 400.0, "CRVAL2": -300.0,
}  # fmt: skip


def stamp(time):
    return time.item().strftime("%Y%m%d_%H%M%S")


def test_frames_that_share_one_time_take_their_names_times_or_have_none(tmp_path):
    for n in range(6):
        write_fits(tmp_path / f"a_{stamp(TIMES[n])}.fits", MOVIE[n], DATE_OBS=PEAK)
        write_fits(tmp_path / f"b{n}.fits", MOVIE[n], DATE_OBS=PEAK)
    assert ssvd.load(tmp_path / "a_*").utc.tolist() == TIMES[:6].tolist()
    unnamed = ssvd.load(tmp_path / "b*")
    assert (unnamed.utc, "Give a start time" in unnamed.notes[-2]) == (None, True)


def cube(x="x", y="y", x_says=(), y_says=()):
    coordinates = {
        "time": TIMES.astype("datetime64[ns]"),
        y: (y, -300 + 2.0 * np.arange(32), {"units": "arcsec", **dict(y_says)}),
        x: (x, 400 + 2.0 * np.arange(40), {"units": "arcsec", **dict(x_says)}),
        "exposure": ("time", np.full(len(TIMES), 2000.0), {"units": "ms"}),
    }
    return xr.DataArray(MOVIE, coordinates, ("time", y, x), "counts")


def in_each_form(array, tmp_path, **encoding):
    encoding = {"counts": encoding}
    array.to_netcdf(tmp_path / "a.nc", engine="scipy", encoding=encoding)
    array.to_dataset().to_zarr(tmp_path / "a.zarr", encoding=encoding, consolidated=False)
    return [tmp_path / "a.nc", tmp_path / "a.zarr", xr.load_dataset(tmp_path / "a.nc")["counts"]]


CUBES = {
    "plain": lambda: cube(),
    "x first": lambda: cube().transpose("time", "x", "y"),
    "Tx": lambda: cube("Tx", "Ty").transpose("Tx", "Ty", "time"),
    "hpc_x": lambda: cube("hpc_x", "hpc_y").transpose("time", "hpc_x", "hpc_y"),
    "CF's axis": lambda: cube("u", "v", {"axis": "X"}, {"axis": "Y"}).transpose("u", "time", "v"),
    "shuffled": lambda: cube()[np.random.default_rng(0).permutation(len(TIMES))],
}


@pytest.mark.parametrize("name", CUBES)
def test_a_cube_is_the_same_on_disk_and_in_memory(tmp_path, name):
    for data in in_each_form(CUBES[name](), tmp_path):
        result = ssvd.analyse(data)
        (row,) = result.table().to_dict("records")
        assert (row["event_peaktime"], row["hpc_x"], row["hpc_y"]) == (PEAK, 418, -256)
        assert np.array_equal(result.frames[30], MOVIE[30] / 2)


def test_spectra_along_a_slit_stay_as_they_are_stored(tmp_path):
    xr.DataArray(MOVIE, dims=("time", "x", "wave")).to_netcdf(tmp_path / "a.nc", engine="scipy")
    assert ssvd.load(tmp_path / "a.nc").shape == MOVIE.shape[1:]


def test_cubes_that_overlap_in_time_are_refused_with_the_way_out(tmp_path):
    for n in range(2):
        cube()[n::2].to_netcdf(tmp_path / f"{n}.nc", engine="scipy")
    with pytest.raises(InputError, match=r"overlap in time.*give a start time"):
        ssvd.load(tmp_path)
    assert len(ssvd.load(tmp_path, start_time=PEAK, cadence=1)) == len(MOVIE)


def test_a_damaged_file_after_a_cube_is_a_gap_and_no_overlap(tmp_path):
    cube().to_netcdf(tmp_path / "a.nc", engine="scipy")
    (tmp_path / "b.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:40])
    assert ssvd.load(tmp_path, skip_damaged=True).utc.tolist() == [*TIMES, TIMES[-1]]


def test_seconds_out_of_order_are_refused(tmp_path):
    array = cube().assign_coords(time=("time", np.arange(60.0)[::-1], {"units": "s"}))
    for data in in_each_form(array, tmp_path):
        with pytest.raises(InputError, match="its times do not rise"):
            ssvd.analyse(data)


@pytest.mark.parametrize(
    ("valid", "encoding"),
    [
        ({"valid_min": 1.0, "valid_max": 500.0}, {}),
        ({"valid_range": [1.0, 500.0]}, {}),
        ({"valid_range": [10, 5000]}, {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -9}),
    ],
)
def test_values_outside_the_valid_range_are_missing(tmp_path, valid, encoding):
    array = cube().drop_vars("exposure").copy().assign_attrs(valid)
    array[0, 0, :4] = [0.9, 1, 500, 500.1]
    on_disk, in_zarr, in_memory = in_each_form(array, tmp_path, **encoding)
    for frames in (ssvd.load(on_disk), ssvd.load(in_zarr), from_labelled(in_memory, Reading())):
        assert frames.read(0)[0, :4] == pytest.approx([np.nan, 1, 500, np.nan], nan_ok=True)


SECCHI = {"INSTRUME": "SECCHI", "BUNIT": "DN", "BIASMEAN": 700.0}


@pytest.mark.parametrize(
    ("cards", "lost", "light"),
    [
        ({"INSTRUME": "XRT"}, -999, 500),
        ({"HISTORY": "prep: Replaced 3 missing pixels with -100."}, -100, 500),
        (SECCHI, 0, 150),
        (SECCHI | {"IPSUM": 3, "IP_00_19": " 41 76  3 50  3 50106 97"}, 0, 150),
        (SECCHI | {"IP_00_19": " 41 76  1 94", "DIV2CORR": False}, 0, 325),
        (SECCHI | {"IP_00_19": " 41128 31115 38113"}, np.nan, 500),
        (SECCHI | {"OFFSETCR": 700.0}, np.nan, 500),
        (SECCHI | {"BUNIT": "DN/s"}, np.nan, 1000),
        ({"INSTRUME": "LASCO", "OFFSET": 100.0, "LEBXSUM": 2, "LEBYSUM": 2}, 0, 300),
    ],
)
def test_an_instrument_says_what_its_values_mean(tmp_path, cards, lost, light):
    pixels = np.full((8, 8), 1000.0)
    pixels[0, 0] = lost
    frame = ssvd.load(write_fits(tmp_path / "a.fits", pixels, EXPTIME=2.0, **cards)).read(0)
    assert frame[0, :2] == pytest.approx([np.nan, light], nan_ok=True)


def test_a_header_in_variables_of_characters(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["RAD"] = MOVIE
        for key, value in (POINTING | {"DATE-OBS": PEAK}).items():
            file[key] = np.array(list(value), "S1") if isinstance(value, str) else value
    row = ssvd.analyse(tmp_path / "a.nc", start_time=PEAK, cadence=12).table().iloc[0]
    assert (row["hpc_x"], row["hpc_y"]) == (418, -256)


def test_a_cube_with_its_times_and_energies_in_a_table(tmp_path):
    seconds = (TIMES - np.datetime64("1979-01-01")) / np.timedelta64(1, "s")
    columns = [
        fits.Column("ENERGY_AXIS", "4E", dim="(2,2)", array=[[[3, 6], [6, 12]]]),
        fits.Column("TIME_AXIS", "120D", dim="(2,60)", array=[np.c_[seconds, seconds + 12]]),
    ]
    image = fits.PrimaryHDU(np.stack([MOVIE, 2 * MOVIE], axis=1))
    fits.HDUList([image, fits.BinTableHDU.from_columns(columns)]).writeto(tmp_path / "a.fits")
    with pytest.raises(InputError, match=r"3-6keV.*6-12keV"):
        ssvd.load(tmp_path / "a.fits")
    frames = ssvd.load(tmp_path / "a.fits", select="6-12keV")
    assert (frames.stamp(30), frames[30].max()) == (PEAK, 2 * MOVIE[30].max())


def test_a_spectral_cube_for_each_time_gives_a_choice_of_wavelength(tmp_path):
    axis = {"CTYPE3": "WAVE", "CRVAL3": 6562.3, "CDELT3": 0.5, "CRPIX3": 1}
    for n in range(5):
        planes = np.stack([MOVIE[n] + 100 * plane for plane in range(3)])
        write_fits(tmp_path / f"{9 - n}.fits", planes, DATE_OBS=str(TIMES[n]), **axis)
    with pytest.raises(InputError) as caught:
        ssvd.load(tmp_path)
    assert caught.value.choices == ("32x40@6562.3", "32x40@6562.8", "32x40@6563.3")
    frames = ssvd.load(tmp_path, select="6562.8")
    assert frames.utc.tolist() == TIMES[:5].tolist()
    assert np.array_equal(list(frames), MOVIE[:5] + 100)


def test_any_number_of_clock_readings(cli, tmp_path):
    np.save(tmp_path / "a.npy", MOVIE)
    clock = {40: "14:50:00", 5: "14:10:00", 39: "14:16:48", 50: "14:51:00"}
    flags = [f"--clock={frame}=2011-02-16T{time}" for frame, time in clock.items()]
    (row,) = rows_of(cli("scan", tmp_path / "a.npy", *flags, "--out", tmp_path)[1])
    assert (row["event_peaktime"], row["time_source"]) == (PEAK, "interpolated")
    stored = {"settings": tmp_path / "settings.json", "with_": [MOVIE]}
    for channel in ssvd.analyse(tmp_path / "a.npy", **stored).channels:
        assert [channel.frames.stamp(n)[11:] for n in (0, 59)] == ["14:09:00", "14:51:54"]
    assert ssvd.analyse(MOVIE, **stored, start_time=PEAK, cadence=1).frames.stamp(0) == PEAK
    assert "59" in cli("scan", tmp_path / "a.npy", *flags, "--clock=60=2011-02-17T00:00")[2]


def test_a_videos_name_offers_its_start_in_a_survey_too(tmp_path):
    for day in (16, 17):
        write_video(tmp_path / f"sun_201102{day}_140900.mkv", flare_movie(seed=day))
    offered = ssvd.load(tmp_path / "sun_20110216_140900.mkv")
    assert (offered.utc, "starts at 2011-02-16T14:09:00" in offered.notes[-1]) == (None, True)
    peaks = ssvd.survey(tmp_path, cadence=12)["event_peaktime"].tolist()
    assert peaks == [PEAK, PEAK.replace("16", "17")]
    with pytest.raises(InputError, match="its name has no date and time"):
        ssvd.analyse(MOVIE, cadence=12)


def maps(**cards):
    return [
        sunpy.map.Map(frame, POINTING | {"DATE-OBS": str(time)} | cards)
        for frame, time in zip(MOVIE, TIMES, strict=True)
    ]


def test_numpy_scalars_in_a_maps_header_count():
    frames = ssvd.analyse(maps(EXPTIME=np.float32(2), WAVELNTH=np.int64(171))).frames
    assert (frames[3].max(), frames.wavelength) == (MOVIE[3].max() / 2, "171")


def test_given_times_reach_the_maps():
    result = ssvd.analyse(maps(), times=Time(TIMES) + TimeDelta(1, format="jd"))
    assert result.maps(0)[0].date.isot[:19] == result.table()["event_starttime"][0]


@pytest.mark.parametrize(
    "times",
    [
        TimeDelta(12.0 * np.arange(60), format="sec"),
        [datetime.timedelta(seconds=12 * n) for n in range(60)],
    ],
)
def test_times_may_be_durations(times):
    assert ssvd.analyse(MOVIE, times=times).frames.times == pytest.approx(12 * np.arange(60))


def test_a_plain_script_can_start_a_cluster(tmp_path):
    np.save(tmp_path / "a.npy", MOVIE)
    script = "import ssvd\nprint(ssvd.analyse('a.npy', scheduler='local').intervals[0].peak)\n"
    (tmp_path / "mine.py").write_text(script)
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, "Traceback" in done.stderr) == ("30\n", False)


@pytest.mark.parametrize("skip_damaged", [False, True])
def test_a_file_that_is_overwritten_is_an_error_and_no_mixture(tmp_path, skip_damaged):
    np.save(path := tmp_path / "a.npy", MOVIE)
    frames = ssvd.load(path, skip_damaged=skip_damaged)
    frames[0]
    np.save(path, np.concatenate([MOVIE[::-1], MOVIE]))
    with pytest.raises(InputError, match=r"a\.npy: it has changed since it was opened"):
        ssvd.analyse(frames, no_cache=True)


@pytest.mark.parametrize("no_cache", [False, True])
def test_a_deleted_frame_is_missing(tmp_path, no_cache):
    frames = ssvd.load(write_pictures(tmp_path, flare_movie(12)))
    (tmp_path / "frame 7.png").unlink()
    with pytest.raises(InputError, match=r"frame 7\.png: it is missing"):
        ssvd.analyse(frames, no_cache=no_cache)
