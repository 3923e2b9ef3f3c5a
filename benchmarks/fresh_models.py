"""Ten models on which the search has not been tuned. Once it has, they belong in plain_models.py, and others here."""

import numpy as np
from scipy.special import betaln, expit, ndtr

from plain_models import LEVELS, Plain, bell, hadwiger, two_humps


def skew_logistic(x, total, place, scale, power):
    z = (x - place) / scale
    return total * power / scale * expit(z) ** power * expit(-z)


def exponential_normal(x, total, mean, sd, tail):
    return total / tail * np.exp((mean - x) / tail + (sd / tail) ** 2 / 2) * ndtr((x - mean) / sd - sd / tail)


def johnson(x, total, first, span, tilt, narrowness):
    t = np.clip((x - first) / span, 1e-12, 1 - 1e-12)
    return total * narrowness / (span * t * (1 - t)) * bell(tilt + narrowness * np.log(t / (1 - t)), 0, 1)


def gumbel(x, place, scale):
    return np.exp(-(x - place) / scale - np.exp(-(x - place) / scale)) / scale


def two_gumbels(x, c1, m1, s1, c2, m2, s2):
    return c1 * gumbel(x, m1, s1) + c2 * gumbel(x, m2, s2)


def beta_density(x, a, b):
    t = (x - 10) / 52
    return np.exp((a - 1) * np.log(t) + (b - 1) * np.log1p(-t) - betaln(a, b)) / 52 * (t < 1)


def two_betas(x, c1, a1, b1, c2, a2, b2):
    inside = np.clip(x, 10.001, 61.999)
    return c1 * beta_density(inside, a1, b1) + c2 * beta_density(inside, a2, b2)


def gated_hadwiger(x, total, mean, sd, onset, speed):
    return total * hadwiger(x, mean, sd) * expit(speed * (x - onset))


def log_normal_and_sech(x, c1, median, spread, c2, middle, width):
    return c1 * bell(np.log(x), np.log(median), spread) / x + c2 / (np.pi * width) / np.cosh((x - middle) / width)


def hyperbola_gamma_gompertz(x, a, b, height, top, sharpness, g, h):
    return a / (1 + b * x) ** 2 + height * (x / top * np.exp(1 - x / top)) ** sharpness + g * np.exp(h * x)


def two_weibulls_and_hump(x, a, b, c, mean, sd, mode, power, constant):
    return a * x**-b + c * bell(x, mean, sd) + power / mode * (x / mode) ** (power - 1) + constant


def logistic_with_step(x, a, b, step, onset, speed, level, slope):
    return a * np.exp(-b * x) + step * (0.2 + expit(speed * (x - onset))) + expit(level + slope * x)


def as_beta(total, mean, sd):
    t = (mean - 10) / 52
    size = t * (1 - t) * (52 / sd) ** 2 - 1
    return total, t * size, (1 - t) * size


def either_way(*of):
    return [pair for each in two_humps(*of) for pair in (each, each[3:] + each[:3])]


MODELS = [
    Plain(
        skew_logistic,
        "varied fertility",
        lambda t, m, s: [(t, m - d * s, w * s, p) for d, w, p in ((0, 0.55, 1), (1.2, 0.7, 4), (-0.5, 0.4, 0.5))],
    ),
    Plain(
        exponential_normal,
        "varied fertility",
        lambda t, m, s: [(t, m - w * s, s * np.sqrt(1 - w**2), w * s) for w in (0.3, 0.6, 0.9)],
    ),
    Plain(
        johnson,
        "varied fertility",
        lambda t, m, s: [
            (t, first, span, np.log((first + span - m) / (m - first)) * span / (4.6 * s), span / (4.6 * s))
            for first in (8, 14)
            for span in (38, 60)
        ],
        signed=("tilt",),
    ),
    Plain(
        two_gumbels,
        "varied fertility",
        lambda *of: [(a, m - 0.45 * s, 0.78 * s, b, n - 0.45 * t, 0.78 * t) for a, m, s, b, n, t in two_humps(*of)],
    ),
    Plain(
        two_betas,
        "varied fertility",
        lambda *of: [(*as_beta(*each[:3]), *as_beta(*each[3:])) for each in two_humps(*of)],
    ),
    Plain(
        gated_hadwiger,
        "varied fertility",
        lambda t, m, s: [
            (k * t, m - d * s, 1.2 * s, m + e * s, v / s)
            for k, d, e, v in ((1.1, 0.2, -1.6, 6), (2, 0.8, -0.5, 2), (4, 1.2, 0.5, 1.5))
        ],
    ),
    Plain(
        log_normal_and_sech,
        "varied fertility",
        lambda *of: [(a, m, s / m, b, n, 0.64 * t) for a, m, s, b, n, t in either_way(*of)],
        modes=lambda c1, median, spread, c2, middle, width: (median * np.exp(-(spread**2)), middle),
    ),
    Plain(
        hyperbola_gamma_gompertz,
        "varied rates",
        [(5 * a, b, 2 * c, 24, k, g, 0.095) for a, c, g in LEVELS for b in (1, 10) for k in (3, 25)],
        "hazard",
    ),
    Plain(
        two_weibulls_and_hump,
        "varied rates",
        [(a / 4, 1.4, 15 * c, 22, sd, mode, 8, c) for a, c, _ in LEVELS for sd in (3, 8) for mode in (72, 86)],
        "hazard",
    ),
    Plain(
        logistic_with_step,
        "varied rates",
        [(a, b, c, onset, 0.8, np.log(g), 0.1) for a, c, g in LEVELS for b in (0.8, 3) for onset in (15, 19)],
        "hazard",
        signed=("level",),
    ),
]
