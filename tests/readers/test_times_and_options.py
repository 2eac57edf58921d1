"""Times and fill values as their writers mean them, and options that are obeyed or refused."""

import base64
import struct

import av
import h5py
import numpy as np
import pytest
import tifffile
import zarr
from astropy.io import fits
from PIL import Image
from scipy.io import netcdf_file

import ssvd
from ssvd.readers.headers.clocks import coordinate_times
from ssvd.readers.headers.names import time_in_name
from tests.awkward import FLARE, TIMES, fits_folder, notes, peaks, pixels, ser

AXES = {"CTYPE1": "HPLN-TAN", "CTYPE2": "HPLT-TAN", "CTYPE3": "TIME", "DATE-OBS": str(TIMES[0])}


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("hmi.Ic_45s.20110216_141042_TAI.2.continuum.fits", "14:10:08"),
        ("2011-02-16-1410_3-Sun-Ha.png", "14:10:18"),
        ("14_10_08_20110216_disk.png", "14:10:08"),
        ("cam_141008_20110216.png", "14:10:08"),
        ("000123_20110216_141008.png", "14:10:08"),
    ],
)
def test_times_in_names(name, time):
    assert time_in_name(name) == np.datetime64(f"2011-02-16T{time}")


@pytest.mark.parametrize(
    "origin", ["2011-2-16 8:10:8 -6:00", "2011-02-16 19:40:08 +0530", "2011-02-16T15:10:08+01"]
)
def test_a_time_zone_in_cf_units(origin):
    assert coordinate_times([0, 12], f"seconds since {origin}").tolist() == TIMES[:2].tolist()


@pytest.mark.parametrize(
    ("cards", "timed"),
    [
        ({"CDELT3": "12.0", "CUNIT3": "seconds"}, True),
        ({"CDELT3": 12, "DATEREF": "1858-11-17", "MJDREFI": 0}, True),
        ({"CDELT3": 1.0}, False),
        ({"PC3_3": 1.0, "CUNIT3": "s"}, False),
        ({"CDELT3": 1.0, "CUNIT3": "s", "DATE-END": "2011-02-16T19:00:00"}, False),
    ],
)
def test_a_cadence_is_read_and_never_invented(tmp_path, cards, timed):
    fits.writeto(tmp_path / "a.fits", FLARE, fits.Header(AXES | cards))
    frames = ssvd.load(tmp_path / "a.fits")
    assert np.array_equal(frames.times, TIMES) if timed else frames.times is None
    assert ("does not tell each frame's time" in " ".join(frames.notes)) != timed


def test_own_times_in_extensions_ser_and_ome(tmp_path):
    hdus = [
        fits.ImageHDU(f, fits.Header({"DATE-BEG": str(t)}))
        for f, t in zip(FLARE, TIMES, strict=True)
    ]
    fits.HDUList([fits.PrimaryHDU(header=fits.Header({"DATE-OBS": str(TIMES[0])})), *hdus]).writeto(
        tmp_path / "a.fits"
    )
    local = TIMES + np.timedelta64(2, "h")
    began = (10_000 * (t[0] - np.datetime64("0001-01-01")).astype(int) for t in (local, TIMES))
    content = ser(FLARE, times=local)
    (tmp_path / "a.ser").write_bytes(content[:162] + struct.pack("<2q", *began) + content[178:])
    planes = {"DeltaT": [12_000.0 * i for i in range(40)], "DeltaTUnit": ["ms"] * 40}
    about = {"axes": "TYX", "AcquisitionDate": str(TIMES[0]), "Plane": planes}
    tifffile.imwrite(tmp_path / "a.ome.tif", FLARE, metadata=about)
    for name in ("a.fits", "a.ser", "a.ome.tif"):
        assert np.array_equal(ssvd.load(tmp_path / name).times, TIMES), name


def test_an_ome_series_names_its_other_file(tmp_path):
    xml = '<OME><UUID FileName="a.tif">1</UUID><UUID FileName="b.tif">2</UUID></OME>'
    tifffile.imwrite(tmp_path / "a.tif", FLARE, description=xml, metadata=None)
    assert "more frames in b.tif" in notes(tmp_path / "a.tif")


def test_default_fill_in_netcdf_and_xarrays_fill_in_zarr_3(tmp_path):
    cube, hole = FLARE.astype("f4"), np.zeros(FLARE.shape, bool)
    hole[5:, :4, :4] = True
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for name, size in zip("tyx", cube.shape, strict=True):
            file.createDimension(name, size)
        file.createVariable("data", "f", tuple("tyx"))[:] = np.where(hole, 9.96921e36, cube)
    with h5py.File(tmp_path / "b.nc", "w") as file:
        file.attrs["_NCProperties"], file["data"] = (
            "version=2",
            np.where(hole, -32767, FLARE.astype("i2")),
        )
    fill = {"_FillValue": base64.b64encode(struct.pack("<d", -9999.0)).decode()}
    zarr.create_array(tmp_path / "a.zarr", data=np.where(hole, -9999, cube), attributes=fill)
    for name in ("a.nc", "b.nc", "a.zarr"):
        assert np.array_equal(np.isnan(pixels(tmp_path / name)), hole), name


def test_frames_a_pixel_off_are_one_series_unless_a_size_is_asked_for(tmp_path):
    frames = [frame[: 24 - i % 2, : 32 - i % 3] for i, frame in enumerate(FLARE)]
    folder = fits_folder(tmp_path, frames, lambda i: {})
    assert np.array_equal(pixels(folder), FLARE[:, :23, :30])
    assert "are cut to 23 × 30" in notes(folder)
    assert np.array_equal(pixels(folder, select="24x32"), FLARE[::6])


def test_a_plot_beside_a_folder_of_frames_is_passed_over(tmp_path):
    fits_folder(tmp_path / "day", FLARE, lambda i: {})
    Image.new("L", (50, 40)).save(tmp_path / "curve.png")
    assert np.array_equal(pixels(tmp_path), FLARE)
    assert "Passed over: curve.png" in notes(tmp_path)


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((-1, 0, 0, 1), lambda a: a[:, :, ::-1]),
        ((1, 0, 0, -1), lambda a: a[:, ::-1]),
        ((0, 1, 1, 0), lambda a: a.swapaxes(1, 2)),
    ],
)
def test_a_mirrored_video(tmp_path, matrix, shown):
    with av.open(tmp_path / "a.mov", "w") as file:
        stream = file.add_stream("png", 10, width=32, height=24, pix_fmt="gray")
        for frame in FLARE[:3]:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
    content = bytearray((tmp_path / "a.mov").read_bytes())
    a, b, c, d = (65536 * each for each in matrix)
    struct.pack_into(">5i", content, content.index(b"tkhd") + 44, a, b, 0, c, d)
    (tmp_path / "a.mov").write_bytes(content)
    assert np.array_equal(pixels(tmp_path / "a.mov"), shown(FLARE[:3]))


def test_time_last_is_obeyed_by_arrays_and_cubes(tmp_path):
    turned = np.moveaxis(FLARE, 0, -1)
    fits.writeto(tmp_path / "a.fits", turned)
    np.save(tmp_path / "a.npy", turned)
    for given in (turned, turned.tolist(), tmp_path / "a.fits", tmp_path / "a.npy"):
        assert peaks(given, time_axis="last") == peaks(FLARE) == [(24, 6, 22)]


@pytest.mark.parametrize("kind", ["array", "a.npy", "a.tif", "a.ser", "a.fits", "folder"])
def test_an_option_that_has_no_use_is_refused(tmp_path, kind):
    np.save(tmp_path / "a.npy", FLARE)
    tifffile.imwrite(tmp_path / "a.tif", FLARE)
    (tmp_path / "a.ser").write_bytes(ser(FLARE))
    fits.writeto(tmp_path / "a.fits", FLARE)
    fits_folder(tmp_path / "folder", FLARE[:3], lambda i: {})
    options = {"variable": "nothing", "select": "171", "channel": "red"}
    options |= {"time_axis": "last"} if kind in ("a.tif", "a.ser", "folder") else {}
    for name, value in options.items():
        with pytest.raises(ValueError, match=rf"{name.replace('_', '-')}|{value}"):
            ssvd.analyse(FLARE if kind == "array" else tmp_path / kind, **{name: value})


def test_an_option_that_another_leaves_idle_is_named():
    said = " ".join(ssvd.analyse(FLARE, lag=3, time_limit=2, threshold=1, sensitivity=2).notes())
    assert all(f"--{name} has no effect" in said for name in ("lag", "time-limit", "sensitivity"))
