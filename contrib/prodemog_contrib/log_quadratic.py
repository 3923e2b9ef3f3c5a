"""Wilmoth's log-quadratic model life tables."""

from functools import cache
from pathlib import Path

import numpy as np

from prodemog_core import (
    Ages,
    Array,
    InputError,
    LifeTableModel,
    Parameter,
    Schedules,
    hookimpl,
    life_table,
    notice,
    schedules,
)

AGES = Ages.abridged(110)
BOYS_PER_GIRL = 1.05
USUAL_K = 4


@cache
def coefficients() -> dict[str, Array]:
    table = np.loadtxt(Path(__file__).with_suffix(".csv"), delimiter=",")
    return {"female": table[:, 1:5], "male": table[:, 5:]}


def table_of(sex: str, q5: float, k: float) -> Schedules:
    rates = np.exp(coefficients()[sex] @ [1, np.log(q5), np.log(q5) ** 2, k])
    # Ages 1-4 take what the first year leaves of q5. Neither their ax nor q0 depends on their own rate.
    trial = life_table(schedules(AGES, mx=np.insert(rates, 1, rates[1])), sex=sex)
    q1, ax = 1 - (1 - q5) / (1 - trial["qx"][0, 0]), trial["ax"][0, 1]
    if q1 <= 0:
        raise InputError(f"At q5 = {q5:g} the model's infant mortality exceeds q5 itself. Choose a higher q5.")
    return life_table(schedules(AGES, mx=np.insert(rates, 1, q1 / (4 - (4 - ax) * q1))), sex=sex)


def mortality(sex: str, q5: float, k: float) -> Schedules:
    if abs(k) > USUAL_K:
        notice(f"k is beyond ±{USUAL_K}: adult and child mortality are further apart than in nearly any real table.")
    if sex != "both":
        return table_of(sex, q5, k)
    female, male = (table_of(each, q5, k) for each in ("female", "male"))
    deaths, years, survivors = (female[name] + BOYS_PER_GIRL * male[name] for name in ("dx", "Lx", "lx"))
    return schedules(
        AGES,
        qx=np.minimum(deaths / survivors, 1),
        mx=deaths / years,
        ax=(years - np.append(AGES.width[:-1], 0) * (survivors - deaths)) / deaths,
    )


@hookimpl
def prodemog_life_table_models() -> list[LifeTableModel]:
    return [
        LifeTableModel(
            name="log-quadratic",
            description=(
                "Tables entered by one or two of child mortality (q5), q15_60 and e0. The coefficients are those of "
                "MortCast; DemoTools has others. Both sexes are the female and male tables at the same q5, combined."
            ),
            formula="ln m(x) = a(x) + b(x)·h + c(x)·h² + v(x)·k, h = ln q5",
            latex=r"\ln m(x) = a(x) + b(x)\,h + c(x)\,h^2 + v(x)\,k, \quad h = \ln q_5",
            reference=(
                "Wilmoth, Zureick, Canudas-Romo, Inoue and Sawyer (2012), with their coefficients as distributed in "
                "the R package MortCast 2.8-0"
            ),
            parameters=[
                Parameter("q5", "Probability of dying before age 5", lower=0.0005, upper=0.6, default=0.05),
                Parameter("k", "Adult mortality above what q5 implies", lower=-8, upper=8, default=0),
            ],
            mortality=mortality,
        )
    ]
