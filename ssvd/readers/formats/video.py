"""Video, through PyAV.

Opening a file lists every frame's time stamp, from its packets where those can be trusted.
A frame is then known by its stamp, so a jump gives the very frame that playing through would.
"""

from __future__ import annotations

import bisect
import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from cachetools import LRUCache

from ssvd.errors import InputError
from ssvd.readers.formats.containers import is_cut_off
from ssvd.readers.limits import MAX_FRAMES, MAX_PIXELS, check_frames
from ssvd.readers.options import Reading
from ssvd.readers.part import Digest, FileFrames, Pixels
from ssvd.readers.signatures import VIDEOS, first_match
from ssvd.readers.source import Source

_DECODERS = 3  # a scan, its lagged frames and a viewer each keep their own place
_RECENT_PIXELS = 2**25
_OPENING = 4  # frames that show whether a file begins in the middle of a group
_UNSEEKABLE = ("mpeg", "mpegvideo")
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
_ODD_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)

Decoded = tuple[int | None, av.VideoFrame | None]
"""A time stamp and its frame, or None if the frame is damaged."""


def open_parts(source: Source, reading: Reading) -> list[FileFrames]:
    """Open a file's first video stream."""
    kind = first_match(VIDEOS, source.head()) or "mov"
    with source.open() as file:
        cut = is_cut_off(file, kind)
        try:
            container = _container(file, kind)
        except av.FFmpegError as error:
            if cut:
                raise InputError(f"{source.name}: it is cut off, and its index is lost.") from error
            raise
        with container:
            if not container.streams.video or container.streams.video[0].codec_context is None:
                raise InputError(f"{source.name}: it holds no video that can be decoded.")
            return [_Video(source, container, kind, cut)]


def _container(file: IO[bytes], kind: str, *, strict: bool = True) -> av.container.InputContainer:
    file.seek(0)
    options = {"protocol_whitelist": "none", "max_pixels": str(MAX_PIXELS)}
    container: av.container.InputContainer = av.open(
        file, "r", format=kind, options=options, **_ODD_TAGS
    )
    for stream in container.streams.video[:1]:
        if stream.codec_context is not None:  # report damage; by default it is painted over
            stream.codec_context.options = {
                "err_detect": "crccheck" + ("+explode" if strict else "")
            }
            stream.codec_context.thread_count = 1
    return container


def _packets(container: av.container.InputContainer) -> Iterator[av.Packet[Any]]:
    with contextlib.suppress(av.FFmpegError):  # what the demuxer cannot reach is found missing
        yield from (packet for packet in container.demux(video=0) if packet.size)


def _decode(container: av.container.InputContainer, *, sought: bool = False) -> Iterator[Decoded]:
    """Decode onwards. Damage spoils every frame from there to the next key frame."""
    codec = container.streams.video[0].codec_context
    spoilt: set[int | None] = set()
    broken = False

    def frames(packet: av.Packet[Any] | None) -> Iterator[Decoded]:
        nonlocal broken
        try:
            decoded = codec.decode(packet)
        except av.FFmpegError:
            broken = True
            if packet is not None:
                yield packet.pts, None
            return
        for frame in decoded:
            broken |= frame.is_corrupt
            yield frame.pts, None if frame.is_corrupt or frame.pts in spoilt else frame

    unsafe_before = None
    for number, packet in enumerate(_packets(container)):
        # Frames stored after a key frame but shown before it are built on earlier ones.
        if packet.is_keyframe and (broken or (sought and not number)):
            unsafe_before = packet.pts
        if unsafe_before is not None and packet.pts is not None and packet.pts < unsafe_before:
            yield packet.pts, None
            continue
        broken = packet.is_corrupt or (broken and not packet.is_keyframe)
        if broken:
            spoilt.add(packet.pts)
        yield from frames(packet)
    yield from frames(None)


@dataclass
class _Decoder:
    file: IO[bytes]
    container: av.container.InputContainer | None = None
    frames: Iterator[Decoded] = field(default_factory=lambda: iter(()))
    start: int = 0
    next: int = MAX_FRAMES + 1

    def close(self) -> None:
        if self.container is not None:
            self.container.close()


class _Video(FileFrames):
    def __init__(
        self, source: Source, container: av.container.InputContainer, kind: str, cut: bool
    ) -> None:
        stream, self._kind = container.streams.video[0], kind
        codec = stream.codec_context
        check_frames(source.name, 1, (codec.height or 1, codec.width or 1))
        stamps, keys = self._list(container, cut)
        self._strict, self._unshown, first = self._beginning(source, stamps, keys)
        stamps = stamps[self._unshown :]
        self._stamps: list[int] | None = stamps
        # AVI keeps no display order, and VP8 has packets that show nothing: decode to count.
        if not stamps or codec.name == "vp8" or (kind == "avi" and not codec.codec.intra_only):
            with source.open() as file, _container(file, kind, strict=self._strict) as again:
                shown = [stamp for stamp, _ in _decode(again)]
            if cut:
                shown = shown[: len(stamps) or -1]
            known = sorted({stamp for stamp in shown if stamp is not None})
            self._stamps = known if known == shown else None
            stamps = known if len(known) == len(shown) else [0] * len(shown)
        if not stamps:
            raise InputError(f"{source.name}: it is damaged: none of its frames can be decoded.")
        if first is None:
            with source.open() as file, _container(file, kind) as again:
                first = next((frame for _, frame in _decode(again) if frame is not None), None)
        if first is None:
            raise InputError(f"{source.name}: it is damaged: none of its frames can be decoded.")
        # A palette comes once, at the start, and MPEG's program streams guess stamps after a jump.
        self.treatment = " with its palette" if first.format.has_palette else ""
        seekable = self._stamps and not first.format.has_palette and kind not in _UNSEEKABLE
        self._keys = sorted({0, *(bisect.bisect_left(stamps, key) for key in keys if seekable)})
        self._turns, self._mirrored = _display(first)
        self.treatment += " mirrored" if self._mirrored else ""
        shape = (first.width, first.height) if self._turns % 2 else (first.height, first.width)
        rate = float(stream.average_rate or stream.guessed_rate or 25)
        stated = stream.frames or round((container.duration or 0) / av.time_base * rate)
        super().__init__(source, max(stated, len(stamps) + 1) if cut else len(stamps), shape)
        self.intact = len(stamps) if cut else None
        self.colour = not first.format.name.startswith("gray")
        self.seconds = np.arange(self.count) / rate
        if stamps[-1] > stamps[0] and stream.time_base:
            played = (np.array(stamps) - stamps[0]) * float(stream.time_base)
            self.seconds += played[-1] - self.seconds[len(played) - 1]
            self.seconds[: len(played)] = played
        if self._turns:
            self.notes = (f"Turned upright by {90 * self._turns}°, as the file asks.",)
        self.notes += ("Mirrored, as the file asks.",) if self._mirrored else ()
        if self._unshown:
            self.notes += (f"It was trimmed: {self._unshown} frames at its start cannot be shown.",)

    def _beginning(
        self, source: Source, stamps: list[int], keys: list[int]
    ) -> tuple[bool, int, av.VideoFrame | None]:
        """Return whether to be strict, how many frames cannot be shown, and the first that can.

        A copy cut from an open group of pictures refers to frames that it no longer has. A strict
        decoder takes that for damage. A lenient one still marks what it had to paint over.
        """

        def opening(strict: bool) -> list[Decoded]:
            with source.open() as file, _container(file, self._kind, strict=strict) as container:
                return list(itertools.islice(_decode(container), _OPENING))

        strictly = opening(True)
        whole = all(frame is not None for _, frame in strictly)
        decoded = strictly if whole else opening(False)
        if not decoded or any(frame is None for _, frame in decoded):
            return True, 0, None
        stamp, first = decoded[0]
        return whole, bisect.bisect_left(stamps, keys[0]) if [stamp] == keys[:1] else 0, first

    def fingerprint(self, index: int, digest: Digest) -> str:
        return super().fingerprint(self._unshown + index, digest)

    @staticmethod
    def _list(container: av.container.InputContainer, cut: bool) -> tuple[list[int], list[int]]:
        """Return all frames' stamps and the key frames', or nothing if packets lack them."""
        packets = [(p.pts, p.dts, p.is_keyframe) for p in _packets(container) if not p.is_discard]
        if cut:
            packets = packets[:-1]
        stamps = sorted({stamp for stamp, _, _ in packets if stamp is not None})
        if len(stamps) != len(packets):
            return [], []
        if cut and len(stamps) > 2:  # frames stored out of order leave holes before a cut
            steps = np.diff(stamps)
            holes = np.flatnonzero(steps > 1.5 * np.median(steps))
            holes = holes[holes >= len(steps) - 16]
            stamps = stamps[: holes[0] + 1] if len(holes) else stamps
        return stamps, [stamp for stamp, _, key in packets if key and stamp is not None]

    def _open(self, stack: contextlib.ExitStack) -> Any:
        room = int(np.clip(_RECENT_PIXELS // (self.shape[0] * self.shape[1]), 2, 32))
        return stack, [], LRUCache(room), VideoReformatter()

    def read(self, index: int) -> Pixels:
        with self._opened() as (stack, decoders, recent, reformatter):
            if index not in recent:
                place = bisect.bisect_right(self._keys, index) - 1
                decoder = self._decoder_for(index, self._keys[place], decoders, stack)
                self._advance(decoder, index, recent)
                # A seek can land late, or upset the decoder. Blame the file only after a run-up.
                for earlier in self._keys[max(0, place - 1)], 0:
                    if index not in recent and decoder.start > earlier:
                        self._rewind(decoder, earlier)
                        self._advance(decoder, index, recent)
            frame = recent.get(index)
            if frame is None:
                raise ValueError("the frame cannot be decoded")
            pixels = _pixels(frame, reformatter)
            return np.rot90(pixels[:, ::-1] if self._mirrored else pixels, self._turns)

    def _decoder_for(
        self, index: int, key: int, decoders: list[_Decoder], stack: contextlib.ExitStack
    ) -> _Decoder:
        """Return the decoder nearest before a frame, moving the idlest one if none is near."""
        if near := [decoder for decoder in decoders if key - 4 <= decoder.next <= index]:
            decoder = max(near, key=lambda decoder: decoder.next)
        else:
            if len(decoders) < _DECODERS:
                decoders.insert(0, _Decoder(self._file(stack)))
                stack.callback(decoders[0].close)
            decoder = decoders[0]
            self._rewind(decoder, key)
        decoders.sort(key=lambda other: other is decoder)
        return decoder

    def _rewind(self, decoder: _Decoder, key: int) -> None:
        if decoder.container is None or not key:
            decoder.close()
            decoder.container = _container(decoder.file, self._kind, strict=self._strict)
        if key and self._stamps:
            stream = decoder.container.streams.video[0]
            with contextlib.suppress(av.FFmpegError):
                decoder.container.seek(self._stamps[key], stream=stream, backward=True)
        decoder.frames = _decode(decoder.container, sought=key > 0)
        decoder.start = decoder.next = key

    def _advance(self, decoder: _Decoder, index: int, recent: LRUCache[int, Any]) -> None:
        for stamp, frame in decoder.frames:
            position = decoder.next
            if self._stamps is not None:
                position = bisect.bisect_left(self._stamps, stamp or 0)
                if self._stamps[position : position + 1] != [stamp] or position < decoder.start:
                    continue
                if frame is None and position > index:  # reported early, in stored order
                    continue
            if frame is not None:
                recent[position] = frame
            decoder.next = max(decoder.next, position + 1)
            if position >= index:
                return
        decoder.next = MAX_FRAMES + 1


def _display(frame: av.VideoFrame) -> tuple[int, bool]:
    """Return the quarter turns anticlockwise that show a frame, and whether to mirror it first."""
    stated = frame.side_data.get("DISPLAYMATRIX")
    a, b, _, c, d = np.frombuffer(bytes(stated), "i4")[:5].tolist() if stated else (1, 0, 0, 0, 1)
    sign = -1 if a * d < b * c else 1
    return round(math.atan2(-sign * b, sign * a) / (math.pi / 2)) % 4, sign < 0


def _pixels(frame: av.VideoFrame, reformatter: VideoReformatter) -> Pixels:
    kind = frame.format
    if kind.name.startswith("gray"):
        return frame.to_ndarray()
    deep = max(component.bits for component in kind.components) > 8
    alpha = any(component.is_alpha for component in kind.components)
    target = (("rgb24", "rgba"), ("rgb48le", "rgba64le"))[deep][alpha]
    return reformatter.reformat(frame, format=target).to_ndarray()
