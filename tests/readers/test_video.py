import re
import struct

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssvd
from tests.synthetic import cut, flare_movie, write_video

MOVIE = flare_movie(70, (128, 160))  # x265's encoder corrupts memory on tiny frames
H264 = {"codec": "libx264", "pixels": "yuv420p", "options": {"g": "12", "bf": "3", "crf": "12"}}


def play(path):
    with av.open(str(path)) as container:
        return [f.to_ndarray(format="rgb24")[..., 1].copy() for f in container.decode(video=0)]


def numbers(frames, played):
    """Each frame's place among those played, or NaN for a gap."""
    places = {frame.astype(float).tobytes(): i for i, frame in enumerate(played)}
    return np.array([np.nan if np.isnan(f).all() else places[f.tobytes()] for f in frames])


def skipping(path):
    return ssvd.load(path, channel="green", skip_damaged=True)


def assert_jumps_are_exact(path, count=70):
    played = play(path)
    frames = ssvd.load(path, channel="green")
    assert len(frames) == len(played)
    for i in np.random.default_rng(0).permutation(len(frames))[:count]:
        assert np.array_equal(frames[i], played[i]), i


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mp4", "libx264", {"g": "12", "bf": "3"}),
        ("open-gop.mp4", "libx264", {"x264-params": "open-gop=1:keyint=12:bframes=3:b-adapt=0"}),
        ("a.mkv", "libx264", {"g": "12", "bf": "3"}),
        ("a.avi", "libx264", {"g": "12", "bf": "3"}),
        ("mpeg4.avi", "mpeg4", {"g": "12", "bf": "2"}),
        ("a.mov", "libx265", {"x265-params": "keyint=12:log-level=none"}),
        ("vp8.webm", "libvpx", {"g": "12", "auto-alt-ref": "1"}),
        ("vp9.webm", "libvpx-vp9", {"g": "12"}),
    ],
)
def test_a_jump_gives_the_frame_that_playing_does(tmp_path, name, codec, options):
    assert_jumps_are_exact(write_video(tmp_path / name, MOVIE, codec, "yuv420p", options=options))


@pytest.mark.parametrize("name", ["flare_m1.6_2011-02-16.mp4", "limb_loop.mp4"])
def test_jumps_in_real_movies(data, name):
    assert_jumps_are_exact(data / "solar" / name, 25)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_variable_frame_rate(tmp_path, name):
    stamps = np.cumsum([0, *np.random.default_rng(0).integers(1, 20, 69)])
    path = write_video(tmp_path / name, MOVIE, stamps=stamps.tolist(), **H264)
    frames = ssvd.load(path, channel="green")
    assert numbers(frames, play(path)).tolist() == list(range(70))
    assert np.allclose(frames.times, stamps / 25)


@pytest.mark.parametrize("stated", [5, 500])
def test_a_wrong_frame_count(tmp_path, stated):
    content = bytearray(write_video(tmp_path / "a.avi", MOVIE).read_bytes())
    struct.pack_into("<I", content, content.index(b"avih") + 24, stated)
    struct.pack_into("<I", content, content.index(b"strh") + 40, stated)
    (tmp_path / "a.avi").write_bytes(content)
    assert np.array_equal(list(ssvd.load(tmp_path / "a.avi")), MOVIE)


def test_a_rotation_flag(tmp_path):
    content = bytearray(write_video(tmp_path / "a.mov", MOVIE[:3], "png", "rgb24").read_bytes())
    # The track's matrix as a phone held upright writes it: show turned 90° clockwise.
    struct.pack_into(">5i", content, content.index(b"tkhd") + 44, 0, 65536, 0, -65536, 0)
    (tmp_path / "a.mov").write_bytes(content)
    assert np.array_equal(ssvd.load(tmp_path / "a.mov")[1], np.rot90(MOVIE[1], -1))


def test_tags_that_are_not_utf_8(tmp_path):
    path = write_video(tmp_path / "a.avi", MOVIE[:3])
    path.write_bytes(path.read_bytes().replace(b"Lavf", b"\xe9\xe9\xe9\xe9"))
    assert np.array_equal(list(ssvd.load(path)), MOVIE[:3])


def test_sixteen_bit_video(tmp_path):
    deep = MOVIE[:4].astype(np.uint16) * 200
    assert np.array_equal(
        list(ssvd.load(write_video(tmp_path / "a.mkv", deep, pixels="gray16le"))), deep
    )


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi"])
def test_a_cut_off_video_is_named_or_ends_in_a_gap(tmp_path, name):
    muxing = {"movflags": "faststart"} if name == "a.mp4" else None
    played = play(write_video(tmp_path / name, MOVIE, muxing=muxing, **H264))
    path = cut(tmp_path / name, 0.7)
    with pytest.raises(
        ValueError, match=rf"{name}: it is cut off after \d+ of 70 frames.*--skip-damaged"
    ):
        ssvd.load(path)
    shown = numbers(skipping(path), played)
    good = ~np.isnan(shown)
    assert len(shown) == 70
    assert 20 < good.sum() < 65
    assert np.array_equal(shown[good], np.flatnonzero(good))


def test_damage_inside_a_video_is_a_gap_to_the_next_key_frame(tmp_path):
    path = write_video(tmp_path / "a.mp4", MOVIE, **H264)
    played = play(path)
    with av.open(str(path)) as container:
        position = [packet.pos for packet in container.demux(video=0)][27]
    content = bytearray(path.read_bytes())
    content[position : position + 12] = b"\xff" * 12
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"a\.mp4, frame \d+: it is damaged"):
        list(ssvd.load(path))
    forwards = numbers(skipping(path), played)
    frames = skipping(path)
    assert np.array_equal(
        numbers((frames[i] for i in range(69, -1, -1)), played)[::-1], forwards, equal_nan=True
    )
    good = ~np.isnan(forwards)
    assert 1 <= (~good).sum() <= 12
    assert np.array_equal(forwards[good], np.flatnonzero(good))


FORMATS = [
    (codec, ending, kind.name)
    for codec, ending in (("rawvideo", "avi"), ("ffv1", "mkv"), ("png", "mov"), ("qtrle", "mov"))
    for kind in av.Codec(codec, "w").video_formats
    or map(av.VideoFormat, ("pal8", "gray", "bgr24", "yuyv422", "rgb555le"))
    if av.VideoFormat(kind.name).components[0].bits <= 16
    and not re.search(r"f(16|32)|bayer", kind.name)
]


def write_in_format(path, frames, codec, kind):
    if kind != "pal8":
        return write_video(path, frames, codec, kind, options={"g": "4"})
    palette = np.full((256, 4), 255, np.uint8)
    palette[:, 1:] = np.arange(256)[:, None]
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=25)
        encoder = stream.codec_context
        encoder.height, encoder.width, encoder.pix_fmt = *frames.shape[1:], kind
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray((frame, palette), kind)))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(("codec", "ending", "kind"), FORMATS)
@settings(max_examples=3)
@given(jumps=st.lists(st.integers(0, 13), min_size=1, max_size=4))
def test_jumps_give_the_pixels_of_playing_in_every_pixel_format(
    tmp_path, codec, ending, kind, jumps
):
    movie = flare_movie(14, (32, 48), start=2)
    path = write_in_format(tmp_path / f"a.{ending}", movie, codec, kind)
    played, frames = list(ssvd.load(path)), ssvd.load(path)
    for i in (13, *jumps):
        assert np.array_equal(frames[i], played[i])
    assert (
        kind.startswith("mono") or np.corrcoef(played[13].ravel(), movie[13].ravel())[0, 1] > 0.98
    )


@pytest.mark.parametrize("name", ["trimmed.mp4", "trimmed.mkv"])
def test_a_copy_cut_from_an_open_group_of_pictures_is_not_damaged(tmp_path, name):
    options = {"x264-params": "open-gop=1:keyint=12:bframes=3:b-adapt=0:scenecut=0:crf=12"}
    whole = write_video(tmp_path / "a.mp4", MOVIE, "libx264", "yuv420p", options=options)
    with av.open(str(whole)) as source, av.open(str(tmp_path / name), "w") as out:
        stream = out.add_stream_from_template(source.streams.video[0])
        packets = [packet for packet in source.demux(video=0) if packet.size]
        for packet in packets[[i for i, p in enumerate(packets) if p.is_keyframe][2] :]:
            packet.stream = stream
            out.mux(packet)
    frames = ssvd.load(tmp_path / name, channel="green")
    assert numbers(frames, play(whole)).tolist() == list(range(24, 70))
    assert_jumps_are_exact(tmp_path / name)
