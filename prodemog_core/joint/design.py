"""What the user asks the schedules to have in common, and the X that follows from their keys."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import define, field, frozen

from prodemog_core.arrays import Array, as_tuple
from prodemog_core.errors import InputError, unknown
from prodemog_core.fitting.curve_fit import key_numbers
from prodemog_core.wording import option

FEWEST_POOLED = 5
_DATES = ("year", "cohort", "decade")
_FINEST_GAP, _EVEN_KNOTS = 1 / 300, 60  # Of a key's range. Values that lie closer get so many even knots instead.


@frozen
class Term:
    key: str
    kind: str = ""
    """smooth, factor, or nothing for a key as it stands."""

    def __str__(self) -> str:
        return f"{self.kind}({self.key})" if self.kind else self.key


def terms_as_written(text: str) -> Iterator[Term]:
    """Whether or not they name keys."""
    for part in map(str.strip, text.split("+")):
        wrapped = re.fullmatch(r"(smooth|factor)\s*\(\s*(.*?)\s*\)", part)
        yield Term(wrapped[2], wrapped[1]) if wrapped else Term(part)


def terms_from(text: str, keys: Mapping[str, Array]) -> list[Term]:
    """From text such as education+smooth(year)."""
    known, terms = {name.lower(): name for name in keys}, []
    for term in terms_as_written(text):
        key = term.key
        if key.lower() in known:
            terms.append(Term(known[key.lower()], term.kind))
        elif not key or re.search(r"[()*:^~]", key):
            raise InputError(
                f"{option('depends')} takes keys joined by +, each alone or as smooth(KEY) or factor(KEY), not "
                f"'{text}'. For effects that differ between groups, see {option('within')}."
            )
        else:
            raise unknown("key", key, keys)
    return terms


@frozen(kw_only=True)
class Structure:
    """A parameter that is not named here is each schedule's own; or with `pool`, drawn towards the others'."""

    shared: tuple[str, ...] = field(default=(), converter=as_tuple)
    depends: Mapping[str, str] = field(factory=dict)
    pool: bool = False
    within: tuple[str, ...] = field(default=(), converter=as_tuple)

    def is_own(self, name: str) -> bool:
        """Whether it has a u."""
        return name not in self.shared and (self.pool or name not in self.depends)

    def is_joined(self, name: str) -> bool:
        """Whether it has an X."""
        return self.pool or not self.is_own(name)

    def may_be_pinned(self, name: str) -> bool:
        """Whether a bound that holds it in one schedule settles it: it is that schedule's alone, or the same in all."""
        return name in self.shared or not self.is_joined(name)


@frozen(eq=False)
class Roughness:
    """The sum of a smooth term's squared second differences is β[columns]′·matrix·β[columns]."""

    parameter: int
    columns: Array
    matrix: Array


@define(eq=False)
class Design:
    """X, without its zeros. Each schedule has a few slots, and each slot adds value·β[column] to one parameter."""

    names: Sequence[str]
    structure: Structure
    count: int
    labels: list[tuple[int, str]] = field(factory=list)
    """For each coefficient, its parameter and its term in words."""
    roughness: list[Roughness] = field(factory=list)
    given_penalty: Array | float = 0.0
    """On β, and not estimated."""
    _slots: list[tuple[int, Array, Array]] = field(factory=list)

    @classmethod
    def of(cls, structure: Structure, names: Sequence[str], keys: Mapping[str, Array], count: int) -> Design:
        design = cls(names, structure, count)
        for parameter, name in enumerate(names):
            if structure.is_joined(name):
                terms = terms_from(structure.depends[name], keys) if name in structure.depends else []
                design._add_parameter(parameter, terms, keys)
        return design

    def _add_parameter(self, parameter: int, terms: Sequence[Term], keys: Mapping[str, Array]) -> None:
        first, name = len(self.labels), self.names[parameter]
        columns = [_covariate(term, keys[term.key], name) for term in terms]
        dated = [f"{term}={each.min():g}" for term, each in zip(terms, columns, strict=True) if _is_date(term, each)]
        self._add(parameter, [f"intercept ({', '.join(dated)})" if dated else "intercept"], [(0, 1.0)])
        for number, (term, column) in enumerate(zip(terms, columns, strict=True)):
            if term.kind == "smooth":
                self._add_smooth(parameter, term, column)
            elif column.dtype.kind == "f" and not term.kind:
                self._add(parameter, [term.key], [(0, column - column.min() * _is_date(term, column))])
            else:
                levels, level = np.unique(column, return_inverse=True)
                self._add(parameter, [f"{term.key}={_text(each)}" for each in levels[1:]], [(level - 1, 1.0)])
            if number and not self._is_of_full_rank(first):
                earlier = " and ".join(map(str, terms[:number]))
                raise InputError(
                    f"The effect of {term} on {name} is confounded with that of {earlier}: in these schedules the one "
                    "follows from the other. Leave one out."
                )
        if self.structure.pool and (lacking := FEWEST_POOLED - 1 - self.spare[-1]) > 0:
            raise InputError(
                "Pooling learns from the schedules how much they differ, so it needs at least "
                f"{self.count + lacking}{f' with the terms of {name}' if terms else ''}, not {self.count}."
            )

    def _add(self, parameter: int, labels: Sequence[str], slots: Sequence[tuple[Array | int, Array | float]]) -> None:
        """Each slot counts its column among the new ones. The first level is the intercept's, and stands as −1."""
        for column, value in slots:
            columns = np.broadcast_to(column, self.count)
            self._slots.append((parameter, len(self.labels) + columns.clip(min=0), np.where(columns < 0, 0.0, value)))
        self.labels += [(parameter, label) for label in labels]

    def _add_smooth(self, parameter: int, term: Term, column: Array) -> None:
        knots = np.unique(column)
        if len(knots) < 3:
            raise InputError(f"{term} needs at least three values of {term.key}. For a line, give {term.key} alone.")
        if np.diff(knots).min() < _FINEST_GAP * np.ptp(knots):
            knots = np.linspace(knots[0], knots[-1], _EVEN_KNOTS)
        gaps = np.diff(knots) / np.diff(knots).mean()
        slopes = np.diff(np.eye(len(knots)), axis=0) / gaps[:, None]
        bends = (np.diff(slopes, axis=0) / np.sqrt((gaps[1:] + gaps[:-1]) / 2)[:, None])[:, 1:]
        self.roughness.append(Roughness(parameter, len(self.labels) + np.arange(len(knots) - 1), bends.T @ bends))
        place = np.interp(column, knots, np.arange(len(knots)))
        below = place.astype(int).clip(max=len(knots) - 2)
        slots = [(below - 1, 1 - (place - below)), (below, place - below)]
        self._add(parameter, [f"{term}={knot:g}" for knot in knots[1:]], slots)

    def _is_of_full_rank(self, first: int) -> bool:
        so_far = Design(self.names, self.structure, self.count, self.labels, self.roughness, 0.0, self._slots)
        unit = np.broadcast_to(np.eye(len(self.names)), (self.count, len(self.names), len(self.names)))
        matrix = (so_far.normal(unit) + so_far.penalty(np.ones(len(self.roughness))))[first:, first:]
        scale = np.diag(matrix) ** -0.5
        return bool(np.linalg.eigvalsh(matrix * scale * scale[:, None])[0] > 1e-11)

    @cached_property
    def own(self) -> Array:
        """The positions of the parameters that have a u."""
        return np.flatnonzero([self.structure.is_own(name) for name in self.names])

    @property
    def is_pooled(self) -> Array:
        """For each coefficient, whether its parameter is."""
        return np.isin([parameter for parameter, _ in self.labels], self.own)

    @property
    def spare(self) -> Array:
        """For each coefficient, how many schedules there are beyond its parameter's. A smooth term counts as a line."""
        owners = np.array([parameter for parameter, _ in self.labels])
        counts = np.bincount(owners)
        for each in self.roughness:
            counts[each.parameter] -= len(each.columns) - 1
        return self.count - counts[owners]

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        owner, columns, values = zip(*self._slots, strict=True)
        return np.array(owner), np.column_stack(columns), np.column_stack(values)

    def intercepts(self) -> Iterator[tuple[int, int]]:
        """Each joined parameter, with the first of its coefficients."""
        owners = [parameter for parameter, _ in self.labels]
        return ((parameter, owners.index(parameter)) for parameter in dict.fromkeys(owners))

    def times(self, coefficients: Array) -> Array:
        """X·β, by schedule and parameter."""
        owner, columns, values = self._arrays
        return (values * coefficients[columns]) @ np.eye(len(self.names))[owner]

    def transposed_times(self, vectors: Array) -> Array:
        """The sum of X′·vector over the schedules."""
        owner, columns, values = self._arrays
        return np.bincount(columns.ravel(), (values * vectors[:, owner]).ravel(), len(self.labels))

    def normal(self, matrices: Array) -> Array:
        """The sum of X′·matrix·X over the schedules."""
        (owner, columns, values), size = self._arrays, len(self.labels)
        cells = columns[:, :, None] * size + columns[:, None]
        products = matrices[:, owner[:, None], owner] * values[:, :, None] * values[:, None]
        return np.bincount(cells.ravel(), products.ravel(), size**2).reshape(size, size)

    def spread(self, covariance: Array) -> Array:
        """Each schedule's X·covariance·X′."""
        owner, columns, values = self._arrays
        by_slot = covariance[columns[:, :, None], columns[:, None]] * values[:, :, None] * values[:, None]
        gather = np.eye(len(self.names))[owner]
        return gather.T @ by_slot @ gather

    def penalty(self, weights: Array) -> Array:
        matrix = np.zeros((len(self.labels), len(self.labels)))
        for weight, each in zip(weights, self.roughness, strict=True):
            matrix[np.ix_(each.columns, each.columns)] = weight * each.matrix
        return matrix + self.given_penalty


def _is_date(term: Term, column: Array) -> bool:
    """A trend is measured from its first date, since the year 0 is of no interest."""
    return not term.kind and term.key.lower() in _DATES and column.dtype.kind == "f"


def _text(level: object) -> str:
    return f"{level:.12g}" if isinstance(level, float) else str(level)


def as_numbers(key: str, column: Array) -> Array | None:
    """A key's values, or None if they are labels. None of them may be missing."""
    texts = np.char.strip(column.astype(str))
    values, count = np.unique(texts, return_counts=True)
    if any("," in each for each in values) and all(re.fullmatch(r"[-+]?\d[\d.,]*", each) for each in values):
        if not any(re.fullmatch(r"[^.,]*,(\d{1,2}|\d{4,})", each) for each in values):
            raise InputError(f"The commas in {key} may mark decimals or thousands. Write its numbers without them.")
        values = np.char.replace(values, ",", ".")
    is_number = np.array([bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", each)) for each in values])
    is_missing = np.array([bool(re.fullmatch(r"|nan|n/?a|<na>|null|[-.:?…]+", each, re.IGNORECASE)) for each in values])
    if is_missing.any():
        raise InputError(
            f"{key} is missing in {count[is_missing].sum():,} of {len(column):,} schedules. Fill it in, or leave "
            f"those out with {option('select')}."
        )
    return key_numbers(texts) if is_number.all() else None


def _covariate(term: Term, column: Array, name: str) -> Array:
    numbers = as_numbers(term.key, column)
    values = column.astype(str) if numbers is None else numbers
    if len(np.unique(values)) == 1:
        raise InputError(f"{term.key} is {column[0]} in every schedule, so its effect on {name} cannot be estimated.")
    if term.kind == "smooth" and numbers is None:
        raise InputError(f"{term} needs numbers, but {term.key} has labels such as '{max(values)}'. Give it alone.")
    return values
