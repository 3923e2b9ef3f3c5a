"""How the user is told things: an error for bad input, a notice for what was inferred or left out."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from prodemog_core.cautions import Caution, in_words
from prodemog_core.wording import harmless, table_named

_log = logging.getLogger("prodemog")
_gathered: ContextVar[list[Any] | None] = ContextVar("gathered notices", default=None)
_held: ContextVar[list[Any] | None] = ContextVar("held cautions", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cure."""

    def __str__(self) -> str:
        return harmless(super().__str__())


class CautionError(InputError):
    """What `raise_for_cautions` raises. `codes` are those of the cautions that stopped it."""

    codes: tuple[str, ...] = ()


def notice(message: str | Caution) -> None:
    """Say one line through the `prodemog` logger, which by default writes to standard error."""
    if isinstance(message, Caution):
        announce([message])
    elif (gathered := _gathered.get()) is not None:
        gathered.append(message)
    else:
        _log.warning(harmless(message))


def announce(cautions: Iterable[Caution]) -> None:
    """Pass these to whoever holds cautions back, or else say them. Those of rows come in order of importance."""
    if (held := _held.get()) is not None:
        held.extend(cautions)
        return
    for line in caution_lines(cautions):
        notice(line)


def caution_lines(cautions: Iterable[Caution]) -> list[str]:
    """A line for each caution on the whole result, and one for all those on rows. The last matters most."""
    lines = []
    rows: dict[Any, list[Caution]] = {}
    for caution in dict.fromkeys(cautions):
        if caution.row is None:
            lines.append(f"Caution: {caution}")
        else:
            rows.setdefault((caution.model, caution.row), []).append(caution)
    if not rows:
        return lines
    foremost, listed = next((own for own in rows.values() if not own[0].is_minor), None), table_named("cautions")
    if foremost is None:
        return [f"Only models in the lower half of the ranking carry cautions; see {listed}.", *lines]
    keys = ", ".join(f"{name}={value}" for name, value in foremost[0].row or ())
    place = " for ".join(filter(None, [foremost[0].model, keys]))
    lead = f"Caution on {place}" if place else "Caution"
    others = f" {len(rows) - 1:,} more {'carry' if len(rows) > 2 else 'carries'} a caution; see {listed}."
    return [*lines, f"{lead}: {in_words(foremost)}.{others if len(rows) > 1 else ''}"]


@contextmanager
def held_cautions() -> Iterator[list[Caution]]:
    """Keep the cautions back, for the caller to announce."""
    cautions: list[Caution] = []
    token = _held.set(cautions)
    try:
        yield cautions
    finally:
        _held.reset(token)


@contextmanager
def gathered_notices(silent: bool = False) -> Iterator[list[Any]]:
    """Hold back the notices and cautions of a repeated step, and say each once at the end, or not at all."""
    messages: list[Any] = []
    tokens = _gathered.set(messages), _held.set(messages)
    try:
        yield messages
    finally:
        _gathered.reset(tokens[0])
        _held.reset(tokens[1])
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
