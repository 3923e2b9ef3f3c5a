"""A collection of schedules: arrays by age, plus key columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from prodemog_core.arrays import Array, as_tuple, read_only
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import COUNT_OF_RATE, MEASURES
from prodemog_core.errors import InputError, listing, notice, unknown
from prodemog_core.wording import option, printable

if TYPE_CHECKING:
    import pandas as pd


def _columns(columns: Mapping[str, ArrayLike]) -> Mapping[str, Array]:
    return {name: read_only(column, dtype=None) for name, column in columns.items()}


def _key_columns(columns: Mapping[str, ArrayLike]) -> Mapping[str, Array]:
    arrays = {name: np.atleast_1d(column) for name, column in columns.items()}
    return {name: read_only(array, object if array.dtype.kind == "U" else None) for name, array in arrays.items()}


@frozen(eq=False)
class Block:
    """The schedules of a collection that share their ages. Each array has a row per schedule and a column per age."""

    rows: Array
    ages: Ages
    values: Mapping[str, Array] = field(converter=_columns)

    def __getitem__(self, measure: str) -> Array:
        return self.values[measure]

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, positions: Array | slice) -> Block:
        return Block(self.rows[positions], self.ages, {name: array[positions] for name, array in self.values.items()})

    def part(self, first: int, stop: int) -> Block:
        """The same schedules at the ages in positions `first` to `stop - 1`."""
        values = {name: array[:, first:stop] for name, array in self.values.items()}
        return Block(self.rows, self.ages.part(first, stop), values)


@frozen(eq=False, repr=False)
class Schedules:
    """Schedules in standard units, made by `prodemog.read` or `schedules`. One schedule is a collection of one.

    A missing value is NaN. Schedules may differ in their ages; those that agree form a block.
    """

    keys: Mapping[str, Array] = field(converter=_key_columns)
    blocks: tuple[Block, ...] = field(converter=as_tuple)
    measure: str
    """The measure that functions work on, where the data hold several."""
    files: tuple[str, ...] = ()
    """The files that the data came from, so that no output is written over them."""
    left_out: tuple[str, ...] = ()
    """The headings of their columns of numbers that were not read."""
    cautions: tuple[Caution, ...] = ()
    """Those of their reading, which any result made from them keeps."""

    draws: ClassVar[list[Callable[..., Any]]] = []
    """The core draws nothing, so the front door puts its function here."""

    def __len__(self) -> int:
        return sum(len(block) for block in self.blocks)

    def __iter__(self) -> Iterator[Schedules]:
        """Each schedule in turn, as a collection of one."""
        places = {row: (block, position) for block in self.blocks for position, row in enumerate(block.rows.tolist())}
        for row, (block, position) in sorted(places.items()):
            alone = evolve(block.take(slice(position, position + 1)), rows=np.zeros(1, int))
            yield evolve(self, keys={name: column[row : row + 1] for name, column in self.keys.items()}, blocks=[alone])

    def __contains__(self, measure: str) -> bool:
        return measure in self.blocks[0].values

    def __getitem__(self, measure: str) -> Array:
        """One measure, with a row for each schedule. The schedules must share their ages."""
        if measure not in self:
            raise unknown("measure", measure, self.measures)
        return self._only_block()[measure]

    @property
    def ages(self) -> Ages:
        return self._only_block().ages

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(self.blocks[0].values)

    @property
    def subject(self) -> str | None:
        return MEASURES[self.measure].subject

    def _only_block(self) -> Block:
        if len(self.blocks) > 1:
            first, second = self.blocks[:2]
            raise InputError(
                f"The schedules differ in their ages: {self.label(first.rows[0])} has {first.ages}, and "
                f"{self.label(second.rows[0])} has {second.ages}. Select schedules that agree, "
                "or a common range of ages."
            )
        return self.blocks[0]

    def label(self, row: int | np.integer) -> str:
        """A schedule's name in messages: its keys."""
        return ", ".join(f"{name}={column[row]}" for name, column in self.keys.items()) or "the schedule"

    def take(self, rows: ArrayLike) -> Schedules:
        """The schedules at these positions, in this order."""
        chosen = np.arange(len(self))[np.atleast_1d(rows)]
        blocks = []
        for block in self.blocks:
            position = np.searchsorted(block.rows, chosen).clip(max=len(block) - 1)
            inside = np.flatnonzero(block.rows[position] == chosen)
            if len(inside):
                blocks.append(evolve(block.take(position[inside]), rows=inside))
        return evolve(self, keys={name: column[chosen] for name, column in self.keys.items()}, blocks=blocks)

    def where(self, /, **wanted: Any) -> Array:
        """The positions of the schedules with these keys. Each value is one value or a list; letter case is ignored."""
        chosen = np.ones(len(self), bool)
        names = {name.lower(): name for name in self.keys}
        for name, values in wanted.items():
            if name.lower() not in names:
                raise unknown("key", name, self.keys)
            column = self.keys[names[name.lower()]]
            texts = np.char.lower(column.astype(str))
            values = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
            matches = [_matching(column, texts, str(value).lower()) & chosen for value in values]
            for value, match in zip(values, matches, strict=True):
                if not match.any():
                    raise unknown(name, value, column[chosen])
            chosen &= np.any(matches, axis=0) if matches else False
        if not chosen.any():
            raise InputError("The selection is empty. Give at least one value for each key.")
        return np.flatnonzero(chosen)

    def select(self, /, **wanted: Any) -> Schedules:
        """The schedules with these keys, as in `data.select(country="ITA", year=[1960, 1965])`."""
        return self.take(self.where(**wanted))

    def between(self, first: float, last: float) -> Schedules:
        """The intervals that lie within completed ages `first` to `last`; 15 to 49 ends at exact age 50."""

        def cut(block: Block) -> Block:
            ages = block.ages
            # Survivors stand at an interval's start; an age reached in the year is centred on its number.
            end = ages.start if self.measure == "lx" else np.where(np.isinf(ages.end), ages.start, ages.end - 1)
            inside = np.flatnonzero((ages.start >= first - 0.5) & (end <= last))
            if not len(inside):
                raise InputError(f"{self.label(block.rows[0])} has no ages from {first:g} to {last:g}; it has {ages}.")
            return block.part(inside[0], inside[-1] + 1)

        return self.map(cut)

    def map(self, change: Callable[[Block], Block | list[Block]], measure: str | None = None) -> Schedules:
        """The schedules that `change` makes of each block, under the same keys. It may divide a block."""
        changed = [change(block) for block in self.blocks]
        blocks = [part for parts in changed for part in (parts if isinstance(parts, list) else [parts]) if len(part)]
        return evolve(self, blocks=merge_blocks(blocks), measure=measure or self.measure)

    def trimmed(self) -> Schedules:
        """Each schedule without the missing ages at its two ends."""

        def trim(block: Block) -> list[Block]:
            known = ~np.isnan(block[self.measure])
            spans = np.column_stack([known.argmax(axis=1), known.shape[1] - known[:, ::-1].argmax(axis=1)])
            return [block.take((spans == span).all(axis=1)).part(*span) for span in np.unique(spans, axis=0)]

        return self.map(trim) if any(np.isnan(block[self.measure]).any() for block in self.blocks) else self

    def each(self, figure: Callable[[Block], ArrayLike]) -> Array:
        """An array with a row for each schedule, computed block by block."""
        rows = np.concatenate([block.rows for block in self.blocks])
        return np.concatenate([figure(block) for block in self.blocks])[np.argsort(rows)]

    def summarise(self, figures: Callable[[Block], Mapping[str, Any]]) -> dict[str, Array]:
        """Columns with one figure for each schedule, computed block by block."""
        columns: dict[str, Array] = {}
        for block in self.blocks:
            for name, column in figures(block).items():
                text = np.asarray(column).dtype.kind in "OU"
                columns.setdefault(name, np.full(len(self), "", object) if text else np.full(len(self), np.nan))
                columns[name][block.rows] = column
        return columns

    def without(self, problems: Mapping[int, str]) -> Schedules:
        """Leave out the schedules that have a problem, and say so. It is an error if none is left."""
        if not problems:
            return self
        told = [f"{self.label(row)}: {problem}" for row, problem in sorted(problems.items())]
        if len(problems) == len(self):
            others = f" None of the {len(self):,} schedules can be used." if len(self) > 1 else ""
            raise InputError(f"Cannot use {told[0]}.{others}")
        notice(f"Left out {len(told):,} of {len(self):,} schedules: {listing([f'[{text}]' for text in told], 3)}.")
        return self.take(np.setdiff1d(np.arange(len(self)), list(problems)))

    def gaps(self, measure: str | None = None) -> dict[int, str]:
        """For each schedule that lacks a value, a sentence that says where."""
        measure = measure or self.measure
        problems = {}
        for block in self.blocks:
            missing = np.isnan(block[measure])
            for position in np.flatnonzero(missing.any(axis=1)):
                ages = listing([block.ages.label(age) for age in np.flatnonzero(missing[position])], 3)
                problems[int(block.rows[position])] = (
                    f"no {measure} at age {ages}; fill it in or narrow {option('ages')}"
                )
        return problems

    def gapless(self) -> Schedules:
        """The trimmed schedules, leaving out those that still lack a value."""
        trimmed = self.trimmed()
        return trimmed.without(trimmed.gaps())

    def require(self, *measures: str, purpose: str) -> None:
        """Refuse data that hold none of these measures."""
        if not any(measure in self for measure in measures):
            rates = ", or counts with their exposure" if {"asfr", "mx"} & set(measures) else ""
            likely = [rate for rate, count in COUNT_OF_RATE.items() if count in self and rate in measures] or measures
            raise InputError(
                f"{purpose} needs {' or '.join(measures)}{rates}, but the data hold {', '.join(self.measures)}."
                + offer_of(self.left_out, likely[0])
            )

    def table(self) -> pd.DataFrame:
        """A tidy table: the keys, age, width and the measures."""
        import pandas as pd

        rows = np.concatenate([np.repeat(block.rows, len(block.ages)) for block in self.blocks])
        order = np.argsort(rows, kind="stable")
        columns = {
            "age": [np.tile(block.ages.start, len(block)) for block in self.blocks],
            "width": [np.tile(block.ages.width, len(block)) for block in self.blocks],
            **{name: [block[name].ravel() for block in self.blocks] for name in self.measures},
        }
        table = {name: np.concatenate(parts)[order] for name, parts in columns.items()}
        if not (table["age"] % 1).any():
            table["age"] = table["age"].astype(int)
        keys = {key_name(name, table): column[rows[order]] for name, column in self.keys.items()}
        return pd.DataFrame(keys | table)

    def plot(self, name: str | None = None, ax: Any = None) -> Any:
        """Draw the figure "schedules" or, of several, "grid" on these axes or on new ones, and return them."""
        if not self.draws:
            raise InputError("Figures are drawn by the package prodemog. Import that first.")
        return self.draws[0](self, name, ax)

    def __repr__(self) -> str:
        keys = f" by {', '.join(self.keys)}" if self.keys else ""
        ages = self.ages if len(self.blocks) == 1 else f"of {len(self.blocks)} kinds"
        count = f"{len(self):,} schedule{'s' * (len(self) != 1)}"
        return printable(f"<{count} of {', '.join(self.measures)}{keys}; ages {ages}>")


def _matching(column: Array, texts: Array, value: str) -> Array:
    """A value that no key has may be a range of numbers, as 1990-2000, or a list, as a,b."""
    if (same := texts == value).any():
        return same
    if column.dtype.kind in "if" and (span := re.fullmatch(r"(\d+)[-–:](\d+)", value)):
        return (column >= int(span[1])) & (column <= int(span[2]))
    parts = [part.strip() for part in value.split(",")]
    return np.isin(texts, parts) & np.isin(parts, texts).all()


def offer_of(left_out: Sequence[str], measure: str) -> str:
    """A sentence that offers a column which was left out, for a measure that is lacking."""
    if not left_out:
        return ""
    return f" If it is in '{left_out[0]}', which was left out, give {option(columns={measure: left_out[0]})}."


def key_name(name: str, columns: Iterable[str]) -> str:
    """A key's column name in a table, kept clear of the table's own columns."""
    return f"{name}_key" if name in columns else name


def merge_blocks(blocks: Sequence[Block]) -> list[Block]:
    """One block for each set of ages, with its rows in order."""
    alike: dict[Ages, list[Block]] = {}
    for block in blocks:
        alike.setdefault(block.ages, []).append(block)
    merged = []
    for ages, parts in alike.items():
        if len(parts) == 1:
            merged.append(parts[0])
            continue
        rows = np.concatenate([part.rows for part in parts])
        values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0].values}
        merged.append(Block(rows, ages, values).take(np.argsort(rows)))
    return merged


def stack(parts: Sequence[Schedules], keys: Mapping[str, ArrayLike]) -> Schedules:
    """Collections of the same measures one after another, under new keys."""
    offsets = np.cumsum([0, *map(len, parts)])
    blocks = [
        evolve(b, rows=b.rows + offset) for part, offset in zip(parts, offsets, strict=False) for b in part.blocks
    ]
    return Schedules(keys, merge_blocks(blocks), parts[0].measure)
