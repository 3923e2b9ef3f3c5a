"""Heligman and Pollard's fourth law."""

from prodemog_contrib.mortality.parts import AGEING, CHILDHOOD, HUMP, childhood, hump, senescence
from prodemog_core import Array, MortalityLaw, Parameter, hookimpl


def ageing(age: Array, G: Array, H: Array, K: Array) -> Array:
    return 1 / (1 + 1 / senescence(age**K, G, H))


def probability(
    age: Array, A: Array, B: Array, C: Array, D: Array, E: Array, F: Array, G: Array, H: Array, K: Array
) -> Array:
    return childhood(age, A, B, C) + hump(age, D, E, F) + ageing(age, G, H, K)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="heligman-pollard-4",
            description="The second law, with ageing on a power of age.",
            formula="q(x) = A^((x+B)^C) + D·exp(−E·(ln x − ln F)²) + G·H^(x^K)/(1 + G·H^(x^K)), at whole ages x",
            latex=r"q(x) = A^{(x+B)^C} + D \exp(-E\,(\ln x - \ln F)^2) + \frac{G\,H^{x^K}}{1 + G\,H^{x^K}}",
            reference="Heligman and Pollard (1980)",
            parameters=[
                *CHILDHOOD,
                *HUMP,
                AGEING[0],
                Parameter("H", "Their growth factor for each unit of x^K", lower=1, usual=(1.0001, 3)),
                Parameter("K", "Power of age", lower=0, linear=True, usual=(0.6, 2)),
            ],
            probability=probability,
            components={"Childhood": childhood, "Hump": hump, "Ageing": ageing},
            whole_life=True,
        )
    ]
