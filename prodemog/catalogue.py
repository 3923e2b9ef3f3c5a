"""What there is to use: models and example data; and the commands that start or check a plugin."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import Any, Literal

from prodemog.example_data import EXAMPLES
from prodemog.options.commands import Command, public
from prodemog.options.option import Option, argument, switch
from prodemog.options.shared import PRINTING
from prodemog.output.columns import frame
from prodemog.output.files import write_text
from prodemog.results.result import Result
from prodemog.terminal.request import Request
from prodemog_core.errors import notice
from prodemog_core.wording import quoted
from prodemog_registry import check_plugin, default_registry, new_plugin
from prodemog_registry.catalogue import allowed_values, describe_entry
from prodemog_registry.registry import ModelName

Kind = Literal["curve", "relational-link", "life-table-model", "projector", "forecaster"]
KIND = Option("kind", "KIND", "curve, relational-link, life-table-model, projector or forecaster.")
SUBJECT = Option("subject", "SUBJECT", "fertility, mortality, population, or that of a plugin.")
MODEL = argument("model", "MODEL", "A name, a full name such as mortality.gompertz, PACKAGE:NAME, or a .py file.")
_OF_A_NEW_PLUGIN = (
    argument("name", "NAME", "The model's name, such as my-curve."),
    KIND,
    SUBJECT,
    Option("directory", "FOLDER", "Where to put the package's folder; here by default."),
    switch("by_age", "Start a projector from a cohort-component method."),
)


def _list_models(request: Request) -> Result | None:
    if not request.given.pop("catalogue", False):
        return request.call()
    text = default_registry().catalogue(**request.given)
    if request.output.output:
        write_text(request.output.output, [".json"], (), text + "\n")
    else:
        print(text)
    return None


@public(
    KIND,
    SUBJECT,
    Option("distribution", "NAME", "Only the models of this package."),
    switch("catalogue", "Give all that the models declare, as JSON."),
    task="Models",
    tables="models problems",
    remark="PRODEMOG_DISABLE=NAME,NAME switches off distributions or models.",
    run=_list_models,
)
def models(*, kind: Kind | None = None, subject: str | None = None, distribution: str | None = None) -> Result:
    """List the installed models, and any broken plugins.

    Each plugin that failed to load is reported, and listed in the table problems.
    """
    registry = default_registry()
    described = [describe_entry(entry) for entry in registry.search(kind, subject, distribution)]
    for plugin in registry.problems:
        notice(f"Plugin {plugin.name} of {plugin.distribution} is not available. {plugin.error}")
    listed = {
        name: [each[name] for each in described] for name in ("kind", "subject", "name", "distribution", "description")
    }
    problems = {name: [getattr(each, name) for each in registry.problems] for name in ("distribution", "name", "error")}
    return Result("Models", {"models": lambda: frame(listed), "problems": lambda: frame(problems)})


@public(MODEL, KIND, task="Models", tables="model")
def show(model: ModelName, *, kind: Kind | None = None) -> Result:
    """A model's formula, parameters, settings and source.

    If several models have the name, each is shown.
    """
    described = [describe_entry(entry) for entry in default_registry().matches(model, kind)]
    lines = [(each["kind"], each["full_name"], *line) for each in described for line in _lines(each) if any(line[1:])]
    table = dict(zip(("kind", "model", "item", "name", "text"), zip(*lines, strict=True), strict=True))
    title, formulas = ", ".join(dict.fromkeys(table["model"])), [each["latex"] for each in described]
    return Result(title, {"model": lambda: frame(table)}, formulas=formulas)


@public(task="Look at data", tables="examples")
def examples() -> Result:
    """List the example data, to be used as example:NAME.

    They are schedules that Luciano Petrioli printed.
    """
    table = {"name": list(EXAMPLES), "description": [f"Italy. {text}" for text in EXAMPLES.values()]}
    return Result("Examples", {"examples": lambda: frame(table)})


def _lines(model: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    for item in ("description", "formula", "latex", "reference", "distribution"):
        yield item, "", model[item]
    for item in ("estimators", "components", "aliases", "sexes"):
        yield item, "", ", ".join(model.get(item, ()))
    if model.get("from_age"):
        yield "from_age", "", f"{model['from_age']:g}"
    for kind in ("parameter", "setting"):
        for item in model[f"{kind}s"]:
            yield kind, item["name"], item["meaning"] + (f" ({values})" if (values := allowed_values(item)) else "")


def _new(request: Request) -> None:
    folder = new_plugin(**request.given)
    print(folder)
    where = folder.as_posix() if folder.is_absolute() else f"./{folder.as_posix()}"
    notice(f"Next: pip install -e {quoted(where)}, then prodemog plugin check {request.given['name']}")


def _check(request: Request) -> None:
    checks = check_plugin(request.given["model"], kind=request.given.get("kind"))
    columns = {
        name: [getattr(each, name) for each in checks] for name in ("kind", "model", "check", "status", "message")
    }
    request.output.emit(Result("Checks", {"checks": frame(columns).copy}))
    if any(each.status == "failed" for each in checks):
        sys.exit(1)


PLUGIN_COMMANDS = (
    Command("new", "Write a small package that registers a working model, with its tests.", _OF_A_NEW_PLUGIN, _new),
    Command(
        "check",
        "Test a model, or every model of a distribution, and say what to change. Exit status 1 if a check fails.",
        (MODEL, KIND, *PRINTING),
        _check,
    ),
)
