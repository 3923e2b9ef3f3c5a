"""Sound curves that are unlike ours. Their constants are made up."""

import numpy as np
from scipy.special import expit, ndtr

from prodemog_core import FertilityCurve, MortalityLaw, Parameter, Setting, hookimpl


def triangle(age, top, peak, first, last):
    return top * np.minimum((age - first) / (peak - first), (last - age) / (last - peak)).clip(min=0)


def cut_bell(age, tfr, mean, sd):
    area = sd * np.sqrt(2 * np.pi) * (ndtr((55 - mean) / sd) - ndtr((10 - mean) / sd))
    return np.where((age > 10) & (age < 55), tfr * np.exp(-(((age - mean) / sd) ** 2) / 2) / area, 0)


def skewed_share(age, middle, spread, tail):
    z = (age - middle) / spread
    return expit(z) if tail == "logistic" else ndtr(z)


def skewed_integral(age, tfr, middle, spread, tail):
    return tfr * skewed_share(age, middle, spread, tail)


def skewed_rate(age, tfr, middle, spread, tail):
    z = (age - middle) / spread
    return tfr / spread * (expit(z) * expit(-z) if tail == "logistic" else np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))


def modal_hazard(age, slope, mode, c):
    return c + slope * np.exp(slope * (age - mode))


def modal_survival(age, slope, mode, c):
    return np.exp(-c * age - np.exp(-slope * mode) * np.expm1(slope * age))


def lomax_hazard(age, a, b):
    return a / (age + b)


def lomax_survival(age, a, b):
    return (1 + age / b) ** -a


def background(age, c):
    return c + 0 * age


def ageing(age, a, b):
    return a * np.exp(b * (age - 80))


def levelling(age, a, b, c, d):
    return (background(age, c) + ageing(age, a, b)) / (1 + d * np.exp(b * (age - 80)))


def positive(*names):
    return [Parameter(name, lower=0) for name in names]


@hookimpl
def prodemog_curves():
    tfr = Parameter("tfr", "Total fertility rate", lower=0)
    return [
        FertilityCurve(
            "triangle",
            parameters=[Parameter("top", "Peak rate", lower=0), Parameter("peak", "Peak age", 17, 40, kink=True)],
            settings=[Setting("first", "First age", 15), Setting("last", "Last age", 46)],
            rate=triangle,
            initial=lambda moments: {"top": moments.total / 15, "peak": moments.mean},
        ),
        FertilityCurve(
            "cut-bell",
            parameters=[tfr, Parameter("mean", "Mean age"), Parameter("sd", "Standard deviation", lower=0)],
            rate=cut_bell,
            support=(10, 55),
            initial=lambda moments: {"tfr": moments.total, "mean": moments.mean, "sd": moments.variance**0.5},
        ),
        FertilityCurve(
            "two-tails",
            parameters=[tfr, Parameter("middle", "Median age"), *positive("spread")],
            settings=[Setting("tail", "The shape of the tails", "logistic", choices=("logistic", "normal"))],
            rate=skewed_rate,
            integral=skewed_integral,
            initial=lambda moments: {"tfr": moments.total, "middle": moments.mean, "spread": 4},
        ),
        MortalityLaw(
            "modal-makeham",
            parameters=[*positive("slope", "c"), Parameter("mode", "Modal age at death")],
            hazard=modal_hazard,
            survival=modal_survival,
            initial=lambda observed: {"slope": 0.1, "mode": 80, "c": 0.001},
            from_age=30,
        ),
        MortalityLaw(
            "childhood",
            parameters=positive("a", "b"),
            hazard=lomax_hazard,
            survival=lomax_survival,
            initial=lambda observed: {"a": 0.01, "b": 0.1},
            to_age=10,
        ),
        MortalityLaw(
            "levelling",
            parameters=positive("a", "b", "c", "d"),
            hazard=levelling,
            components={"Background": background, "Ageing": ageing},
            initial=lambda observed: {"a": 0.08, "b": 0.1, "c": 0.001, "d": 0.1},
            from_age=30,
        ),
        MortalityLaw(
            "oldest",
            parameters=positive("a", "b"),
            hazard=lambda age, a, b: a + b * (age - 105),
            initial=lambda observed: {"a": 0.6, "b": 0.01},
            from_age=105,
        ),
    ]
