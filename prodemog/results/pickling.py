"""Pickling for every result, though its tables and figures are closures and its curves may come from a notebook."""

import io
import pickle
from typing import Any

import cloudpickle

from prodemog_core.models.losses import LOSSES, Loss, as_loss
from prodemog_registry import default_registry


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, results: type) -> None:
        super().__init__(file)
        self.results = results

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, self.results):
            # As a plain object, since its own __reduce__ leads back here.
            return object.__new__, (type(thing),), vars(thing)
        if isinstance(thing, Loss) and LOSSES.get(thing.name) is thing:
            return as_loss, (thing.name,)
        return super().reducer_override(thing)


def packed(result: object, results: type) -> bytes:
    """`results` is the class of all the objects that are pickled in this way."""
    buffer = io.BytesIO()
    _Pickler(buffer, results).dump(result)
    return buffer.getvalue()


def unpacked(packed: bytes) -> Any:
    default_registry()  # Plugins bring subjects and measures, which a new process does not know yet.
    return pickle.loads(packed)
