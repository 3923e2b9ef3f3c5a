"""The `prodemog` command: a subcommand for each public function that declares one, and how it ends."""

import errno
import gc
import inspect
import io
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import prodemog
from prodemog.catalogue import PLUGIN_COMMANDS
from prodemog.options.commands import Command
from prodemog.options.option import EVERYDAY, REQUIRED, Option
from prodemog.results.result import data_result
from prodemog.terminal.request import Request, flags_of, given_twice
from prodemog_core import InputError, Schedules
from prodemog_core.errors import held_cautions
from prodemog_core.wording import addressing

COMMANDS: list[Command] = [each.command for each in vars(prodemog).values() if getattr(each, "command", None)]
_PLAIN: dict[str, Any] = {
    "rich_markup_mode": None,
    "add_completion": False,
    "no_args_is_help": True,
    "pretty_exceptions_enable": False,
}


def _write_sections(formatter: Any, sections: dict[str, list[tuple[str, str]]]) -> None:
    for heading, entries in sections.items():
        with formatter.section(heading):
            formatter.write_dl(entries)


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        tasks: dict[str, list[tuple[str, str]]] = {}
        for name, task in [*((each.name, each.task) for each in COMMANDS), ("plugin", "Models")]:
            tasks.setdefault(task, []).append((f"{name:14}", self.commands[name].get_short_help_str(100)))
        _write_sections(formatter, tasks)


class _Subcommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], EVERYDAY: []}
        for each in self.get_params(ctx):
            usual = "Arguments" if each.param_type_name == "argument" else EVERYDAY
            groups.setdefault(getattr(each, "rich_help_panel", None) or usual, []).append(each.get_help_record(ctx))  # type: ignore[arg-type]
        _write_sections(formatter, {heading: entries for heading, entries in groups.items() if entries})

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Lists with commas are joined. Any other single option refuses a second value, where click drops one."""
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


def _parameter(option: Option) -> inspect.Parameter:
    """The option as typer declares one."""
    kind: Any = list[str] if option.type is list else option.type if option.metavar else bool
    is_required, help = option.default is REQUIRED, option.help
    if option.default and type(option.default) in (str, int, float):
        help += f" By default {option.default}."
    if option.is_positional:
        declared = typer.Argument(metavar=option.metavar, help=help, show_default=False)
    else:
        help += " Repeatable." if option.type is list else ""
        look: dict[str, Any] = {"metavar": option.metavar or None, "rich_help_panel": option.group}
        declared = typer.Option(option.flag, help=help, show_default=False, **look)
    default = inspect.Parameter.empty if is_required else None if option.metavar else False
    annotation = Annotated[kind, declared]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _add(group: typer.Typer, command: Command) -> None:
    def run(context: typer.Context, **typed: Any) -> None:
        request = Request(command, typed, context.obj)
        with held_cautions():  # The result has those that still hold, and they are said below its table.
            result = command.run(request)
        if result is not None:
            request.output.emit(data_result(result) if isinstance(result, Schedules) else result)

    context = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    parameters = [context, *map(_parameter, flags_of(command).values())]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    group.command(command.name, cls=_Subcommand, help=command.help)(run)


_HELP = {"help_option_names": ["--help", "-h"], "max_content_width": 110}
app = typer.Typer(**_PLAIN, cls=_ByTask, context_settings=_HELP)
plugin = typer.Typer(**_PLAIN, help="Start a new model, or check one.")
for declared in COMMANDS:
    _add(app, declared)
for declared in PLUGIN_COMMANDS:
    _add(plugin, declared)
app.add_typer(plugin, name="plugin")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"prodemog {prodemog.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Fit, rank and use demographic models. DATA is a path, - for standard input, or example:NAME.

    Try: prodemog compare example:italy-1960
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit status 2 is bad input, 3 a caution under --strict, and 130 an interruption."""
    gc.set_threshold(50_000)  # The default has Python search for cycles all through the imports.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        with addressing(at_a_terminal=True):
            try:
                app(arguments, prog_name="prodemog", obj=sys.argv[1:] if arguments is None else arguments)
            finally:
                sys.stdout.flush()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains again as it exits.
        if error.errno == errno.EPIPE:
            sys.exit(141)
        print(f"Error: Cannot write the output: {error.strerror}.", file=sys.stderr)
        sys.exit(2)
