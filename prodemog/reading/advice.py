"""What the user is told: the report of a reading, and the refusals that options would settle, with their advice."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

from attrs import Factory, define

from prodemog.reading.vocabulary.numerals import DROPPED
from prodemog_core.cautions import Caution
from prodemog_core.errors import InputError, gathered_notices, listing, notice
from prodemog_core.wording import addressing, either, option

_MOST_TRIALS = 6

Changes = Mapping[str, Any]
"""Some arguments of `read`."""


class NeedsOption(InputError):
    """A refusal whose message names options. `trial` is the likeliest of them, and is tried before it is advised."""

    def __init__(self, message: str, **trial: Any) -> None:
        super().__init__(message)
        self.trial = trial

    @classmethod
    def advising(cls, before: str, after: str = ".", /, **trial: Any) -> Self:
        """The refusal whose message gives its trial between two texts."""
        return cls(f"{before} {option(**single_spaced(trial))}{after}", **trial)


class LikelyOption(NeedsOption):
    """A refusal whose `trial` the evidence points to, so that it is adopted if the reading then holds."""


class GuessedOption(LikelyOption):
    """A refusal whose `trial` is adopted only if the schedules then reproduce a total or a TFR that the file prints."""


def single_spaced(given: Mapping[str, Any]) -> dict[str, Any]:
    """Labels or headings as they can be typed on one line. A cell may hold line breaks, which the reader ignores."""

    def typed(value: Any) -> Any:
        if isinstance(value, Mapping):
            return single_spaced(value)
        return " ".join(value.split()) if isinstance(value, str) else value

    return {typed(name): typed(value) for name, value in given.items()}


def choices(name: str, values: Iterable[Any]) -> str:
    return " or ".join(option(**{name: value}) for value in values)


def merged(first: Changes, second: Changes) -> dict[str, Any]:
    """The second changes over the first. Names for columns, labels and keys are added to those already there."""
    added = {name: {**first.get(name, {}), **value} for name, value in second.items() if isinstance(value, Mapping)}
    return {**first, **second, **added}


def followed_through(refusal: NeedsOption, attempt: Callable[[Changes], str | None]) -> InputError:
    """The refusal with all that would come after it, which is found by following its advice.

    `attempt` reads with some changes, and says why the result is not believable, if it is not.
    """
    messages, tried = [str(refusal)], dict(refusal.trial)
    while tried and len(messages) < _MOST_TRIALS:
        try:
            with gathered_notices(silent=True):
                objection = attempt(tried)
        except InputError as error:
            further = merged(tried, error.trial) if isinstance(error, NeedsOption) else tried
            if str(error) != messages[-1]:
                messages.append(f"After that: {error}")
            if further == tried:
                break
            tried = further
        else:
            advised = option(**single_spaced(tried))
            if objection:
                return InputError(f"{' '.join(messages)} But with {advised}, {objection.partition(':')[0]}.")
            messages += [f"All together, with the first of each choice: {advised}"] if messages[1:] else []
            break
    return InputError(" ".join(messages).replace("\n", " "))


@contextmanager
def another_file() -> Iterator[None]:
    """For reading a file that the reading options do not reach, such as an exposure or a base."""
    mentions: list[str] = []
    try:
        with addressing(mentions=mentions, input=""):
            yield
    except InputError as error:
        if not any(mention in error.args[0] for mention in mentions):
            raise
        elsewhere = either("`prodemog read FILE … --output tidy.csv`", "prodemog.read")
        raise InputError(
            f"{error} Here those options do not reach this file, so first give them to {elsewhere}."
        ) from None


@define
class Report:
    inferred: list[str] = Factory(list)
    left_out: list[str] = Factory(list)
    """Headings of the columns that were not read."""
    numbers_left_out: list[str] = Factory(list)
    """How --column picks those of them that hold numbers."""
    set_aside: Counter[str] = Factory(Counter)
    """The number of rows that were not read, by their label."""
    relabelled: set[str] = Factory(set)
    """The labels of --relabel that were found."""
    is_confirmed: bool = False
    """The schedules reproduce a total or a TFR that the file prints."""
    warnings: list[str | Caution] = Factory(list)
    """Disagreements within the file, each a line of its own."""

    def tell(self, name: str) -> None:
        left_out = list(dict.fromkeys(f"'{heading}'" for heading in self.left_out))
        columns = [f"left out column{'s' * (len(left_out) > 1)} {listing(left_out, 5)}"] if left_out else []
        if self.inferred or columns:
            notice(f"Read {name}: {'; '.join([*dict.fromkeys(self.inferred), *columns])}.")
        if count := self.set_aside.total():
            labels = listing(map(_as_set_aside, self.set_aside), 4)
            notice(f"Set aside {count:,} row{'s' * (count > 1)} of {name}: {labels}.")
        for warning in self.warnings:
            notice(warning)


def _as_set_aside(label: str) -> str:
    return f"those given to {option('relabel')}" if label == DROPPED else f"'{label}'"
