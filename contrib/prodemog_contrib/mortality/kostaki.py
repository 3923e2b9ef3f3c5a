"""Kostaki's law."""

import numpy as np

from prodemog_contrib.mortality.parts import AGEING, CHILDHOOD, HUMP, childhood, hump, senescence
from prodemog_core import Array, MortalityLaw, Parameter, hookimpl


def uneven_hump(age: Array, D: Array, E1: Array, E2: Array, F: Array) -> Array:
    return hump(age, D, np.where(age <= F, E1, E2) ** 2, F)


def probability(
    age: Array, A: Array, B: Array, C: Array, D: Array, E1: Array, E2: Array, F: Array, G: Array, H: Array
) -> Array:
    odds = childhood(age, A, B, C) + uneven_hump(age, D, E1, E2, F) + senescence(age, G, H)
    return 1 / (1 + 1 / odds)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="kostaki",
            description="Heligman and Pollard's law with a hump that rises and falls at different speeds.",
            formula=(
                "q(x)/(1 − q(x)) = A^((x+B)^C) + D·exp(−(e·(ln x − ln F))²) + G·H^x, e = E1 for x ≤ F and E2 "
                "above, at whole ages x"
            ),
            latex=(
                r"\frac{q(x)}{1-q(x)} = A^{(x+B)^C} + D \exp(-(e\,(\ln x - \ln F))^2) + G\,H^x \\ e = E_1 \text{ "
                r"for } x \le F, \quad e = E_2 \text{ above}"
            ),
            reference="Kostaki (1992)",
            parameters=[
                *CHILDHOOD,
                HUMP[0],
                Parameter("E1", "Steepness of the hump's rise", lower=0, usual=(0.7, 12)),
                Parameter("E2", "Steepness of its fall", lower=0, usual=(0.2, 7)),
                HUMP[2],
                *AGEING,
            ],
            probability=probability,
            components={"Childhood": childhood, "Hump": uneven_hump, "Ageing": senescence},
            whole_life=True,
        )
    ]
