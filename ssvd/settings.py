"""The one frozen object from which the dashboard and the command line both work."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

from ssvd.boxes import Box, check_inside
from ssvd.errors import InputError, flag, one_of, real, whole
from ssvd.readers.options import Reading
from ssvd.solvers.catalogue import find
from ssvd.solvers.checks import sizes
from ssvd.times import start_and_cadence

DIFFERENCES = ("none", "running", "base", "median")
METHODS = ("adaptive", "fixed", "quiet")
SIGNS = {"brightening": (1,), "dimming": (-1,), "both": (1, -1)}
DIRECTIONS = tuple(SIGNS)
CURVES = ("change", "objective", "both")
DEFAULT_TIME_LIMIT = 1.0
LONGER_SIDE = 512
SENSITIVITY_STEP = 0.05
MOST_SENSITIVE = 10.0
"""Where the slider ends, and the search for candidates."""


def _pairs(owner: object, name: str, count: int, layout: str) -> None:
    """Check a field of ``count`` indices in (first, last) pairs, and store it as a tuple."""
    given = getattr(owner, name)
    if given is None:
        return
    if not isinstance(given, tuple | list) or len(given) != count:
        raise InputError(f"{name} must be {layout}, not {given!r}.")
    numbers = tuple(whole(name, number, 0) for number in given)
    if any(first > last for first, last in zip(numbers[::2], numbers[1::2], strict=True)):
        raise InputError(f"{name} must be {layout}, each first before its last; not {numbers}.")
    object.__setattr__(owner, name, numbers)


def box_from(name: str, given: Any) -> Box:
    """Check a box, and return it as a tuple."""
    holder = SimpleNamespace(**{name: given.tolist() if hasattr(given, "tolist") else given or ()})
    _pairs(holder, name, 4, "first row, last row, first column, last column")
    box: Box = getattr(holder, name)
    return box


def _boxes(given: Any) -> Any:
    """One box may stand for a list of one."""
    if not isinstance(given, tuple | list):
        raise InputError(f"mask must be a list of boxes, not {given!r}.")
    return [given] if given and not isinstance(given[0], tuple | list) else given


@dataclass(frozen=True)
class Preparation:
    """What is done to frames before scoring. Numbers are original frames and pixels."""

    first: int = 0
    last: int | None = None
    stride: int = 1
    crop: tuple[int, int, int, int] | None = None
    despike: bool = False
    bin: int | None = None
    """None is the smallest factor that brings the longer side to 512 or less."""
    invert: bool = False
    difference: str = "none"
    lag: int = 1
    full_decode: bool = False
    """Whether JPEG 2000 is decoded whole, and not at the resolution that binning needs."""
    mask: tuple[Box, ...] = ()
    """Boxes whose pixels count as missing."""

    def __post_init__(self) -> None:
        whole("The first frame", self.first, 0)
        if self.last is not None:
            whole("The last frame", self.last, self.first)
        whole("stride", self.stride, 1)
        whole("lag", self.lag, 1)
        if self.bin is not None:
            whole("bin", self.bin, 1)
        _pairs(self, "crop", 4, "first row, last row, first column, last column")
        object.__setattr__(self, "mask", tuple(box_from("mask", box) for box in _boxes(self.mask)))
        flag("despike", self.despike)
        flag("invert", self.invert)
        flag("full_decode", self.full_decode)
        one_of("difference", self.difference, DIFFERENCES)


@dataclass(frozen=True)
class Scoring:
    """How a frame is scored. A size of None is the paper's, reduced to fit."""

    s1: int | None = None
    s2: int | None = None
    k: int | None = None
    algorithm: str = "row-column"
    time_limit: float | None = None
    delta: float = 0.0
    warm_start: bool = False
    """Whether local search starts from Algorithm 2's selection and not from greedy's."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "algorithm", find(self.algorithm, baselines=False).name)
        for name in ("s1", "s2", "k"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole(name, getattr(self, name), 1))
        if self.time_limit is not None:
            real("time_limit", self.time_limit, 0.0, above=True)
        real("delta", self.delta, 0.0)
        flag("warm_start", self.warm_start)

    def sizes(self, shape: tuple[int, int]) -> tuple[int, int, int]:
        """Return s1, s2 and k for frames of this shape, or say why they do not fit."""
        fit = self.fitted(shape)
        return sizes(shape, self.s1 or fit.s1, self.s2 or fit.s2, self.k or fit.k)

    def fitted(self, shape: tuple[int, int]) -> Scoring:
        """Return a copy whose sizes are all given, and reduced to fit frames of this shape."""
        s1, s2 = min(self.s1 or 100, shape[0]), min(self.s2 or 100, shape[1])
        return replace(self, s1=s1, s2=s2, k=min(self.k or 10, s1, s2))

    def resolved(self, shape: tuple[int, int]) -> Scoring:
        """Fill in the defaults and drop what the algorithm ignores: equal work is then equal."""
        exact, swaps = find(self.algorithm).exact, self.algorithm == "local-search"
        limit = self.time_limit or (DEFAULT_TIME_LIMIT if exact else None)
        return Scoring(
            *self.sizes(shape),
            self.algorithm,
            float(limit) if limit and (exact or swaps) else None,
            float(self.delta) if swaps else 0.0,
            self.warm_start and swaps,
        )


@dataclass(frozen=True)
class Detection:
    """How intervals are flagged. See `ssvd.detect`."""

    method: str = "adaptive"
    sensitivity: float = 1.0
    min_duration: int = 3
    merge_gap: int = 0
    direction: str = "brightening"
    threshold: float | None = None
    quiet: tuple[int, int] | None = None
    curve: str = "change"
    """Which curves raise flags under the adaptive method. The others flag the objective."""

    def __post_init__(self) -> None:
        one_of("curve", self.curve, CURVES)
        one_of("method", self.method, METHODS)
        one_of("direction", self.direction, DIRECTIONS)
        real("sensitivity", self.sensitivity, 0.0, above=True)
        whole("min_duration", self.min_duration, 1)
        whole("merge_gap", self.merge_gap, 0)
        _pairs(self, "quiet", 2, "a first and a last frame")
        if self.threshold is not None or self.method == "fixed":
            real("threshold", self.threshold)
        if self.method == "fixed" and self.direction == "both":
            raise InputError("A fixed threshold has one side: choose brightening or dimming.")
        if self.method == "quiet" and self.quiet is None:
            raise InputError("The quiet method needs the first and last frame of a quiet stretch.")

    @property
    def flagging(self) -> tuple[str, ...]:
        """The curves that raise flags."""
        if self.method != "adaptive":
            return ("objective",)
        return ("objective", "change") if self.curve == "both" else (self.curve,)


@dataclass(frozen=True)
class Measuring:
    """What is measured beside the events."""

    region: tuple[tuple[str, Box], ...] = ()
    """Boxes by their names. A dictionary will do."""
    names: tuple[str, ...] = ()
    """What to call the channels, the main one first. An empty one keeps its own."""

    def __post_init__(self) -> None:
        if not isinstance(self.names, tuple | list) or not all(
            isinstance(n, str) for n in self.names
        ):
            raise InputError(f"names must be a list of texts, not {self.names!r}.")
        object.__setattr__(self, "names", tuple(name.strip() for name in self.names))
        given: Any = list(self.region.items()) if isinstance(self.region, Mapping) else self.region
        pairs = isinstance(given, tuple | list) and all(
            isinstance(p, tuple | list) and len(p) == 2 and isinstance(p[0], str) and p[0].strip()
            for p in given
        )
        if not pairs or len({name for name, _ in given}) < len(given):
            raise InputError(f"region must give each box a name of its own, not {self.region!r}.")
        boxes = tuple((name, box_from(f"The region {name}", box)) for name, box in given)
        object.__setattr__(self, "region", boxes)

    def check(self, shape: tuple[int, int]) -> None:
        """Refuse a region that reaches outside frames of this shape."""
        for name, box in self.region:
            check_inside(f"The region {name}", box, shape)


@dataclass(frozen=True)
class Settings:
    """Everything that decides a result, apart from the data."""

    reading: Reading = field(default_factory=Reading)
    preparation: Preparation = field(default_factory=Preparation)
    scoring: Scoring = field(default_factory=Scoring)
    detection: Detection = field(default_factory=Detection)
    measuring: Measuring = field(default_factory=Measuring)

    def get(self, name: str) -> Any:
        """Return a field of any section. No two sections share a field's name."""
        return getattr(getattr(self, SECTIONS[name]), name)

    def changed(self, **changes: Any) -> Settings:
        """Return a copy with fields of any section replaced."""
        by_section: dict[str, dict[str, Any]] = {}
        for name, value in changes.items():
            by_section.setdefault(SECTIONS[name], {})[name] = value
        new = {key: replace(getattr(self, key), **values) for key, values in by_section.items()}
        return replace(self, **new)

    def ineffective_options(self, given: Collection[str]) -> list[str]:
        """Name each of the ``given`` options that another setting leaves with no effect."""
        swaps, exact = self.scoring.algorithm == "local-search", find(self.scoring.algorithm).exact
        needs = {
            "lag": ("--difference running", self.preparation.difference == "running"),
            "delta": ("--algorithm local-search", swaps),
            "warm_start": ("--algorithm local-search", swaps),
            "time_limit": ("local search or an exact algorithm", swaps or exact),
            "sensitivity": ("the detector's own threshold", self.detection.method != "fixed"),
        }
        return [
            f"--{name.replace('_', '-')} has no effect without {what}."
            for name, (what, used) in needs.items()
            if name in given and not used and self.get(name) != Settings().get(name)
        ]

    def with_options(self, options: Mapping[str, Any]) -> Settings:
        """Return a copy with the command's flags applied, of which some imply a method."""
        changes = dict(options)
        if hasattr(changes.get("start_time"), "utc"):  # astropy's Time
            changes["start_time"] = changes["start_time"].utc.isot
        if hasattr(changes.get("cadence"), "to_value"):  # and its Quantity
            changes["cadence"] = float(changes["cadence"].to_value("s"))
        if "raw_counts" in changes:
            flag("raw_counts", changes["raw_counts"])
            changes["per_second"] = not changes.pop("raw_counts")
        if (clock := changes.pop("clock", None)) is not None:
            if changes.keys() & {"start_time", "cadence"}:
                raise InputError("Give the clock of two frames, or a start time and a cadence.")
            changes["start_time"], changes["cadence"] = start_and_cadence(clock)
        for name in changes.keys() - SECTIONS.keys():
            close = difflib.get_close_matches(name, SECTIONS, 1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise InputError(f"There is no option {name!r}.{hint}")
        implied = {"threshold": "fixed", "quiet": "quiet"}
        methods = [method for name, method in implied.items() if changes.get(name) is not None]
        if len(methods) > 1:
            raise InputError("Give a threshold or a quiet stretch, not both.")
        if methods:
            changes["method"] = methods[0]
        new = self.changed(**changes)
        if new.detection.method != "adaptive" and changes.get("curve", "objective") != "objective":
            raise InputError("A threshold or a quiet stretch flags the objective alone.")
        return new


SECTIONS = {
    name: section for section, values in dataclasses.asdict(Settings()).items() for name in values
}
"""The section that each field belongs to."""
