"""What is public must keep working, so it changes only on purpose. Run this file to rewrite surface.txt."""

import importlib
import inspect
from pathlib import Path

import attrs
import typer

from prodemog.cli.app import app

PINNED = Path(__file__).with_name("surface.txt")
MODULES = [
    "prodemog",
    "prodemog.measures",
    "prodemog_core",
    "prodemog_registry",
    "prodemog_plugins",
    "prodemog_contrib",
]
# Of these classes only some members are promised, and their constructors are not.
MEMBERS = {
    "Schedules": "keys measure measures subject ages select take between gaps label table plot",
    "Result": "title tables figures schedules table plot write",
    "Fit": "model data parameters settings status formula rate rate_interval integral lmfit save select",
    "Comparison": "fits report save select by rank_by focus",
    "Projection": "report",
    "Forecast": "",
    "Backtest": "report",
    "History": "keys years ages rates exposure step sex place log_rates index",
    "Draws": "normal correlated walk",
    "Course": "points rates moved parameters cautions",
    "Observed": "age width rate exact_age survivors moments rate_at",
    "InputError": "",
    "CautionError": "codes",
}
# Of these the constructor is promised, with these members beside its fields.
MORE_MEMBERS = {
    "Ages": "single abridged start end width middle is_open label total_in",
    "Moments": "of",
    "Future": "totals",
    "Registry": "installed register disable search find catalogue problems",
}


def signature(function):
    arguments = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in arguments if each.name != "self"]
    return str(inspect.Signature(bare))


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name + (signature(thing) if inspect.isfunction(thing) else "")
        return
    yield name + ("" if thing.__name__ in MEMBERS else signature(thing))
    for member in (MEMBERS | MORE_MEMBERS).get(thing.__name__, "").split():
        assert hasattr(thing, member) or member == "fits" or member == "title" or member in attrs.fields_dict(thing)
        found = getattr(thing, member, None)
        yield f"{name}.{member}" + (signature(found) if inspect.isroutine(found) and callable(found) else "")


def commands(name, command):
    if hasattr(command, "commands"):
        for word, child in command.commands.items():
            yield from commands(f"{name} {word}", child)
    else:
        yield " ".join(
            [name, *(each.opts[0] if each.opts[0].startswith("-") else each.name.upper() for each in command.params)]
        )


def surface():
    modules = [importlib.import_module(name) for name in MODULES]
    lines = [
        line
        for each in modules
        for name in each.__all__
        for line in describe(f"{each.__name__}.{name}", getattr(each, name))
    ]
    return "\n".join([*lines, *commands("prodemog", typer.main.get_command(app))]) + "\n"


def test_the_public_surface_is_the_pinned_one():
    assert surface() == PINNED.read_text(encoding="utf-8")


if __name__ == "__main__":
    PINNED.write_text(surface(), encoding="utf-8")
