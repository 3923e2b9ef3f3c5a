"""Heligman and Pollard's second law."""

from prodemog_contrib.mortality.parts import AGEING, CHILDHOOD, HUMP, childhood, hump, senescence
from prodemog_core import Array, MortalityLaw, hookimpl


def ageing(age: Array, G: Array, H: Array) -> Array:
    return 1 / (1 + 1 / senescence(age, G, H))


def probability(age: Array, A: Array, B: Array, C: Array, D: Array, E: Array, F: Array, G: Array, H: Array) -> Array:
    return childhood(age, A, B, C) + hump(age, D, E, F) + ageing(age, G, H)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="heligman-pollard-2",
            description="Heligman and Pollard's three parts as probabilities, the last of them logistic.",
            formula="q(x) = A^((x+B)^C) + D·exp(−E·(ln x − ln F)²) + G·H^x/(1 + G·H^x), at whole ages x",
            latex=r"q(x) = A^{(x+B)^C} + D \exp(-E\,(\ln x - \ln F)^2) + \frac{G\,H^x}{1 + G\,H^x}",
            reference="Heligman and Pollard (1980)",
            parameters=[*CHILDHOOD, *HUMP, *AGEING],
            probability=probability,
            components={"Childhood": childhood, "Hump": hump, "Ageing": ageing},
            whole_life=True,
        )
    ]
