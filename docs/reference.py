"""The page of public functions and results, from their docstrings."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import prodemog
from prodemog import measures

INTRODUCTION = """# Python reference

**What does each function take and return?** `python docs/generate.py` writes this page from the docstrings.
`data` is a path, a data frame, a mapping of columns,
`Schedules`, or a result that is a set of schedules. For writing models, see [plugins](plugins.md).
"""
RESULTS = ("Result", "Fit", "Comparison", "Projection", "Forecast", "Backtest", "Schedules")


def signature(name: str, function: Any) -> str:
    """Without annotations, which name private types."""
    whole = inspect.signature(function)
    plain = [item.replace(annotation=item.empty) for item in whole.parameters.values() if item.name != "self"]
    return f"{name}{whole.replace(parameters=plain, return_annotation=whole.empty)}"


def described(item: Any) -> str:
    """The docstring, with its arguments as a list."""
    prose, _, rest = (inspect.getdoc(item) or "").partition("\nArgs:\n")
    arguments = re.sub(r"^    (\w[\w, ]*):", lambda found: f"- `{found[1]}`:", rest, flags=re.MULTILINE)
    return "\n\n".join(filter(None, [prose.strip(), re.sub(r"^ +", "  ", arguments, flags=re.MULTILINE)]))


def members(kind: type) -> Iterator[str]:
    for name, member in vars(kind).items():
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
            heading = signature(name, member) if inspect.isfunction(member) else name
            if member.__doc__:
                yield f"- `{heading}`: {' '.join(described(member).split())}"


def reference_page() -> str:
    public = {name: getattr(prodemog, name) for name in prodemog.__all__}
    functions = [
        f"### {name}\n\n`{signature(name, item)}`\n\n{described(item)}"
        for name, item in public.items()
        if inspect.isfunction(item)
    ]
    classes = [
        "\n\n".join(filter(None, [f"### {name}", described(public[name]), "\n".join(members(public[name]))]))
        for name in RESULTS
    ]
    everyday = [
        f"- `{signature(name, getattr(measures, name))}`: {' '.join(described(getattr(measures, name)).split())}"
        for name in measures.__all__
    ]
    sections = [
        "## Functions",
        *functions,
        "## Results and data",
        *classes,
        "## prodemog.measures",
        "\n".join(everyday),
    ]
    return INTRODUCTION + "\n" + "\n\n".join(sections) + "\n"
