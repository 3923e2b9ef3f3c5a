"""How a check ends."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from prodemog_core.arrays import Array


class Fault(Exception):
    """The model fails the check. The message says what to change."""


class Remark(Exception):
    """The model passes, and there is something to say."""


class Inapplicable(Exception):
    """There is nothing to check."""


def shown(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {np.ravel(value)[0]:.5g}" for name, value in values.items())


def is_recovered(truth: Mapping[str, Any], found: Mapping[str, Any]) -> bool:
    return all(
        np.allclose(found[name], value, rtol=2e-3, atol=1e-6 * (np.abs(value) < 1e-30)) for name, value in truth.items()
    )


def require_recovered(truth: Mapping[str, Any], found: Mapping[str, Any], cure: str) -> None:
    if not is_recovered(truth, found):
        raise Fault(
            f"Exact data from {shown(truth)} were fitted as {shown({name: found[name] for name in truth})}. {cure}"
        )


def require_identifiable(names: list[str], slopes: Array) -> None:
    """`slopes` has a column for each parameter: how the model's values move with it."""
    norms = np.linalg.norm(slopes, axis=0)
    if not (norms > 0).all():
        raise Fault(f"{names[int(np.argmin(norms > 0))]} has no effect. Use it in the formula, or remove it.")
    _, singular, directions = np.linalg.svd(slopes / norms)
    if singular[-1] < 1e-6:
        tangled = ", ".join(name for name, share in zip(names, directions[-1], strict=True) if abs(share) > 0.05)
        raise Fault(f"No data can tell {tangled} apart: one can undo another. Merge them, or make one a Setting.")


def slopes_of(function: Any, values: Mapping[str, Any], names: list[str]) -> Array:
    """Central differences of `function(values)`, in proportion to each parameter's size."""
    columns = []
    for name in names:
        step = 1e-5 * (np.abs(values[name]) + (values[name] == 0))
        columns.append(
            np.ravel(function({**values, name: values[name] + step}) - function({**values, name: values[name] - step}))
        )
    return np.nan_to_num(np.column_stack(columns))
