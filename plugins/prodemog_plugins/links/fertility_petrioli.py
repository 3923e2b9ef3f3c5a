"""Petrioli's link between two forces of reproduction (PARCO)."""

from prodemog_core import Array, RelationalLink, hookimpl
from prodemog_plugins.links.force_of_reproduction import log_force, share_from


def transform(share: Array, age: Array) -> Array:
    return -log_force(share, age)


def inverse(transformed: Array, age: Array) -> Array:
    return share_from(-transformed, age)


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
        )
    ]
