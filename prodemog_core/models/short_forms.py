"""Curves that are made from something else: a plain function, or a curve whose settings are to be estimated."""

import inspect
import re
from collections.abc import Callable, Sequence
from functools import wraps
from numbers import Real
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.errors import InputError, unknown
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import takes
from prodemog_core.models.curves import AgeCurve, Curve
from prodemog_core.models.subjects import Subject


def name_of(function: Callable[..., Any]) -> str:
    own = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    return re.sub(r"[^\w-]", "", own).lstrip("-") or "function"


def curve_from(function: Callable[..., Any], subject: Subject, name: str | None = None) -> Curve:
    """Its first argument is the age, and the others are parameters. A default is a start, unless it is no number.

    What a `functools.partial` has given is held.
    """
    name = name or name_of(function)
    if isinstance(vectorised := function, np.vectorize):
        function = wraps(vectorised.pyfunc)(lambda age, /, **values: vectorised(age, **values))
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        arguments = []
    parameters = [
        Parameter(each.name, default=float(each.default) if isinstance(each.default, Real) else None)
        for each in arguments[1:]
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        and each.name not in getattr(function, "keywords", ())
        and (each.default is each.empty or (isinstance(each.default, Real) and not isinstance(each.default, bool)))
    ]
    if not parameters or inspect.isclass(function):
        raise InputError(f"{name} has no parameters to estimate. Write it as in: def {name}(age, a, b).")
    defaults = {item.name: item.default for item in parameters if item.default is not None}
    declared = {
        "parameters": parameters,
        "starts": (lambda observed: [defaults]) if defaults else None,
        "formula": getattr(function, "text", ""),
        "description": (inspect.getdoc(function) or "").partition("\n")[0] if inspect.isfunction(function) else "",
    }
    if subject.plain_curve is None:
        return AgeCurve(name, subject=subject, rate=function, **declared)  # type: ignore[arg-type]
    return subject.plain_curve(name, function, **declared)


def freed(curve: Curve, names: Sequence[str]) -> Curve:
    """With these settings as parameters. Most are ages at which the curve starts or ends, and so has a corner."""
    settings = {item.name: item for item in curve.settings}
    for name in names:
        if name in curve.parameter_names:
            raise InputError(f"{name} is a parameter of {curve.name}, so it is estimated already.")
        if name not in settings:
            raise unknown(f"setting of {curve.name}:", name, settings)
        if not is_freeable(curve, name):
            raise InputError(f"The setting {name} is no number in the formula of {curve.name}, so it cannot be freed.")
    added = [Parameter(name, settings[name].meaning, default=curve.values()[name] * 1.0, kink=True) for name in names]
    kept = [item for item in curve.settings if item.name not in names]
    return evolve(curve, parameters=[*curve.parameters, *added], settings=kept) if names else curve


def is_freeable(curve: Curve, name: str) -> bool:
    is_number = any(
        item.name == name and not item.choices and isinstance(item.default, Real) for item in curve.settings
    )
    return is_number and any(takes(formula, name) for formula in curve.formulas.values())
