"""An option of `read` that is given to another function is told where it belongs."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prodemog.reading import read
from prodemog.results.result import Result
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, announce, held_cautions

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
        with held_cautions() as said:
            result: Any = function(*arguments, **named)
        result.add_cautions(said)
        announce(result.cautions)
        # Those of the inputs have been said already.
        inputs = [each for each in (*arguments, *named.values()) if isinstance(each, Result | Schedules)]
        result.add_cautions(caution for each in inputs for caution in each.cautions)
        return result

    return checked
