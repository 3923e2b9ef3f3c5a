"""The transform ln(−ln share), shared by the Gompertz link of fertility and the Weibull link of mortality."""

import numpy as np

from prodemog_core import Array


def transform(share: Array, age: Array) -> Array:
    return np.log(-np.log(share))


def inverse(transformed: Array, age: Array) -> Array:
    return np.exp(-np.exp(transformed))


def between_weibulls(base: dict[str, Array], target: dict[str, Array]) -> dict[str, Array]:
    """The link between two shares of the form exp(−a·y^b), on one y."""
    b = target["b"] / base["b"]
    return {"a": np.log(target["a"]) - b * np.log(base["a"]), "b": b}
