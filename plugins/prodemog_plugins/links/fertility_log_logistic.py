"""Menchiari's link."""

import numpy as np
from scipy.special import expit, logit

from prodemog_core import Array, RelationalLink, hookimpl


def transform(share: Array, age: Array) -> Array:
    return -logit(share)


def inverse(transformed: Array, age: Array) -> Array:
    return expit(-transformed)


@hookimpl
def prodemog_relational_links() -> list[RelationalLink]:
    return [
        RelationalLink(
            name="log-logistic",
            subject="fertility",
            description="The logit of the fertility still to come.",
            formula="g = ln((T−R)/R)",
            latex=r"g = \ln\frac{T-R}{R}",
            reference="Menchiari, as given in Petrioli, Relational Methods in Demography (1996)",
            transform=transform,
            inverse=inverse,
            axis=lambda age: np.log(age),
        )
    ]
