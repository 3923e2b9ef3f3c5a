"""The ways in which one table can be stated. Each gives None for a table that it has nothing to say about."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

COUNTS = ("deaths", "births", "exposure", "population", "migration")
PARTS = {"cause": "deaths", "order": "births", "parity": "population"}
EXACT, OTHER_MEASURE, OTHER_GRID = "exact", "measure", "grid"


@dataclass(frozen=True)
class Statement:
    restate: Callable[[pd.DataFrame], pd.DataFrame | None]
    kind: str = EXACT
    """Which of a question's tolerances applies."""
    keeps_counts: bool = True


def keys_of(table):
    return [name for name in table if name not in (*COUNTS, "age")]


def as_rates(per):
    def restate(table):
        for count, rate in (("births", "asfr"), ("deaths", "mx")):
            if count in table:
                return table.assign(**{rate: per * table[count] / table["exposure"]}).drop(columns=[count, "exposure"])
        return None

    return restate


def as_survival(measure, per=1):
    def restate(table):
        if "deaths" not in table or "cause" in table:
            return None
        deaths = table[::-1].groupby(keys_of(table))["deaths"]
        alive = deaths.cumsum()[::-1]
        values = table["deaths"] / alive if measure == "qx" else alive / deaths.transform("sum")[::-1]
        return table.assign(**{measure: per * values}).drop(columns=["deaths", "exposure"])

    return restate


def in_groups(table):
    if "age" not in table:
        return None
    age = table["age"]
    first = np.where(("deaths" in table) & (age < 5), age.clip(upper=1), age // 5 * 5)
    labels = {0: "0" if "deaths" in table else "0-4", 1: "1-4", 100: "100+"}
    grouped = table.assign(age=first).groupby([*keys_of(table), "age"], as_index=False, sort=False).sum()
    return grouped.assign(age=[labels.get(start, f"{start}-{start + 4}") for start in grouped["age"]])


def in_periods(last):
    def restate(table):
        if "migration" not in table:
            return None
        totals = table.groupby(table["year"] // 5 * 5)["migration"].sum().reset_index()
        return totals.assign(year=[f"{year}-{year + last}" if last else year for year in totals["year"]])

    return restate


def with_total(label, suppressed=False):
    def restate(table):
        part = next((name for name in PARTS if name in table), None)
        if part is None or (suppressed and part != "cause"):
            return None
        count = PARTS[part]
        others = [name for name in table if name not in (part, count)]
        total = table.groupby(others, as_index=False)[count].sum().assign(**{part: label})
        is_hidden = suppressed & (table[part] == "cancer") & (table["age"] < 10)
        return pd.concat([total, table.assign(**{count: table[count].mask(is_hidden)})])

    return restate


def with_both_sexes(table):
    if "sex" not in table or table["sex"].nunique() < 2:
        return None
    both = table.groupby([name for name in keys_of(table) if name != "sex"] + ["age"], as_index=False).sum()
    return pd.concat([table, both.assign(sex="Total")])


def with_codes(table):
    if "cause" not in table:
        return None
    return table.assign(code=table["cause"].map({"circulatory": "I00-I99", "cancer": "C00-C97", "injury": "V01-Y89"}))


def in_language(headings, sexes):
    def restate(table):
        named = table.assign(sex=table["sex"].map(sexes)) if "sex" in table else table
        return named.rename(columns=headings)

    return restate


def beside_a_neighbour(table):
    counts = {name: table[name] * (1.3 if name != "exposure" else 1) for name in table if name in COUNTS}
    return pd.concat([table.assign(region="there", **counts), table.assign(region="here")])


GERMAN = {"year": "Jahr", "sex": "Geschlecht", "age": "Alter", "population": "Bevölkerung", "cause": "Todesursache"}
ITALIAN = {"year": "Anno", "sex": "Sesso", "age": "Età", "deaths": "Decessi", "births": "Nati", "cause": "Causa"}
STATEMENTS = {
    # Units
    "rates": Statement(as_rates(1), keeps_counts=False),
    "per 1,000": Statement(as_rates(1000), keeps_counts=False),
    "per 100,000": Statement(as_rates(100_000), keeps_counts=False),
    "qx": Statement(as_survival("qx"), OTHER_MEASURE, keeps_counts=False),
    "qx per 1,000": Statement(as_survival("qx", 1000), OTHER_MEASURE, keeps_counts=False),
    "lx": Statement(as_survival("lx", 100_000), OTHER_MEASURE, keeps_counts=False),
    # Grids
    "groups": Statement(in_groups, OTHER_GRID),
    "periods as 2020-2025": Statement(in_periods(5), OTHER_GRID),
    "periods as 2020-2024": Statement(in_periods(4), OTHER_GRID),
    "periods by their first year": Statement(in_periods(0), OTHER_GRID),
    # Parts and wholes
    "a total": Statement(with_total("All causes")),
    "a total by another name": Statement(with_total("kaikki yhteensä")),
    "a suppressed cell": Statement(with_total("0-999", suppressed=True)),
    "both sexes too": Statement(with_both_sexes),
    # Labels
    "German": Statement(in_language(GERMAN, {"female": "weiblich", "male": "männlich"})),
    "Italian": Statement(in_language(ITALIAN, {"female": "Femmine", "male": "Maschi"})),
    "codes": Statement(with_codes),
    "shuffled": Statement(lambda table: table.sample(frac=1, random_state=1)),
    "a constant key": Statement(lambda table: table.assign(source="register")),
    "a neighbour": Statement(beside_a_neighbour),
}
