"""How often distributions and mixtures reach scipy's best loss, and what `--models scipy` costs.

    python benchmarks/building_blocks.py [distributions] [mixtures] [laws] [time] [errors]

The reference is scipy.optimize.least_squares on formulas written here, from starts that a demographer would type,
within the same ranges. Of a mixture of unlike humps it counts the optima that have them in the order written.
"""

import resource
import subprocess
import sys
import warnings
from itertools import product

import numpy as np
from scipy import stats
from scipy.optimize import least_squares
from scipy.special import expit, gammainc, gammaln, ndtr

import prodemog
from common import data_path, sample

INF = np.inf
# Shapes to start from: one that leans to the right, and one that leans less or to the left.
FERTILITY = {
    "norm": [()], "gumbel_r": [()], "maxwell": [()], "logistic": [()], "gamma": [(6,), (40,)],
    "lognorm": [(0.3,), (0.1,)], "weibull_min": [(2,), (4,)], "nakagami": [(1,), (4,)], "invgauss": [(0.1,), (0.01,)],
    "fisk": [(5,), (15,)], "genextreme": [(0.05,), (0.3,)], "skewnorm": [(3,), (-1,)], "exponnorm": [(1,), (0.3,)],
    "genlogistic": [(5,), (0.7,)], "fatiguelife": [(0.3,), (0.1,)], "beta": [(2.5, 5), (5, 4)],
    "johnsonsb": [(0.8, 1.3), (-0.3, 1.5)], "burr12": [(2.5, 5), (5, 2)], "gengamma": [(2, 1.5), (1, 3.5)],
    "exponweib": [(2, 1.5), (0.8, 4)],
}  # fmt: skip
MORTALITY = {
    "norm": [()], "gumbel_l": [()], "weibull_min": [(7,), (15,)], "genlogistic": [(0.3,), (0.7,)],
    "loggamma": [(0.5,), (2,)], "johnsonsu": [(2, 2), (4, 2)],
}  # fmt: skip
MIXTURES = [
    "normal+normal", "gamma+normal", "normal+gamma", "gamma+gamma", "log-normal+normal", "log-normal+log-normal",
    "scipy:gumbel_r+normal", "scipy:logistic+scipy:logistic", "gamma+scipy:logistic", "normal+normal+normal",
]  # fmt: skip
# The share of the TFR, mean age and standard deviation of each hump. Ages are from the schedule's mean.
HUMPS = {
    2: [[(0.2, -8, 2.5), (0.8, 2, 5)], [(0.5, -4, 3.5), (0.5, 4, 5)], [(0.8, -1.5, 4.5), (0.2, 7, 4)]],
    3: [[(0.15, -8, 2), (0.5, -2, 4), (0.35, 6, 5)], [(0.3, -5, 3), (0.5, 1, 4), (0.2, 8, 4)]],
}


def _normal(mean, sd):
    return lambda x: np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi)), lambda x: ndtr((x - mean) / sd)


def _gamma(mean, sd):
    shape, rate = (mean / sd) ** 2, mean / sd**2
    return (
        lambda x: np.exp(shape * np.log(rate * x) - rate * x - gammaln(shape)) / x,
        lambda x: gammainc(shape, rate * x),
    )


def _log_normal(mean, sd):
    variance = np.log1p((sd / mean) ** 2)
    density, cumulated = _normal(np.log(mean) - variance / 2, np.sqrt(variance))
    return lambda x: density(np.log(x)) / x, lambda x: cumulated(np.log(x))


def _gumbel(mean, sd):
    scale = sd * np.sqrt(6) / np.pi

    def tail(x):
        return np.exp(-(x - mean) / scale - np.euler_gamma)

    return lambda x: tail(x) * np.exp(-tail(x)) / scale, lambda x: np.exp(-tail(x))


def _logistic(mean, sd):
    scale = sd * np.sqrt(3) / np.pi
    return lambda x: expit((x - mean) / scale) * expit((mean - x) / scale) / scale, lambda x: expit((x - mean) / scale)


PARTS = {
    "normal": _normal, "gamma": _gamma, "log-normal": _log_normal, "scipy:gumbel_r": _gumbel,
    "scipy:logistic": _logistic,
}  # fmt: skip


def optima(residuals, starts, low=-INF, high=INF):
    for start in starts:
        start = np.clip(start, np.add(low, 1e-9), np.subtract(high, 1e-9))
        if np.isfinite(residuals(start)).all():
            try:
                found = least_squares(residuals, start, bounds=(low, high), x_scale="jac", max_nfev=150)
            except (ValueError, np.linalg.LinAlgError):  # It came too near to where the formula is undefined.
                continue
            yield 2 * found.cost, found.x


def read_as_ours(ages, density, cumulated):
    return density(ages.middle) if (ages.width == 1).all() else np.diff(cumulated(ages.edges)) / ages.width


def moments(one):
    amount = np.nan_to_num(one["asfr"][0]) * one.ages.width
    mean = np.average(one.ages.middle, weights=amount)
    return amount.sum(), mean, np.sqrt(np.average((one.ages.middle - mean) ** 2, weights=amount))


def placed(family, shapes, mean, sd):
    scale = sd / family.std(*shapes)
    return [mean - scale * family.mean(*shapes), scale, *shapes]


def ranges(family):
    domains = [np.clip(each.domain, -500, 500) for each in family._shape_info()]
    return [-200, 0, *(each[0] for each in domains)], [300, INF, *(each[1] for each in domains)]


def best_distribution(name, one):
    family, (tfr, mean, sd) = getattr(stats, name), moments(one)

    def residuals(point):
        own = {"loc": point[1], "scale": point[2]}
        curve = read_as_ours(
            one.ages, lambda x: family.pdf(x, *point[3:], **own), lambda x: family.cdf(x, *point[3:], **own)
        )
        return (point[0] * curve - one["asfr"][0])[np.isfinite(one["asfr"][0])]

    low, high = ranges(family)
    starts = [[tfr, *placed(family, shapes, mean, sd)] for shapes in FERTILITY[name]]
    return min((loss for loss, _ in optima(residuals, starts, [0, *low], [INF, *high])), default=INF)


def best_mixture(name, one):
    parts, (tfr, mean, _) = [PARTS[each] for each in name.split("+")], moments(one)

    def residuals(point):
        humps = zip(parts, np.exp(point).reshape(-1, 3), strict=True)
        curve = sum(level * read_as_ours(one.ages, *part(middle, sd)) for part, (level, middle, sd) in humps)
        return (curve - one["asfr"][0])[np.isfinite(one["asfr"][0])]

    starts = [np.log([(tfr * share, mean + gap, sd) for share, gap, sd in each]).ravel() for each in HUMPS[len(parts)]]
    ends = optima(residuals, starts)
    return min((loss for loss, end in ends if len(set(parts)) == 1 or (np.diff(end[1::3]) > 0).all()), default=INF)


def log_errors(one, force):
    rates = one["mx"][0]
    return np.log(force[rates > 0] / rates[rates > 0])


def force_of(family, age, loc, scale, *shapes):
    return np.exp(family.logpdf(age, *shapes, loc, scale) - family.logsf(age, *shapes, loc, scale))


def best_law(name, one):
    family = getattr(stats, name)
    starts = [placed(family, shapes, mean, 14) for shapes, mean in product(MORTALITY[name], (65, 80))]
    ends = optima(lambda point: log_errors(one, force_of(family, one.ages.middle, *point)), starts, *ranges(family))
    return min((loss for loss, _ in ends), default=INF)


# The force, then starts and ranges. Levels are in logarithms.
LAWS = {
    "weibull": (lambda x, a, b: np.exp(a) * b * x ** (b - 1), [(-4, 0.3), (-25, 6)], (-INF, 0), (INF, INF)),
    "gompertz": (lambda x, a, b: np.exp(a + b * x), [(-10, 0.09)], (-INF, np.log(1.005)), (INF, np.log(1.35))),
    "kannisto": (lambda x, a, b: expit(a + b * x), [(-10, 0.1)], (-INF, 0.02), (INF, 0.3)),
}


def best_sum_of_laws(name, one):
    forces, starts, low, high = zip(*(LAWS[each] for each in name.split("+")), strict=True)

    def residuals(point):
        pairs = zip(forces, point.reshape(-1, 2), strict=True)
        return log_errors(one, sum(force(one.ages.middle, *own) for force, own in pairs))

    return min(loss for loss, _ in optima(residuals, map(np.ravel, product(*starts)), np.ravel(low), np.ravel(high)))


def trial(title, data, names, reference, prefix="", **options):
    print(f"\n{title}: fits within 1% of scipy's best")
    hits = []
    for name in names:
        fit = prodemog.fit(data, prefix + name, **options)
        loss, applies = fit.table("statistics")["loss"].to_numpy(), fit.status != "not-applicable"
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            best = np.array([reference(name, one) for one in data])
        # Where the reference has no optimum in order, there is nothing to reach.
        excess = (np.nan_to_num(loss, nan=INF) / best - 1)[applies & np.isfinite(best)]
        hits += list(excess <= 0.01)
        tally = f"{(excess <= 0.01).sum():3} of {len(excess)}, {(excess < -0.01).sum():2} better"
        print(f"  {name:32}{tally}, worst {excess.max():+.1%}", flush=True)
    print(f"  {'all':32}{np.mean(hits):.1%} of {len(hits):,}")


def varied(subject, ages=None):
    return prodemog.read(data_path(f"varied_{subject}.csv.gz"), ages=ages)


def distributions():
    trial("Distributions of births", varied("fertility"), FERTILITY, best_distribution, "scipy:")


def mixtures():
    trial("Mixtures of humps", varied("fertility"), MIXTURES, best_mixture)


def laws():
    trial("Distributions of deaths", varied("mortality", "30-95"), MORTALITY, best_law, "scipy:", reading="middle")
    sums = ["weibull+gompertz", "gompertz+weibull", "weibull+weibull", "weibull+kannisto"]
    trial("Sums of laws", varied("mortality", "1-95"), sums, best_sum_of_laws, reading="middle")


def time():
    def seconds(*more):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-m", "prodemog", "compare", "example:italy-1960", "--jobs", "1", *more]
        subprocess.run(command, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    usual, scipys = (min(seconds(*more) for _ in range(3)) for more in ([], ["--models", "scipy"]))
    print(f"\nProcessor time: {usual:.2f} s by default, {scipys:.2f} s for scipy's, {scipys / usual:.1f} times as long")


def errors():
    models = "scipy:johnsonsb,free-beta,scipy:nakagami,shifted-gamma"
    table = prodemog.compare(sample("hfd_births_exposure.csv.gz", 60), models).table("statistics")
    print("\nThe index of error, isc, on 60 schedules of the HFD")
    print(table.groupby("model")["isc"].agg(["mean", "median"]).round(2))


if __name__ == "__main__":
    every = {each.__name__: each for each in (distributions, mixtures, laws, time, errors)}
    for part in sys.argv[1:] or every:
        every[part]()
