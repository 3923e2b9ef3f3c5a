"""Ewbank, Gómez de León and Stoto's four-parameter extension of Brass's logit system."""

import numpy as np
from scipy.special import expit, exprel, logit

from prodemog_core import Array, Parameter, RelationalLink, hookimpl


def transform(share: Array, age: Array) -> Array:
    return -logit(share)


def inverse(transformed: Array, age: Array) -> Array:
    return expit(-transformed)


def reshape(transformed: Array, kappa: float, lambda_: float) -> Array:
    bent = transformed * exprel(np.where(transformed < 0, -kappa, lambda_) * transformed)
    return np.where(np.isinf(transformed), transformed, bent)


@hookimpl
def prodemog_relational_links() -> list[RelationalLink]:
    return [
        RelationalLink(
            name="ewbank",
            subject="mortality",
            description=(
                "Brass's link, with the base bent at young and at old ages. The logit is whole, as in brass, so a is "
                "twice the authors' alpha. The form is unconfirmed: we did not see the article."
            ),
            formula=(
                "g = ln((1−l)/l), g(target) = a + b·T, T = (1 − exp(−kappa·g))/kappa where the base has l ≥ ½, "
                "else (exp(lambda_·g) − 1)/lambda_"
            ),
            latex=(
                r"g = \ln\frac{1-l}{l}, \quad g_\mathrm{target} = a + b\,T \\ "
                r"T = \begin{cases} (1-\exp(-\kappa g))/\kappa & \text{where the base has } l \ge 1/2 \\ "
                r"(\exp(\lambda g)-1)/\lambda & \text{elsewhere} \end{cases}"
            ),
            reference="Ewbank, Gómez de León and Stoto (1983)",
            parameters=[
                Parameter("a", "Level (A)", default=0),
                Parameter("b", "Slope (B)", lower=0, linear=True, default=1),
                Parameter("kappa", "Bend at young ages", default=0),
                Parameter("lambda_", "Bend at old ages", default=0),
            ],
            transform=transform,
            inverse=inverse,
            reshape=reshape,
        )
    ]
