"""An option of `read` that is given to another function is told where it belongs."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from prodemog.reading import read
from prodemog_core.errors import InputError

Arguments = ParamSpec("Arguments")
Given = TypeVar("Given")


class MisplacedError(InputError, TypeError):
    pass


def takes_data(function: Callable[Arguments, Given]) -> Callable[Arguments, Given]:
    of_reading = inspect.signature(read).parameters.keys() - inspect.signature(function).parameters.keys()

    @wraps(function)
    def checked(*arguments: Arguments.args, **named: Arguments.kwargs) -> Given:
        if misplaced := [name for name in named if name in of_reading]:
            given = ", ".join(f"{name}={named[name]!r:.40}" for name in misplaced)
            raise MisplacedError(
                f"{misplaced[0]}= says how to read the data, so it belongs to read: "
                f"give {function.__name__} the result of prodemog.read(data, {given})."
            )
        return function(*arguments, **named)

    return checked
