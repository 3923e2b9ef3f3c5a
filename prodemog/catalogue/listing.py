"""What there is to use: models and example data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from prodemog.arguments.choices import Kind
from prodemog.example_data import EXAMPLES
from prodemog.output.columns import frame
from prodemog.results.result import Result
from prodemog_core.errors import notice
from prodemog_registry import default_registry
from prodemog_registry.catalogue import allowed_values, describe_entry
from prodemog_registry.registry import ModelName


def models(*, kind: Kind | None = None, subject: str | None = None, distribution: str | None = None) -> Result:
    """The installed models. Each plugin that failed to load is reported, and listed in the table `problems`."""
    registry = default_registry()
    described = [describe_entry(entry) for entry in registry.search(kind, subject, distribution)]
    for plugin in registry.problems:
        notice(f"Plugin {plugin.name} of {plugin.distribution} is not available. {plugin.error}")
    listed = {
        name: [each[name] for each in described] for name in ("kind", "subject", "name", "distribution", "description")
    }
    problems = {name: [getattr(each, name) for each in registry.problems] for name in ("distribution", "name", "error")}
    return Result("Models", {"models": lambda: frame(listed), "problems": lambda: frame(problems)})


def show(model: ModelName, *, kind: Kind | None = None) -> Result:
    """The parameters, settings, formula and source of a model, or of each model that has this name."""
    described = [describe_entry(entry) for entry in default_registry().matches(model, kind)]
    lines = [(each["kind"], each["full_name"], *line) for each in described for line in _lines(each) if any(line[1:])]
    table = dict(zip(("kind", "model", "item", "name", "text"), zip(*lines, strict=True), strict=True))
    title, formulas = ", ".join(dict.fromkeys(table["model"])), [each["latex"] for each in described]
    return Result(title, {"model": lambda: frame(table)}, formulas=formulas)


def examples() -> Result:
    """The schedules that ship with prodemog, printed by Luciano Petrioli. Any function takes them as "example:NAME"."""
    table = {"name": list(EXAMPLES), "description": [f"Italy. {text}" for text in EXAMPLES.values()]}
    return Result("Examples", {"examples": lambda: frame(table)})


def _lines(model: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    for item in ("description", "formula", "latex", "reference", "distribution"):
        yield item, "", model[item]
    for item in ("estimators", "components"):
        yield item, "", ", ".join(model.get(item, ()))
    for kind in ("parameter", "setting"):
        for item in model[f"{kind}s"]:
            yield kind, item["name"], item["meaning"] + (f" ({values})" if (values := allowed_values(item)) else "")
