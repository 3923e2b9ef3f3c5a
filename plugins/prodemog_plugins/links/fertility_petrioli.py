"""Petrioli's link between two forces of reproduction (PARCO)."""

from typing import Any

import numpy as np

from prodemog_core import Array, RelationalLink, hookimpl
from prodemog_plugins.links.force_of_reproduction import log_force, share_from


def transform(share: Array, age: Array) -> Array:
    return -log_force(share, age)


def inverse(transformed: Array, age: Array) -> Array:
    return share_from(-transformed, age)


def between_gompertz_curves(base: dict[str, Array], target: dict[str, Array]) -> dict[str, Array]:
    base_level, level = (-np.log(np.log(curve["a"]) * np.log(curve["b"])) for curve in (base, target))
    b = np.log(target["b"]) / np.log(base["b"])
    return {"a": level - b * base_level, "b": b}


def linked_gompertz_curve(base: dict[str, Array], a: float, b: float, tfr: float | None = None) -> dict[str, Any]:
    force = (np.log(base["a"]) * np.log(base["b"])) ** b / np.exp(a)
    spread = base["b"] ** b
    return {"a": np.exp(force / np.log(spread)), "b": spread, "c": base["c"] if tfr is None else tfr}


@hookimpl
def prodemog_relational_links() -> list[RelationalLink]:
    return [
        RelationalLink(
            name="petrioli",
            subject="fertility",
            description="The logarithm of the inverse force of reproduction.",
            formula="g = ln(1/φ), φ = 2(R(x+h) − R(x))/(h·(R(x+h) + R(x)))",
            latex=r"g = \ln\frac{1}{\varphi}, \quad \varphi = \frac{2}{h}\,\frac{R(x+h) - R(x)}{R(x+h) + R(x)}",
            reference="Petrioli, Relational Methods in Demography (1996)",
            transform=transform,
            inverse=inverse,
            between_curves={"fertility.gompertz": between_gompertz_curves},
            linked_curves={"fertility.gompertz": linked_gompertz_curve},
        )
    ]
