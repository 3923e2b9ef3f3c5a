"""An option that is given twice never loses a value."""

from typing import Any

from typer.core import TyperCommand

from prodemog_core.errors import InputError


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
