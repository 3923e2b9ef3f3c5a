"""Migration by age, and Rogers and Castro's model schedules of it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from prodemog_core import AgeCurve, Ages, Array, Observed, Parameter, Schedules, Subject, hookimpl, schedules


def wave(age: Array, height: Any, fall: Any, place: Any, rise: Any) -> Array:
    return height * np.exp(-fall * (age - place) - np.exp(-rise * (age - place)))


def childhood(age: Array, a1: Any, alpha1: Any) -> Array:
    return a1 * np.exp(-alpha1 * age)


def labour(age: Array, a2: Any, alpha2: Any, mu2: Any, lambda2: Any) -> Array:
    return wave(age, a2, alpha2, mu2, lambda2)


def retirement(age: Array, a3: Any, alpha3: Any, mu3: Any, lambda3: Any) -> Array:
    return wave(age, a3, alpha3, mu3, lambda3)


def old_age(age: Array, a4: Any, lambda4: Any) -> Array:
    return a4 * np.exp(lambda4 * age)


def constant(age: Array, c: Array) -> Array:
    return c * np.ones_like(age)


def rate(
    age: Array, a1: Array, alpha1: Array, a2: Array, alpha2: Array, mu2: Array, lambda2: Array, c: Array, **later: Array
) -> Array:
    total = childhood(age, a1, alpha1) + labour(age, a2, alpha2, mu2, lambda2) + c
    if "a3" in later:
        total = total + retirement(age, later["a3"], later["alpha3"], later["mu3"], later["lambda3"])
    return total + old_age(age, later["a4"], later["lambda4"]) if "a4" in later else total


def specimens() -> Schedules:
    """Made-up schedules around the standard one, with each mixture of an early or late peak and the later parts."""
    ages = Ages(np.arange(91))
    age = ages.middle
    rates = np.array(
        [
            level * (childhood(age, 0.02, 0.1) + labour(age, 0.06, *peak) + 0.003 + later)
            for level, peak in ((1.0, (0.1, 20, 0.4)), (0.4, (0.17, 23, 0.25)), (3.0, (0.07, 18, 1.0)))
            for later in (
                wave(age, 0.002, 0.05, 40, 0.2) - 2e-5 * age,
                retirement(age, 0.015, 0.2, 63, 0.25),
                old_age(age, 2e-5, 0.07),
                retirement(age, 0.008, 0.12, 58, 0.5) + old_age(age, 1e-6, 0.1),
            )
        ]
    )
    return schedules(ages, migration_rate=rates, exposure=np.full(rates.shape, 1e4))


def figures(rate: Callable[..., Array]) -> dict[str, Array]:
    young = np.arange(12, 45, 0.05)
    return {
        "gmr_0_to_90": rate(np.arange(0.25, 90, 0.5)).sum(axis=0) / 2,
        "peak_age": young[rate(young).argmax(axis=0)],
    }


def cautions(observed: Observed, rate: Callable[..., Array]) -> dict[str, Array]:
    given = np.nansum(observed.rate * observed.width, axis=0)
    fitted = np.where(np.isnan(observed.rate), 0, rate(observed.age) * observed.width).sum(axis=0)
    peak_age = figures(rate)["peak_age"]
    return {
        "its total differs from the data's by over a tenth": np.abs(fitted / given - 1) > 0.1,
        "it has no peak of young adults between ages 15 and 40": (peak_age < 15) | (peak_age > 40),
    }


MIGRATION = Subject(
    "migration",
    measure="migration_rate",
    label="Migrants per person",
    count="migrants",
    specimens=specimens,
    figures=figures,
    cautions=cautions,
)
BASIC = [
    Parameter("a1", "Height of childhood migration", lower=0, usual=(1e-5, 1)),
    Parameter("alpha1", "Its fall with age", lower=0, usual=(0.01, 1)),
    Parameter("a2", "Height of the labour peak", lower=0, usual=(1e-5, 3)),
    Parameter("alpha2", "Fall after the labour peak", lower=0, usual=(0.01, 0.6)),
    Parameter("mu2", "Age that places the labour peak", usual=(12, 38)),
    Parameter("lambda2", "Rise to the labour peak", lower=0, usual=(0.05, 3)),
]
RETIREMENT = [
    Parameter("a3", "Height of the retirement peak", lower=0, usual=(1e-6, 1)),
    Parameter("alpha3", "Fall after the retirement peak", lower=0, usual=(0.05, 0.6)),
    Parameter("mu3", "Age that places the retirement peak", usual=(50, 75)),
    Parameter("lambda3", "Rise to the retirement peak", lower=0, usual=(0.1, 1.5)),
]
OLD_AGE = [
    Parameter("a4", "Migration of old age, traced back to age 0", lower=0, usual=(1e-12, 0.05)),
    Parameter("lambda4", "Its rise with age", lower=0, usual=(0.01, 0.25)),
]
CONSTANT = Parameter("c", "Migration at all ages", lower=0, linear=True, usual=(0, 0.5))
FORMS = [
    ([], "", "Children who move with their parents, and a peak of young adults."),
    (OLD_AGE, " + a4·exp(lambda4·x)", "The basic schedule, with a rise in old age."),
    (RETIREMENT, " + W3", "The basic schedule, with a peak at retirement."),
    (
        RETIREMENT + OLD_AGE,
        " + W3 + a4·exp(lambda4·x)",
        "The basic schedule, with a peak at retirement and a later rise.",
    ),
]


def latex(later: list[Parameter]) -> str:
    terms = " + W_3" * (RETIREMENT[0] in later) + r" + a_4 \exp(\lambda_4 x)" * (OLD_AGE[0] in later)
    return (
        rf"m(x) = a_1 \exp(-\alpha_1 x) + W_2{terms} + c \\ "
        r"W_i = a_i \exp(-\alpha_i (x-\mu_i) - \exp(-\lambda_i (x-\mu_i)))"
    )


def components(later: list[Parameter]) -> dict[str, Callable[..., Array]]:
    return {
        "Childhood": childhood,
        "Labour": labour,
        **({"Retirement": retirement} if RETIREMENT[0] in later else {}),
        **({"Old age": old_age} if OLD_AGE[0] in later else {}),
        "Constant": constant,
    }


@hookimpl
def prodemog_curves() -> list[AgeCurve]:
    return [
        AgeCurve(
            name=f"rogers-castro-{len(BASIC) + len(later) + 1}",
            subject=MIGRATION,
            description=f"{description} A wave peaks at mu + ln(lambda/alpha)/lambda.",
            formula=f"m(x) = a1·exp(−alpha1·x) + W2{terms} + c, Wi = ai·exp(−alphai·(x−mui) − exp(−lambdai·(x−mui)))",
            latex=latex(later),
            reference="Rogers and Castro (1981)",
            parameters=[*BASIC, *later, CONSTANT],
            rate=rate,
            components=components(later),
        )
        for later, terms, description in FORMS
    ]
