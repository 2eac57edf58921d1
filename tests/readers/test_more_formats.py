"""netCDF, Zarr, tar, IDL, SER, WebP and MPEG; and forms of the other formats that mislead."""

import gzip
import json
import pickle
import tarfile
import tempfile

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
import zarr
from PIL import Image, ImageOps

import ssvd
from tests.awkward import (
    FLARE,
    TIMES,
    fits_folder,
    idl_save,
    matlab_object,
    notes,
    peaks,
    pixels,
    ser,
)
from tests.synthetic import cut, write_fits, write_pictures, write_video

SECONDS = 12.0 * np.arange(40)
SINCE = "seconds since 2011-02-16 14:10:08"
RGB = np.random.default_rng(0).integers(0, 256, (3, 12, 14, 3), np.uint8)


def write_tar(path, mode):
    folder = fits_folder(path.parent / "inside", FLARE, lambda i: {})
    with tarfile.open(path, mode) as tar:
        tar.add(folder, "./run")


def write_classic(path):
    with scipy.io.netcdf_file(path, "w") as file:
        for name, extent in (("time", None), ("y", 24), ("x", 32)):
            file.createDimension(name, extent)
        file.createVariable("data", "h", ("time", "y", "x"))[:] = 2 * FLARE.astype("h") - 100
        file.variables["data"].scale_factor, file.variables["data"].add_offset = 0.5, 50.0
        file.createVariable("time", "d", ("time",))[:] = SECONDS
        file.variables["time"].units = SINCE


def write_zarr(path, version):
    group = zarr.open_group(path, mode="w", zarr_format=version)
    names = ["y", "x", "time"]
    named = (
        {"dimension_names": names} if version == 3 else {"attributes": {"_ARRAY_DIMENSIONS": names}}
    )
    for name, values, more in (
        ("sun/171A", np.moveaxis(FLARE, 0, 2).copy(), {"chunks": (24, 32, 7), **named}),
        ("time", SECONDS, {"attributes": {"units": SINCE}}),
    ):
        group.create_array(name, shape=values.shape, dtype=values.dtype, **more)[...] = values


def write_with_objects(path):
    scipy.io.savemat(path, {"data": np.moveaxis(FLARE, 0, 2)})
    content = path.read_bytes()
    objects = [matlab_object(b"t", kind) for kind in (b"datetime", b"string", b"table")]
    path.write_bytes(content[:128] + objects[0] + content[128:] + b"".join(objects[1:]))


def write_webp(path):
    first, *rest = map(Image.fromarray, FLARE)
    first.save(path, save_all=True, append_images=rest, lossless=True, duration=50)


TIMED = {
    "a.tar": lambda p: write_tar(p, "w"),
    "a.tar.gz": lambda p: write_tar(p, "w:gz"),
    "a.tar.bz2": lambda p: write_tar(p, "w:bz2"),
    "classic.nc": write_classic,
    "two.zarr": lambda p: write_zarr(p, 2),
    "three.zarr": lambda p: write_zarr(p, 3),
    "a.ser": lambda p: p.write_bytes(ser(FLARE, times=TIMES)),
    "no-endings": lambda p: fits_folder(p, FLARE, lambda i: {}, lambda i: f"efz20110216.14{i:04}"),
}
WHOLE = TIMED | {
    "a.sav": lambda p: p.write_bytes(idl_save(FLARE)),
    "compressed.sav": lambda p: p.write_bytes(idl_save(FLARE, compressed=True)),
    "deep.ser": lambda p: p.write_bytes(ser(FLARE.astype("<u2"))),
    "a.webp": write_webp,
    "objects.mat": write_with_objects,
}


@pytest.mark.parametrize("name", WHOLE)
def test_the_pixels_and_times_that_were_stored(tmp_path, name):
    WHOLE[name](tmp_path / name)
    frames = ssvd.load(tmp_path / name)
    assert np.array_equal(list(frames), FLARE)
    assert np.array_equal(pickle.loads(pickle.dumps(frames))[24], frames[24])
    assert name not in TIMED or np.array_equal(frames.times, TIMES)
    for remembered in (0, 40):
        assert ssvd.analyse(tmp_path / name).scan.recalled == remembered


@pytest.mark.parametrize("name", [n for n in WHOLE if "." in n and not n.endswith("zarr")])
@pytest.mark.parametrize("share", [0.02, 0.6])
def test_a_cut_off_file_is_refused_by_name(tmp_path, name, share):
    WHOLE[name](tmp_path / name)
    with pytest.raises(ValueError, match=name):
        pixels(cut(tmp_path / name, share))


@pytest.mark.parametrize(("name", "codec"), [("a.mpg", "mpeg1video"), ("00001.MTS", "libx264")])
def test_mpeg_streams(tmp_path, name, codec):
    options = {"qmax": "2", "crf": "10", "bf": "2"}
    path = write_video(tmp_path / name, FLARE, codec, "yuv420p", options=options)
    assert np.allclose(pixels(path), FLARE, atol=12)
    assert peaks(tmp_path) == [(24, 6, 22)]


def test_netcdf_packing_fill_values_and_quality_arrays(tmp_path):
    for i, frame in enumerate(FLARE[:3]):
        with h5py.File(tmp_path / f"OR_SUVI-L1b-Fe171_G16_s2011047141{i}085.nc", "w") as file:
            file["DQF"] = np.zeros((24, 32), "i1")
            file["RAD"] = (frame.astype("i4") * 100 - 30000).astype("i2")
            file["RAD"][0, 0] = -32768
            packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(300)}
            file["RAD"].attrs.update(packing, _FillValue=np.int16(-32768), units="W m-2 sr-1")
            file["EXPTIME"] = 0.005
    expected = FLARE[:3].astype(float)
    expected[:, 0, 0] = np.nan
    assert np.allclose(pixels(tmp_path), expected, rtol=1e-12, equal_nan=True)
    assert ssvd.load(tmp_path).times[1] == np.datetime64("2011-02-16T14:11:08.5")
    assert "not used: DQF" in notes(tmp_path)


def test_a_zarr_store_never_unpickles_and_its_scores_follow_its_chunks(tmp_path):
    array = zarr.create_array(tmp_path / "a.zarr", data=FLARE, chunks=(1, 24, 32), zarr_format=2)
    ssvd.analyse(tmp_path / "a.zarr")
    array[39] = 7
    assert ssvd.analyse(tmp_path).scan.recalled == 39
    described = tmp_path / "a.zarr" / ".zarray"
    described.write_text(
        json.dumps(json.loads(described.read_text()) | {"compressor": {"id": "pickle"}})
    )
    with pytest.raises(ValueError, match=r"a\.zarr: .*pickle"):
        ssvd.load(tmp_path / "a.zarr")


def test_ser_in_either_byte_order_and_in_colour(tmp_path):
    deep = FLARE.astype(int) * 200 + np.random.default_rng(0).integers(0, 200, FLARE.shape)
    for order in "<>":
        (tmp_path / "a.ser").write_bytes(ser(deep.astype(f"{order}u2")))
        assert np.array_equal(pixels(tmp_path / "a.ser"), deep)
    (tmp_path / "b.ser").write_bytes(ser(RGB, colours=101))
    assert np.array_equal(pixels(tmp_path / "b.ser", channel="red"), RGB[..., 2])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\0\0\0\x18ftypheic" + bytes(99), "a HEIF or AVIF picture"),
        (b"#ASDF 1.0.0\n", "an ASDF file"),
        (b"\x0e\x03\x13\x01" + bytes(99), "an HDF4 file"),
        (b"FLV\x01" + bytes(99), "a Flash video"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, name):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(ValueError, match=f"^a: it is {name}, which is not read"):
        ssvd.load(tmp_path / "a")


def test_brackets_in_a_globs_folder_or_name(tmp_path):
    write_pictures(tmp_path / "aia [171]", FLARE[:3], "PNG")
    assert len(ssvd.load(tmp_path / "aia [171]" / "*.PNG")) == 3
    assert len(ssvd.load(tmp_path / "aia [171]" / "frame [01].PNG")) == 2
    assert len(ssvd.load(tmp_path / "a*a [171]" / "*")) == 3


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_h5py_has_open(tmp_path, mode):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["data"] = FLARE
    with h5py.File(tmp_path / "a.h5", mode):
        assert np.array_equal(pixels(tmp_path / "a.h5"), FLARE)


def test_a_large_packed_file_where_temporary_files_are_wrapped(tmp_path, monkeypatch):
    monkeypatch.setattr("ssvd.readers.source._SMALL", 100)
    monkeypatch.setattr(tempfile, "TemporaryFile", tempfile.NamedTemporaryFile)  # as on Windows
    for tiled in (False, True):
        plain = write_fits(tmp_path / "a.fits", FLARE.astype(np.int16), tiled)
        (tmp_path / "a.fits.gz").write_bytes(gzip.compress(plain.read_bytes()))
        assert np.array_equal(pixels(tmp_path / "a.fits.gz"), FLARE)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("ending", ["png", "webp", "tif"])
def test_pictures_are_turned_as_their_exif_says(tmp_path, orientation, ending):
    picture = Image.fromarray(FLARE[24])
    picture.getexif()[0x0112] = orientation
    picture.save(tmp_path / f"a.{ending}", exif=picture.getexif(), lossless=True)
    assert np.array_equal(pixels(tmp_path / f"a.{ending}")[0], ImageOps.exif_transpose(picture))


def test_a_ycbcr_tiff(tmp_path):
    Image.fromarray(RGB[0]).convert("YCbCr").save(tmp_path / "a.tif")
    tifffile.imwrite(
        tmp_path / "b.tif", np.full((16, 16, 3), (200, 90, 30), "u1"), compression="jpeg"
    )
    assert np.allclose(pixels(tmp_path / "a.tif", channel="red")[0], RGB[0, ..., 0], atol=3)
    assert np.allclose(pixels(tmp_path / "b.tif", channel="red"), 200, atol=3)


def test_an_animated_pngs_hidden_picture_is_no_frame(tmp_path):
    hidden, *rest = map(Image.fromarray, FLARE[20:25])
    hidden.save(tmp_path / "a.png", save_all=True, append_images=rest, default_image=True)
    frames = ssvd.load(tmp_path / "a.png")
    assert np.array_equal([frames[i] for i in (3, 0, 2, 1)], FLARE[[24, 21, 23, 22]])
    assert len(frames) == 4
