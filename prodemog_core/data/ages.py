"""Age intervals."""

from __future__ import annotations

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from prodemog_core.arrays import Array, read_only
from prodemog_core.errors import InputError

OLDEST_AGE = 150


def _edges(values: ArrayLike) -> Array:
    edges = read_only(values)
    if edges.ndim != 1 or len(edges) < 2 or not np.isfinite(edges[:-1]).all() or not (np.diff(edges) > 0).all():
        raise InputError("Ages must be finite numbers in rising order; only the last interval may be open.")
    return edges


@frozen(eq=False, repr=False)
class Ages:
    """Intervals of exact age that follow one another, given by their edges. An infinite last edge is an open end."""

    edges: Array = field(converter=_edges)

    @classmethod
    def single(cls, first: float = 0, last: float = 110) -> Ages:
        """Single years from `first`, with an open interval at `last`."""
        return cls([*np.arange(first, last), last, np.inf])

    @classmethod
    def abridged(cls, last: float = 100) -> Ages:
        """0, 1-4, 5-9, ..., with an open interval at `last`."""
        return cls([0, 1, *np.arange(5, last, 5), last, np.inf])

    @property
    def start(self) -> Array:
        return self.edges[:-1]

    @property
    def end(self) -> Array:
        return self.edges[1:]

    @property
    def width(self) -> Array:
        return np.diff(self.edges)

    @property
    def middle(self) -> Array:
        return (self.start + self.end) / 2

    @property
    def is_open(self) -> bool:
        return bool(np.isinf(self.edges[-1]))

    def opened(self) -> Ages:
        """The same intervals, with the last taken as open."""
        return Ages([*self.start, np.inf])

    def single_years(self) -> Ages:
        """The single years that make up these closed intervals."""
        if (self.width % 1).any():
            raise InputError(f"Only groups of whole years can be split, not ages {self}.")
        return Ages(np.arange(self.edges[0], self.edges[-1] + 0.5))

    def part(self, first: int, stop: int) -> Ages:
        """The intervals at positions `first` to `stop - 1`."""
        return Ages(self.edges[first : stop + 1])

    def total_in(self, wider: Ages, amounts: Array) -> Array:
        """Amounts on these intervals (along the last axis), added up in wider ones that share their edges."""
        if not np.isin(wider.edges, self.edges).all():
            raise InputError(f"ages {self} cannot be added up into ages {wider}")
        positions = np.searchsorted(self.edges, wider.edges)
        return np.add.reduceat(amounts[..., : positions[-1]], positions[:-1], axis=-1)

    def label(self, position: int | np.integer) -> str:
        """An interval as people write it: 15, 15-19 or 85+."""
        start, end = self.edges[position % len(self)], self.edges[position % len(self) + 1]
        if np.isinf(end):
            return f"{start:g}+"
        return f"{start:g}" if end - start <= 1 else f"{start:g}-{end - 1:g}"

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ages) and np.array_equal(self.edges, other.edges)

    def __hash__(self) -> int:
        return hash(self.edges.tobytes())

    def __str__(self) -> str:
        labels = [self.label(position) for position in range(len(self))]
        return ", ".join(labels if len(labels) <= 5 else [*labels[:3], "…", labels[-1]])

    def __repr__(self) -> str:
        return f"Ages({self})"
