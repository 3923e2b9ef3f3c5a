"""Commands about the models themselves."""

import sys
from typing import Annotated

import typer

import prodemog
from prodemog.cli.printing import Output
from prodemog.cli.values import choice, flag, option
from prodemog.output.columns import frame
from prodemog.output.files import write_text
from prodemog_core.errors import notice
from prodemog_registry import check_plugin, default_registry, new_plugin

Kind = Annotated[
    str | None, option("KIND", "curve, relational-link, life-table-model, projector or forecaster.", "--kind")
]
Subject = Annotated[
    str | None, option("SUBJECT", "fertility, mortality, population, or that of a plugin.", "--subject")
]
ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A name, a full name such as mortality.gompertz, or a .py file.")
]


def models(
    destination: Output,
    kind: Kind = None,
    subject: Subject = None,
    distribution: Annotated[str | None, option("NAME", "Only the models of this package.")] = None,
    catalogue: Annotated[bool, flag("--catalogue", "Give all that the models declare, as JSON.")] = False,
) -> None:
    """List the installed models, and any broken plugins.

    Tables: models, problems. PRODEMOG_DISABLE=NAME,NAME switches off distributions or models.
    """
    if not catalogue:
        destination.emit(prodemog.models(kind=choice(kind), subject=subject, distribution=distribution))
    elif destination.output:
        write_text(destination.output, [".json"], (), default_registry().catalogue(kind, subject, distribution) + "\n")
    else:
        print(default_registry().catalogue(kind, subject, distribution))


def show(model: ModelName, destination: Output, kind: Kind = None) -> None:
    """A model's formula, parameters, settings and source."""
    destination.emit(prodemog.show(model, kind=choice(kind)))


def examples(destination: Output) -> None:
    """List the example data, to be used as example:NAME."""
    destination.emit(prodemog.examples())


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The model's name, such as my-curve.")],
    kind: Kind = None,
    subject: Subject = None,
    directory: Annotated[str, option("FOLDER", "Where to put the package's folder; here by default.")] = ".",
    by_age: Annotated[bool, flag("--by-age", "Start a projector from a cohort-component method.")] = False,
) -> None:
    """Write a small package that registers a working model, with its tests."""
    folder = new_plugin(name, kind=kind or "curve", subject=subject, directory=directory, by_age=by_age)
    print(folder)
    notice(
        f"Next: pip install -e {folder.as_posix() if folder.is_absolute() else './' + folder.as_posix()}, "
        f"then prodemog plugin check {name}"
    )


def check(model: ModelName, destination: Output, kind: Kind = None) -> None:
    """Test a model, or every model of a distribution, and say what to change. Exit status 1 if a check fails."""
    checks = check_plugin(model, kind=kind)
    table = frame(
        {name: [getattr(each, name) for each in checks] for name in ("kind", "model", "check", "status", "message")}
    )
    destination.emit(prodemog.Result("Checks", {"checks": table.copy}))
    if any(each.status == "failed" for each in checks):
        sys.exit(1)
