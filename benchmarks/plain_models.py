"""Models as a researcher first writes them: a formula, signs for bounds, and no start.

Beside each are the starts that a demographer would try. They are for scipy, and prodemog never sees them.
"""

import inspect
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, ndtr

from prodemog_core import AgeCurve, FertilityCurve, MortalityLaw, Parameter, Subject

MARRIAGE = Subject("first-marriage", measure="first_marriage_rate", label="First marriages per member of the cohort")


@dataclass
class Plain:
    """`stated` names what the formula is. Parameters are positive, unless they are `signed` or `shares`.

    `starts` may be a function of a schedule's TFR, mean age and standard deviation. For a mixture of unlike humps,
    `modes` gives theirs from the parameters.
    """

    formula: object
    data: str
    starts: list
    stated: str = "rate"
    signed: tuple = ()
    shares: tuple = ()
    modes: object = None

    @property
    def name(self):
        return self.formula.__name__.replace("_", "-")

    @property
    def parameters(self):
        names = list(inspect.signature(self.formula).parameters)[1:]
        return [
            Parameter(name, lower=-np.inf if name in self.signed else 0, upper=1 if name in self.shares else np.inf)
            for name in names
        ]

    def curve(self):
        stated = {"parameters": self.parameters, self.stated: self.formula}
        if self.data == "marriage":
            return AgeCurve(self.name, subject=MARRIAGE, **stated)
        return (FertilityCurve if "fertility" in self.data else MortalityLaw)(self.name, **stated)


def bell(x, mean, sd):
    return np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))


def gamma(x, shape, rate):
    return np.exp(shape * np.log(rate) + (shape - 1) * np.log(x) - rate * x - gammaln(shape))


def two_normals(x, c1, m1, s1, c2, m2, s2):
    return c1 * bell(x, m1, s1) + c2 * bell(x, m2, s2)


def two_gammas(x, c1, k1, r1, c2, k2, r2):
    return c1 * gamma(x, k1, r1) + c2 * gamma(x, k2, r2)


def two_log_normals(x, total, w, m1, s1, m2, s2):
    return total / x * (w * bell(np.log(x), m1, s1) + (1 - w) * bell(np.log(x), m2, s2))


def two_logistics(x, c1, m1, s1, c2, m2, s2):
    return c1 * expit((x - m1) / s1) + c2 * expit((x - m2) / s2)


def clipped_cubic(x, c, first, last):
    return c * np.maximum(x - first, 0) * np.maximum(last - x, 0) ** 2


def rise_and_fall(x, top, rise, rise_speed, fall, fall_speed):
    return top * expit(rise_speed * (x - rise)) * expit(fall_speed * (fall - x))


def rogers_planck(x, a0, a1, a, a2, b, c, u, a3, d):
    return a0 + a1 * np.exp(-a * x) + a2 * np.exp(b * (x - u) - np.exp(-c * (x - u))) + a3 * np.exp(d * x)


def carriere(x, p1, m1, s1, p2, m2, s2, m3, s3):
    childhood = np.exp(-((x / m1) ** (m1 / s1)))
    youth = -np.expm1(-((x / m2) ** (-m2 / s2)))
    return p1 * childhood + p2 * youth + (1 - p1 - p2) * np.exp(np.exp(-m3 / s3) - np.exp((x - m3) / s3))


def kostaki(x, a, b, c, d, e1, e2, f, g, h):
    hump = np.exp(-((np.where(x <= f, e1, e2) * np.log(np.maximum(x, 1e-9) / f)) ** 2))
    return 1 / (1 + 1 / (a ** ((x + b) ** c) + d * hump * (x > 0) + g * h**x))


def wittstein(x, a, b, m, n):
    return a ** -((b * x) ** n) / b + a ** -((m - x) ** n)


def thiele_makeham(x, a, b, c, mean, sd, d, e, constant):
    return a * np.exp(-b * x) + c * bell(x, mean, sd) + d * np.exp(e * x) + constant


def martinelle(x, a, b, c, d, k):
    return (a * np.exp(b * x) + c) / (1 + d * np.exp(b * x)) + k * np.exp(b * x)


def marriage_waves(x, c1, m1, s1, c2, m2, s2):
    return c1 * np.exp(-(x - m1) / s1 - np.exp(-(x - m1) / s1)) + c2 * bell(x, m2, s2)


# The total, mean age and spread of an earlier hump, and of a later one.
HUMPS = [
    (0.3, 20, 2.5, 1.4, 30, 5),
    (0.8, 23, 3, 1.0, 31, 5),
    (1.2, 26, 4, 0.6, 34, 4.5),
    (0.6, 25, 5, 1.1, 32, 4),
    (1.5, 25, 4, 1.5, 34, 5),
]


def as_gamma(total, mean, sd):
    return total, (mean / sd) ** 2, mean / sd**2


MODELS = [
    Plain(two_normals, "fertility", HUMPS),
    Plain(two_gammas, "fertility", [(*as_gamma(*each[:3]), *as_gamma(*each[3:])) for each in HUMPS]),
    Plain(
        two_log_normals,
        "fertility",
        [(a + b, a / (a + b), np.log(m), s / m, np.log(n), t / n) for a, m, s, b, n, t in HUMPS],
        shares=("w",),
    ),
    Plain(two_logistics, "fertility", [(a, m, 0.6 * s, b, n, 0.6 * t) for a, m, s, b, n, t in HUMPS], "integral"),
    Plain(clipped_cubic, "fertility", [(3e-5, first, last) for first in (14, 16, 18, 20, 22) for last in (42, 48)]),
    Plain(rise_and_fall, "fertility", [(0.15, 20, 0.7, 33, 0.3), (0.2, 27, 0.25, 35, 0.4), (0.3, 19, 1, 24, 0.2)]),
    Plain(
        rogers_planck,
        "probabilities",
        [(1e-4, q0, a, 1e-3, b, 0.4, 19, 5e-5, 0.095) for q0, a in ((0.01, 2.5), (0.15, 0.9)) for b in (-0.1, -0.02)],
        "probability",
        signed=("b",),
    ),
    Plain(
        carriere,
        "probabilities",
        [
            (p1, m1, s1, p2, m2, s2, m3, 11)
            for p1, m1, s1, m3 in ((0.015, 3, 12, 84), (0.3, 2, 4, 72))
            for p2, m2, s2 in ((0.01, 22, 5), (0.1, 32, 14))
        ],
        "survival",
        shares=("p1", "p2"),
    ),
    Plain(
        kostaki,
        "probabilities",
        [
            (a, b, c, d, 3, e2, 21, 5e-5, 1.1)
            for a, b, c, d in ((5e-4, 0.02, 0.1, 6e-4), (0.04, 0.2, 0.25, 4e-3))
            for e2 in (1, 3)
        ],
        "probability",
    ),
    Plain(wittstein, "probabilities", [(1.5, 6, 105, 0.7), (1.4, 50, 110, 0.7), (1.1, 200, 110, 1)], "probability"),
    Plain(
        thiele_makeham,
        "rates",
        [
            (a, b, c, 23, sd, 4e-5, 0.095, c / 50)
            for a, b, c in ((0.04, 3.5, 0.006), (0.25, 0.9, 0.05))
            for sd in (4, 10)
        ],
        "hazard",
    ),
    Plain(martinelle, "adults", [(2e-5, 0.1, c, d, 1e-6) for c in (3e-4, 5e-3) for d in (2e-6, 4e-5)], "hazard"),
    Plain(marriage_waves, "marriage", [(0.2, 21, 2, 0.2, 29, 5), (0.2, 24, 3, 0.1, 35, 7), (0.1, 22, 2, 0.4, 27, 3)]),
]


# Tuned on the varied schedules: men, birth orders, cohorts and groups.


def hadwiger(x, mean, sd):
    return np.sqrt(mean**3 / (2 * np.pi * x**3)) / sd * np.exp(-mean * (x - mean) ** 2 / (2 * sd**2 * x))


def three_hadwigers(x, c1, m1, s1, c2, m2, s2, c3, m3, s3):
    return c1 * hadwiger(x, m1, s1) + c2 * hadwiger(x, m2, s2) + c3 * hadwiger(x, m3, s3)


def dagum(x, total, a, b, p):
    return total * a * p / x * (x / b) ** -a * (1 + (x / b) ** -a) ** (-p - 1)


def pearson_iv(x, top, centre, width, m, tilt):
    z = (x - centre) / width
    return top * (1 + z**2) ** -m * np.exp(tilt * np.arctan(z))


def two_weibulls(x, c1, k1, s1, c2, k2, s2):
    y = np.maximum(x - 12, 1e-9)
    return sum(c * k / s * (y / s) ** (k - 1) * np.exp(-((y / s) ** k)) for c, k, s in ((c1, k1, s1), (c2, k2, s2)))


def sinh_arcsinh(x, total, centre, scale, skew, tails):
    z = (x - centre) / scale
    inner = tails * np.arcsinh(z) - skew
    return total * tails / scale * np.cosh(inner) / np.sqrt(2 * np.pi * (1 + z**2)) * np.exp(-(np.sinh(inner) ** 2) / 2)


def gumbel_and_bell(x, c1, m1, s1, c2, m2, s2):
    return c1 / s1 * np.exp(-(x - m1) / s1 - np.exp(-(x - m1) / s1)) + c2 * bell(x, m2, s2)


def power_and_decay(x, c, a, b, d):
    return c * x**a * np.exp(-b * x - d * x**2)


def siler_with_hump(x, a, b, c, d, e, f, g, h):
    return a * np.exp(-b * x) + c + d * np.exp(-e * np.log(x / f) ** 2) + g * np.exp(h * x)


def code(x, a, b, c, middle, speed, g, h, k):
    return a / (x + b) + c * expit(speed * (x - middle)) + g * np.exp(h * x) / (1 + k * np.exp(h * x))


def signed_exponentials(x, a, b, c, d, e):
    return np.exp(a + b * x) + c + np.exp(d + e * x)


def two_humps(total, mean, sd):
    """Each start has the total, mean age and spread of an earlier hump, and of a later one."""
    splits = [
        (0.2, -1.3, 0.45, 0.3, 0.8),
        (0.5, -0.6, 0.6, 0.6, 0.9),
        (0.8, -0.2, 0.7, 1.1, 1.0),
        (0.5, -0.1, 0.5, 0.2, 1.3),
    ]
    return [(w * total, mean + a * sd, s * sd, (1 - w) * total, mean + b * sd, t * sd) for w, a, s, b, t in splits]


def three_humps(total, mean, sd):
    return [
        (*(0.9 * each[0], *each[1:3]), *(0.9 * each[3], *each[4:]), 0.1 * total, mean + place * sd, spread * sd)
        for each in two_humps(total, mean, sd)
        for place, spread in ((-1.4, 0.3), (0, 0.4), (1.6, 0.9))
    ]


def as_weibull(total, mean, sd):
    return total, ((mean - 12) / sd) ** 1.09, 1.11 * (mean - 12)


LEVELS = [(0.02, 3e-4, 2e-5), (0.2, 5e-3, 1e-4)]  # Of infancy, youth and ageing: today, and a century ago.
MODELS += [
    Plain(three_hadwigers, "varied fertility", three_humps),
    Plain(
        dagum,
        "varied fertility",
        lambda t, m, s: [(t, a * m / s, m + d * s, p) for a, d, p in ((1.8, 0, 1), (3, 0.7, 0.4), (1.4, -1, 4))],
    ),
    Plain(
        pearson_iv,
        "varied fertility",
        lambda t, m, s: [(0.4 * t / s * np.exp(-(v**2) / 28), m - v * s / 4.5, 3.3 * s, 7, v) for v in (-3, 0.5, 3, 8)],
        signed=("tilt",),
    ),
    Plain(
        two_weibulls,
        "varied fertility",
        lambda *of: [(*as_weibull(*each[:3]), *as_weibull(*each[3:])) for each in two_humps(*of)],
    ),
    Plain(
        sinh_arcsinh,
        "varied fertility",
        lambda t, m, s: [(t, m - k * s, d * s, k, d) for k in (-0.3, 0.4) for d in (1, 1.6)],
        signed=("skew",),
    ),
    Plain(
        gumbel_and_bell,
        "varied fertility",
        lambda t, m, s: [*two_humps(t, m, s), *(each[3:] + each[:3] for each in two_humps(t, m, s))],
        modes=lambda c1, m1, s1, c2, m2, s2: (m1, m2),
    ),
    Plain(
        power_and_decay,
        "varied fertility",
        lambda t, m, s: [(0.4 * t / s * np.exp(k - k * np.log(m)), k, k / m, 1e-5) for k in ((m / s) ** 2, 10)],
        signed=("b", "d"),
    ),
    Plain(
        siler_with_hump,
        "varied rates",
        [(a, b, c, 2 * c, e, 23, g, 0.095) for a, c, g in LEVELS for b in (1, 3) for e in (3, 15)],
        "hazard",
    ),
    Plain(
        code,
        "varied rates",
        [(a / 10, 0.2, c, m, 0.7, g, 0.1, g / 2) for a, c, g in LEVELS for m in (16, 20, 35)],
        "hazard",
    ),
    Plain(
        signed_exponentials,
        "varied rates",
        [(np.log(a), -b, c, np.log(g), 0.095) for a, c, g in LEVELS for b in (0.7, 3)],
        "hazard",
        signed=("a", "b", "d"),
    ),
]


def burr(x, total, scale, c, k):
    y = (x / scale) ** c
    return total * c * k / x * y * (1 + y) ** (-k - 1)


def generalised_gamma(x, total, scale, shape, power):
    y = np.maximum(x - 10, 1e-9) / scale
    return total * power / scale * np.exp((shape - 1) * np.log(y) - y**power - gammaln(shape / power))


def skewed_t(x, top, centre, scale, freedom, tilt):
    z = (x - centre) / scale
    return top * (1 + z**2 / freedom) ** (-(freedom + 1) / 2) * ndtr(tilt * z)


def split_power(x, top, peak, before, after, p, q):
    return top * np.exp(-np.where(x < peak, np.abs((x - peak) / before) ** p, np.abs((x - peak) / after) ** q))


def gamma_and_logistic(x, c1, shape, rate, c2, middle, scale):
    return c1 * gamma(x, shape, rate) + c2 / (4 * scale) / np.cosh((x - middle) / (2 * scale)) ** 2


def hadwiger_with_bump(x, total, mean, sd, height, place, width):
    return total * hadwiger(x, mean, sd) * (1 + height * np.exp(-(((x - place) / width) ** 2)))


def three_bells(x, c1, m1, s1, c2, m2, s2, c3, m3, s3):
    return c1 * bell(x, m1, s1) + c2 * bell(x, m2, s2) + c3 * bell(x, m3, s3)


def lomax_gumbel_beard(x, a, b, c, d, place, width, g, h, k):
    hump = d * np.exp(-(x - place) / width - np.exp(-(x - place) / width))
    return a * (x + b) ** -c + hump + g * np.exp(h * x) / (1 + k * np.exp(h * x))


def stretched_infancy(x, a, b, c, step, middle, g, h):
    return a * np.exp(-b * x**c) + step * expit(x - middle) + g * np.exp(h * x)


def bent_gompertz(x, a, b, c, g, h, bend):
    return a * np.exp(-b * np.sqrt(x)) + c + g * np.exp(h * x + bend * x**2)


def logistic_after_gamma(each):
    return *as_gamma(*each[:3]), *each[3:5], 0.55 * each[5]


MODELS += [
    Plain(
        burr,
        "varied fertility",
        lambda t, m, s: [(t, m + d * s, c * m / s, k) for d, c, k in ((0, 1.8, 1), (1.5, 1.4, 4), (-0.7, 3, 0.4))],
    ),
    Plain(
        generalised_gamma,
        "varied fertility",
        lambda t, m, s: [
            (t, (m - 10) * (p**2 * s**2 / (m - 10) ** 2) ** (1 / p), ((m - 10) / s) ** 2 / p, p) for p in (0.5, 1, 2, 4)
        ],
    ),
    Plain(
        skewed_t,
        "varied fertility",
        lambda t, m, s: [(0.6 * t / s, m - 0.8 * s * np.sign(a), 1.3 * s, v, a) for a in (-1.5, 1, 4) for v in (5, 40)],
        signed=("tilt",),
    ),
    Plain(
        split_power,
        "varied fertility",
        lambda t, m, s: [
            (0.4 * t / s, m + d * s, (1.4 + d) * s, (1.4 - d) * s, p, 2) for d in (-0.8, -0.3, 0.3) for p in (2, 4)
        ],
    ),
    Plain(
        gamma_and_logistic,
        "varied fertility",
        lambda *of: [logistic_after_gamma(pair) for each in two_humps(*of) for pair in (each, each[3:] + each[:3])],
        modes=lambda c1, shape, rate, c2, middle, scale: ((shape - 1) / rate, middle),
    ),
    Plain(
        hadwiger_with_bump,
        "varied fertility",
        lambda t, m, s: [(0.9 * t, m, s, h, m + d * s, 0.6 * s) for d in (-1.5, -0.7, 0.5, 1.5) for h in (0.3, 1.5)],
    ),
    Plain(three_bells, "varied fertility", three_humps),
    Plain(
        lomax_gumbel_beard,
        "varied rates",
        [(a / 8, b, 1.2, 4 * c, 21, w, g, 0.1, g / 2) for a, c, g in LEVELS for b in (0.05, 0.8) for w in (3, 8)],
        "hazard",
    ),
    Plain(
        stretched_infancy,
        "varied rates",
        [(5 * a, 3, p, c, m, g, 0.095) for a, c, g in LEVELS for p in (0.25, 0.6) for m in (15, 19)],
        "hazard",
    ),
    Plain(
        bent_gompertz,
        "varied rates",
        [
            (4 * a, b, c, k * g, h, bend)
            for a, c, g in LEVELS
            for b in (2, 5)
            for k, h, bend in ((1, 0.1, -1e-5), (10, 0.04, 3e-4))
        ],
        "hazard",
        signed=("h", "bend"),
    ),
]
