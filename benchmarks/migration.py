"""The UN's medium variant for 201 countries, from its rates and its totals of net migrants. Errors are per cent."""

import pandas as pd

import prodemog
from common import data_path


def table(name):
    return pd.read_csv(data_path(f"wpp_projection/{name}"))


def errors(migration):
    """Of each country's total, and summed over its ages and sexes."""
    fertility = table("percent_asfr.csv").merge(table("tfr.csv"))
    fertility["asfr"] = fertility.pop("percent_asfr") * fertility.pop("tfr") / 500
    inputs = {"fertility": fertility, "mortality": table("mx.csv.gz"), "sex_ratio": table("srb.csv")}
    ours = prodemog.project(table("population_2020.csv"), "cohort-component", years=80, migration=migration, **inputs)
    both = ours.table().merge(table("population_medium.csv.gz"), on=["country", "year", "sex", "age"])
    both["total"] = both["population_x"] - both["population_y"]
    both["by age and sex"] = both["total"].abs()
    sums = both.groupby(["year", "country"])[["total", "by age and sex", "population_y"]].sum()
    return 100 * sums[["total", "by age and sex"]].abs().div(sums["population_y"], axis=0)


if __name__ == "__main__":
    for title, migration in (("Without migration", None), ("Totals spread", table("net_migration.csv"))):
        found = errors(migration)
        for year in (2050, 2100):
            worst = ", ".join(found.loc[year, "total"].nlargest(5).index)
            print(f"\n{title}, {year}: {len(found.loc[year])} countries. Worst: {worst}")
            print(found.loc[year].quantile([0.5, 0.9, 1]).round(2))
