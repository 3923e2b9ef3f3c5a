"""The data on which models are tried: real shapes of fertility, and made-up but realistic others."""

import numpy as np

from prodemog_core import Ages, Schedules, life_table, schedules
from prodemog_core.models.subjects import SUBJECTS


def fertility() -> Schedules:
    """Averages of real schedules of all births: early and late, high and low, with a shoulder and without."""
    typical = SUBJECTS["fertility"].typical(Ages(np.arange(15, 51)))
    assert typical is not None
    return schedules(typical.ages, asfr=typical["asfr"][:32:4])


def death_rates(age: np.ndarray, level: float = 1.0) -> np.ndarray:
    """With childhood, a hump of young adults, and a rise that slows in old age."""
    ageing = 3e-5 * np.exp(0.1 * age)
    young = 0.012 / (age + 0.1) ** 1.2 + 8e-4 * np.exp(-(np.log(age / 22) ** 2) / 0.15)
    return level * (young + 4e-4 + ageing / (1 + 0.8 * ageing))


def mortality() -> Schedules:
    ages = Ages(np.arange(101))
    return schedules(ages, mx=[death_rates(ages.middle, level) for level in (0.5, 1, 2)])


def life_tables() -> Schedules:
    ages = Ages.single(0, 100)
    return life_table(
        schedules(ages, keys={"sex": ["female", "male"]}, mx=[death_rates(ages.start + 0.5, k) for k in (0.8, 1.2)])
    )


def populations() -> Schedules:
    """Both sexes in five-year groups at seven dates, growing ever more slowly."""
    years, age = np.arange(1990, 2021, 5), np.arange(0, 90, 5)
    size = 1e6 / (1 + 2 * np.exp(-0.07 * (years - 1990)))
    shape = np.exp(-((age / 65) ** 3))
    keys = {"year": np.repeat(years, 2), "sex": np.tile(["female", "male"], len(years))}
    return schedules(age, keys=keys, population=np.outer(np.outer(size, [0.51, 0.49]), shape / shape.sum()))


def migration() -> Schedules:
    age = np.arange(0, 90, 5)
    net = 900 * np.exp(-(((age - 25) / 12) ** 2)) - 40
    return schedules(age, keys={"sex": ["female", "male"]}, migration=[net, 1.2 * net])
