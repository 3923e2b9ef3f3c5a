"""The link between two forces of reproduction, on Weibull's scale."""

from typing import Any

import numpy as np

from prodemog_core import Array, RelationalLink, Setting, hookimpl
from prodemog_plugins.links.force_of_reproduction import log_force, share_from


def axis(age: Array, upper: float) -> Array:
    """Each force belongs to the middle of its interval."""
    return np.log(upper - age - np.append(np.diff(age), np.nan) / 2)


def between_weibull_curves(base: dict[str, Array], target: dict[str, Array]) -> dict[str, Array]:
    b = (target["b"] - 1) / (base["b"] - 1)
    return {"a": np.log(target["a"] * target["b"]) - b * np.log(base["a"] * base["b"]), "b": b}


def linked_weibull_curve(base: dict[str, Array], a: float, b: float, tfr: float | None = None) -> dict[str, Any]:
    shape = 1 + b * (base["b"] - 1)
    return {"a": np.exp(a) * (base["a"] * base["b"]) ** b / shape, "b": shape, "c": base["c"] if tfr is None else tfr}


@hookimpl
def prodemog_relational_links() -> list[RelationalLink]:
    return [
        RelationalLink(
            name="weibull",
            subject="fertility",
            description="The logarithm of the force of reproduction: the B of petrioli, and the opposite A.",
            formula="g = ln φ, φ = 2(R(x+h) − R(x))/(h·(R(x+h) + R(x)))",
            latex=r"g = \ln\varphi, \quad \varphi = \frac{2}{h}\,\frac{R(x+h) - R(x)}{R(x+h) + R(x)}",
            reference="Petrioli, Relational Methods in Demography (1996)",
            transform=log_force,
            inverse=share_from,
            axis=axis,
            between_curves={"fertility.weibull": between_weibull_curves},
            linked_curves={"fertility.weibull": linked_weibull_curve},
            settings=[Setting("upper", "For two-lines: the transform is straight on ln(upper − x)", 55)],
        )
    ]
