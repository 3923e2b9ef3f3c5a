"""Brass's logit system."""

from scipy.special import expit, logit

from prodemog_core import Array, RelationalLink, Setting, hookimpl


def transform(share: Array, age: Array, scale: float) -> Array:
    return -scale * logit(share)


def inverse(transformed: Array, age: Array, scale: float) -> Array:
    return expit(-transformed / scale)


@hookimpl
def prodemog_relational_links() -> list[RelationalLink]:
    return [
        RelationalLink(
            name="brass",
            subject="mortality",
            description="The logit of the share who have died.",
            formula="g = scale·ln((1−l)/l)",
            latex=r"g = \mathrm{scale}\cdot\ln\frac{1-l}{l}",
            reference="Brass (1971), on the scale of Petrioli, Relational Methods in Demography (1996)",
            transform=transform,
            inverse=inverse,
            settings=[Setting("scale", "1 as in PRODEMOG, or 0.5 for Brass's own logit, which halves A", 1)],
        )
    ]
