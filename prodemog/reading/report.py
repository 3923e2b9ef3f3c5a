"""What the user is told about a reading."""

from collections import Counter

from attrs import Factory, define

from prodemog.reading.vocabulary.numerals import DROPPED
from prodemog_core.errors import listing, notice
from prodemog_core.wording import option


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
    warnings: list[str] = Factory(list)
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
