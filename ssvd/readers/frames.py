"""A sequence of frames, whatever files it came from."""

from __future__ import annotations

import bisect
import contextlib
import copy
import functools
import itertools
import operator
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Concatenate, Literal, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from ssvd.errors import InputError
from ssvd.readers.headers.cards import Cards
from ssvd.readers.headers.pointing import Pointing
from ssvd.readers.headers.saturation import Saturation
from ssvd.readers.headers.values import AS_STORED
from ssvd.readers.limits import check_frames
from ssvd.readers.options import CHANNELS, Reading
from ssvd.readers.part import DamagedError, DamagedFrames, Digest, FileFrames, Pixels
from ssvd.readers.source import Source, with_filename_in_errors
from ssvd.readers.timing import start_in_name, times_of
from ssvd.times import Times, elapsed, iso

Image = NDArray[np.float64]
Series = NDArray[np.float64]
Singles = NDArray[np.float32]
Mask = NDArray[np.bool_]

P = ParamSpec("P")
T = TypeVar("T")

REC_601 = (299, 587, 114)  # in thousandths, so that a grey pixel keeps its exact value
DISPLAY = "display value"
"""The unit of pictures that were scaled to be looked at."""
_OPEN_FILES = 8
_LISTED_RUNS = 8


class Frames:
    """Frames of one size, read from their files when asked for. Safe to share among threads.

    ``frames[i]`` is a 2-D float64 array at full size. Missing pixels are 0 in it, so that they
    add nothing to the objective, and a gap (a frame with nothing usable) is all NaN.

    Attributes
    ----------
    name : str
    shape : tuple of int
        Rows and columns of a frame.
    times : ndarray or None
        UTC as datetime64 where it is known; otherwise a video's playing time in seconds.
    notes : list of str
        What was guessed, passed over or corrected in reading.
    series : tuple of str
        The series that the files hold, as ``select`` names them.
    bottom_up : bool
        Whether row 0 is the bottom of the picture, as in FITS.
    """

    def __init__(
        self,
        name: str,
        parts: Sequence[FileFrames],
        reading: Reading,
        notes: Sequence[str] = (),
        series: tuple[str, ...] = (),
        chosen: str | None = None,
    ) -> None:
        whole = [part for part in parts if not isinstance(part, DamagedFrames)]
        self.name, self.reading, self._parts = name, reading, list(parts)
        self._starts = [0, *itertools.accumulate(part.count for part in parts)]
        self._first = next((part for part in whole if not part.flag), whole[0])
        self._in_use: list[FileFrames] = []
        self.shape, self.bottom_up = whole[0].shape, whole[0].bottom_up
        self.colour = any(part.colour for part in whole)
        self.halvings = min(part.halvings for part in whole)
        self.variables, self.series, self.chosen = whole[0].variables, series, chosen
        self.notes = list(dict.fromkeys([*notes, *(n for part in whole for n in part.notes)]))
        check_frames(name, len(self), self.shape)
        self._check_options(whole)
        self.utc, about_times = times_of(name, self._parts, reading)
        self.notes += about_times
        self.has_given_times = self.times_are_interpolated
        self.times: Times | Image | None = self.utc
        if self.utc is None and len(parts) == 1:
            self.times = parts[0].seconds
        self.has_flags = self._check_flags()
        self.has_exposures = self._check_exposures([p for p in whole if not self._is_left_out(p)])

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: int) -> Image:
        frame = self.read(index)
        missing = np.isnan(frame)
        if not missing.all():
            frame[missing] = 0.0
        return frame

    def __iter__(self) -> Iterator[Image]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"<Frames {self.name!r}: {len(self)} of {self.shape[0]} × {self.shape[1]}>"

    def origins(self) -> list[tuple[Source, int]]:
        """Return each frame's file, and its number within that file."""
        return [(part.source, n) for part in self._parts for n in part.numbers()]

    def read(self, index: int) -> Image:
        """Return a frame with NaN for its missing pixels."""
        return self.or_gap(lambda: self.read_strictly(index), self.shape)

    def or_gap(self, read: Callable[[], Image], shape: tuple[int, int]) -> Image:
        """Return what ``read`` does, or all NaN if it meets damage that is to be skipped."""
        try:
            return read()
        except DamagedError:
            if not self.reading.skip_damaged:
                raise
            return np.full(shape, np.nan)

    def read_strictly(self, index: int) -> Image:
        """Like `read`, but a damaged frame raises ``DamagedError`` even if those are skipped."""
        return self.values(*self.stored(index))

    def stored(self, index: int, halvings: int = 0) -> tuple[Pixels, float]:
        """Return a frame with its file's type and colours, and what to divide it by.

        Damage always raises. An option that changes the values belongs in `values`.
        """
        part, local = self._locate(index)
        shape, divisor = (self.shape[0] >> halvings, self.shape[1] >> halvings), 1.0
        if self._is_left_out(part):
            return np.full(shape, np.nan), divisor
        self._keep_few_open(part)
        name = self.frame_name(index)
        try:
            if part.intact is not None and local >= part.intact:
                raise InputError(f"{name}: the file is cut off before this frame.")
            with with_filename_in_errors(name, "it is damaged"):
                plain = not halvings or isinstance(part, DamagedFrames)
                pixels = part.read(local) if plain else part.read_reduced(local, halvings)
            if pixels.shape[:2] == part.untrimmed:  # the header's first pixel stays where it is
                rows = slice(-shape[0], None) if part.rows_reversed else slice(shape[0])
                pixels = pixels[rows, : shape[1]]
            if pixels.shape[:2] != shape:
                raise InputError(f"{name}: its size changes to {pixels.shape[:2]}.")
        except InputError as error:
            if isinstance(error.__cause__, MemoryError):
                raise
            part.source.check_not_overwritten()
            if not part.source.path.exists():
                raise DamagedError(part.source.missing) from error
            raise DamagedError(error.problem) from error
        part.source.check_not_overwritten()
        if self.has_exposures and part.exposures is not None:
            if not part.exposures[local] > 0:
                divisor = np.nan
            elif self.reading.per_second:
                divisor = float(part.exposures[local])
        return part.values.of(pixels), divisor

    def grey(self, pixels: Pixels) -> Image:
        """Return stored pixels as one number each, on the scale that `saturation` is on."""
        with with_filename_in_errors(self.name):
            return _grey(pixels, self.reading.channel)

    @functools.cached_property
    def is_plain_luminance(self) -> bool:
        """Whether no option makes `values` other than the luminance over the divisor."""
        return self.reading.channel == "luminance" and not self.reading.further_score_key()

    def values(self, pixels: Pixels, divisor: float) -> Image:
        """Turn what `stored` gives, or any block of it, into what is scored, drawn and measured."""
        frame = self.grey(pixels)
        if divisor != 1:
            frame /= divisor
        return frame

    def frame_name(self, index: int) -> str:
        """Return the file that a frame comes from, and its place there."""
        part, local = self._locate(index)
        within = (part.place, f"frame {local}" if part.count > 1 else "")
        return ", ".join(filter(None, (part.source.name, *within)))

    def source(self, index: int) -> Source:
        """Return the file that a frame comes from."""
        return self._locate(index)[0].source

    def fingerprint(self, index: int, digest: Digest) -> str:
        """Return text that is equal for two frames only if their stored content is."""
        part, local = self._locate(index)
        with with_filename_in_errors(part.source.name):
            return part.fingerprint(local, digest)

    def header(self, index: int) -> tuple[Cards, bool]:
        """Return a frame's header, and whether its rows are the reverse of the header's."""
        part, local = self._locate(index)
        with with_filename_in_errors(part.source.name):
            return part.header(local), part.rows_reversed

    def other_fingerprints(self, index: int, digest: Digest) -> list[str]:
        """Return those of a frame's duplicates and other channels, at which reviews may point."""
        part, local = self._locate(index)
        with with_filename_in_errors(part.source.name):
            return part.other_fingerprints(local, digest)

    def values_fingerprint(self, index: int, digest: Digest) -> str:
        """Like `fingerprint`, but it also differs if the content is read to other values."""
        part = self._locate(index)[0]
        return (
            self.fingerprint(index, digest)
            + part.treatment
            + ("" if part.values == AS_STORED else f" {part.values}")
            + (" gap" if self._is_left_out(part) else "")
        )

    def saturation(self, index: int) -> Saturation:
        """Return what a frame's header says of the stored value at which it saturates."""
        return self._locate(index)[0].saturation

    def stated_pointing(self, index: int) -> Pointing | None:
        """Return what a frame's header says of its pointing, without reading it again."""
        return self._locate(index)[0].pointing

    def is_cube(self, index: int) -> bool:
        """Return whether a frame shares its header with others."""
        return self._locate(index)[0].count > 1

    @property
    def wavelength(self) -> str:
        """As the header has it; empty if it does not."""
        return dict(self._first.facets).get("wavelength", "")

    @functools.cached_property
    def unit(self) -> str:
        """The unit of the values; empty if it is not known."""
        part = self._first
        per_second = self.has_exposures and self.reading.per_second and part.in_counts
        if per_second and not part.exposure_note:
            return f"{part.unit or 'DN'}/s"
        eight_bits = False
        with contextlib.suppress(InputError):
            eight_bits = (
                not part.unit
                and self.stored(self._starts[self._parts.index(part)])[0].dtype == np.uint8
            )
        return DISPLAY if part.for_display or self.colour or eight_bits else part.unit

    @property
    def times_are_interpolated(self) -> bool:
        """Whether the times come from a cadence or a clock, and not from each frame."""
        return self.reading.cadence is not None or bool(self.reading.clock)

    @functools.cached_property
    def seconds(self) -> Series | None:
        """Each frame's real time in seconds. A video's playing time is none."""
        if self.utc is not None:
            return self.utc.astype(np.float64) / 1000
        return np.asarray(self.times, np.float64) if self.has_given_times else None

    @property
    def start_in_name(self) -> str | None:
        """The date and time in the name of a video or a cube, which may be its start."""
        return start_in_name(self._parts)

    @functools.cached_property
    def time_unit(self) -> Literal["s", "ms"]:
        """To which all times are written. An interpolated one is no finer than need be."""
        if self.utc is None or not (self.utc.astype(np.int64) % 1000).any():
            return "s"
        step = np.diff(elapsed(self.utc)).min(initial=np.inf)
        return "s" if self.times_are_interpolated and step >= 2 else "ms"

    def stamp(self, index: int) -> str | None:
        """Return a frame's UTC as it is exported."""
        if self.utc is None:
            return None
        half = np.timedelta64(500 * (self.time_unit == "s"), "ms")
        return iso(self.utc[index] + half, self.time_unit)

    def timed(self, times: Times | Image) -> Frames:
        """Return the same frames with other times: UTC, or seconds."""
        if self.times_are_interpolated:
            raise InputError("Give times, or a start time and a cadence, not both.")
        other = copy.copy(self)
        other.utc, other.times = times if times.dtype.kind == "M" else None, times  # type: ignore[assignment]
        other.has_given_times = True
        for derived in ("time_unit", "seconds"):
            vars(other).pop(derived, None)
        return other

    def close(self) -> None:
        """Release the files. The next read opens them again."""
        while self._in_use:
            self._in_use.pop().close()

    def _is_left_out(self, part: FileFrames) -> bool:
        return bool(part.flag) and not self.reading.keep_flagged

    def _locate(self, index: int) -> tuple[FileFrames, int]:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"{self.name} has frames 0 to {len(self) - 1}, not {index}.")
        index = int(index) % len(self)
        position = bisect.bisect_right(self._starts, index) - 1
        return self._parts[position], index - self._starts[position]

    def _keep_few_open(self, part: FileFrames) -> None:
        if part.count > 1 and part not in self._in_use:
            self._in_use.append(part)
            if len(self._in_use) > _OPEN_FILES:
                self._in_use.pop(0).close()

    def _check_options(self, parts: list[FileFrames]) -> None:
        """Refuse an option that these frames have no use for."""
        reading, usable = self.reading, {option for part in parts for option in part.options}
        if reading.variable is not None and "variable" not in usable:
            problem = f"{self.name}: it has no named arrays to choose from."
            raise InputError(problem, option="variable", advice="Name no variable")
        if reading.time_axis == "last" and "time_axis" not in usable:
            problem = f"{self.name}: its frames come in turn, so time cannot be last."
            raise InputError(problem, option="time_axis", advice="Leave the axis to be guessed")
        for (row, col), _ in reading.scale:
            if not (-1 <= row <= self.shape[0] and -1 <= col <= self.shape[1]):
                problem = f"{self.name}: the tick at row {row:g}, column {col:g} is outside it."
                raise InputError(problem)
        if reading.channel != "luminance" and not self.colour:
            problem = f"{self.name}: it is grey, and has no {reading.channel}."
            raise InputError(problem, option="channel", advice="Use its luminance")

    def _check_flags(self) -> bool:
        flagged: dict[str, list[int]] = {}
        for part, start in zip(self._parts, self._starts, strict=False):
            if part.flag:
                flagged.setdefault(part.flag, []).extend(range(start, start + part.count))
        fate = (
            "are kept" if self.reading.keep_flagged else "are gaps, unless you keep flagged frames"
        )
        for flag, frames in flagged.items():
            self.notes.append(f"Frames that the header marks as {flag} {fate}: {ranges(frames)}.")
        return bool(flagged)

    def _check_exposures(self, parts: list[FileFrames]) -> bool:
        known = [part.exposures for part in parts if part.exposures is not None]
        as_they_are = list(dict.fromkeys(p.exposure_note for p in parts if p.exposure_note))
        unexposed = sum(int(np.sum(~(exposures > 0))) for exposures in known)
        key = next((part.exposure_key for part in parts if part.exposure_key), "EXPTIME")
        if not known or unexposed == sum(part.count for part in parts):
            if known:
                self.notes.append(f"{key} is zero throughout, so it is ignored.")
            self.notes += as_they_are
            return False
        counts = [part for part in parts if part.exposures is not None and not part.exposure_note]
        if counts and self.reading.per_second and len(known) < len(parts):
            without = next(part for part in parts if part.exposures is None)
            raise InputError(
                f"{without.source.name}: it has no {key}, but other frames do, so their units "
                "would differ.",
                option="raw_counts",
                advice="Remove it, or turn counts per second off",
            )
        if not counts:
            self.notes += as_they_are
        elif self.reading.per_second:
            self.notes.append(f"Values are counts per second: divided by {key}.")
        else:
            self.notes.append(f"Values are raw counts: not divided by {key}, as asked.")
        if unexposed:
            self.notes.append(f"Frames with zero exposure are gaps: {unexposed}.")
        return True


def per_frames(
    size: int,
) -> Callable[[Callable[Concatenate[Frames, P], T]], Callable[Concatenate[Frames, P], T]]:
    """Like ``functools.lru_cache``, but what is remembered of some frames goes when they do."""

    def decorate(function: Callable[Concatenate[Frames, P], T]) -> Any:
        kept: weakref.WeakKeyDictionary[Frames, Any] = weakref.WeakKeyDictionary()

        @functools.wraps(function)
        def remembering(frames: Frames, *args: Any) -> Any:
            if frames not in kept:
                weak: Any = weakref.ref(frames)
                plain: Any = function
                kept[frames] = functools.lru_cache(size)(lambda *rest: plain(weak(), *rest))
            return kept[frames](*args)

        return remembering

    return decorate


def ranges(numbers: Sequence[int], step: int = 1) -> str:
    """Write rising frame numbers with their runs as ranges: "9–10, 40"."""
    runs = np.split(np.asarray(numbers), np.flatnonzero(np.diff(numbers) > step) + 1)
    ends = (dict.fromkeys(map(str, run[[0, -1]])) for run in runs[:_LISTED_RUNS])
    more = f" and more, {len(numbers):,} in all" if len(runs) > _LISTED_RUNS else ""
    return ", ".join(map("–".join, ends)) + more


def _grey(pixels: Pixels, channel: str) -> Image:
    """Return a new float64 image: colour reduced, transparency over black, infinities missing."""
    if pixels.ndim == 2:
        grey = pixels.astype(np.float64, order="C")
    elif pixels.shape[2] < 3:
        grey = pixels[..., 0].astype(np.float64, order="C")
    elif channel == "luminance":
        exact = np.float32 if pixels.dtype == np.uint8 else np.float64
        weighted = pixels[..., :3].astype(exact, order="C") @ np.array(REC_601, exact)
        grey = np.divide(weighted, 1000, dtype=np.float64)
    else:
        grey = pixels[..., CHANNELS.index(channel) - 1].astype(np.float64, order="C")
    if pixels.ndim == 3 and pixels.shape[2] in (2, 4):
        grey *= pixels[..., -1] / (np.iinfo(pixels.dtype).max if pixels.dtype.kind in "iu" else 1)
    if pixels.dtype.kind == "f":
        grey[np.isinf(grey)] = np.nan
    return grey
