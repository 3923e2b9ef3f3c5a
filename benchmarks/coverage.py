"""How often 95% bootstrap intervals cover the truth, in simulation from known curves.

python benchmarks/coverage.py [SIMULATIONS]
"""

import sys

import numpy as np
from scipy import integrate, stats

import common  # noqa: F401
import prodemog

REPLICATES = 300
GAMMA = {"a": 0.9, "b": 26.0, "c": 1.8}
GAMMA_FIGURES = {"tfr": 1.8, "mean_age": 26 / 0.9}
GOMPERTZ = {"a": 0.98, "b": 1.1}


def cases(count, generator):
    age, groups, adult = np.arange(15, 50), np.arange(15, 50, 5), np.arange(40, 90)
    curve = stats.gamma(GAMMA["b"], scale=1 / GAMMA["a"])
    rates, grouped = GAMMA["c"] * curve.pdf(age + 0.5), GAMMA["c"] * (curve.cdf(groups + 5) - curve.cdf(groups)) / 5

    def alive(x):
        return 0.98 ** (1.1 ** (x - 40) - 1)

    force = np.array([(alive(x) - alive(x + 1)) / integrate.quad(alive, x, x + 1)[0] for x in adult])
    e40 = integrate.quad(alive, 40, 150)[0]
    fertility, mortality = ("gamma", GAMMA | GAMMA_FIGURES), ("gompertz", GOMPERTZ | {"e_first": e40})

    def noise(values, scale):
        return scale * generator.standard_normal((count, len(values)))

    def counts(name, ages, values, exposure):
        return {
            "age": ages,
            name: generator.poisson(values * exposure, (count, len(ages))),
            "exposure": np.full(len(ages), exposure),
        }

    yield "births, Poisson loss", *fertility, counts("births", age, rates, 5000), "poisson"
    yield "births, least squares", *fertility, counts("births", age, rates, 5000), "squares"
    yield "rates, even errors", *fertility, {"age": age, "asfr": (rates + noise(rates, 0.0005)).clip(min=0)}, "squares"
    yield "rates, 5% errors", *fertility, {"age": age, "asfr": rates * (1 + noise(rates, 0.05))}, "squares"
    yield (
        "seven groups, even errors",
        *fertility,
        {"age": groups, "asfr": (grouped + noise(grouped, 0.0007)).clip(min=0)},
        "squares",
    )
    whole = np.arange(10, 65)
    tails = GAMMA["c"] * curve.pdf(whole + 0.5)
    yield "rates, 5% errors, TFR held", *fertility, {"age": whole, "asfr": tails * (1 + noise(tails, 0.05))}, "squares"
    yield "deaths, Poisson loss", *mortality, counts("deaths", adult, force, 5000), "poisson"
    yield "death rates, 10% errors", *mortality, {"age": adult, "mx": force * np.exp(noise(force, 0.1))}, "log"


def main(count=1000):
    for label, model, truth, data, loss in cases(int(count), np.random.default_rng(0)):
        fit = prodemog.fit(data, model, loss=loss, hold_tfr="held" in label, bootstrap=REPLICATES)
        covered = {}
        for table, heading in ((fit.table(), "parameter"), (fit.table("derived"), "figure")):
            for name, lines in table[table[heading].isin(truth)].groupby(heading):
                covered[name] = ((lines["lower"] <= truth[name]) & (truth[name] <= lines["upper"])).mean()
        print(f"{label:28}" + "  ".join(f"{name} {share:.1%}" for name, share in covered.items()), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
