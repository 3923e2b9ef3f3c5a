"""Carriere's second law."""

import numpy as np

from prodemog_contrib.mortality.parts import THREE_CAUSES, survivors_of_three_causes
from prodemog_core import Array, MortalityLaw, hookimpl


def survival(
    age: Array, p1: Array, m1: Array, s1: Array, p2: Array, m2: Array, s2: Array, m3: Array, s3: Array
) -> Array:
    youth = np.expm1(-np.exp((m2 - age) / s2)) / np.expm1(-np.exp(m2 / s2))
    return survivors_of_three_causes(age, youth, p1, m1, s1, p2, m3, s3)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="carriere-2",
            description=(
                "Survivors as a mixture of a Weibull law for childhood, an inverse Gompertz for youth and a "
                "Gompertz for ageing. The tail of youth's law outlives the others, so it understates the force at"
                " the oldest ages."
            ),
            formula=(
                "l(x) = p1·exp(−(x/m1)^(m1/s1)) + p2·Y + (1−p1−p2)·exp(exp(−m3/s3) − exp((x−m3)/s3)), Y = (1 − "
                "exp(−exp((m2−x)/s2)))/(1 − exp(−exp(m2/s2)))"
            ),
            latex=(
                r"l(x) = p_1 \exp(-(x/m_1)^{m_1/s_1}) + p_2 Y + (1-p_1-p_2) \exp(e^{-m_3/s_3} - e^{(x-m_3)/s_3}) "
                r"\\ Y = \frac{1 - \exp(-e^{(m_2-x)/s_2})}{1 - \exp(-e^{m_2/s_2})}"
            ),
            reference="Carriere (1992)",
            parameters=[*THREE_CAUSES],
            survival=survival,
            steep_infancy=True,
            whole_life=True,
        )
    ]
