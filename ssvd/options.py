"""How an option is declared. Its flag, keyword, place in a settings file and widget follow.

An option is a field of a `Section`, made with `option`. Nothing heavy is imported here or by the
sections, so that ``ssvd --help`` is quick.
"""

from __future__ import annotations

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from ssvd.errors import InputError, one_of, real, whole

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Kind:
    """The type of an option's values."""

    check: Callable[[str, Any], Any]
    """Given the option's name and a value, returns the value as it is kept, or refuses it."""
    parse: Callable[[str], Any] = str
    """Reads a value from the command line."""
    usage: str = "NAME"
    """What stands for a value in the command's help."""
    widget: str | None = None
    """The Streamlit widget that shows it. None if a page has to make its own."""
    choices: Mapping[str, str] | None = None
    """The values, each with what the page calls it."""
    least: float | None = None
    repeats: bool = False
    """Whether its flag may be given several times, each for one item."""


@dataclass(frozen=True)
class Option:
    """What `option` was told of a field."""

    kind: Kind
    label: str
    help: str
    affects_scores: bool = False
    """Whether it can change a frame's objective. It is then part of the cache's keys."""
    is_fact: bool = False
    """Whether it says what is so of one recording, and not how that is scored or flagged."""
    in_every_channel: bool = False
    """Whether other channels are read with it too, and not only the main one."""
    keyword: str | None = None
    """Its name as a flag, if that is another. For a switch that is on, it names the opposite."""
    has_flag: bool = True
    name: str = ""
    default: Any = None


def option(default: Any, kind: Kind, label: str, help: str, **more: Any) -> Any:
    """Declare a field of a `Section`. ``more`` sets other fields of `Option`."""
    declared = Option(kind, label, help, default=default, **more)
    return dataclasses.field(default=default, metadata={"option": declared})


@dataclass(frozen=True)
class Section:
    """Options that belong together. A value of None is allowed where it is the default."""

    def __post_init__(self) -> None:
        for name, declared in self.options().items():
            if (value := getattr(self, name)) is not declared.default:
                object.__setattr__(self, name, declared.kind.check(name, value))

    @classmethod
    @functools.cache
    def options(cls) -> dict[str, Option]:
        """Return the declarations by name."""
        fields = dataclasses.fields(cls)
        return {f.name: dataclasses.replace(f.metadata["option"], name=f.name) for f in fields}

    @classmethod
    def as_keywords(cls, function: F) -> F:
        """Make Python's help show these options in place of a function's ``**options``."""
        *own, _ = inspect.signature(function).parameters.values()
        keywords = inspect.signature(cls).parameters.values()
        signature = inspect.Signature([*own, *(p.replace(kind=p.KEYWORD_ONLY) for p in keywords)])
        helps = (f"\n{name}\n    {declared.help}" for name, declared in cls.options().items())
        vars(function)["__signature__"] = signature
        function.__doc__ = (inspect.getdoc(function) or "") + "".join(helps)
        return function

    def score_key(self, without: Collection[str] = ()) -> str:
        """Return text that names each option that affects scores and is not at its default."""
        return "".join(
            f" {name}={getattr(self, name)!a}"
            for name, declared in self.options().items()
            if declared.affects_scores
            and name not in without
            and getattr(self, name) != declared.default
        )


def _of_type(kind: type, called: str) -> Callable[[str, Any], Any]:
    def check(name: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be {called}, not {value!r}.")
        return value

    return check


SWITCH = Kind(_of_type(bool, "true or false"), widget="checkbox")
TEXT = Kind(_of_type(str, "text"), widget="text_input")


def count(least: int) -> Kind:
    """Return the kind of whole numbers from some number up."""
    return Kind(functools.partial(whole, low=least), int, "N", "number_input", least=least)


def number(
    usage: str, least: float = -math.inf, most: float = math.inf, *, above: bool = False
) -> Kind:
    """Return the kind of finite numbers in a range, which may be only those ``above`` the least."""

    def check(name: str, value: Any) -> float:
        if (checked := real(name, value, least, above=above)) > most:
            raise InputError(f"{name} must be at most {most:g}, not {checked:g}.")
        return checked

    return Kind(check, float, usage, "number_input", least=least if least > -math.inf else None)


def choice(values: Collection[str]) -> Kind:
    """Return the kind of a few words. A dictionary gives each one its title on the page."""
    titles = values if isinstance(values, Mapping) else {v: v[0].upper() + v[1:] for v in values}
    in_lower_case = {value.lower(): value for value in values}

    def check(name: str, value: Any) -> Any:
        one_of(name, value, values)
        return value

    def parse(text: str) -> str:
        return in_lower_case.get(text.lower(), text)

    return Kind(check, parse, "|".join(values), "selectbox", titles)


def several(item: Kind, usage: str | None = None) -> Kind:
    """Return the kind of lists. With a ``usage`` they are typed with commas, or else one by one."""

    def check(name: str, values: Any) -> tuple[Any, ...]:
        if not isinstance(values, tuple | list):
            raise InputError(f"{name} must be a list, not {values!r}.")
        return tuple(item.check(name, value) for value in values)

    if usage is None:
        return Kind(check, item.parse, item.usage, repeats=True)
    return Kind(check, lambda text: list(map(item.parse, text.split(","))), usage)
