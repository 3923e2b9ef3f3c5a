"""Small areas and life-table measures, against R.

PHEindicatormethods 2.1.1, Schmertmann's TOPALS_fit, ungroup 1.4.4, DemoDecomp 1.14.1 and LifeIneq 00.04.09, on females
of England and Wales and of Scotland. PCLM is run with `--set infant=smooth`, which is ungroup's definition.
"""

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import Ages
from support import line, shared


def peer(name):
    return pd.read_csv(shared(f"peers/{name}.csv"))


@pytest.fixture(scope="module")
def britain():
    return pd.read_csv(shared("data/deaths1.csv.gz")).query("sex == 'female' and year == 2000")


def test_chiangs_standard_errors(beside):
    theirs = peer("chiang")
    ax = [0.1, *np.diff(theirs["age"])[1:] / 2, np.nan]
    ours = prodemog.life_table(theirs[["age", "deaths", "exposure"]], ax=ax, intervals=True).table()
    beside("Chiang's standard error of ex", theirs["se"], ours["ex_se"], 1e-7, relative=True)


def test_topals(beside, britain):
    theirs, data = peer("topals"), prodemog.read(britain, ages=(0, 99))
    result = prodemog.graduate(data.select(country="GBR_SCO"), "topals", base=data.select(country="GBRTENW"))
    ours = line(result, "fit")
    beside("TOPALS: offsets", theirs["alpha"], [ours[f"alpha_{knot}"] for knot in theirs["knot"]], 1e-5)
    beside("TOPALS: their standard errors", theirs["se"], [ours[f"alpha_{knot}_se"] for knot in theirs["knot"]], 1e-5)


@pytest.mark.parametrize(
    ("label", "column", "penalty"), [("by BIC", "deaths_bic", {}), ("at λ = 100", "deaths_lambda100", {"penalty": 10})]
)
def test_pclm(beside, label, column, penalty):
    theirs, ages = peer("pclm"), Ages.abridged(85)
    deaths = Ages.single(0, 110).total_in(ages, theirs["deaths_observed"].to_numpy())
    ours = prodemog.graduate({"age": ages.start, "deaths": deaths}, "pclm", set={"infant": "smooth", **penalty}).table()
    beside(f"PCLM {label}: deaths by single year", theirs[column], ours["deaths"], 1e-4, relative=True)


def test_decomposition_and_inequality(beside):
    tables = peer("life_tables_inequality")
    rates = tables[["year", "age", "mx"]].assign(sex="female")
    ours = prodemog.decompose(rates, base={"year": 1961}).table()
    beside("e0 from 1961 to 2000, by age", peer("decomposition")["stepwise_down"], ours["contribution"], 1e-7)
    summary, at_birth = prodemog.life_table(rates).table("summary"), tables.query("age == 0")
    for theirs, name in (("edagger", "e_dagger"), ("gini", "gini"), ("sd", "std_dev")):
        beside(f"{name} in 1961 and 2000", at_birth[theirs], summary[name], 1e-7, relative=True)
