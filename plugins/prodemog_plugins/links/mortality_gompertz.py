"""The link between two forces of mortality."""

import numpy as np

from prodemog_core import Array, RelationalLink, hookimpl


def transform(share: Array, age: Array) -> Array:
    return np.append(np.log(np.log(share[:-1] / share[1:]) / np.diff(age)), np.nan)


def inverse(transformed: Array, age: Array) -> Array:
    # The force is undefined only once nobody is left.
    force = np.where(np.isnan(transformed[:-1]), np.inf, np.exp(transformed[:-1]))
    return np.exp(-np.append(0, np.cumsum(force * np.diff(age))))


def between_gompertz_laws(base: dict[str, Array], target: dict[str, Array]) -> dict[str, Array]:
    base_level, level = (np.log(-np.log(law["a"]) * np.log(law["b"])) for law in (base, target))
    b = np.log(target["b"]) / np.log(base["b"])
    return {"a": level - b * base_level, "b": b}


@hookimpl
def prodemog_relational_links() -> list[RelationalLink]:
    return [
        RelationalLink(
            name="gompertz",
            subject="mortality",
            description="The logarithm of each interval's mean force of mortality.",
            formula="g = ln μ, μ = ln(l(x)/l(x+h))/h",
            latex=r"g = \ln\mu, \quad \mu = \frac{1}{h}\ln\frac{l(x)}{l(x+h)}",
            reference="Petrioli, Relational Methods in Demography (1996)",
            transform=transform,
            inverse=inverse,
            between_curves={"mortality.gompertz": between_gompertz_laws},
        )
    ]
