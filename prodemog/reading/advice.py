"""Refusals that options would settle, and the advice that goes with them."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.wording import names_flags

_MOST_TRIALS = 6
_FLAGS = {"columns": "--column"}

Changes = Mapping[str, Any]
"""Some arguments of `read`."""


class Unsettled(InputError):
    """A refusal whose message names options. `trial` is the likeliest of them, and is tried before it is advised."""

    def __init__(self, message: str, **trial: Any) -> None:
        super().__init__(message)
        self.trial = trial


class Doubt(Unsettled):
    """A refusal whose `trial` the evidence points to, so that it is adopted if the reading then holds."""


class Conjecture(Doubt):
    """A doubt whose `trial` is adopted only if the schedules then reproduce a total or a TFR that the file prints."""


def flags(**changes: Any) -> str:
    """Arguments of `read` as they are typed at a command line."""
    typed = []
    for name, value in changes.items():
        flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
        texts = [f"{left}={right or ''}" for left, right in value.items()] if isinstance(value, Mapping) else [value]
        typed += [f"{flag} {_quoted(' '.join(str(text).split()))}" for text in texts]
    return " ".join(typed)


def _quoted(text: str) -> str:
    return f'"{text}"' if "'" in text and not re.search(r'["$`\\!]', text) else shlex.quote(text)


def choices(name: str, values: Iterable[Any]) -> str:
    return " or ".join(flags(**{name: value}) for value in values)


def merged(first: Changes, second: Changes) -> dict[str, Any]:
    """The second changes over the first. Names for columns, labels and keys are added to those already there."""
    added = {name: {**first.get(name, {}), **value} for name, value in second.items() if isinstance(value, Mapping)}
    return {**first, **second, **added}


def followed_through(refusal: Unsettled, attempt: Callable[[Changes], str | None]) -> InputError:
    """The refusal with all that would come after it, which is found by following its advice.

    `attempt` reads with some changes, and says why the result is not believable, if it is not.
    """
    messages, tried = [str(refusal)], dict(refusal.trial)
    while tried and len(messages) < _MOST_TRIALS:
        try:
            with gathered_notices(silent=True):
                doubt = attempt(tried)
        except InputError as error:
            further = merged(tried, error.trial) if isinstance(error, Unsettled) else tried
            if str(error) != messages[-1]:
                messages.append(f"After that: {error}")
            if further == tried:
                break
            tried = further
        else:
            if doubt:
                return InputError(f"{' '.join(messages)} But with {flags(**tried)}, {doubt.partition(':')[0]}.")
            messages += [f"All together, with the first of each choice: {flags(**tried)}"] if messages[1:] else []
            break
    return InputError(" ".join(messages).replace("\n", " "))


def for_another_file(error: InputError) -> InputError:
    """The refusal of a file that the reading options do not reach, such as an exposure or a base."""
    if "--" not in error.args[0]:
        return error
    elsewhere = "`prodemog read FILE … --output tidy.csv`" if names_flags.get() else "prodemog.read"
    return InputError(f"{error} Here those options do not reach this file, so first give them to {elsewhere}.")
