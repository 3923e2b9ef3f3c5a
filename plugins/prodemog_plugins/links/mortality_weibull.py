"""The link between two cumulative forces of mortality."""

import numpy as np

from prodemog_core import RelationalLink, hookimpl
from prodemog_plugins.links.double_logarithm import between_weibulls, inverse, transform


@hookimpl
def prodemog_relational_links() -> list[RelationalLink]:
    return [
        RelationalLink(
            name="weibull",
            subject="mortality",
            description="The logarithm of the cumulative force of mortality; straight on ln x for a Weibull law.",
            formula="g = ln(−ln l)",
            latex=r"g = \ln(-\ln l)",
            reference="Petrioli, Relational Methods in Demography (1996)",
            transform=transform,
            inverse=inverse,
            axis=lambda age: np.log(age),
            between_curves={"mortality.weibull": between_weibulls},
        )
    ]
