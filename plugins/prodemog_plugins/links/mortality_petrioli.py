"""Petrioli's link between two resistance functions."""

from scipy.special import expit, logit

from prodemog_core import Array, RelationalLink, hookimpl


def transform(share: Array, age: Array) -> Array:
    return logit(share)


def inverse(transformed: Array, age: Array) -> Array:
    return expit(transformed)


def linked_petr_law(base: dict[str, Array], a: Array, b: Array) -> dict[str, Array]:
    return {
        "p1": b * (base["p1"] - 1) + 1,
        "p2": b * (base["p2"] + 1) - 1,
        "p3": b * base["p3"],
        "p4": b * base["p4"],
        "p5": b * base["p5"] + a,
    }


@hookimpl
def prodemog_relational_links() -> list[RelationalLink]:
    return [
        RelationalLink(
            name="petrioli",
            subject="mortality",
            description="The logit of the survivors. A Petr law linked by it is again a Petr law.",
            formula="g = ln(r·(omega−x)/x) = ln(l/(1−l))",
            latex=r"g = \ln\frac{r\,(\omega-x)}{x} = \ln\frac{l}{1-l}",
            reference="Petrioli, Relational Methods in Demography (1996)",
            transform=transform,
            inverse=inverse,
            linked_curves={"mortality.petr": linked_petr_law},
        )
    ]
