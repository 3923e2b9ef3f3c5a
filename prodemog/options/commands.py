"""One declaration makes a function public, and makes its command."""

import inspect
import textwrap
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from attrs import frozen

from prodemog.options import shared
from prodemog.options.option import InPython, Option, Source
from prodemog_core import InputError, Schedules
from prodemog_core.errors import announce, held_cautions

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class MisplacedError(InputError, TypeError):
    pass


@frozen(eq=False)
class Command:
    name: str
    help: str
    options: Sequence[Option]
    run: Callable[[Any], Any]
    """From a `Request` to the result that is printed."""
    task: str = ""
    """Its heading in the list of commands."""
    tables: Sequence[str] = ()
    function: Any = None
    rehearsed_within: Sequence[str] | None = None
    """For long work, the keys that vary within one population."""


def public(
    *own: Option,
    task: str = "",
    tables: str = "",
    figures: str = "",
    has_figures: bool = False,
    remark: str = "",
    run: Callable[[Any], Any] = lambda request: request.call(),
    rehearsed_within: Sequence[str] | None = None,
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Check a function's arguments, complete its docstring, and gather the cautions of its result.

    Args:
        own: Its own options. Any other argument is the shared option of that name. An option that is no argument is
            for the command alone, and `run` takes it from the request.
        task: The heading under which its command is listed. Without one it has no command.
        tables, figures: The names of all that its result can have, with spaces between them.
        has_figures: It has some, though they cannot be named beforehand.
        remark: What the command's help adds to the first paragraph of the docstring.
    """

    def declared(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        known = shared.SHARED | {each.name: each for each in own}
        arguments = {name: known[name] for name in inspect.signature(function).parameters}
        checked, prose = _checked(function, arguments), inspect.cleandoc(function.__doc__ or "")
        names = [*tables.split(), "cautions"] if tables else []
        listed = {"Tables": names, "Figures": figures.split()}
        contents = " ".join(f"{kind}: {', '.join(each)}." for kind, each in listed.items() if each)
        gives_a_result = function.__annotations__["return"] != "Schedules"
        checked.__doc__ = _docstring(prose, arguments, contents if gives_a_result else "")
        options = [*arguments.values(), *(each for each in own if each.name not in arguments)]
        help = "\n\n".join(filter(None, [prose.partition("\n\n")[0], remark, contents]))
        name, flags = function.__name__.replace("_", "-"), _with_the_usual(options, has_figures or bool(figures))
        command = Command(name, help, flags, run, task, names, checked, rehearsed_within)
        vars(checked).update(options=arguments, command=command if task else None)
        return checked

    return declared


def _docstring(prose: str, arguments: dict[str, Option], contents: str) -> str:
    entries = [
        textwrap.fill(f"{name}: {each.help} {each.in_python}", 116, initial_indent=4 * " ", subsequent_indent=8 * " ")
        for name, each in arguments.items()
    ]
    listed = "\n".join(["Args:", *entries]) if entries else ""
    return "\n\n".join(filter(None, [prose, textwrap.fill(contents, 116, break_on_hyphens=False), listed]))


def _with_the_usual(options: Sequence[Option], has_figures: bool) -> list[Option]:
    """The command's own flags, then those for reading its data, for its output and for its workers."""
    flags = [each for each in options if not isinstance(each, InPython)]
    if any(isinstance(each, Source) for each in options):
        flags += shared.HOW_TO_READ
    flags += shared.PRINTING
    if has_figures:
        flags += shared.PLOTTING
    if shared.EXECUTOR in options:
        flags += shared.PARALLEL
    return list(dict.fromkeys(flags))


def _checked(function: Callable[Arguments, Returned], options: dict[str, Option]) -> Callable[Arguments, Returned]:
    of_reading = {each.name for each in shared.HOW_TO_READ} - options.keys()

    @wraps(function)
    def checked(*arguments: Arguments.args, **named: Arguments.kwargs) -> Returned:
        if misplaced := [name for name in named if name in of_reading]:
            example = ", ".join(f"{name}={named[name]!r:.40}" for name in misplaced)
            raise MisplacedError(
                f"{misplaced[0]}= says how to read the data, so it belongs to read: "
                f"give {function.__name__} the result of prodemog.read(data, {example})."
            )
        given = dict(zip(options, arguments, strict=False)) | named
        for name, each in options.items():
            each.validate(given.get(name))
        with held_cautions() as said:
            result: Any = function(*arguments, **named)
        if isinstance(result, Schedules):
            announce(said)
            return result  # type: ignore[return-value]
        result.add_cautions(said)
        announce(result.cautions)
        # Those of the inputs have been said already.
        inputs: list[Any] = [each for each in given.values() if _has_cautions(each)]
        result.add_cautions(caution for each in inputs for caution in each.cautions)
        return result.citing(*(each for each in inputs if not isinstance(each, Schedules)))

    return checked


def _has_cautions(given: Any) -> bool:
    """Schedules and results do. A data frame may have a column of that name, so the class is asked."""
    return isinstance(given, Schedules) or hasattr(type(given), "add_cautions")
