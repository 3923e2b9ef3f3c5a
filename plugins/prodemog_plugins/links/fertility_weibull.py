"""The link between two forces of reproduction, on Weibull's scale."""

import numpy as np

from prodemog_core import Array, RelationalLink, Setting, hookimpl
from prodemog_plugins.links.force_of_reproduction import log_force, share_from


def axis(age: Array, upper: float) -> Array:
    """Each force belongs to the middle of its interval."""
    return np.log(upper - age - np.append(np.diff(age), np.nan) / 2)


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
            settings=[Setting("upper", "For two-lines: the transform is straight on ln(upper − x)", 55)],
        )
    ]
