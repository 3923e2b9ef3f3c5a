"""The words of a message that depend on who reads it: `--per 1000` at a command line is `per=1000` in Python."""

import os
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from attrs import evolve, frozen

_FLAGS = {"columns": "--column", "events": "--event", "lives": "--life", "executor": "--jobs"}
_BARE = re.compile(r"(?!\.$)[\w.:/=+-]+", re.ASCII)  # A lone point would look like the end of a sentence.
_LIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`!“”„]|%.*%|\\(\\|$)')  # In sh, cmd.exe or PowerShell.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_STAND_INS = dict(zip("Δ−–·×“”ŁłĐđ", 'd--*x""LlDd', strict=True))


@frozen
class Audience:
    """Who reads the messages: someone at a command line, or the author of a Python program."""

    at_a_terminal: bool = False
    input: str = ""
    """Which of a command's several inputs is being read. Its options then name it, as in `--per fertility=1000`."""
    mentions: list[str] | None = None
    """Where to keep the options that are named, if anyone wants them."""


audience: ContextVar[Audience] = ContextVar("audience", default=Audience())  # noqa: B039  It is immutable.


@contextmanager
def addressing(**changes: Any) -> Iterator[None]:
    token = audience.set(evolve(audience.get(), **changes))
    try:
        yield
    finally:
        audience.reset(token)


class _Placeholder(str):
    __slots__ = ()
    __repr__ = str.__str__


def option(name: str = "", placeholder: str = "", /, **values: Any) -> str:
    """Options for a message, as its reader would type them: flags at a command line, and arguments in Python.

    Give an argument's name, with a placeholder if you like; or give arguments with their values.

    >>> option("per"), option("sheet", "NAME"), option(per=1000, columns={"age": "Alter"})
    ('per=', 'sheet=NAME', "per=1000, columns={'age': 'Alter'}")

    At a command line these are `--per`, `--sheet NAME` and `--per 1000 --column age=Alter`.
    """
    reader, given = audience.get(), {name: _Placeholder(placeholder)} if name else values
    if reader.at_a_terminal:
        text = " ".join(_as_flags(name, value, reader.input) for name, value in given.items())
    else:
        text = ", ".join(f"{name}={_plain(value)!r}" for name, value in given.items())
    if reader.mentions is not None:
        reader.mentions.append(text)
    return text


def either(at_a_terminal: str, in_python: str) -> str:
    """For what is no argument in Python, as `--plot` is the method `plot()`."""
    return at_a_terminal if audience.get().at_a_terminal else in_python


def table_named(name: str) -> str:
    return either(f"--table {name}", f"table({name!r})")


def flag_of(name: str) -> str:
    return _FLAGS.get(name, f"--{name.replace('_', '-')}")


def _plain(value: Any) -> Any:
    """As one would write it, without numpy's or pathlib's wrapping."""
    if isinstance(value, Mapping):
        return {_plain(name): _plain(each) for name, each in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if hasattr(value, "item") else value


def _as_flags(name: str, value: Any, owner: str) -> str:
    flag = flag_of(name)
    if value is True or value == "":
        return flag
    if isinstance(value, Mapping):
        lead, texts = f"{owner}.", [f"{left}={'' if right is None else right}" for left, right in value.items()]
    else:
        lead, texts = f"{owner}=", ["off" if value is False else str(value)]
    lead = lead if owner and name != "tfr" else ""  # A command has one TFR, whatever its inputs.
    return " ".join(f"{flag} {quoted(lead + text)}" for text in texts)


def pastes_anywhere(text: str) -> bool:
    """Whether one way of quoting this serves sh, cmd.exe and PowerShell."""
    return not _LIVE_IN_DOUBLE_QUOTES.search(text)


def quoted(text: str) -> str:
    """One argument for a shell. What no quoting serves everywhere is quoted for this platform's."""
    if _BARE.fullmatch(text):
        return text
    if pastes_anywhere(text):
        return f'"{text}"'
    if sys.platform != "win32":
        return shlex.quote(text)
    return '"' + re.sub(r'(\\*)("|$)', lambda found: 2 * found[0], text) + '"'


def printable(text: str) -> str:
    """The text as standard output can take it. Each character that it lacks gives way to one that it has."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"

    def stand_in(mark: re.Match[str]) -> str:
        for each in (mark[0], _STAND_INS.get(mark[0], unicodedata.normalize("NFKD", mark[0])[0])):
            if each.encode(encoding, "ignore"):
                return each
        return "?"

    return re.sub(r"[^\x00-\x7f]", stand_in, text)


def harmless(message: str) -> str:
    """A label must not steer the terminal."""
    return _CONTROL.sub(lambda mark: repr(mark[0])[1:-1], message)
