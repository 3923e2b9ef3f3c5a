"""What every command checks before its work: that no value is lost, and that its output can be given."""

import re
from typing import Any

from typer.core import TyperCommand

from prodemog.output.files import refuse_inputs
from prodemog_core.errors import InputError, choose

_WRITTEN = ("output", "plot", "report", "save")


def given_twice(what: str, first: str, second: str) -> InputError:
    return InputError(f"{what} takes one value, but is given '{first}' and '{second}'. Keep one of them.")


class Command(TyperCommand):
    """Lists with commas are joined. Any other option that takes one value refuses a second, where click drops one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        lists = []
        for option, values in self._values_of_options(args[:end]).items():
            if len(values) > 1 and not option.multiple:
                if "," not in (option.metavar or ""):
                    raise given_twice(option.opts[0], *values[:2])
                lists += [option.opts[0], ",".join(values)]
        return super().parse_args(ctx, [*args[:end], *lists, *args[end:]])

    def invoke(self, ctx: Any) -> Any:
        given = ctx.params
        if given.get("table") and self.tables:
            choose("table", given["table"], self.tables)
        values = [value for name, value in given.items() if name not in _WRITTEN]
        texts = [text for value in values for text in (value if isinstance(value, list | tuple) else [value])]
        for name in _WRITTEN:
            if given.get(name):
                refuse_inputs(given[name], [text for text in texts if isinstance(text, str)])
        return super().invoke(ctx)

    @property
    def tables(self) -> list[str]:
        """All that its result can have, as its help lists them."""
        found = re.search(r"Tables: ([^.]*)\.", self.help or "")
        return re.split(r",\s+", found[1]) if found else []

    def _values_of_options(self, arguments: list[str]) -> dict[Any, list[str]]:
        options = {name: each for each in self.params if not getattr(each, "is_flag", True) for name in each.opts}
        given: dict[Any, list[str]] = {}
        rest = iter(arguments)
        for argument in rest:
            name, equals, value = argument.partition("=")
            if name in options:
                value = value if equals else next(rest, "")
                given[options[name]] = list(dict.fromkeys([*given.get(options[name], ()), value]))
        return given
