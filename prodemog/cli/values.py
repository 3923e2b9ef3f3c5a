"""From the text of options to values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import typer

from prodemog_core.errors import InputError


def choice(text: str | None) -> Any:
    """For an argument that takes one of a few words. The function checks it, and names them if it is wrong."""
    return text


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


def flag(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


DataPath = Annotated[
    list[str], typer.Argument(metavar="DATA...", help="A path or several, - for standard input, or example:NAME.")
]
Set = Annotated[list[str] | None, option("NAME=VALUE", "A setting, or a parameter to hold. Repeatable.", "--set")]
Periods = Annotated[int | None, option("N", "Make a path of N equal steps from each --set NAME=FIRST:LAST.")]
SkipYears = Annotated[str | None, option("Y-Y,Y", "Years that no forecaster is to see, as in 2020-2022.")]
Report = Annotated[str | None, option("FILE.html", "Also write a self-contained report.")]


def pairs(texts: Sequence[str] | None, name: str) -> list[tuple[str, str]]:
    found = [text.partition("=") for text in texts or ()]
    for key, equals, _ in found:
        if not (key and equals):
            raise InputError(f"{name} takes NAME=VALUE, not '{key + equals}'.")
    return [(key.strip(), value.strip()) for key, _, value in found]


def named(texts: Sequence[str] | None, name: str) -> dict[str, str]:
    given = pairs(texts, name)
    if len(dict(given)) < len(given):
        raise InputError(f"{name} gives a name more than once. Keep one value for each.")
    return dict(given)


def selection(texts: Sequence[str] | None, name: str = "--select") -> dict[str, list[str]]:
    """A key that is named more than once keeps any of its values."""
    chosen: dict[str, list[str]] = {}
    for key, value in pairs(texts, name):
        chosen.setdefault(key, []).append(value)
    return chosen


def number(text: str, name: str) -> float:
    try:
        if np.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"{name} takes a number, not '{text}'.")


def span(text: str, name: str) -> tuple[float | None, float | None]:
    """LOW:HIGH, with either left empty for no limit."""
    if text.count(":") != 1:
        raise InputError(f"{name} takes LOW:HIGH, with a colon, not '{text}'.")
    low, high = (number(part, name) if part.strip() else None for part in text.split(":"))
    return low, high


def whole_range(text: str | None, name: str) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"\s*(\d+)\s*[-–:]\s*(\d+)\s*", text)):
        raise InputError(f"{name} takes FIRST-LAST, not '{text}'.")
    return int(match[1]), int(match[2])


def path_values(texts: Sequence[str] | None, periods: int | None) -> dict[str, Any]:
    """Values of --set, of which some may be lists (1,2,3) or move in equal steps (FIRST:LAST)."""
    given = named(texts, "--set")
    if periods is not None and not (1 <= periods <= 10_000 and any(":" in text for text in given.values())):
        raise InputError("--periods is a number from 1 to 10,000, and needs a value that moves: --set NAME=FIRST:LAST.")
    values: dict[str, Any] = {}
    for name, text in given.items():
        if ":" in text:
            if periods is None:
                raise InputError(f"--set {name}={text} moves along a path. Say in how many steps, with --periods N.")
            first, _, last = text.partition(":")
            values[name] = np.linspace(number(first, name), number(last, name), periods + 1).round(12)
        elif "," in text:
            if re.fullmatch(r"-?\d+,\d+", text) and name != "year" and sum("," in each for each in given.values()) == 1:
                raise InputError(
                    f"--set {name}={text} could be a decimal or a list. Write {text.replace(',', '.')}, or add year=…."
                )
            values[name] = [number(part, name) for part in text.split(",")]
        else:
            values[name] = number(text, name) if name == "year" else text
    return values


@dataclass
class Resampling:
    bootstrap: Annotated[int, option("N", "Give intervals from N bootstrap replicates.")] = 0
    level: Annotated[float, option("SHARE", "The level of the intervals; 0.95 by default.")] = 0.95
    seed: Annotated[int, option("N", "The seed of the resampling; 0 by default.")] = 0
