"""A file's format, told from its first bytes."""

from __future__ import annotations

import re

# Module of the formats package: a pattern for the start of its files.
_READ = {
    "jpeg2000": rb"....jP  |\xff\x4f\xff\x51",
    "pictures": rb"\x89PNG|\xff\xd8\xff|GIF8|BM.{12}.\0\0\0|RIFF....WEBP",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "fits": rb"SIMPLE  =",
    "npy": rb"\x93NUMPY|PK\x03\x04",
    "hdf5": rb"(.{512})?\x89HDF",
    "netcdf": rb"CDF[\x01\x02]",
    "matlab": rb"MATLAB",
    "idl": rb"SR\0[\x04\x06]",
    "ser": rb"LUCAM-RECORDER|INDI-RECORDER\0",
}
VIDEOS = {
    "mov": rb"....(ftyp|moov|mdat|wide|free)",
    "avi": rb".{8}AVI ",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "mpeg": rb"\0\0\x01\xba",
    "mpegvideo": rb"\0\0\x01\xb3",
    "mpegts": rb"(G[\x40-\x5f].{186}G.{187}G)|(....G.{191}G.{191}G)",
}
"""FFmpeg's demuxer for each container. Naming it keeps FFmpeg from taking a file for a playlist."""
_NOT_READ = {
    "a HEIF or AVIF picture": rb"....ftyp(hei[cx]|mif1|msf1|avi[fs])",
    "a camera's raw picture": rb"II\*\0....CR|....ftypcrx |FUJIFILMCCD|II(RO|U\0)",
    "a JPEG XL picture": rb"\xff\x0a|....JXL ",
    "a Netpbm picture": rb"P[1-7]\s+(#|\d)",
    "a Photoshop document": rb"8BPS",
    "an OpenEXR picture": rb"\x76\x2f\x31\x01",
    "an XISF picture": rb"XISF0100",
    "an ANA picture": rb"\xaa\xaa\x55\x55|\x55\x55\xaa\xaa",
    "a DICOM picture": rb".{128}DICM",
    "a PDF or PostScript document": rb"%PDF|%!PS",
    "an ASDF file": rb"#ASDF",
    "an HDF4 file": rb"\x0e\x03\x13\x01",
    "a netCDF file of the CDF-5 kind": rb"CDF\x05",
    "a NASA CDF file": rb"\xcd\xf3\0\x01|\xcd\xf2\x60\x02",
    "a Parquet table": rb"PAR1",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a Flash video": rb"FLV\x01",
    "a Windows Media video": rb"\x30\x26\xb2\x75",
    "an Ogg file": rb"OggS",
    "a bare H.264 or H.265 stream": rb"\0\0\0\x01[\x09\x27\x40\x67]",
    "a 7-Zip or RAR archive": rb"7z\xbc\xaf|Rar!",
    "compressed with Zstandard or compress": rb"\x28\xb5\x2f\xfd|\x1f\x9d",
}


def first_match(patterns: dict[str, bytes], head: bytes) -> str | None:
    """Return the first name whose pattern a file starts with."""
    return next((name for name, p in patterns.items() if re.match(p, head, re.DOTALL)), None)


def module_for(head: bytes) -> str | None:
    """Return the module that reads a file."""
    if unread_format(head):
        return None
    return first_match(_READ, head) or ("video" if first_match(VIDEOS, head) else None)


def unread_format(head: bytes) -> str | None:
    """Return what to call a format that is recognised but not read."""
    return first_match(_NOT_READ, head)


def is_tar(head: bytes) -> bool:
    """Return whether a file is a tar archive."""
    return head[257:262] == b"ustar"
