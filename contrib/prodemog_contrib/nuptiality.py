"""The share ever married by age: Coale and McNeil's curve, and Hernes's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, gammaincc, logit

from prodemog_core import AgeCurve, Ages, Array, Observed, Parameter, Schedules, Subject, hookimpl, schedules


def coale_mcneil(age: Array, mean: Any, sd: Any, C: Any) -> Array:
    return C * gammaincc(0.604, np.exp(-1.896 * ((age - mean) / sd + 0.805)))


def hernes(age: Array, A: Array, r: Array, C: Array) -> Array:
    return expit(logit(C) - A / r * np.exp(-r * (age - 15)))


def specimens() -> Schedules:
    """Made-up schedules, from early and universal marriage to late and rare."""
    ages = Ages(np.arange(15, 51))
    patterns = [(22, 4.5, 0.9), (18, 3.5, 0.98), (24, 4, 0.95), (27, 6, 0.85), (32, 7.5, 0.65)]
    shares = np.array([coale_mcneil(ages.middle, *pattern) for pattern in patterns])
    return schedules(ages, ever_married=shares, exposure=np.full(shares.shape, 1e3))


def figures(rate: Callable[..., Array]) -> dict[str, Array]:
    """Hajnal's singulate mean age at marriage is the years lived single by those who marry by 50."""
    by_50 = rate([50])[0]
    return {"married_by_50": by_50, "smam": 50 - rate(np.arange(0.125, 50, 0.25)).sum(axis=0) / 4 / by_50}


def cautions(observed: Observed, rate: Callable[..., Array]) -> dict[str, Array]:
    last_age = np.where(np.isnan(observed.rate), 0, observed.age).max(axis=0)
    ages, place = np.unique(last_age, return_inverse=True)
    reached = rate(ages)[place, np.arange(len(place))]
    return {"over a tenth of its marriages lie beyond the data, so C is a guess": reached < 0.9 * rate([100])[0]}


NUPTIALITY = Subject(
    "nuptiality",
    measure="ever_married",
    label="Share ever married",
    highest=1,
    complement="never_married",
    loss="binomial",
    specimens=specimens,
    figures=figures,
    cautions=cautions,
)


@hookimpl
def prodemog_curves() -> list[AgeCurve]:
    return [
        AgeCurve(
            name="coale-mcneil",
            subject=NUPTIALITY,
            description="One standard schedule of first marriages, shifted, stretched and scaled.",
            formula=(
                "G(x) = C·Q(0.604, exp(−1.896·((x−mean)/sd + 0.805))), "
                "Q the regularised upper incomplete gamma function"
            ),
            latex=(
                r"G(x) = C\,\frac{\Gamma(0.604, u)}{\Gamma(0.604)}, \quad "
                r"u = \exp\left(-1.896\left(\frac{x-\mathrm{mean}}{\mathrm{sd}} + 0.805\right)\right)"
            ),
            reference="Coale and McNeil (1972), in the form and with the constants of Rodríguez and Trussell (1980)",
            parameters=[
                Parameter("mean", "Mean age at first marriage", lower=0, usual=(12, 42)),
                Parameter("sd", "Its standard deviation", lower=0, usual=(1, 14)),
                Parameter("C", "Share who ever marry", lower=0, upper=1, linear=True),
            ],
            rate=coale_mcneil,
        ),
        AgeCurve(
            name="hernes",
            subject=NUPTIALITY,
            description="Marriage spreads from the married to the single, with a force that fades with age.",
            formula="logit G(x) = logit C − (A/r)·exp(−r·(x−15))",
            latex=r"\ln\frac{G(x)}{1-G(x)} = \ln\frac{C}{1-C} - \frac{A}{r}\exp(-r\,(x-15))",
            reference="Hernes (1972)",
            parameters=[
                Parameter("A", "Force of marriage at age 15", lower=0, usual=(0.05, 10)),
                Parameter("r", "Yearly fading of that force", lower=0, usual=(0.01, 0.5)),
                Parameter("C", "Share who ever marry", lower=0, upper=1, usual=(0.01, 0.9999)),
            ],
            rate=hernes,
        ),
    ]
