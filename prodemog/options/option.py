"""What an option is, how its text becomes a value, and how a value is checked."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core import InputError, option
from prodemog_core.errors import choose
from prodemog_core.wording import flag_of

EVERYDAY = "Everyday options"
REQUIRED: Any = ...


@frozen(eq=False)
class Option:
    """An argument of a function, and the flag that gives it. Without a `metavar` it is a switch."""

    name: str
    metavar: str
    help: str
    default: Any = field(default=None, kw_only=True)
    type: Any = field(default=str, kw_only=True)
    """What is typed: str, int, float, or list for a flag that can be repeated."""
    group: str = field(default=EVERYDAY, kw_only=True)
    parse: Callable[[Any, str], Any] | None = field(default=None, kw_only=True)
    """From what is typed, and the flag, to what the function takes."""
    choices: Collection[str] = field(default=(), kw_only=True)
    check: Callable[[Any, str], Any] | None = field(default=None, kw_only=True)
    """Given a value and the option's name, it raises if they do not suit."""
    in_python: str = field(default="", kw_only=True)
    """What the docstring adds to the help."""
    is_positional: bool = field(default=False, kw_only=True)

    def but(self, **changes: Any) -> Self:
        """For a command in which it has another default, or needs other words."""
        return evolve(self, **changes)

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    def parsed(self, typed: Any) -> Any:
        return self.parse(typed, self.flag) if self.parse else typed

    def validate(self, value: Any) -> None:
        if value is not None and self.choices:
            choose(self.name.replace("_", " "), value, self.choices)
        if value is not None and self.check:
            self.check(value, self.name)


class InPython(Option):
    """An argument that has no flag."""


@frozen(eq=False)
class Source(Option):
    """Files that a command reads, under its reading options."""

    use: Mapping[str, Any] = field(factory=dict, kw_only=True)
    """What the reader is told of their use, such as the measure that is `expected`."""
    may_be_a_number: bool = field(default=False, kw_only=True)


@frozen(eq=False)
class Pick(Option):
    """Other schedules than those that are worked on, from the same files or from another."""

    keeps_all_ages: bool = field(default=False, kw_only=True)


def argument(name: str, metavar: str, help: str, **more: Any) -> Option:
    """What a command must be given, and takes with no flag."""
    return Option(name, metavar, help, default=REQUIRED, is_positional=True, **more)


def switch(name: str, help: str, **more: Any) -> Option:
    return Option(name, "", help, default=False, **more)


def whole_number(lowest: int, highest: float = math.inf) -> Callable[[Any, str], None]:
    def check(value: float, name: str) -> None:
        if not lowest <= value <= highest or value % 1:
            allowed = f" from {lowest} to {highest:,}" if highest < math.inf else f", {lowest} or more"
            raise InputError(f"{option(name)} must be a whole number{allowed}, not {value}.")

    return check


def pairs(texts: Sequence[str], flag: str) -> list[tuple[str, str]]:
    found = [text.partition("=") for text in texts]
    for key, equals, _ in found:
        if not (key and equals):
            raise InputError(f"{flag} takes NAME=VALUE, not '{key + equals}'.")
    return [(key.strip(), value.strip()) for key, _, value in found]


def named(texts: Sequence[str], flag: str) -> dict[str, str]:
    given = pairs(texts, flag)
    if len(dict(given)) < len(given):
        raise InputError(f"{flag} gives a name more than once. Keep one value for each.")
    return dict(given)


def selection(texts: Sequence[str], flag: str) -> dict[str, list[str]]:
    """A key that is named more than once keeps any of its values."""
    chosen: dict[str, list[str]] = {}
    for key, value in pairs(texts, flag):
        chosen.setdefault(key, []).append(value)
    return chosen


def number(text: str, flag: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"{flag} takes a number, not '{text}'.")


def numbers(text: str, flag: str) -> list[float]:
    return [number(part, flag) for part in text.split(",")]


def span(text: str, flag: str) -> tuple[float | None, float | None]:
    """LOW:HIGH, with either left empty for no limit."""
    if text.count(":") != 1:
        raise InputError(f"{flag} takes LOW:HIGH, with a colon, not '{text}'.")
    low, high = (number(part, flag) if part.strip() else None for part in text.split(":"))
    return low, high


def closed_span(example: str) -> Callable[[str, str], Any]:
    def parse(text: str, flag: str) -> Any:
        if None in (ends := span(text, flag)):
            raise InputError(f"{flag} takes {example}.")
        return ends

    return parse


def path_values(given: Mapping[str, str], periods: int | None) -> dict[str, Any]:
    """Typed values of which some may be lists (1,2,3) or move in equal steps (FIRST:LAST)."""
    if periods is not None and not (1 <= periods <= 10_000 and any(":" in text for text in given.values())):
        example = option(set={"NAME": "FIRST:LAST"})
        raise InputError(f"{option('periods')} is a number from 1 to 10,000, and needs a value that moves: {example}.")
    values: dict[str, Any] = {}
    for name, text in given.items():
        typed = option(set={name: text})
        if ":" in text:
            if periods is None:
                raise InputError(f"{typed} moves along a path. Say in how many steps, with {option('periods', 'N')}.")
            first, _, last = text.partition(":")
            values[name] = np.linspace(number(first, name), number(last, name), periods + 1).round(12)
        elif "," in text:
            if re.fullmatch(r"-?\d+,\d+", text) and name != "year" and sum("," in each for each in given.values()) == 1:
                raise InputError(
                    f"{typed} could be a decimal or a list. Write {text.replace(',', '.')}, or add year=…."
                )
            values[name] = numbers(text, name)
        else:
            values[name] = number(text, name) if name == "year" else text
    return values
