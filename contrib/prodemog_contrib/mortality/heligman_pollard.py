"""Heligman and Pollard's law."""

from prodemog_contrib.mortality.parts import AGEING, CHILDHOOD, HUMP, childhood, hump, senescence
from prodemog_core import Array, MortalityLaw, hookimpl


def probability(age: Array, A: Array, B: Array, C: Array, D: Array, E: Array, F: Array, G: Array, H: Array) -> Array:
    odds = childhood(age, A, B, C) + hump(age, D, E, F) + senescence(age, G, H)
    return 1 / (1 + 1 / odds)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="heligman-pollard",
            description="The odds of dying within a year: childhood, a hump of young adults, and ageing.",
            formula="q(x)/(1 − q(x)) = A^((x+B)^C) + D·exp(−E·(ln x − ln F)²) + G·H^x, at whole ages x",
            latex=(
                r"\frac{q(x)}{1-q(x)} = A^{(x+B)^C} + D \exp(-E\,(\ln x - \ln F)^2) + G\,H^x, \quad x = 0, 1, 2, \ldots"
            ),
            reference="Heligman and Pollard (1980)",
            parameters=[*CHILDHOOD, *HUMP, *AGEING],
            probability=probability,
            components={"Childhood": childhood, "Hump": hump, "Ageing": senescence},
            whole_life=True,
        )
    ]
