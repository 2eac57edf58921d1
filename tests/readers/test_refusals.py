"""Bad and hostile input."""

import gzip
import io
import os
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
from astropy.io import fits
from PIL import Image

import ssvd
from ssvd.readers.discover import expand
from tests.synthetic import flare_movie, write_pictures, write_video


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mp4", b"", "the file is empty"),
        ("a.mp4", b"not a movie\n", "its content is text"),
        ("a.mp4", bytes(range(256)), "its content is damaged"),
        ("a.mp4", b"\0\0\0\x18ftypisom" + bytes(99), "it is damaged"),
        ("a.mp4", b"#EXTM3U\n#EXTINF:1,\nreal.mkv\n#EXT-X-ENDLIST\n", "its content is text"),
        ("a.avi", b"ffconcat version 1.0\nfile real.mkv\n", "its content is text"),
        ("a.zip", b"PK\x03\x04 and no more", "it is a damaged ZIP"),
        ("a.zip", b"PK\x05\x06" + bytes(18), "it holds no images"),
        ("a.fits.gz", b"\x1f\x8b and no more", "it cannot be read"),
    ],
)
def test_files_that_are_not_what_they_say(tmp_path, name, content, message):
    write_video(tmp_path / "real.mkv", flare_movie(3))
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=f"{name}: {message}"):
        ssvd.load(tmp_path / name)


def test_things_that_are_no_files(tmp_path):
    for given, message in (
        (tmp_path / "gone.mp4", r"gone\.mp4: there is no such file"),
        (tmp_path, "it holds no images"),
        (tmp_path / "*.png", "no file matches"),
        ("https://localhost/a.mp4", "URLs are not opened"),
        ("", "The path is empty"),
        ([], "No files"),
        (7, "paths or open files"),
    ):
        with pytest.raises(ValueError, match=message):
            ssvd.load(given)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_on(tmp_path):
    os.mkfifo(tmp_path / "a.mp4")
    with pytest.raises(ValueError, match="not a regular file"):
        ssvd.load(tmp_path / "a.mp4")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_pickles_are_never_run(tmp_path, name):
    (np.save if name == "a.npy" else np.savez)(
        tmp_path / name, np.full((2, 2, 2), Trap(str(tmp_path / "ran")))
    )
    with pytest.raises(ValueError, match="pickled Python objects"):
        ssvd.load(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "array",
    [np.zeros(5), np.zeros((0, 4, 4)), np.zeros((5, 6, 7, 8)), np.zeros((3, 4, 4), complex)],
)
def test_arrays_that_are_no_frames(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=r"a\.npy: "):
        ssvd.load(tmp_path / "a.npy")


def test_names_never_choose_where_a_file_is_written(tmp_path, monkeypatch):
    picture = (write_pictures(tmp_path / "in", flare_movie(1)) / "frame 0.png").read_bytes()
    with zipfile.ZipFile(tmp_path / "in" / "a.zip", "w") as archive:
        archive.writestr("../escaped.png", picture)
        archive.writestr(str(tmp_path / "absolute.png"), picture)
    upload = io.BytesIO(picture)
    upload.name = "../uploaded.png"
    monkeypatch.chdir(tmp_path / "in")
    assert len(list(ssvd.load("a.zip"))) == 2
    assert ssvd.load(upload).name == "uploaded.png"
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize("how", ["link", "storage", "virtual"])
def test_hdf5_never_reads_another_file(tmp_path, how):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as file:
        file["secret"] = np.ones((3, 4, 5))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if how == "link":
            file["data"] = h5py.ExternalLink(other, "secret")
            file["alias"] = h5py.SoftLink("/data")
        elif how == "storage":
            file.create_dataset("data", (3, 4, 5), "u1", external=[(other, 0, 60)])
        else:
            layout = h5py.VirtualLayout((3, 4, 5), float)
            layout[:] = h5py.VirtualSource(other, "secret", (3, 4, 5))
            file.create_virtual_dataset("data", layout)
    with pytest.raises(ValueError, match="external link"):
        ssvd.load(tmp_path / "a.h5", variable="data")


def test_a_root_confines_paths_globs_and_links(tmp_path):
    root, outside = (
        write_pictures(tmp_path / "root", flare_movie(2)),
        write_pictures(tmp_path / "out", flare_movie(2)),
    )
    assert len(expand("*.png", root)) == len(expand(".", root)) == 2
    (root / "door").symlink_to(outside)
    (root / "link.png").symlink_to(outside / "frame 0.png")
    for path in (
        outside,
        "../out",
        "../missing",
        "../*/*.png",
        "door",
        "d*/*.png",
        "link.png",
        ".",
        "/*",
    ):
        with pytest.raises(ValueError, match="only files below the data folder"):
            expand(path, root)


def png_header(side):
    chunk = b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n\0\0\0\r"
        + chunk
        + struct.pack(">I", zlib.crc32(chunk))
        + b"\0\0\0\0IDAT"
    )


def npy_header(shape):
    out = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        out, {"descr": "u1", "fortran_order": False, "shape": shape}
    )
    return out.getvalue()


HUGE_FITS = (
    fits.Header({"SIMPLE": True, "BITPIX": 8, "NAXIS": 2, "NAXIS1": 50000, "NAXIS2": 50000})
    .tostring()
    .encode()
)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("large.png", png_header(10_000)),
        ("huge.png", png_header(100_000)),
        ("a.npy", npy_header((2, 50_000, 50_000))),
        ("a.fits", HUGE_FITS),
        ("a.fits.gz", gzip.compress(HUGE_FITS, mtime=0)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_frames_past_the_limit_are_refused_from_their_header(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match="past the limit of 80,000,000 pixels"):
        ssvd.load(tmp_path / name, skip_damaged=True)


def test_too_many_frames(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("data", (2_000_000, 64, 64), "u1", chunks=(1, 64, 64))
    with pytest.raises(ValueError, match="2,000,000 frames are past the limit"):
        ssvd.load(tmp_path / "a.h5")


def test_limits_on_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr("ssvd.readers.limits.MAX_UNPACKED", 10_000)
    monkeypatch.setattr("ssvd.readers.limits.MAX_IN_MEMORY", 10_000)
    zeros = np.zeros((9, 40, 40))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("1.png", zeros.tobytes())
    np.savez_compressed(tmp_path / "a.npz", zeros)
    fits.writeto(tmp_path / "a.fits.gz", zeros)
    scipy.io.savemat(tmp_path / "a.mat", {"s": {"data": zeros}}, do_compression=True)
    for name in ("a.zip", "a.npz", "a.fits.gz", "a.mat"):
        with pytest.raises(ValueError, match=f"{name}: .*the limit"):
            ssvd.load(tmp_path / name)


def test_a_frame_of_8192_squared_passes(tmp_path):
    Image.new("L", (8192, 8192), 3).save(tmp_path / "a.png", compress_level=1)
    assert ssvd.scan(ssvd.load(tmp_path / "a.png"), 4, 4, 1, bin=16).values[0] == pytest.approx(12)
