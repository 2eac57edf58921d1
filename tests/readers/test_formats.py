"""Each format gives the pixels that were stored."""

import gzip
import io
import pickle
import zipfile

import h5py
import imagecodecs
import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image

import ssvd
from tests.synthetic import cut, flare_movie, write_fits, write_pictures, write_video

MOVIE = flare_movie(8, start=2)
LAST = np.ascontiguousarray(MOVIE.transpose(1, 2, 0))
RGB = np.random.default_rng(0).integers(0, 256, (5, 12, 14, 3), np.uint8)
LUMA = RGB @ [0.299, 0.587, 0.114]


def pixels(path, **options):
    return np.array(list(ssvd.load(path, **options)))


def write_hdf5(path, matlab=False, **arrays):
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array.T if matlab else array, compression="gzip")
    if matlab:
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")


def write_zip(path, folder):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.iterdir():
            archive.write(file, f"run/{file.name}")


def write_fits_folder(path, ending):
    path.mkdir()
    for i, frame in enumerate(MOVIE):
        write_fits(path / f"{i}.{ending}", frame.astype(np.int16), tiled=ending == "fits")


def write_gif(path):
    first, *rest = map(Image.fromarray, MOVIE)
    first.save(path, save_all=True, append_images=rest, duration=50)


LOSSLESS = {
    "a.npy": lambda p: np.save(p, MOVIE),
    "last.npy": lambda p: np.save(p, LAST.astype(">f4")),
    "fortran.npy": lambda p: np.save(p, np.asfortranarray(MOVIE)),
    "a.npz": lambda p: np.savez_compressed(p, times=np.arange(8), movie=MOVIE),
    "v5.mat": lambda p: scipy.io.savemat(p, {"data": LAST.astype(float)}, do_compression=True),
    "v73.mat": lambda p: write_hdf5(p, matlab=True, data=LAST),
    "a.h5": lambda p: write_hdf5(p, **{"group/frames": MOVIE}),
    "a.tif": lambda p: tifffile.imwrite(p, MOVIE, compression="lzw"),
    "imagej.tif": lambda p: tifffile.imwrite(p, MOVIE, imagej=True, truncate=True),
    "a.fits": lambda p: write_fits(p, MOVIE.astype(np.float32)),
    "tiled.fits": lambda p: write_fits(p, MOVIE.astype(np.int16), tiled=True),
    "a.fits.gz": lambda p: write_fits(p, MOVIE),
    "a.gif": write_gif,
    "apng.png": write_gif,
    "a.mkv": lambda p: write_video(p, MOVIE),
    "a.avi": lambda p: write_video(p, MOVIE),
    "a.mov": lambda p: write_video(p, MOVIE, "png", "rgb24"),
    "a.mp4": lambda p: write_video(p, MOVIE, "libx264rgb", "rgb24", options={"qp": "0"}),
    "a.webm": lambda p: write_video(p, MOVIE, "libvpx-vp9", "gbrp", options={"lossless": "1"}),
    "a.zip": lambda p: write_zip(p, write_pictures(p.parent / "inside", MOVIE)),
    "fits": lambda p: write_fits_folder(p, "fits"),
    "fits-gz": lambda p: write_fits_folder(p, "fts.gz"),
    **{e: lambda p, e=e: write_pictures(p, MOVIE, e) for e in ("png", "bmp", "tiff", "jp2")},
}


@pytest.mark.parametrize("name", LOSSLESS)
def test_lossless_formats_give_the_same_series_from_a_path_an_upload_and_a_pickle(tmp_path, name):
    path = tmp_path / name
    LOSSLESS[name](path)
    frames = ssvd.load(path)
    assert np.array_equal(list(frames), MOVIE)
    assert frames[0].dtype == np.float64
    assert np.array_equal(ssvd.scan(frames, 9, 9, 3).values, ssvd.scan(MOVIE, 9, 9, 3).values)
    assert np.array_equal(pickle.loads(pickle.dumps(frames))[-2], MOVIE[-2])
    uploads = []
    for file in sorted(path.iterdir(), reverse=True) if path.is_dir() else [path]:
        uploads.append(io.BytesIO(file.read_bytes()))
        uploads[-1].name = file.name
    assert np.array_equal(pixels(uploads), MOVIE)


@pytest.mark.parametrize("name", [n for n in LOSSLESS if "." in n])
@pytest.mark.parametrize("share", [0.02, 0.6])
def test_a_cut_off_file_is_refused_by_name(tmp_path, name, share):
    LOSSLESS[name](tmp_path / name)
    with pytest.raises(ValueError, match=name):
        pixels(cut(tmp_path / name, share))


def test_large_packed_files_go_through_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("ssvd.readers.source._SMALL", 100)
    for name in ("a.npz", "a.fits.gz", "tiled.fits", "a.mkv", "a.tif", "a.h5", "v5.mat"):
        LOSSLESS[name](tmp_path / name)
        packed = tmp_path / f"packed-{name}.gz"
        packed.write_bytes(gzip.compress((tmp_path / name).read_bytes()))
        assert np.array_equal(pixels(tmp_path / name if name.endswith("z") else packed), MOVIE)


@pytest.mark.parametrize("channels", [(), (3,)])
def test_sixteen_bits_keep_their_values(tmp_path, channels):
    frame = np.full((6, 7, *channels), 1000, np.uint16)
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(frame))
    (tmp_path / "a.jp2").write_bytes(imagecodecs.jpeg2k_encode(frame, 0, bitspersample=12))
    tifffile.imwrite(tmp_path / "a.tif", frame, byteorder=">")
    for name in ("a.png", "a.jp2", "a.tif"):
        assert np.array_equal(pixels(tmp_path / name), np.full((1, 6, 7), 1000))


@pytest.mark.parametrize("pages", [3, 4])
def test_a_grey_tiff_of_three_or_four_pages_is_frames(tmp_path, pages):
    tifffile.imwrite(tmp_path / "a.tif", MOVIE[:pages], photometric="minisblack")
    assert np.array_equal(pixels(tmp_path / "a.tif"), MOVIE[:pages])


def test_tiff_palettes_planes_and_negatives(tmp_path):
    Image.fromarray(RGB[0]).quantize().save(tmp_path / "palette.tif")
    shown = np.array(Image.fromarray(RGB[0]).quantize().convert("RGB")) @ [0.299, 0.587, 0.114]
    assert np.allclose(pixels(tmp_path / "palette.tif")[0], shown)
    tifffile.imwrite(
        tmp_path / "planes.tif",
        RGB.transpose(0, 3, 1, 2),
        photometric="rgb",
        planarconfig="separate",
    )
    assert np.allclose(pixels(tmp_path / "planes.tif"), LUMA)
    tifffile.imwrite(tmp_path / "white.tif", MOVIE[0], photometric="miniswhite")
    assert np.array_equal(pixels(tmp_path / "white.tif")[0], 255 - MOVIE[0])


def test_a_hyperstack_is_refused(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif", MOVIE.reshape(4, 2, 32, 40), imagej=True, metadata={"axes": "TCYX"}
    )
    with pytest.raises(ValueError, match=r"a\.tif: it is a hyperstack"):
        ssvd.load(tmp_path / "a.tif")


def test_colour_becomes_luminance_or_one_channel(tmp_path):
    write_pictures(tmp_path, RGB)
    assert np.allclose(pixels(tmp_path), LUMA)
    assert np.array_equal(pixels(tmp_path, channel="blue"), RGB[..., 2])


def test_transparent_pixels_are_black(tmp_path):
    Image.fromarray(np.array([[[200, 200, 200, a] for a in (0, 51, 255)]], np.uint8)).save(
        tmp_path / "a.png"
    )
    assert np.allclose(pixels(tmp_path / "a.png"), [[[0, 40, 200]]])


def test_a_jpeg_is_turned_as_its_exif_says(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(MOVIE[0]).save(tmp_path / "a.jpg", quality=100, exif=exif)
    assert np.allclose(pixels(tmp_path / "a.jpg")[0], np.rot90(MOVIE[0], -1), atol=2)


def test_gif_with_changing_palettes_and_partial_frames(tmp_path):
    shown = np.zeros((4, 12, 14, 3), np.uint8)
    for i, colour in enumerate([(255, 0, 0), (0, 200, 0), (10, 20, 250), (90, 90, 90)]):
        shown[i:, 3 * i : 3 * i + 3, 2:6] = colour
    first, *rest = map(Image.fromarray, shown)
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest, duration=[100, 200, 50, 50])
    frames = ssvd.load(tmp_path / "a.gif")
    for i in (3, 0, 2, 1):
        assert np.allclose(frames[i], shown[i] @ [0.299, 0.587, 0.114])
    assert np.allclose(frames.times, [0, 0.1, 0.3, 0.35])


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 3, 1, 2), (1, 2, 3, 0)])
def test_four_dimensional_colour_arrays(tmp_path, order):
    np.save(tmp_path / "a.npy", RGB.transpose(order))
    assert np.allclose(pixels(tmp_path / "a.npy"), LUMA)


def test_mousse_layout(tmp_path):
    cube = np.random.default_rng(0).integers(0, 255, (232, 292, 300), np.uint8)
    scipy.io.savemat(tmp_path / "data.mat", {"data": cube})
    frames = ssvd.load(tmp_path / "data.mat")
    assert len(frames) == 300
    assert np.array_equal(frames[217], cube[..., 217])
    assert "time is the last axis (guessed" in frames.notes[0]


@pytest.mark.parametrize("count", [20, 40, 90])
def test_the_scene_tells_the_time_axis_against_the_formats_habit(tmp_path, count):
    movie = flare_movie(count, start=5)
    np.save(tmp_path / "a.npy", np.ascontiguousarray(movie.transpose(1, 2, 0)))
    scipy.io.savemat(tmp_path / "a.mat", {"cube": movie})
    assert np.array_equal(pixels(tmp_path / "a.npy"), movie)
    assert np.array_equal(pixels(tmp_path / "a.mat"), movie)


def test_the_user_can_set_the_variable_and_the_time_axis(tmp_path):
    np.savez(tmp_path / "a.npz", large=MOVIE, small=MOVIE[:5, :6, :7])
    assert ssvd.load(tmp_path / "a.npz").variables == ("large", "small")
    assert np.array_equal(
        pixels(tmp_path / "a.npz", variable="small", time_axis="last"),
        MOVIE[:5, :6, :7].transpose(2, 0, 1),
    )
    with pytest.raises(ValueError, match=r"no array named 'x'\. It has: large, small"):
        ssvd.load(tmp_path / "a.npz", variable="x")


def test_time_last_arrays_are_read_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("ssvd.readers.arrays._BLOCK_BYTES", 3 * MOVIE[0].size)
    monkeypatch.setattr("ssvd.readers.windows._WINDOW_BYTES", 1000)
    np.save(tmp_path / "a.npy", LAST)
    assert np.array_equal(pixels(tmp_path / "a.npy"), MOVIE)


def test_a_v73_movie_struct(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        references = [
            [file.create_dataset(f"#refs#/{i}", data=frame.T).ref] for i, frame in enumerate(RGB)
        ]
        file.create_dataset("mov/cdata", data=references, dtype=h5py.ref_dtype)
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert np.allclose(pixels(tmp_path / "a.mat"), LUMA)


REAL = {
    "solar/flare_m1.6_2011-02-16.mp4": (160, 700, 400),
    "solar/limb_loop.mp4": (450, 200, 300),
    "solar/postflare_fits": (26, 501, 371),
    "solar/iris_quiet.fits": (62, 40, 37),
    "solar/rotation.mp4": (101, 1080, 1800),
    "formats/2013_06_24__17_31_30_84__SDO_AIA_AIA_193.jp2": (1, 410, 410),
    "formats/resampled_hmi.fits": (1, 100, 100),
    "formats/stuck.tif": (5, 512, 512),
    "formats/v73_testfile14.mat": (2, 3, 4),
    "formats/demo.avi": (51, 48, 48),
    "formats/v5_struct_video_demo.mat": (51, 48, 48),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files_open(data, name):
    frames = ssvd.load(data / name)
    assert (len(frames), *frames[-1].shape) == REAL[name]
    assert np.isfinite(frames[-1]).all()
    assert frames[-1].max() > 0


def test_real_files_hold_the_right_pixels(data):
    folder = data / "formats"
    assert np.array_equal(pixels(folder / "demo.avi"), pixels(folder / "v5_struct_video_demo.mat"))
    assert np.array_equal(pixels(folder / "stuck.tif"), tifffile.imread(folder / "stuck.tif"))
    assert np.array_equal(
        pixels(folder / "v73_testfile14.mat"), np.arange(1, 25).reshape(2, 4, 3).transpose(0, 2, 1)
    )
