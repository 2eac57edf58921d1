"""Whether memory stays flat, and time linear, as a sequence grows."""

import os
import tempfile
from pathlib import Path

import numpy as np

import ssvd
from benchmarks.common import SOLAR, scan_command, table
from tests.synthetic import write_fits, write_pictures, write_video


def write_npy(path, frames):
    np.save(path, frames)
    return path


def write_aia(folder, frames):
    folder.mkdir()
    for i, frame in enumerate(frames):
        time = str(np.datetime64("2011-02-16T00:00:01") + 12 * i)
        cards = {"INSTRUME": "AIA_3", "WAVELNTH": 171, "EXPTIME": 2.0, "QUALITY": 0}
        write_fits(folder / f"{i}.fits", frame.astype(np.int16), DATE_OBS=time, **cards)
    return folder


KINDS = {
    "folder of AIA FITS": lambda to, frames: write_aia(to / "fits", frames),
    "video": lambda to, frames: write_video(to / "a.mp4", frames, "libx264", "yuv420p"),
    "folder of PNG": lambda to, frames: write_pictures(to / "png", frames),
    ".npy": lambda to, frames: write_npy(to / "a.npy", frames.astype(np.float32)),
    ".npy, time last": lambda to, frames: write_npy(to / "a.npy", frames.transpose(1, 2, 0).copy()),
}


def rows():
    real = np.array([frame.round() for frame in ssvd.load(SOLAR / "limb_loop.mp4")], np.uint8)
    for name, write in KINDS.items():
        measured = []
        for repeats in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                os.environ["SSVD_HOME"] = folder
                frames = np.tile(real[100:400], (repeats, 1, 1))
                frames[:, 0, 0] = np.arange(len(frames)) // 300  # no two files alike
                measured.append(scan_command(write(Path(folder), frames)))
        (time, peak), (long_time, long_peak) = measured
        ratios = f"{long_peak / peak:.2f}×", f"{long_time / time:.1f}×"
        yield (
            name,
            f"{peak:.0f} MB, {time:.1f} s",
            f"{long_peak:.0f} MB, {long_time:.1f} s",
            *ratios,
        )


if __name__ == "__main__":
    table(("source", "300 frames", "3,000 frames", "memory", "time"), rows())
