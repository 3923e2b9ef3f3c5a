"""How the user is told things: an error for bad input, a notice for what was inferred or left out."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from prodemog_core.wording import worded

_log = logging.getLogger("prodemog")
_gathered: ContextVar[list[str] | None] = ContextVar("gathered notices", default=None)
_held: ContextVar[list[str] | None] = ContextVar("held cautions", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cure."""

    def __str__(self) -> str:
        return worded(super().__str__())


class Caution(str):
    """A notice that a result is not to be believed. A command says these last, below its table."""

    __slots__ = ()


def notice(message: str) -> None:
    """Say one line through the `prodemog` logger, which by default writes to standard error."""
    gathered, cautions = _gathered.get(), _held.get()
    if gathered is not None:
        gathered.append(message)
    elif isinstance(message, Caution) and cautions is not None:
        cautions.append(message)
    else:
        _log.warning(worded(message))


@contextmanager
def held_cautions() -> Iterator[list[str]]:
    """Keep the cautions back, for the caller to say."""
    cautions: list[str] = []
    token = _held.set(cautions)
    try:
        yield cautions
    finally:
        _held.reset(token)


@contextmanager
def gathered_notices(silent: bool = False) -> Iterator[list[str]]:
    """Hold back the notices of a repeated step, and say each once at the end, or not at all."""
    messages: list[str] = []
    token = _gathered.set(messages)
    try:
        yield messages
    finally:
        _gathered.reset(token)
        for message in () if silent else dict.fromkeys(messages):
            notice(message)


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def unknown(what: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    names = list(dict.fromkeys(str(item) for item in known))
    folded = {item.lower(): item for item in names}
    nearest = [folded[item] for item in difflib.get_close_matches(str(name).lower(), folded, n=3)]
    if nearest and len(names) > 6:
        return InputError(f"Unknown {what} '{name}'. Did you mean {' or '.join(nearest)}?")
    return InputError(
        f"Unknown {what} '{name}'. " + (f"Choose from: {listing(names, 30)}." if names else "None exist.")
    )


def choose(what: str, name: str, known: Iterable[str]) -> str:
    """The name itself, once it is seen to be among the known ones."""
    names = list(known)
    if name not in names:
        raise unknown(what, name, names)
    return name
