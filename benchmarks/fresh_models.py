"""Ten models on which the search has not been tuned. Once it has, they belong in plain_models.py, and others here."""

import numpy as np
from scipy.special import expit, gammaln, ndtr

from plain_models import LEVELS, Plain, as_gamma, bell, gamma, hadwiger, three_humps, two_humps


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


MODELS = [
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
