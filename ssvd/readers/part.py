"""What every format's reader provides: the frames of one file."""

from __future__ import annotations

import contextlib
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, Self

import numpy as np
from numpy.typing import NDArray

from ssvd.errors import InputError
from ssvd.readers.headers.cards import Cards
from ssvd.readers.headers.meaning import FOR_DISPLAY, Facets, Meaning, meaning_of
from ssvd.readers.headers.pointing import Pointing
from ssvd.readers.headers.saturation import Saturation
from ssvd.readers.headers.values import AS_STORED
from ssvd.readers.limits import check_frames
from ssvd.readers.source import Source
from ssvd.times import Times

Pixels = NDArray[Any]
Digest = Callable[[Source], str]
"""Returns a hash of a source's whole content."""


def depth_of(dtype: Any) -> Facets:
    """Return a picture's bit depth as a facet: 8-bit and 16-bit files have other scales."""
    kind = np.dtype(dtype)
    return (("depth", "float" if kind.kind == "f" else f"{8 * kind.itemsize}-bit"),)


class DamagedError(InputError):
    """Frames that cannot be read, and that the user may choose to skip."""

    def __init__(self, problem: str) -> None:
        advice = "To go on with a gap, skip damaged frames"
        super().__init__(problem, option="skip_damaged", advice=advice)


class FileFrames:
    """The frames of one file, or of one series in it: one *part* of a sequence.

    Constructing it reads headers only.

    A subclass sets what it knows below, and implements `read`. Whatever it keeps open between
    reads comes from `_open`, so that a part can be pickled, and can be closed at any time.
    """

    utc: Times | None = None
    seconds: NDArray[np.float64] | None = None
    """Playing time, for formats that have one."""
    exposures: NDArray[np.float64] | None = None
    """What each frame is divided by. 0 makes a gap."""
    unit = ""
    saturation = Saturation()
    pointing: Pointing | None = None
    """What its header states, if that holds for all of its frames."""
    values = AS_STORED
    for_display = False
    in_counts = True
    exposure_key = ""
    exposure_note = ""
    """Why the values are left as they are, for formats in which they might not have been."""
    flag = ""
    """Why the header says that these are no science frames, if it does."""
    facets: Facets = ()
    planes: Facets = ()
    """If its frames are wavelengths or the like, and not times: what each is."""
    moment: np.datetime64 | None = None
    """The one time that its header gives."""
    local_clock = False
    """Whether the times are a camera's, in a zone that it does not name."""
    place = ""
    """Where in the file, if that holds several parts: "HDU 3"."""
    several = "it holds several series"
    """What to say of the file if its parts cannot be compared."""
    copies: tuple[FileFrames, ...] = ()
    """Parts with the same pixels that were passed over. Reviews may point at them."""
    treatment = ""
    """How the values differ from those that scores were first cached for. It is in their key."""
    bottom_up = False
    rows_reversed = False
    """Whether row 0 is the last of the header's coordinates, as in Helioviewer's pictures."""
    colour = False
    notes: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()
    """For array files, the variables that could be frames; the one in use comes first."""
    layout = ""
    """Whatever besides the file's content decides which pixels are frame i."""
    intact: int | None = None
    """If the file is cut off, the number of whole frames before the cut."""
    siblings: tuple[str, ...] = ()
    """The files that it says its series is spread over."""
    untrimmed: tuple[int, int] | None = None
    """Its size in the file, if it is cut to ``shape`` to fit the other frames."""
    options: tuple[str, ...] = ()
    """Which of the options "variable" and "time_axis" its format has a use for."""
    halvings = 0
    """How many times `read_reduced` can halve a frame's sides."""
    _stack: contextlib.ExitStack | None
    _handle: Any

    def __init__(self, source: Source, count: int, shape: tuple[int, int]) -> None:
        check_frames(source.name, count, shape)
        self.source, self.count, self.shape = source, int(count), (int(shape[0]), int(shape[1]))
        self._start()

    def read(self, index: int) -> Pixels:
        """Return a frame as stored: rows × columns, and 2 to 4 channels last if it has them."""
        raise NotImplementedError

    def read_reduced(self, index: int, halvings: int) -> Pixels:
        """Return an approximation to a frame's means over blocks of side 2 ** ``halvings``."""
        raise NotImplementedError

    def fingerprint(self, index: int, digest: Digest) -> str:
        """Return text that is equal for two frames only if their content is."""
        return f"{digest(self.source)}:{self.layout}:{index}"

    def numbers(self) -> Sequence[int]:
        """Return its frames' numbers within the file."""
        return range(self.count)

    def header(self, index: int) -> Cards:
        """Read the header again, if it may hold coordinates. Few of thousands are ever needed."""
        return {}

    def other_fingerprints(self, index: int, digest: Digest) -> list[str]:
        """Return the fingerprints of frames of the same moment that are not in the sequence."""
        return [copy.fingerprint(index, digest) for copy in self.copies]

    def adopt(self, meaning: Meaning) -> None:
        """Take on what a header says."""
        self.flag, self.facets = meaning.flag, meaning.facets + self.facets
        self.unit, self.saturation, self.pointing = (
            meaning.unit,
            meaning.saturation,
            meaning.pointing,
        )
        self.values, self.moment = meaning.values, meaning.utc
        self.notes += meaning.values.notes()
        self.for_display, self.in_counts = meaning.not_counts == FOR_DISPLAY, not meaning.not_counts
        if meaning.utc is not None and self.count == 1:
            self.utc = np.array([meaning.utc])
        if meaning.not_counts:
            self.exposure_note = f"Values are not divided by the exposure: {meaning.not_counts}."
        elif meaning.exposure is None:
            self.exposure_note = "No exposure is known, so values are used as they are."
        if meaning.exposure is not None and meaning.not_counts != FOR_DISPLAY:
            divisor = float(meaning.exposure > 0) if meaning.not_counts else meaning.exposure
            self.exposures, self.exposure_key = np.full(self.count, divisor), meaning.exposure_key

    def adopt_exif(self, cards: Cards) -> None:
        """Take on what a camera says, if it says anything."""
        if cards:
            self.adopt(meaning_of(cards, for_display=True))
            self.local_clock = self.utc is not None and not cards["ZONE"]

    def _open(self, stack: contextlib.ExitStack) -> Any:
        """Open what `read` needs. By default, the unpacked file."""
        return self._file(stack)

    def _file(self, stack: contextlib.ExitStack) -> IO[bytes]:
        return stack.enter_context(self.source.open())

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        """Lend what `_open` made, to one thread at a time. A single frame keeps nothing open."""
        with self._lock:
            try:
                if self._handle is None:
                    if self._stack is None:
                        self._stack = contextlib.ExitStack()
                        self._closer = weakref.finalize(self, self._stack.close)
                    self._handle = self._open(self._stack)
                yield self._handle
            finally:
                if self.count == 1:
                    self.close()

    def close(self) -> None:
        """Release the file. The next read opens it again."""
        with self._lock:
            if self._stack is not None:
                self._closer()
            self._handle = self._stack = None

    def _start(self) -> None:
        self._lock = threading.RLock()
        self._handle = self._stack = None

    def __copy__(self) -> Self:
        """Return a copy with nothing open. ``--watch`` makes thousands, and the default is slow."""
        twin = object.__new__(type(self))
        twin.__setstate__(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        passing = ("_lock", "_stack", "_handle", "_closer")
        return {name: value for name, value in vars(self).items() if name not in passing}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start()


class PickedFrames(FileFrames):
    """Some frames of another part, in an order of their own."""

    def __init__(self, whole: FileFrames, indices: list[int]) -> None:
        vars(self).update({k: v for k, v in vars(whole).items() if not k.startswith("_")})
        super().__init__(whole.source, len(indices), whole.shape)
        self._whole, self._indices, self.planes = whole, indices, ()
        for name in ("utc", "seconds", "exposures"):
            if (each := getattr(whole, name)) is not None:
                setattr(self, name, each[indices])

    def read(self, index: int) -> Pixels:
        """Return the other's frame."""
        try:
            return self._whole.read(self._indices[index])
        finally:
            if self.count == 1:
                self.close()

    def fingerprint(self, index: int, digest: Digest) -> str:
        """Return the other's, so that reviews stay with their frames."""
        return self._whole.fingerprint(self._indices[index], digest)

    def numbers(self) -> Sequence[int]:
        """Return those that are picked."""
        return self._indices

    def header(self, index: int) -> Cards:
        """Return the other's."""
        return self._whole.header(self._indices[index])

    def close(self) -> None:
        """Release the other's file."""
        self._whole.close()


class DamagedFrames(FileFrames):
    """Holds the place of a file that cannot be opened, so that later frames keep their numbers."""

    def __init__(self, source: Source, problem: str) -> None:
        super().__init__(source, 1, (1, 1))
        self.problem = problem

    def read(self, index: int) -> Pixels:
        """Raise the error that opening the file gave."""
        raise InputError(self.problem)

    def fingerprint(self, index: int, digest: Digest) -> str:
        """Broken files may not even be readable, and are all alike."""
        return "broken"
