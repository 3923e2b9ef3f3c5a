"""How often the default forecasts' 80% intervals held the outcome: `python benchmarks/forecast_coverage.py`.

Fertility is that of the UN's estimates of 2024, in the countries on which no constant of slow-return was chosen.
"""

import pandas as pd

import forecasts
import prodemog

LEVEL = 0.8
BANDS = {"under 2.1": (0, 2.1), "of 2.1 to 5": (2.1, 5), "above 5": (5, 99)}
HORIZONS = ((10, 15), (40, 50))


def last_cases(results):
    return pd.concat(result.table("cases").query("horizon == horizon.max()") for result in results)


def held(label, cases):
    return label, LEVEL, float(cases["observed"].between(cases["lower"], cases["upper"]).mean()), len(cases)


def fertility():
    """From every fifth year since 1963. Each outcome is a case, so cases overlap."""
    _, tfr, rates = forecasts.un_fertility()
    for first, last in HORIZONS:
        results = {
            years: prodemog.backtest(rates, "default", years=years, origins=range(1963, 2024 - years, 5))
            for years in range(first, last + 1, 5)
        }
        cases = last_cases(results.values())
        start = forecasts.at_origin(tfr, cases)
        for band, (low, high) in BANDS.items():
            yield held(f"The TFR {first}-{last} years on, from one {band}", cases[(start >= low) & (start < high)])
        if 15 in results:
            for age in results[15].table("ages").itertuples():
                label = f"Fertility at ages {age.age:g}-{age.age + age.width - 1:g}, 15 years on"
                yield label, LEVEL, age.coverage, age.cases


def lines():
    """What is printed, the share that it should hold, the share that it holds, and the number of cases."""
    yield from fertility()
    _, result = forecasts.recent_life("default")
    yield held("e0 15 years on, in HMD populations", last_cases([result]))


def main():
    for label, should, holds, count in lines():
        print(f"{label:50}{should:5.0%}{holds:5.0%}{count:7,}", flush=True)


if __name__ == "__main__":
    main()
