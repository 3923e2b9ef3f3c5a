"""Warm starts are remembered: in this process, and between runs where a store has been given."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

import numpy as np

from prodemog_core.search.warm_starts import WarmStarts

_MOST_IN_MEMORY = 500
_MEMORY: dict[Any, WarmStarts | None] = {}


class Store(Protocol):
    """Plain data by key. It never raises."""

    def get(self, key: str) -> Any: ...
    def put(self, key: str, content: Any) -> None: ...


stores: list[Store] = []


def remembered(digest: str | None, identity: Any, solve: Callable[[], WarmStarts | None]) -> WarmStarts | None:
    """Without a `digest` of all that they depend on, they last only for the process, under `identity`."""
    if len(_MEMORY) >= _MOST_IN_MEMORY:
        _MEMORY.clear()
    if identity not in _MEMORY:
        if digest and digest not in _MEMORY:
            _MEMORY[digest] = _stored(digest, solve)
        _MEMORY[identity] = _MEMORY[digest] if digest else solve()
    return _MEMORY[identity]


def _stored(digest: str, solve: Callable[[], WarmStarts | None]) -> WarmStarts | None:
    for store in stores:
        with suppress(TypeError, ValueError, AttributeError):  # There is none, or it is not ours.
            values, kinks, signs = store.get(digest)
            return WarmStarts({name: np.array(each, float) for name, each in values.items()}, tuple(kinks), signs)
    if warm := solve():
        for store in stores:
            store.put(digest, [{name: each.tolist() for name, each in warm.values.items()}, warm.kinks, warm.signs])
    return warm
