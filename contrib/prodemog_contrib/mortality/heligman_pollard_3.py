"""Heligman and Pollard's third law."""

from prodemog_contrib.mortality.parts import AGEING, CHILDHOOD, HUMP, childhood, hump, senescence
from prodemog_core import Array, MortalityLaw, Parameter, hookimpl


def ageing(age: Array, G: Array, H: Array, K: Array) -> Array:
    return 1 / (K + 1 / senescence(age, G, H))


def probability(
    age: Array, A: Array, B: Array, C: Array, D: Array, E: Array, F: Array, G: Array, H: Array, K: Array
) -> Array:
    return childhood(age, A, B, C) + hump(age, D, E, F) + ageing(age, G, H, K)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="heligman-pollard-3",
            description="The second law, with a free plateau in old age.",
            formula="q(x) = A^((x+B)^C) + D·exp(−E·(ln x − ln F)²) + G·H^x/(1 + K·G·H^x), at whole ages x",
            latex=r"q(x) = A^{(x+B)^C} + D \exp(-E\,(\ln x - \ln F)^2) + \frac{G\,H^x}{1 + K\,G\,H^x}",
            reference="Heligman and Pollard (1980)",
            parameters=[
                *CHILDHOOD,
                *HUMP,
                *AGEING,
                Parameter("K", "One over the plateau of q", lower=0, linear=True, usual=(0, 5)),
            ],
            probability=probability,
            components={"Childhood": childhood, "Hump": hump, "Ageing": ageing},
            whole_life=True,
        )
    ]
