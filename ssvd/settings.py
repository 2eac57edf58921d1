"""The one frozen object from which the dashboard and the command line both work."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ssvd.detection.options import Detection
from ssvd.errors import InputError, flag_of
from ssvd.measuring.options import Measuring
from ssvd.options import SWITCH, Option
from ssvd.readers.options import Reading
from ssvd.scoring.options import Preparation, Scoring
from ssvd.solar.options import Lists
from ssvd.solvers.catalogue import find


@dataclass(frozen=True)
class Settings:
    """Everything that decides a result, apart from the data."""

    reading: Reading = field(default_factory=Reading)
    preparation: Preparation = field(default_factory=Preparation)
    scoring: Scoring = field(default_factory=Scoring)
    detection: Detection = field(default_factory=Detection)
    measuring: Measuring = field(default_factory=Measuring)
    lists: Lists = field(default_factory=Lists)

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

    def facts(self) -> dict[str, Any]:
        """Return the options that say what is so of one recording, such as its times."""
        return {name: self.get(name) for name, each in OPTIONS.items() if each.is_fact}

    def method(self) -> dict[str, Any]:
        """Return all other options: how it is read, scored and flagged."""
        return {name: self.get(name) for name, each in OPTIONS.items() if not each.is_fact}

    def ineffective_options(self, given: Collection[str]) -> list[str]:
        """Name each of the ``given`` options that another setting leaves with no effect."""
        swaps, exact = self.scoring.algorithm == "local-search", find(self.scoring.algorithm).exact
        needs = {
            "lag": ("--difference running", self.preparation.difference == "running"),
            "delta": ("--algorithm local-search", swaps),
            "warm_start": ("--algorithm local-search", swaps),
            "time_limit": ("local search or an exact algorithm", swaps or exact),
            "drawn_in": ("--follow", self.measuring.follow),
            "gain": ("a positive picture, and not --invert", not self.preparation.invert),
            "sensitivity": ("the detector's own threshold", self.detection.method != "fixed"),
        }
        return [
            f"{flag_of(name)} has no effect without {what}."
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
        for declared in OPTIONS.values():
            if declared.keyword in changes:
                changes[declared.name] = not SWITCH.check(
                    declared.keyword, changes.pop(declared.keyword)
                )
        is_stepped = changes.get("start_time") is not None or changes.get("cadence") is not None
        if (clock := changes.pop("clock", None)) not in (None, ()):
            if is_stepped:
                raise InputError("Give the clock of two frames, or a start time and a cadence.")
            from ssvd.times import clock_options  # it loads NumPy

            changes |= clock_options(clock)
        elif is_stepped:
            changes["clock"] = ()  # they replace a settings file's clock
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


SECTIONS = {name: key for key, section in vars(Settings()).items() for name in section.options()}
"""The section that each option belongs to."""
OPTIONS: dict[str, Option] = {
    name: getattr(Settings(), key).options()[name] for name, key in SECTIONS.items()
}
