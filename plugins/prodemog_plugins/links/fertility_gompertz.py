"""The relational Gompertz model."""

import numpy as np

from prodemog_core import Array, RelationalLink, hookimpl
from prodemog_plugins.links.double_logarithm import between_weibulls, inverse, transform


def between_gompertz_curves(base: dict[str, Array], target: dict[str, Array]) -> dict[str, Array]:
    b = np.log(target["b"]) / np.log(base["b"])
    return {"a": np.log(-np.log(target["a"])) - b * np.log(-np.log(base["a"])), "b": b}


@hookimpl
def prodemog_relational_links() -> list[RelationalLink]:
    return [
        RelationalLink(
            name="gompertz",
            subject="fertility",
            description="The double logarithm of cumulated fertility. Gompertz and Weibull curves obey it exactly.",
            formula="g = ln ln(T/R)",
            latex=r"g = \ln\ln\frac{T}{R}",
            reference="Brass (1974), in the form of Petrioli, Relational Methods in Demography (1996)",
            transform=transform,
            inverse=inverse,
            between_curves={"fertility.gompertz": between_gompertz_curves, "fertility.weibull": between_weibulls},
        )
    ]
