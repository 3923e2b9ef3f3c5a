"""What the user is told: the report of a reading, and the refusals that options would settle, with their advice."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from attrs import Factory, define

from prodemog.reading.vocabulary.numerals import DROPPED
from prodemog_core.cautions import Caution
from prodemog_core.errors import InputError, listing, notice
from prodemog_core.wording import addressing, either, option

BY_SIZE = "size alone"
Changes = Mapping[str, Any]
"""Some arguments of `read`."""


class NeedsOption(InputError):
    """A refusal that any of its `trials` may settle. Each is tried before it is offered, between `lead` and `after`."""

    def __init__(self, fault: str, lead: str = "", *trials: Changes, after: str = ".") -> None:
        self.fault, self.lead, self.trials, self.after = fault, lead, [single_spaced(each) for each in trials], after
        super().__init__(self.offering(self.trials))

    def offering(self, trials: Iterable[Changes]) -> str:
        return f"{self.fault} {self.lead} {' or '.join(option(**trial) for trial in trials)}{self.after}"


class LikelyOption(NeedsOption):
    """A refusal whose trial the evidence points to, so that it is adopted if the reading then holds."""


class GuessedOption(LikelyOption):
    """A refusal whose trial is adopted only if the schedules then reproduce a total or a TFR that the file prints."""


class OtherFileError(InputError):
    """The refusal of a file that the reading options do not reach."""


def single_spaced(given: Mapping[str, Any]) -> dict[str, Any]:
    """Labels or headings as they can be typed on one line. A cell may hold line breaks, which the reader ignores."""

    def typed(value: Any) -> Any:
        if isinstance(value, Mapping):
            return single_spaced(value)
        return " ".join(value.split()) if isinstance(value, str) else value

    return {typed(name): typed(value) for name, value in given.items()}


def merged(first: Changes, second: Changes) -> dict[str, Any]:
    """The second changes over the first. Names for columns, labels and keys are added to those already there."""
    added = {name: {**first.get(name, {}), **value} for name, value in second.items() if isinstance(value, Mapping)}
    return {**first, **second, **added}


def way_out() -> str:
    """For a refusal that no single option settles."""
    shown = either("`prodemog read FILE --explain`", "prodemog.explain(source)")
    return f"{shown} shows the reading, and {option('save_recipe', 'FILE.toml')} writes it for you to correct."


@contextmanager
def another_file(name: str) -> Iterator[None]:
    """For reading a file that the reading options do not reach, such as an exposure or a base."""
    mentions: list[str] = []
    try:
        with addressing(mentions=mentions, input=""):
            yield
    except InputError as error:
        if not any(mention in error.args[0] for mention in mentions):
            raise
        fault = getattr(error, "fault", error.args[0]).removesuffix(f" {way_out()}")
        saving = either("`prodemog read FILE --save-recipe FILE.toml`", "prodemog.explain(source, save_recipe=…)")
        raise OtherFileError(
            f"{fault} Here the options do not reach this file: write its reading with {saving}, correct that, "
            f"and give {option(recipe={name: 'FILE.toml'})}."
        ) from None


@define
class Made:
    """What the stages have made of the latest sheet, as far as they got. The types are theirs."""

    table: Any = None
    headings: Sequence[tuple[str, ...]] = ()
    """As they are written, before any age is taken out of them."""
    roles: Any = None
    values: dict[int, Any] = Factory(dict)
    rows: Any = None
    title: Any = None
    indicators: Any = None
    keys: dict[int | str, str] | None = None

    def named_measures(self) -> set[str]:
        """Those whose columns the user or a recipe has named."""
        return {found.measure for column, found in self.values.items() if column in self.roles.names}

    def cells(self) -> int:
        """How many values the reading has, or had in view when it stopped."""
        return len(self.table.lines if self.rows is None else self.rows) * len(self.values) if self.table else 0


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
    options: Any = None
    refusal: str = ""
    made: Made = Factory(Made)
    settings: dict[str, Any] = Factory(dict)
    """What the stages have found out, under the names that a recipe has for it."""
    measures: list[tuple[str, str, str]] = Factory(list)
    """Each measure that turned out to be another, or none; that other; and why."""
    units: dict[str, tuple[float, str]] = Factory(dict)
    """Each measure's unit, and what shows it."""

    def guess(self, text: str) -> None:
        self.warnings.append(Caution("guessed", text))

    def mistime(self, text: str) -> None:
        self.warnings.append(Caution("other-time", text))

    def tell(self, name: str) -> None:
        left_out = list(dict.fromkeys(f"'{heading}'" for heading in self.left_out))
        columns = [f"left out column{'s' * (len(left_out) > 1)} {listing(left_out, 5)}"] if left_out else []
        if self.inferred or columns:
            notice(f"Read {name}: {'; '.join([*dict.fromkeys(self.inferred), *columns])}.")
        if count := self.set_aside.total():
            labels = listing(map(_as_set_aside, self.set_aside), 4)
            notice(f"Set aside {count:,} row{'s' * (count > 1)} of {name}: {labels}.")
        for warning in dict.fromkeys(self.warnings):
            notice(warning)


def _as_set_aside(label: str) -> str:
    return f"those given to {option('relabel')}" if label == DROPPED else f"'{label}'"
