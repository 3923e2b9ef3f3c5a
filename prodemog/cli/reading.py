"""The options that say how to read data."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Annotated

import prodemog
from prodemog.arguments.data import as_base
from prodemog.cli.values import flag, named, option, selection
from prodemog.output.files import expanded
from prodemog.reading.advice import another_file
from prodemog.reading.front import read_as
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError

Base = Annotated[
    list[str] | None,
    option("KEY=VALUE|FILE", "The base: keys to pick it by, a file or standard to take it from, or both."),
]


@dataclass
class Reading:
    select: Annotated[list[str] | None, option("KEY=VALUE", "Keep these schedules. Repeatable.")] = None
    ages: Annotated[str | None, option("FIRST-LAST", "Keep these completed ages, as in 15-49 or 80+.")] = None
    measure: Annotated[
        str | None, option("NAME", "What the values are, or which to use: asfr, mx, qx, lx, population, ….")
    ] = None
    per: Annotated[str | None, option("N", "The unit of the rates, such as 1000; or group, for a cohort's births.")] = (
        None
    )
    sheet: Annotated[str | None, option("NAME", "A workbook's sheet: its name, its number, or all.")] = None
    column: Annotated[
        list[str] | None, option("NAME=HEADING", "Our name for a column; HEADING= drops one. Repeatable.")
    ] = None
    exposure: Annotated[list[str] | None, option("FILE", "Person-years to join to births or deaths. Repeatable.")] = (
        None
    )
    age_convention: Annotated[str | None, option("KIND", "completed, reached or middle.")] = None
    last_age: Annotated[str | None, option("KIND", "Whether the last age is open or closed.")] = None
    decimal: Annotated[str | None, option("MARK", "The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, option("NAME", "The text's encoding, such as cp1250.")] = None
    header: Annotated[str | None, option("N", "The header's line, or lines as in 4-5, or none.")] = None
    rows: Annotated[str | None, option("FIRST-LAST", "The lines that hold the data, as in 5-105 or 5-.")] = None
    relabel: Annotated[
        list[str] | None, option("OLD=NEW", "A new text for cells; OLD= sets a row aside. Repeatable.")
    ] = None
    birth_orders: Annotated[bool, flag("--birth-orders", "Read each birth order, with the key order.")] = False
    tfr: Annotated[str | None, option("N|FILE", "The TFR, to make rates of each age's share of the births.")] = None
    as_written: Annotated[bool, flag("--as-written", "In PRODEMOG's files, keep 0.1 as a number, and not as zero.")] = (
        False
    )

    def read(self, source: Sequence[str], expected: str | None = None, **use: bool) -> Schedules:
        """`expected` is what the values are if the file does not say."""
        return self._read(source, selection(self.select), self.ages, expected, **use)

    def read_with(
        self, source: Sequence[str], *choices: tuple[str, Sequence[str] | None], same_ages: bool = True
    ) -> list[Schedules | None]:
        """The selected data, then what each option such as --base picks, from the same file unless it names another.

        A pick keeps to --select in the keys that it does not name itself.
        """
        everything, selected = self._read(source, select=None, ages=None), selection(self.select)
        found: list[Schedules | None] = [prodemog.read(everything, select=selected, ages=self.ages)]
        for name, texts in choices:
            pick = picked(name, texts, everything, selected) if texts else None
            found.append(prodemog.read(pick, ages=self.ages) if pick and same_ages else pick)
        return found

    def _read(
        self,
        source: Sequence[str],
        select: dict[str, list[str]] | None,
        ages: str | None,
        expected: str | None = None,
        **use: bool,
    ) -> Schedules:
        columns = {name: heading or None for name, heading in named(self.column, "--column").items()}
        parsed = {"select": select or {}, "ages": ages, "columns": columns, "relabel": _relabelling(self.relabel)}
        others = {name: value for name, value in asdict(self).items() if name not in (*parsed, "column")}
        return read_as(source, expected, **parsed, **others, **use)


def _relabelling(texts: Sequence[str] | None) -> dict[str, str]:
    """Either label may hold a sign such as >=, which does not divide them."""
    pairs = [re.split(r"(?<![<>])=", text, maxsplit=1) for text in texts or ()]
    for pair in pairs:
        if len(pair) != 2 or not pair[0].strip():
            raise InputError(f"--relabel takes OLD=NEW, not '{'='.join(pair)}'.")
    if len({old for old, _ in pairs}) < len(pairs):
        raise InputError("--relabel gives a label more than once. Keep one new text for each.")
    return dict(pairs)


def picked(
    name: str,
    texts: Sequence[str],
    own: Schedules | None,
    selected: dict[str, list[str]],
) -> Schedules:
    files = [text for text in texts if "=" not in text or expanded(text).is_file()]
    if own is None and not files:
        raise InputError(f"{name} takes a file, and KEY=VALUE to choose within it.")
    wanted = selection([text for text in texts if text not in files], name)
    if files:
        data = prodemog.read([_base(file, own) for file in files], select=wanted)
        shared = {key: values for key, values in selected.items() if key in data.keys and len(set(data.keys[key])) > 1}
        return prodemog.read(data, select={key: values for key, values in shared.items() if key not in wanted})
    named_here = {key.lower() for key in wanted}
    return prodemog.read(
        own, select={key: values for key, values in selected.items() if key.lower() not in named_here} | wanted
    )


def _base(source: str, beside: Schedules | None) -> Schedules:
    with another_file():
        return as_base(source, beside)
