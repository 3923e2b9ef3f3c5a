"""What each command is asked about the true population, and how far its answer may move."""

from collections.abc import Callable
from dataclasses import dataclass, field

import prodemog
from invariances import world

INPUTS = {
    "fertility": world.fertility,
    "two_fertilities": lambda: world.fertility((2000, 2020)),
    "past_fertility": lambda: world.fertility(world.YEARS),
    "birth_orders": world.birth_orders,
    "parities": world.parities,
    "survey": world.survey,
    "mortality": world.mortality,
    "two_mortalities": lambda: world.mortality((2000, 2020)),
    "both_mortalities": lambda: world.mortality(sexes=world.SEXES),
    "past_mortality": lambda: world.mortality(world.YEARS[-25:]),
    "causes": world.causes,
    "population": world.population,
    "migration": world.migration,
}


@dataclass(frozen=True)
class Question:
    command: str
    """With its inputs in braces."""
    table: str
    columns: str
    function: Callable
    """The same in Python, of the inputs in their order."""
    where: str = ""
    """The rows that hold the answer."""
    measure: float | None = 0.002
    """The relative tolerance when mortality is stated as qx or lx; None if that is another question."""
    grid: float | None = 0.01
    """The same for age groups and five-year periods."""
    exact: float = 1e-5
    """The same for every other statement."""
    needs_counts: bool = False
    others: dict = field(default_factory=dict)
    """Further options under which the answer is the same, each with its tolerance."""


def projection(population, fertility, mortality, migration):
    assumed = {"fertility": fertility, "mortality": mortality, "migration": migration}
    return prodemog.project(population, "cohort-component", years=10, set={"step": 5}, **assumed)


def yearly_projection(fertility, migration):
    assumed = {"fertility": fertility, "mortality": "both_mortalities.csv", "migration": migration}
    return prodemog.project("population.csv", "cohort-component", years=10, **assumed)


BASE = {"year": 2000}
QUESTIONS = {
    "read": Question(
        "read {population}", "schedules", "population", prodemog.read, "age == 0 and sex == 'male'", grid=None
    ),
    "describe fertility": Question("describe {fertility}", "indicators", "tfr mean_age", prodemog.describe),
    "describe mortality": Question(
        "describe {mortality}", "indicators", "e65", prodemog.describe, others={"--ages 65+": 1e-9}
    ),
    "describe population": Question(
        "describe {population}", "indicators", "population median_age sex_ratio", prodemog.describe, "sex == 'both'"
    ),
    "fit fertility": Question(
        "fit {fertility} --model hadwiger", "statistics", "tfr mean_age", lambda data: prodemog.fit(data, "hadwiger")
    ),
    "fit mortality": Question(
        "fit {mortality} --model siler", "statistics", "e0 e65", lambda data: prodemog.fit(data, "siler"), measure=0.005
    ),
    "fit jointly": Question(
        "fit {two_fertilities} --model gamma --shared a",
        "statistics",
        "tfr mean_age",
        lambda data: prodemog.fit(data, "gamma", shared="a"),
        "year == 2020",
        grid=0.02,
    ),
    "compare": Question(
        "compare {fertility} --models gamma,normal,log-normal",
        "ranking",
        "rank",
        lambda data: prodemog.compare(data, "gamma,normal,log-normal"),
        "model == 'normal'",
    ),
    "compare by size": Question(
        "compare {fertility} --models gamma,normal,shifted-gamma,weibull --ranges off",
        "summary",
        "rank_in_size",
        lambda data: prodemog.compare(data, "gamma,normal,shifted-gamma,weibull", ranges=False),
        "model == 'weibull'",
    ),
    "compare with a focus": Question(
        "compare {two_fertilities} --models gamma,normal,weibull --focus weibull",
        "verdict",
        "k share",
        lambda data: prodemog.compare(data, "gamma,normal,weibull", focus="weibull"),
    ),
    "compare by ages": Question(
        "compare {fertility} --models gamma,log-normal",
        "ages",
        "ratio",
        lambda data: prodemog.compare(data, "gamma,log-normal"),
        "band == '25-29'",
    ),
    **{
        f"trial of {measure} by {trial}": Question(
            f"compare {{{measure}}} --models {models} --trial {trial}",
            "ranking",
            "rank trial_error",
            lambda data, models=models, trial=trial: prodemog.compare(data, models, trial=trial),
            measure=None,
            grid=None,
            exact=1e-4,
        )
        for measure, models in {"fertility": "gamma,normal", "mortality": "siler,gompertz"}.items()
        for trial in ("groups", "sample=2000")
    },
    "parity of periods": Question(
        "parity {birth_orders}", "summary", "tfr adjusted_tfr mean_age", prodemog.parity, "year == 2019"
    ),
    "parity of a census": Question("parity {parities}", "summary", "tfr childless", prodemog.parity, "age == 45"),
    **{
        f"indirect by {method}": Question(
            f"indirect {{survey}} --parities {{parities}} --method {method} --age-at birth",
            "summary",
            "reported_tfr tfr",
            lambda rates, women, method=method: prodemog.indirect(rates, method, parities=women, age_at="birth"),
            grid=1e-5,
        )
        for method in ("pf", "gompertz")
    },
    "life-table": Question(
        "life-table {mortality}", "summary", "e0 e65 q15_60", prodemog.life_table, others={"--abridged": 1e-9}
    ),
    "model-table": Question(
        "model-table log-quadratic --fit {mortality}",
        "summary",
        "e0",
        lambda data: prodemog.model_table("log-quadratic", fit=data),
    ),
    "decompose": Question(
        "decompose {two_mortalities} --base year=2000",
        "summary",
        "difference",
        lambda data: prodemog.decompose(data, base=BASE),
        measure=0.005,
        others={"--abridged": 1e-9},
    ),
    "decompose causes": Question(
        "decompose {causes} --base year=2000",
        "causes",
        "contribution",
        lambda data: prodemog.decompose(data, base=BASE),
        "cause == 'circulatory'",
    ),
    "graduate": Question("graduate {fertility}", "schedules", "asfr", prodemog.graduate, "25 <= age <= 32", grid=0.02),
    "graduate by pclm": Question(
        "graduate {mortality} --method pclm",
        "schedules",
        "mx",
        lambda data: prodemog.graduate(data, "pclm"),
        "age == 70",
        needs_counts=True,
    ),
    "link": Question(
        "link {two_mortalities} --link brass --base year=2000 --estimator fit",
        "parameters",
        "b",
        lambda data: prodemog.link(data, "brass", base=BASE, estimator="fit"),
        "year == 2020",
    ),
    "complete": Question(
        "complete {two_fertilities} --select year=2020 --ages 15-34 --base year=2000",
        "summary",
        "tfr",
        lambda data: prodemog.complete(
            prodemog.read(data, select={"year": 2020}, ages="15-34"), base=prodemog.read(data, select=BASE)
        ),
        grid=0.03,
    ),
    "forecast fertility": Question(
        "forecast {past_fertility} --years 20",
        "summary",
        "tfr",
        lambda data: prodemog.forecast(data, years=20),
        "year == 2040",
        grid=0.02,
    ),
    # Each population draws its own paths, by its keys, so its limits differ by the noise of sampling.
    "forecast limits": Question(
        "forecast {past_fertility} --years 20",
        "summary",
        "lower upper",
        lambda data: prodemog.forecast(data, years=20),
        "year == 2040",
        grid=0.03,
        exact=0.03,
    ),
    "forecast mortality": Question(
        "forecast {past_mortality} --years 20 --paths 50",
        "summary",
        "e0",
        lambda data: prodemog.forecast(data, years=20, paths=50),
        "year == 2040",
    ),
    "backtest": Question(
        "backtest {past_fertility} --years 10 --models freeze",
        "populations",
        "error",
        lambda data: prodemog.backtest(data, "freeze", years=10),
    ),
    "cohorts": Question("cohorts {past_fertility}", "summary", "tfr", prodemog.cohorts, "cohort == 1985", grid=None),
    "project": Question(
        "project cohort-component --population {population} --fertility {fertility} --mortality {both_mortalities} "
        "--migration {migration} --years 10 --set step=5",
        "indicators",
        "population median_age",
        projection,
        "year == 2030",
        grid=0.004,
    ),
    "project by years": Question(
        "project cohort-component --population population.csv --fertility {fertility} --mortality both_mortalities.csv "
        "--migration {migration} --years 10",
        "indicators",
        "population",
        yearly_projection,
        "year == 2030",
        grid=0.002,
        others={"--set step=5": 0.001},
    ),
    "stable": Question(
        "stable --fertility {fertility} --mortality {mortality}",
        "summary",
        "nrr r",
        lambda fertility, mortality: prodemog.stable(fertility=fertility, mortality=mortality),
    ),
    "heaping": Question("heaping {population}", "indexes", "whipple", prodemog.heaping, "sex == 'male'", grid=None),
    "smooth": Question(
        "smooth {population}", "schedules", "population", prodemog.smooth, "age == 30 and sex == 'male'"
    ),
    "pyramid": Question(
        "pyramid {population} --width 5",
        "pyramid",
        "percent",
        lambda data: prodemog.pyramid(data, width=5),
        "age == 30",
    ),
}
SAVED = ("fit fertility", "fit mortality", "compare", "compare with a focus", "trial of fertility by sample=2000")
"""These are the questions of `load`."""
WITHOUT_DATA = {"examples", "models", "show", "plugin", "lexis", "model-schedule"}
