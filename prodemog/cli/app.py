"""The `prodemog` command: its subcommands, and how it ends."""

import errno
import gc
import io
import os
import sys
from collections.abc import Callable
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import prodemog
from prodemog.cli import catalogue, curves, fertility, forecasts, mortality, populations, relational
from prodemog.cli.command import Command
from prodemog.cli.groups import with_groups
from prodemog.cli.printing import say_last
from prodemog_core.errors import InputError, held_cautions
from prodemog_core.wording import names_flags

_PLAIN = {"rich_markup_mode": None, "add_completion": False, "no_args_is_help": True, "pretty_exceptions_enable": False}

TASKS: dict[str, list[Callable[..., None]]] = {
    "Look at data": [catalogue.examples, curves.read, curves.describe],
    "Fit and rank curves": [curves.fit, curves.compare, curves.load],
    "Birth orders and parities": [fertility.parity, fertility.indirect],
    "Life tables": [mortality.life_table, mortality.model_table, mortality.decompose],
    "Fill in schedules": [curves.model_schedule, relational.graduate, relational.link, relational.complete],
    "The future": [forecasts.forecast, forecasts.backtest, forecasts.cohorts, populations.project, populations.stable],
    "Censuses": [populations.heaping, populations.smooth, populations.pyramid, populations.lexis],
    "Models": [catalogue.models, catalogue.show],
}


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for task, functions in TASKS.items():
            names = [function.__name__.replace("_", "-") for function in functions] + ["plugin"] * (task == "Models")
            with formatter.section(task):
                formatter.write_dl([(f"{name:14}", self.commands[name].get_short_help_str(100)) for name in names])


_HELP = {"help_option_names": ["--help", "-h"], "max_content_width": 110}
app = typer.Typer(**_PLAIN, cls=_ByTask, context_settings=_HELP)  # type: ignore[arg-type]
plugin = typer.Typer(**_PLAIN, help="Start a new model, or check one.")  # type: ignore[arg-type]

for command in chain.from_iterable(TASKS.values()):
    app.command(cls=Command)(with_groups(command))
plugin.command(cls=Command)(catalogue.new)
plugin.command(cls=Command)(with_groups(catalogue.check))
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


def _run(arguments: list[str] | None) -> None:
    try:
        with held_cautions() as cautions:
            app(arguments, prog_name="prodemog", obj=sys.argv[1:] if arguments is None else arguments)
    except SystemExit:
        sys.stdout.flush()
        say_last(cautions)
        raise


def main(arguments: list[str] | None = None) -> None:
    """Exit status 2 is bad input, and 130 an interruption."""
    gc.set_threshold(50_000)  # The default has Python search for cycles all through the imports.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    wording = names_flags.set(True)
    try:
        _run(arguments)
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
    finally:
        names_flags.reset(wording)
