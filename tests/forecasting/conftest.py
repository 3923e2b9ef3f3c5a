"""Made-up pasts whose futures can be worked out by hand."""

import numpy as np
import pytest

from prodemog_core import Ages, schedules

YEARS = np.arange(1981, 2011)


def _mortality(ages=None, years=YEARS, people=None, sexes=("female",), seed=0, wobble=0.02):
    """Rates that fall by two per cent a year among children, and by less with age. With `people`, counts vary."""
    ages, random = ages or Ages.single(0, 100), np.random.default_rng(seed)
    age = ages.start + np.minimum(ages.width, 5) / 2
    shape = 0.004 / (age + 0.1) ** 1.2 + 2e-4 + 2e-5 * np.exp(0.1 * age) / (1 + 2e-5 * np.exp(0.1 * age))
    time = (years - 2010) + np.cumsum(random.normal(0, wobble / 0.02, len(years)))
    rates = np.vstack([1.4**n * shape * np.exp(-np.outer(time, 0.02 - age / 7000)) for n in range(len(sexes))])
    keys = {"sex": np.repeat(sexes, len(years)), "year": np.tile(years, len(sexes))}
    if people is None:
        return schedules(ages, keys=keys, mx=rates)
    exposure = np.full(rates.shape, float(people))
    return schedules(ages, keys=keys, deaths=random.poisson(rates * exposure), exposure=exposure)


def _fertility(years=YEARS, width=1, tfr=1.7, seed=0, wobble=0.02):
    """A normal curve whose mean age rises by a tenth of a year each year."""
    ages, random = Ages(np.arange(15, 51, width)), np.random.default_rng(seed)
    mean = 29 + 0.1 * (years[:, None] - 2010)
    shape = np.exp(-((ages.middle - mean) ** 2) / 50) / np.sqrt(50 * np.pi)
    level = tfr * np.exp(np.cumsum(random.normal(0, wobble, len(years))))
    return schedules(ages, keys={"year": years}, asfr=level[:, None] * shape)


@pytest.fixture
def mortality():
    return _mortality


@pytest.fixture
def fertility():
    return _fertility
