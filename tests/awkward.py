"""One synthetic scene, and writers for the formats and headers that it comes in."""

import json
import struct
import zlib

import imagecodecs
import numpy as np
from astropy.io import fits

import ssvd
from ssvd.readers.demo import flare_profile

COUNT = 40
TIMES = np.datetime64("2011-02-16T14:10:08", "ms") + np.timedelta64(12, "s") * np.arange(COUNT)
CLOCK = ("--start-time", "2011-02-16T14:10:08", "--cadence", 12)
POINTING = {
    "CTYPE1": "HPLN-TAN", "CUNIT1": "arcsec", "CDELT1": 2.0, "CRPIX1": 16.5, "CRVAL1": 300.0,
    "CTYPE2": "HPLT-TAN", "CUNIT2": "arcsec", "CDELT2": 2.0, "CRPIX2": 12.5, "CRVAL2": -200.0,
}  # fmt: skip
DAILY = """\
:Product: 20110216events.txt
:Date: 2011 02 16
# A synthetic list, in the form of SWPC's.
#Event    Begin    Max       End  Obs  Q  Type  Loc/Frq   Particulars       Reg#

 990      B0132   ////      0146  G15  5   XRA  1-8A      C2.0    5.1E-03
1000 +     1414   1415      1416  G15  5   XRA  1-8A      M1.6    4.8E-03   1158
1000       1414  U1415     A1420  LEA  3   FLA  S20W32    1F      ERU       1158
1000 +     1414   ////      1415  SAG  C   RSP  025-180   III/2

1010       2352   0005      0031  G15  5   XRA  1-8A      B9.9    1.4E-03   1161
"""


def flux_json(peak=5):
    """Synthetic flux in SWPC's form, with an M2.3 that many minutes after 14:10."""
    minutes = np.arange(-120.0, 120)
    flux = 1e-6 + 2.24e-5 * flare_profile(minutes, peak - 2, 2, 3)
    times = np.datetime64("2011-02-16T14:10:00") + (60 * minutes).astype(int)
    return json.dumps(
        [
            {"time_tag": f"{time}Z", "satellite": 18, "flux": share * value, "energy": energy}
            for time, value in zip(times, flux, strict=True)
            for share, energy in ((0.1, "0.05-0.4nm"), (1, "0.1-0.8nm"))
        ]
    )


def scene(flare=True, count=COUNT, peak=24):
    """Frames of 24 × 32 with a steady bright patch and, at row 6 and column 22, a flare."""
    rows, cols = np.indices((24, 32))
    quiet = 60 + 90 * np.exp(-((rows - 16) ** 2 + (cols - 9) ** 2) / 30)
    light = flare * 150 * flare_profile(np.arange(count, dtype=float), peak - 4, 4, 6)
    spot = np.exp(-((rows - 6) ** 2 + (cols - 22) ** 2) / 12)
    noise = np.random.default_rng(0).normal(0, 1.5, (count, 24, 32))
    return np.round(quiet + light[:, None, None] * spot + noise).astype(np.uint8)


FLARE, QUIET = scene(), scene(flare=False)


def peaks(path, **options):
    return [(i.peak, *i.point) for i in ssvd.analyse(path, no_cache=True, **options).intervals]


def pixels(path, **options):
    frames = ssvd.load(path, **options)
    return np.array([frames.read(i) for i in range(len(frames))])


def notes(path, **options):
    return " ".join(ssvd.load(path, **options).notes)


def fits_folder(folder, frames, cards, name=lambda i: f"{i}.fits"):
    """``cards(i)`` gives each header. It has the scene's DATE-OBS unless that is set to None."""
    folder.mkdir(exist_ok=True)
    for i, frame in enumerate(frames):
        header = {"DATE-OBS": str(TIMES[i % COUNT])} | cards(i)
        header = fits.Header({key: value for key, value in header.items() if value is not None})
        fits.PrimaryHDU(np.asarray(frame, np.float32), header).writeto(folder / name(i))
    return folder


def box(kind, content):
    return struct.pack(">I4s", 8 + len(content), kind) + content


def jp2(frames, headers):
    """A JPEG 2000 file of one or more codestreams, each after its header as Helioviewer's XML."""
    whole = imagecodecs.jpeg2k_encode(frames[0], 0, codecformat="jp2")
    out = whole[: whole.index(b"jp2c") - 4]
    for frame, cards in zip(frames, headers, strict=True):
        xml = "".join(f'<{key} comment="é">{value}</{key}>' for key, value in cards.items())
        out += box(b"asoc", box(b"xml ", f"<meta><fits>{xml}</fits></meta>".encode()))
        out += box(b"jp2c", imagecodecs.jpeg2k_encode(frame, 0, codecformat="j2k"))
    return out


def ser(frames, colours=0, times=None):
    sizes = (frames.shape[2], frames.shape[1], 8 * frames.itemsize, len(frames))
    header = struct.pack("<14s7i136x", b"LUCAM-RECORDER", 0, colours, 0, *sizes)
    ticks = [] if times is None else 10_000 * (times - np.datetime64("0001-01-01")).astype(int)
    return header + frames.tobytes() + np.asarray(ticks, "<i8").tobytes()


def idl_save(cube, compressed=False):
    """An IDL save file with one float array, CUBE."""
    extents = (*cube.shape[::-1], *[1] * (8 - cube.ndim))
    layout = struct.pack(">16i", 8, 4, 4 * cube.size, cube.size, cube.ndim, 0, 0, 8, *extents)
    body = struct.pack(">i4s2i", 4, b"CUBE", 4, 4) + layout + struct.pack(">i", 7)
    body += cube.astype(">f4").tobytes()
    body = zlib.compress(body) if compressed else body
    start = b"SR\0" + bytes([4 + 2 * compressed])
    return (
        start + struct.pack(">4i", 2, 20 + len(body), 0, 0) + body + struct.pack(">4i", 6, 0, 0, 0)
    )


def matlab_object(name, kind):
    """A MAT v5 element as MATLAB writes for a datetime, a string or a table."""

    def element(code, content):
        return struct.pack("<II", code, len(content)) + content + bytes(-len(content) % 8)

    handle = [
        (6, struct.pack("<II", 13, 0)),
        (5, struct.pack("<ii", 6, 1)),
        (1, b""),
        (6, bytes(24)),
    ]
    inner = element(14, b"".join(element(*each) for each in handle))
    parts = [(6, struct.pack("<II", 17, 0)), (1, name), (1, b"MCOS"), (1, kind)]
    return element(14, b"".join(element(*each) for each in parts) + inner)
