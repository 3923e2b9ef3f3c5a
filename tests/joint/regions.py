"""Made-up populations whose truth is known."""

import numpy as np

import prodemog
from prodemog_core import Ages, schedules

AGES = Ages(np.arange(15, 51))


def hump(age, c, m, s):
    return c * np.exp(-(((age - m) / s) ** 2))


HUMP = prodemog.FertilityCurve(
    name="hump",
    parameters=[prodemog.Parameter("c", lower=0), prodemog.Parameter("m"), prodemog.Parameter("s", lower=0)],
    rate=hump,
    initial=lambda moments: {"c": moments.total / 13, "m": moments.mean, "s": 7.0},
)


def rates(c=0.12, m=28.0, s=7.5):
    return hump(AGES.middle, *(np.reshape(each, (-1, 1)) for each in (c, m, s)))


def drawn(truth, women, seed=0, **keys):
    """With so many women at each age."""
    exposure = np.broadcast_to(np.reshape(women, (-1, 1)), truth.shape).astype(float)
    births = np.random.default_rng(seed).poisson(truth * exposure)
    return schedules(AGES, births=births, exposure=exposure, keys={"region": np.arange(len(truth)), **keys})


def rates_alone(data):
    return schedules(AGES, asfr=data["asfr"], keys=data.keys)


def share_held(table, truth):
    return ((table["lower"] < truth) & (truth < table["upper"])).mean()
