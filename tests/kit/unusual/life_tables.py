"""Sound systems of life tables that are unlike ours. Their constants are made up."""

from functools import cache

import numpy as np

from prodemog_core import Ages, InputError, LifeTableModel, Parameter, Setting, hookimpl, life_table, schedules

AGES = Ages.abridged(100)
AGE = AGES.start + np.minimum(AGES.width, 5) / 2
RATES = 0.05 * np.exp(-1.1 * AGE) + 0.001 + 4e-5 * np.exp(0.095 * AGE)
RISK = {"female": 0.85, "both": 1.0, "male": 1.2}
LEVELS = np.geomspace(30, 0.2, 60)
EXPECTATIONS = life_table(schedules(AGES, mx=np.outer(LEVELS, RATES)), sex="female")["ex"][:, 0]


def women(e0):
    return life_table(schedules(AGES, mx=np.interp(e0, EXPECTATIONS, LEVELS) * RATES), sex="female")


def two_sexes(sex, level):
    if sex not in ("female", "male"):
        raise InputError("There are tables for each sex, but none for both.")
    return schedules(AGES, mx=level * RATES * (1.2 if sex == "male" else 0.85))


@cache
def pattern(family):
    return RATES * {"west": 1, "north": np.where(AGE < 40, 1.3, 0.9)}[family]


def regional(sex, q0, family):
    dying = -np.expm1(-AGES.width * pattern(family) * RISK[sex] * (q0 / 0.03) ** 0.6)
    return schedules(AGES, qx=np.append(q0, dying[1:]))


def by_womens_level(sex, e0):
    return schedules(AGES, mx=RATES * np.exp((70 - e0) / 14) * RISK[sex])


def proportional(base, risk, tilt):
    return schedules(base.ages, mx=risk * base["mx"][0] * np.exp(tilt * (base.ages.start - 50) / 50))


@hookimpl
def prodemog_life_table_models():
    level = Parameter("level", "Multiplier of the rates", lower=0.1, upper=10, default=1)
    return [
        LifeTableModel("women", parameters=[Parameter("e0", "", 30, 85, default=65)], mortality=women, sexes="female"),
        LifeTableModel("two-sexes", parameters=[level], mortality=two_sexes),
        LifeTableModel("unisex", parameters=[level], mortality=lambda sex, level: schedules(AGES, mx=level * RATES)),
        LifeTableModel(
            "regional",
            parameters=[Parameter("q0", "Infant mortality", 0.002, 0.3, default=0.04)],
            settings=[Setting("family", "The region", "west", choices=("west", "north"))],
            mortality=regional,
        ),
        LifeTableModel(
            "paired",
            parameters=[Parameter("e0", "Life expectancy of the women of that level", 30, 85, default=60)],
            mortality=by_womens_level,
        ),
        LifeTableModel(
            "proportional",
            parameters=[Parameter("risk", lower=0, default=1), Parameter("tilt", lower=-2, upper=2, default=0)],
            mortality=proportional,
        ),
    ]
