"""How often each kind of error and interval that we print holds a known truth.

    python benchmarks/coverage.py [SIMULATIONS [SEED]]

A standard error is judged by the estimate ± 1.96 of it. A cell gives the lowest and the highest share over the
parameters, on a small, a middling and a large population. Rows that carry a caution are left out, and counted.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from scipy import integrate, signal, stats

import common  # noqa: F401
import forecast_coverage
import indicator_coverage
import prodemog

REPLICATES, BOOTSTRAPPED = 200, 200
WOMEN, COHORTS, PEOPLE = (300, 5000, 100_000), (5000, 20_000, 200_000), (1e5, 1e6, 1e7)
MOTHERS, ADULTS, ALL_AGES = np.arange(15, 50), np.arange(40, 90), np.arange(96)
GAMMA = {"a": 0.9, "b": 26.0, "c": 1.8, "tfr": 1.8, "mean_age": 26 / 0.9}
BELL = stats.gamma(26, scale=1 / 0.9)
FERTILITY = 1.8 * BELL.pdf(MOTHERS + 0.5)
SILER, LINE = {"a": 0.012, "b": 3.5, "c": 2e-4}, {"a": 0.1, "b": 1.1}


def gompertz(age):
    return 0.98 ** (1.1 ** (age - 40) - 1)


def siler(age):
    return np.exp(-0.012 / 3.5 * (1 - np.exp(-3.5 * age)) - 2e-4 * age - 2e-4 * np.expm1(0.1 * age))


GOMPERTZ = {"a": 0.98, "b": 1.1, "e_first": integrate.quad(gompertz, 40, 150)[0]}


def rates_and_years(survivors, ages):
    years = np.array([integrate.quad(survivors, age, age + 1)[0] for age in ages])
    return (survivors(ages) - survivors(ages + 1)) / years, years


class Samples:
    """Each method gives so many schedules, in the form that a user would."""

    def __init__(self, count, seed):
        self.count, self.generator = count, np.random.default_rng(seed)

    def counts(self, name, ages, rates, exposure):
        exposure = np.broadcast_to(exposure, (self.count, len(ages)))
        return {"age": ages, name: self.generator.poisson(rates * exposure), "exposure": exposure}

    def births(self, women, rates=FERTILITY):
        return self.counts("births", MOTHERS, rates, women)

    def fertility(self, women, rates=FERTILITY):
        return {"age": MOTHERS, "asfr": self.births(women, rates)["births"] / women}

    def survey(self, women):
        error = np.sqrt(2 * FERTILITY / women)
        rates = FERTILITY + error * self.generator.standard_normal((self.count, len(error)))
        return {"age": MOTHERS, "asfr": rates.clip(min=0), "se": error + 0 * rates}

    def groups(self, women):
        rates = 1.8 * np.diff(BELL.cdf(np.arange(15, 51, 5))) / 5
        return {
            "age": MOTHERS[::5],
            "asfr": self.counts("births", MOTHERS[::5], rates, 5 * women)["births"] / (5 * women),
        }

    def correlated(self, women):
        noise = signal.lfilter([0.6], [1, -0.8], self.generator.standard_normal((self.count, 60)))[:, -35:]
        return {"age": MOTHERS, "asfr": (FERTILITY + np.sqrt(FERTILITY / women) * noise).clip(min=0)}

    def deaths(self, cohort):
        rates, years = rates_and_years(gompertz, ADULTS)
        return self.counts("deaths", ADULTS, rates, cohort * years)

    def mortality(self, cohort):
        counted = self.deaths(cohort)
        return {"age": ADULTS, "mx": counted["deaths"] / counted["exposure"]}

    def survivors(self, cohort):
        forces = np.cumsum(self.mortality(cohort)["mx"], axis=1)
        return {"age": np.arange(40, 91), "lx": np.exp(-np.insert(forces, 0, 0, axis=1))}

    def all_deaths(self, people):
        rates, years = rates_and_years(siler, ALL_AGES)
        return self.counts("deaths", ALL_AGES, rates, people * years / years.sum())


def of_curve(model, truth, **options):
    def lines(data, bootstrap):
        fit = prodemog.fit(data, model, bootstrap=bootstrap, **options)
        found = pd.concat([fit.table().rename(columns={"parameter": "figure"}), fit.table("derived")])
        found = found.assign(truth=found["figure"].map(truth)).dropna(subset="truth")
        if bootstrap and model == "gamma" and len(data["age"]) == len(MOTHERS):
            peak = fit.table("fitted").query("age == 28").assign(figure="rate", truth=FERTILITY[13])
            return pd.concat([found, peak])
        return found

    return lines


def of_link(link, base):
    def lines(data, bootstrap):
        found = prodemog.link(data, link, base=base, bootstrap=bootstrap).table()
        names = {"b": "estimate", "b_se": "std_error", "b_lower": "lower", "b_upper": "upper"}
        return found.rename(columns=names).assign(figure="b", truth=LINE["b"])

    return lines


def cases():
    """What is printed, the sizes, how to sample, and how to get the lines."""
    gamma, law = of_curve("gamma", GAMMA, loss="squares"), of_curve("gompertz", GOMPERTZ)
    yield "Gamma, births, squares", WOMEN, Samples.births, gamma
    yield "Gamma, births, Poisson", WOMEN, Samples.births, of_curve("gamma", GAMMA, loss="poisson")
    yield "Gamma, rates", WOMEN, Samples.fertility, gamma
    yield "Gamma, rates with `se`", WOMEN, Samples.survey, gamma
    yield "Gamma, rates in 7 groups", WOMEN, Samples.groups, gamma
    yield "Gamma, rates with errors correlated at 0.8", WOMEN, Samples.correlated, gamma
    yield "Gompertz, deaths, log", COHORTS, Samples.deaths, law
    yield "Gompertz, deaths, Poisson", COHORTS, Samples.deaths, of_curve("gompertz", GOMPERTZ, loss="poisson")
    yield "Gompertz, rates", COHORTS, Samples.mortality, law
    yield "Gompertz, survivors", COHORTS, Samples.survivors, law
    yield "Siler's a, b and c, Poisson", PEOPLE, Samples.all_deaths, of_curve("siler", SILER, loss="poisson")

    base = prodemog.read("example:italy-fertility", select={"year": 1960}, ages="15-49")
    linked = prodemog.apply_link(base, "gompertz", set=LINE).schedules["asfr"][0]
    for name, sample in (("births", Samples.births), ("rates", Samples.fertility)):
        draw = lambda samples, women, sample=sample: sample(samples, women, linked)  # noqa: E731
        yield f"Slope of the Gompertz link, {name}", (1000, 5000, 100_000), draw, of_link("gompertz", base)
    standard = prodemog.read({"age": ALL_AGES, "lx": siler(ALL_AGES)})
    alive = prodemog.apply_link(standard, "brass", set=LINE).schedules["lx"][0]

    def linked_deaths(samples, cohort):
        years = (alive[1:] + alive[:-1]) / 2
        return samples.counts("deaths", ALL_AGES[:-1], -np.diff(alive) / years, cohort * years) | {"width": 1}

    yield "Slope of Brass's link, deaths", COHORTS, linked_deaths, of_link("brass", standard)


def held(lines, bootstrap):
    if not bootstrap:
        lines = lines.eval("lower = estimate - 1.96 * std_error \n upper = estimate + 1.96 * std_error")
    lines = lines.dropna(subset="lower")
    is_cautioned = lines.get("caution", pd.Series("", lines.index)).fillna("").str.contains("barely")
    sound = lines[~is_cautioned.to_numpy()]
    shares = 100 * sound.eval("lower <= truth <= upper").groupby(sound["figure"].to_numpy()).agg(["mean", "size"])
    shares = shares["mean"][shares["size"] >= 100 * 30]  # Fewer than 30 lines say nothing.
    told = "-".join(dict.fromkeys(f"{share:.0f}" for share in (shares.min(), shares.max()))) if len(shares) else "none"
    return told + (f" ({is_cautioned.mean():.0%} cautioned)" if is_cautioned.mean() > 0.02 else "")


def main(count=1000, seed=0):
    for (label, sizes, sample, lines), bootstrap in product(cases(), (0, REPLICATES)):
        samples = Samples(min(int(count), BOOTSTRAPPED) if bootstrap else int(count), int(seed))
        cells = [held(lines(sample(samples, size), bootstrap), bootstrap) for size in sizes]
        print(label, "bootstrap" if bootstrap else "error", *cells, sep=" | ", flush=True)
    indicator_coverage.main(count)
    forecast_coverage.main()


if __name__ == "__main__":
    main(*sys.argv[1:])
