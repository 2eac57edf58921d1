"""The errors that the package raises on purpose. Their text is written for users."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Self


class InputError(ValueError):
    """An argument or a file that cannot be used. The ``problem`` names it and the cause.

    ``option`` is the keyword of the option that would help, if any, and ``advice`` says what to do
    with it. ``choices`` are its values, if they depend on the data.
    """

    def __init__(
        self,
        problem: str,
        *,
        option: str | None = None,
        advice: str = "",
        choices: tuple[str, ...] = (),
    ) -> None:
        super().__init__(problem)
        self.problem, self.option, self.advice, self.choices = problem, option, advice, choices

    def __str__(self) -> str:
        if self.option is None:
            return self.problem
        return f"{self.problem} {self.advice} ({flag_of(self.option)})."

    @property
    def advised(self) -> str:
        """The problem and the advice without the flag, for a page, which has a control instead."""
        return f"{self.problem} {self.advice}." if self.advice else self.problem

    def within(self, name: str) -> Self:
        """Return the same error, as one about a file or a frame."""
        named = copy.copy(self)
        named.problem = f"{name}: {self.problem}"
        return named


class StorageError(OSError):
    """Something could not be kept or written. The message names the file and the cause."""


class Cancelled(Exception):  # noqa: N818 - a request, not a fault
    """Work was abandoned because its cancel flag was set."""


def flag_of(keyword: str) -> str:
    """Return the command's flag for a keyword."""
    return "--" + keyword.replace("_", "-")


def cause(error: BaseException) -> str:
    """Return the part of an exception that a user can act on, as one line."""
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(str(text).split()).rstrip(".")


def whole(name: str, value: object, low: int, high: int | None = None, why: str = "") -> int:
    """Return ``value`` as an int, or raise an error that names the argument and its range."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    number = int(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"between {low} and {high}"
        raise InputError(f"{name} must be {allowed}{why and f' ({why})'}, not {number}.")
    return number


def real(name: str, value: object, low: float = -math.inf, *, above: bool = False) -> float:
    """Return ``value`` as a finite float that is at least ``low``, or ``above`` it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    if number < low or (above and number == low):
        raise InputError(f"{name} must be {'above' if above else 'at least'} {low:g}, not {value}.")
    return number


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    """Raise an error that lists the choices unless ``value`` is one of them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")
