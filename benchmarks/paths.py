"""Ten plain functions, each fitted to every year of one country: do their parameters jump where the data do not?

    python benchmarks/paths.py [FIGURE.png]

A year counts as a jump if some parameter moves by over a third of its whole range, and back within three years.
Some are in the data: two valleys of the loss trade places. One is the search's if scipy, started from the fit of the
year before or after, finds a lower loss without changing a sign or the order of the humps.
"""

import sys
import time

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, gammaln, ndtr

import prodemog
from common import data_path


def bell(age, mean, sd):
    return np.exp(-(((age - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))


def logistic(age, middle, scale):
    return 1 / (4 * scale * np.cosh((age - middle) / (2 * scale)) ** 2)


def weibull(age, shape, scale):
    return shape / scale * ((age - 12) / scale) ** (shape - 1) * np.exp(-(((age - 12) / scale) ** shape))


def gamma(age, shape, scale):
    return np.exp((shape - 1) * np.log(age - 12) - (age - 12) / scale - shape * np.log(scale) - gammaln(shape))


def two_logistics(age, tfr, w, m1, s1, m2, s2):
    return tfr * (w * logistic(age, m1, s1) + (1 - w) * logistic(age, m2, s2))


def gamma_and_bell(age, c1, shape, scale, c2, mean, sd):
    return c1 * gamma(age, shape, scale) + c2 * bell(age, mean, sd)


def bells_in_ratio(age, top, m1, s1, ratio, m2, s2):
    return top * (np.exp(-(((age - m1) / s1) ** 2)) + ratio * np.exp(-(((age - m2) / s2) ** 2)))


def log_normal_and_weibull(age, tfr, w, median, spread, shape, scale):
    return tfr * (w * bell(np.log(age), np.log(median), spread) / age + (1 - w) * weibull(age, shape, scale))


def exponentials_and_hump(age, a, b, c, mean, sd, d, e):
    return np.exp(a + b * age) + c * bell(age, mean, sd) + np.exp(d + e * age)


def skew_normal(age, tfr, place, scale, skew):
    return 2 * tfr * bell(age, place, scale) * ndtr(skew * (age - place) / scale)


def extreme_value(age, tfr, place, scale, tail):
    t = (1 + tail * (age - place) / scale) ** (-1 / tail)
    return tfr / scale * t ** (tail + 1) * np.exp(-t)


def gated_bell(age, top, onset, speed, peak, width):
    return top * expit(speed * (age - onset)) * np.exp(-(((age - peak) / width) ** 2))


def log_cubic(age, a, b, c, d):
    x = (age - 30) / 10
    return np.exp(a + b * x + c * x**2 + d * x**3)


def bent_siler(age, a, fall, c, g, rise, bend):
    return a * np.exp(-age / fall) + c + g * np.exp(age / rise + bend * (age / 100) ** 2)


OF_FERTILITY = [two_logistics, gamma_and_bell, bells_in_ratio, log_normal_and_weibull]
OF_FERTILITY += [skew_normal, extreme_value, gated_bell, log_cubic]
OF_MORTALITY = [exponentials_and_hump, bent_siler]
IN_FORM = {
    two_logistics: lambda tfr, w, m1, s1, m2, s2: w < 1 and m1 < m2,
    gamma_and_bell: lambda c1, shape, scale, c2, mean, sd: 12 + (shape - 1) * scale < mean,
    bells_in_ratio: lambda top, m1, s1, ratio, m2, s2: m1 < m2,
    log_normal_and_weibull: lambda tfr, w, median, spread, shape, scale: (
        w < 1 and median * np.exp(-(spread**2)) < 12 + scale * (1 - 1 / shape) ** (1 / shape)
    ),
}


def longest(name, **options):
    data = prodemog.read(data_path(name), **options)
    countries, counts = np.unique(data.keys["country"], return_counts=True)
    return data.select(country=countries[counts.argmax()])


def jumps(path):
    steps = np.diff(path) / max(np.ptp(path), 1e-300)
    return [
        at + 1
        for at, step in enumerate(steps)
        if abs(step) > 1 / 3 and (steps[at + 1 : at + 4] * np.sign(step) < -1 / 3).any()
    ]


def is_missed(function, data, fit, at):
    values, age, observed = np.array(list(fit.parameters.values())).T, data.ages.middle, data[data.measure][at]

    def residuals(point):
        rates = np.nan_to_num(function(age, *point))
        return np.nan_to_num(np.log(rates / observed), nan=9) if function in OF_MORTALITY else rates - observed

    with np.errstate(all="ignore"):
        ends = [least_squares(residuals, start, x_scale="jac") for start in values[[at - 1, at + 1]]]
        ends = [end for end in ends if (end.x * values[at] > 0).all() and IN_FORM.get(function, max)(*end.x)]
        return any(2 * end.cost < 0.99 * (residuals(values[at]) ** 2).sum() for end in ends)


def main(figure=None):
    births, deaths = longest("asfr1.csv.gz"), longest("deaths1.csv.gz", ages="0-94", select={"sex": "female"})
    fits = []
    for data, function in [*((births, each) for each in OF_FERTILITY), *((deaths, each) for each in OF_MORTALITY)]:
        began = time.process_time()
        fits.append(fit := prodemog.fit(data, function, reading="middle"))
        years = data.keys["year"]
        seconds, found = time.process_time() - began, {at for path in fit.parameters.values() for at in jumps(path)}
        missed = [at for at in found if is_missed(function, data, fit, at)]
        print(
            f"{function.__name__:24}{data.keys['country'][0]} {years[0]}-{years[-1]}, {seconds:4.1f} s; jumps "
            f"{years[sorted(found)].tolist()}, the search's {years[missed].tolist()}; "
            f"cautions {fit.table('cautions')['code'].value_counts().to_dict()}"
        )
    if figure:
        draw(fits, figure)


def draw(fits, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(19, 17), layout="constrained")
    for fit, axes in zip(fits, figure.subplots(len(fits), 7), strict=True):
        axes[0].set_ylabel(fit.model.name)
        for ax, (name, values) in zip(axes, fit.parameters.items(), strict=False):
            ax.plot(fit.data.keys["year"], values, ".-", markersize=3, linewidth=0.6)
            ax.set_title(name)
        for ax in axes[len(fit.parameters) :]:
            ax.set_visible(False)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
