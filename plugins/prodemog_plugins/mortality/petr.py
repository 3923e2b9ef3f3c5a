"""Petrioli's law of mortality, for the whole of life."""

import numpy as np

from prodemog_core import (
    Array,
    InputError,
    MortalityLaw,
    Observed,
    Parameter,
    Setting,
    hookimpl,
    regress,
    resistance,
    resistance_peak,
)
from prodemog_plugins.resistance_curve import FIXED_AGES, NAMES, hazard, survival, terms, through


def initial(observed: Observed, omega: float) -> dict[str, Array]:
    """ln r is linear in the parameters."""
    assert observed.survivors is not None
    log_resistance = np.log(resistance(observed.exact_age, observed.survivors, omega))
    p5, *others = regress(log_resistance, *terms(observed.exact_age, omega)[:4])
    return dict(zip(NAMES, [*others, p5], strict=True))


def starts(observed: Observed) -> list[dict[str, float]]:
    """Survivors that rise somewhere have no logarithm of their rates, so add laws whose survivors do not."""
    return [
        {"p1": 0.8, "p2": 3.0, "p3": 0.0, "p4": 0.02, "p5": -15.0},
        {"p1": 0.9, "p2": 0.0, "p3": -0.0008, "p4": 0.0, "p5": 0.5},
        {"p1": 0.96, "p2": 2.2, "p3": -0.0004, "p4": 0.036, "p5": -11.0},
    ]


def fixed_points(observed: Observed, omega: float, xm: float | None, peak: float | None) -> dict[str, Array]:
    assert observed.survivors is not None
    age = observed.exact_age.ravel()
    if not np.isin([0, *FIXED_AGES], age).all():
        raise InputError("fixed points need survivors at ages 0, 1, 10 and 75; use the fit estimator")
    values = resistance(observed.exact_age, observed.survivors, omega)
    observed_xm, observed_peak = resistance_peak(observed.exact_age, observed.survivors, omega)
    peak_age = observed_xm if xm is None else np.full_like(observed_xm, xm)
    return through(np.log(values[np.isin(age, FIXED_AGES)]), peak_age, np.log(peak or observed_peak), omega)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="petr",
            description="Survivors from Petrioli's resistance function r(x), from birth to age omega.",
            formula="l(x) = 1/(1 + x/((omega−x)·r(x))), r(x) = x^p1·(omega−x)^p2·exp(p3·x² + p4·x + p5)",
            latex=(
                r"l(x) = \left(1 + \frac{x}{(\omega-x)\,r(x)}\right)^{-1}, \quad "
                r"r(x) = x^{p_1}(\omega-x)^{p_2}\exp(p_3 x^2 + p_4 x + p_5)"
            ),
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter(
                    "p1", "Power of age: childhood. Above 1, survivors would rise from birth", upper=1, linear=True
                ),
                Parameter("p2", "Power of the years left to omega: old age"),
                Parameter("p3", "Coefficient of age squared"),
                Parameter("p4", "Coefficient of age"),
                Parameter("p5", "Level"),
            ],
            settings=[
                Setting("omega", "Age at which life ends", 110),
                Setting("xm", "For fixed-points: the age of greatest resistance, if not the data's", None),
                Setting("peak", "For fixed-points: the greatest resistance, if not the data's", None),
            ],
            survival=survival,
            hazard=hazard,
            initial=initial,
            starts=starts,
            estimators={"moments": initial, "fixed-points": fixed_points},
            steep_infancy=True,
            whole_life=True,
        )
    ]
