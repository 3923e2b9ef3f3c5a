"""Birth orders and parities, on populations whose answers are known by construction."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm

import prodemog
from prodemog import InputError
from support import shared

AGES, GROUPS = np.arange(12, 55), np.arange(15, 50, 5)
QUANTUM = {"1": 0.9, "2": 0.72, "3": 0.18, "4+": 0.1}


def rates(dates=range(2000, 2005), rise=0.2, time="year", quantum=QUANTUM):
    """Each order is a normal curve. In periods it is postponed, which lowers its TFR by the share `rise`."""
    parts = [
        {time: date, "order": order, "age": AGES, "asfr": level * (1 - rise) * norm.pdf(AGES + 0.5, middle, 3)}
        for number, date in enumerate(dates)
        for step, (order, level) in enumerate(quantum.items())
        for middle in [27 + 2 * step + rise * (date - dates[0])]
    ]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def cohorts(**options):
    return rates(range(1950, 1953), rise=0, time="cohort", **options)


CHANCE = np.array([0.03, 0.12, 0.25, 0.35, 0.42, 0.47, 0.5])


def census(hidden=0.0, unknown=0.0):
    """Parity is binomial, with 8 tries. Some of the childless, and some of everyone, are recorded as unknown."""
    women = 1e6 * (1 - unknown) * binom.pmf(np.arange(9), 8, CHANCE[:, None])
    table = pd.DataFrame(women, index=pd.Index(GROUPS, name="age"), columns=list(map(str, range(9))))
    if hidden or unknown:
        table["unknown"], table["0"] = 1e6 * unknown + hidden * table["0"], (1 - hidden) * table["0"]
    return table.round().reset_index()


def long(table):
    return table.melt("age", var_name="parity", value_name="women")


def summary(data, **options):
    return prodemog.parity(data, **options).table("summary")


def test_the_adjustment_gives_back_the_quantum_that_postponement_hides():
    found = prodemog.parity(rates())
    assert found.table()["tfr"].tolist() == pytest.approx([0.8 * 1.9] * 5, rel=1e-5)
    assert found.table()["adjusted_tfr"].tolist() == pytest.approx([np.nan, 1.9, 1.9, 1.9, np.nan], 1e-5, nan_ok=True)
    orders = found.table("orders").query("year == 2001")
    assert orders["mean_age"].tolist() == pytest.approx([27.2, 29.2, 31.2, 33.2])
    assert orders["adjusted_tfr"].tolist() == pytest.approx(list(QUANTUM.values()), rel=1e-5)
    assert orders["progression"].isna().all()


def test_the_years_beside_a_gap_have_no_adjusted_tfr():
    found = summary(rates([2000, 2001, 2002, 2004, 2005, 2006])).set_index("year")
    assert list(found["adjusted_tfr"].dropna().index) == [2001, 2005]
    assert "years before and after" in found["reason"][2002]


def test_a_mean_age_that_rises_a_year_in_a_year_gives_no_value():
    data = rates(rise=0)
    data["asfr"] *= np.where((data["year"] == 2002) & (data["order"] == "2") & (data["age"] < 31), 0.01, 1)
    found = summary(data).set_index("year")
    assert np.isnan(found["adjusted_tfr"][2001]) and "order 2 rises by" in found["reason"][2001]


def test_an_order_that_one_year_lacks_is_named():
    found = summary(rates().query("year != 2002 or order != '3'")).set_index("year")
    assert np.isnan(found["tfr"][2002]) and found["caution"][2002] == "it has no order 3"
    assert found["adjusted_tfr"].isna().all() and "order 3 has no mean age" in found["reason"][2001]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rates().query("order != '2'"), "no order 2"),
        (rates().query("order == '1'").drop(columns="order"), "no birth orders or parities"),
        (rates(quantum=QUANTUM | {"twins": 0.3}), "order=twins is neither"),
        (long(census().drop(columns="1")), "no women of parity 1"),
        (long(census().assign(married=5000)), "'married' is no parity"),
    ],
)
def test_what_is_missing_or_strange_is_named(data, message):
    with pytest.raises(InputError, match=message):
        prodemog.parity(data)


@pytest.mark.parametrize("label", ["unknown", "99"])
def test_births_of_unknown_order_are_spread(label):
    found = prodemog.parity(cohorts(quantum=QUANTUM | {label: 0.095})).table("orders").query("cohort == 1950")
    assert found["tfr"].tolist() == pytest.approx([1.05 * level for level in QUANTUM.values()], rel=1e-5)


def test_cohorts_end_before_the_open_order():
    found = prodemog.parity(cohorts())
    assert found.table().loc[0, ["tfr", "childless"]].tolist() == pytest.approx([1.9, 0.1], rel=1e-5)
    assert found.table("orders")["progression"][:4].tolist() == pytest.approx(
        [0.9, 0.8, 0.25, np.nan], 1e-5, nan_ok=True
    )
    shares = found.table("distribution").query("cohort == 1950")
    assert dict(zip(shares["parity"], shares["share"], strict=True)) == pytest.approx(
        {"0": 0.1, "1": 0.18, "2": 0.54, "3+": 0.18}, rel=1e-4
    )


@pytest.mark.parametrize("is_blank", [True, False])
def test_an_unfinished_cohort_is_never_given_as_complete(is_blank):
    data = cohorts()
    is_future = (data["cohort"] == 1952) & (data["age"] > 33)
    found = summary(data.assign(asfr=data["asfr"].mask(is_future)) if is_blank else data[~is_future])
    assert found["finished"].tolist() == [True, True, False]
    assert np.isnan(found["childless"][2]) and "age 34" in found["caution"][2]


def test_more_first_births_than_women_are_not_clipped():
    found = summary(cohorts(quantum=QUANTUM | {"1": 1.03}))
    assert found["childless"][0] == pytest.approx(-0.03, rel=1e-3) and "negative" in found["caution"][0]


def test_cohorts_completes_the_unfinished(cli, monkeypatch):
    rates(range(1960, 2021), rise=0).to_csv("orders.csv", index=False)
    completed = cli.run("cohorts orders.csv --birth-orders --format csv")
    monkeypatch.setattr(sys, "stdin", io.StringIO(completed.out))
    found = cli.table("parity -").set_index("cohort")
    assert found.loc[1985, ["tfr", "childless"]].tolist() == pytest.approx([1.9, 0.1], abs=0.005)
    passed = summary(prodemog.cohorts(prodemog.read("orders.csv", birth_orders=True))).set_index("cohort")
    assert passed["tfr"].tolist() == pytest.approx(found["tfr"][passed.index].tolist(), rel=1e-5)
    # The last year is 2020, in which the cohort of 1976 is 44.
    for table in (found.loc[passed.index], passed):
        assert table["finished"].tolist() == (table.index <= 1976).tolist()
    # Younger cohorts are mostly forecast, and so share the slow return of the level.
    assert found.loc[:1990, "childless"].dropna().to_numpy() == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize(
    "stated",
    [
        long,
        lambda table: table,
        lambda table: table.rename(columns=lambda name: f"{name}.0" if name.isdecimal() else name),
        lambda table: table.assign(age=[f"{age}-{age + 4}" for age in GROUPS]).rename(columns={"age": "Umri"}),
        lambda table: table.assign(Total=table.iloc[:, 1:].sum(axis=1)),
        lambda table: long(table.assign(Total=table.iloc[:, 1:].sum(axis=1))),
        lambda table: long(table.rename(columns={"unknown": "99"})),
        lambda table: table.rename(columns={"unknown": "99"}),
        lambda table: table.rename(columns={"unknown": "Not stated", "0": "None", "1": "1 child", "2": "2 children"}),
        lambda table: long(table).rename(columns={"parity": "Children ever born", "women": "n"}),
        lambda table: long(table).query("women > 0").sample(frac=1, random_state=1),
    ],
)
def test_a_census_needs_no_option(stated):
    found = prodemog.parity(stated(census(unknown=0.01)))
    assert found.table()["mean_parity"].tolist() == pytest.approx(8 * CHANCE, rel=1e-4)
    assert found.table()["childless"].tolist() == pytest.approx((1 - CHANCE) ** 8, rel=1e-3)
    assert found.table()["finished"].tolist() == [False] * 6 + [True]
    at_least = binom.sf(np.arange(-1, 8), 8, 0.5)
    ratios = found.table("orders").query("age == 45")["progression"]
    assert ratios.tolist() == pytest.approx(at_least[1:] / at_least[:-1], rel=1e-3)


def test_el_badry_finds_the_hidden_childless(caplog):
    data = census(hidden=0.3, unknown=0.02)
    assert summary(data)["mean_parity"][0] > 1.2 * 8 * CHANCE[0] and "el-badry" in caplog.text
    found = summary(data, el_badry=True)
    assert found["mean_parity"].tolist() == pytest.approx(8 * CHANCE, rel=1e-4)
    assert found["share_unknown"].tolist() == pytest.approx([0.02] * 7, rel=1e-3)


def test_el_badry_leaves_alone_what_is_not_along_a_rising_line(caplog):
    data = census().assign(unknown=np.linspace(1e4, 9e4, 7).round())
    assert summary(data, el_badry=True)["mean_parity"].tolist() == pytest.approx(8 * CHANCE, rel=1e-4)
    assert "correction is not made" in caplog.text
    with pytest.raises(InputError, match="for a census"):
        prodemog.parity(rates(), el_badry=True)


def test_doubtful_parities_get_a_caution():
    assert "lower bound" in summary(census().rename(columns={"8": "8+"}))["caution"][6]
    falling = census().set_index("age")
    falling.loc[45] = falling.loc[30]
    assert "omitted" in summary(falling.reset_index())["caution"][6]
    assert "more children than is possible" in summary(census().assign(**{"30": 50_000}))["caution"][0]


def test_one_bad_census_does_not_stop_the_others(caplog):
    data = pd.concat([long(census()).assign(region="a"), long(census().drop(columns="2")).assign(region="b")])
    assert set(summary(data)["region"]) == {"a"} and "parity 2" in caplog.text


@pytest.mark.parametrize(
    ("data", "figures"),
    [
        (rates(), "tempo orders mean-age"),
        (cohorts(), "progression distribution"),
        (census(0.3, 0.02), "progression distribution el-badry"),
    ],
)
def test_the_figures_are_drawn(cli, tmp_path, data, figures):
    data.to_csv("data.csv", index=False)
    for figure in figures.split():
        assert cli.run(f"parity data.csv --plot {figure}.svg --figure {figure}").status == 0
        assert "<path" in (tmp_path / f"{figure}.svg").read_text()


def test_a_column_of_children_may_still_be_births():
    data = pd.DataFrame({"age": GROUPS, "children": [120, 900, 1500, 1100, 400, 80, 5]})
    assert prodemog.read(data, measure="births").table()["births"].tolist() == data["children"].tolist()


def test_a_cohort_seen_only_after_its_births_is_not_childless():
    old = cohorts().query("cohort > 1950 or age > 51").assign(asfr=lambda table: table["asfr"].round(6))
    found = summary(old).set_index("cohort")
    assert not found.loc[1950, "finished"] and np.isnan(found.loc[1950, "childless"])
    assert found.loc[1951, "childless"] == pytest.approx(0.1, abs=0.001)


def test_read_shows_a_census_table_by_parity():
    table = census(unknown=0.01)
    found = prodemog.read(table)
    assert found.select(parity="2")["population"][0].tolist() == table["2"].tolist()


def test_how_far_a_cohort_was_seen_does_not_part_it_from_its_base(caplog):
    rates = prodemog.read("example:italy-fertility", select={"year": 1960}).table().drop(columns="year")
    seen = [("A", 1950, 49), ("A", 1980, 40), ("B", 1950, 47), ("B", 1980, 35)]
    cohorts = pd.concat(rates.assign(country=name, cohort=born, last_age_seen=age) for name, born, age in seen)
    found = prodemog.link(cohorts, "gompertz", base={"cohort": 1950}).table()
    assert found["b"].tolist() == [1] * 4 and "last_age_seen" not in caplog.text


def wide(data, **headings):
    """A column for each of the orders that are given a heading, and `total` for their sum."""
    table = data.pivot_table("asfr", [data.columns[0], "age"], "order")
    table["total"] = table.sum(axis=1)
    table.columns = [name if name.isalpha() else f"o{name[0]}" for name in table.columns]
    return table[list(headings)].rename(columns=headings).reset_index()


@pytest.mark.parametrize(
    "data",
    [
        wide(rates(), total="ASFR", o1="ASFR1", o2="ASFR2"),
        wide(rates(), o1="ASFR1", o2="ASFR2", o3="ASFR3", total="Total"),
        wide(rates(), total="All orders", o1="ASFR1", o2="ASFR2"),
        wide(rates(), o1="ASFR1", o2="ASFR2", total="Összesen"),
        wide(rates(), o1="1st", o2="2nd", total="All"),
        wide(rates(), total="Taux de fécondité", o1="Rang 1", o2="Rang 2"),
        wide(rates(), total="Totale", o1="Ordine 1", o2="Ordine 2").set_index(["year", "age"]).mul(1000).reset_index(),
        wide(rates(), o1="1", o2="2", total="Insgesamt").melt(["year", "age"], var_name="order", value_name="asfr"),
        wide(rates(), total="Births", o1="B1", o2="B2")
        .set_index(["year", "age"])
        .mul(1e6)
        .round()
        .assign(exposure=1e6)
        .reset_index(),
    ],
)
def test_the_rest_of_a_total_is_the_higher_orders(data):
    found = prodemog.parity(data)
    assert found.table().loc[1, ["tfr", "adjusted_tfr"]].tolist() == pytest.approx([0.8 * 1.9, 1.9], rel=1e-3)
    assert found.table("orders")["order"].iloc[-1].endswith("+")


@pytest.mark.parametrize(
    "beside", [{"total": "ASFR"}, {"unknown": "Not stated"}, {"unknown": "Unknown", "total": "All"}]
)
def test_beside_an_open_order_the_rest_is_of_unknown_order(beside):
    data = cohorts(quantum=QUANTUM | {"unknown": 0.095})
    found = summary(wide(data, o1="ASFR1", o2="ASFR2", o3="ASFR3", o4="ASFR4+", **beside))
    assert found.loc[0, ["tfr", "childless"]].tolist() == pytest.approx([1.995, 1 - 1.05 * 0.9], rel=1e-4)


def test_a_total_that_falls_short_of_its_orders_is_named():
    data = wide(rates(range(1990, 2005)), total="ASFR", o1="ASFR1", o2="ASFR2", o3="ASFR3", o4="ASFR4+")
    one_year = summary(data.assign(ASFR=data["ASFR"] * np.where(data["year"] == 1990, 0.9, 1)))
    assert "more than its total" in one_year["caution"][0] and not one_year["caution"][1]
    with pytest.raises(InputError, match="nor their total"):
        prodemog.parity(data.assign(ASFR=data["ASFR"] / 2))


def blanked(table, age, *parities, mark=np.nan):
    table = table.astype(dict.fromkeys(parities, object))
    table.loc[table["age"] == age, list(parities)] = mark
    return table


@pytest.mark.parametrize(
    "data",
    [
        blanked(census(), 30, "2"),
        blanked(census(), 30, "0"),
        blanked(census(), 30, "2", "3", mark=".."),
        blanked(census(), 30, *map(str, range(9))),
        long(census()).query("age != 30 or parity != '2'"),
    ],
)
def test_a_blank_cell_is_not_zero(data):
    found = summary(data)
    assert found["mean_parity"].tolist() == pytest.approx(np.where(GROUPS == 30, np.nan, 8 * CHANCE), 1e-4, nan_ok=True)
    assert ["blank" in text for text in found["caution"]] == list(GROUPS == 30) and set(found["width"]) == {5}


def test_blanks_at_the_highest_parities_are_nobody_unless_many_stand_beside_them():
    found = summary(blanked(blanked(census(), 15, *"5678", mark="-"), 45, *"678"))
    assert found["mean_parity"][0] == pytest.approx(8 * CHANCE[0], rel=1e-4) and not found["caution"][0]
    assert "from 6 are blank" in found["caution"][6]


def test_a_blank_among_the_unknown_does_not_bend_el_badrys_line():
    found = summary(blanked(census(hidden=0.3, unknown=0.02), 20, "unknown"), el_badry=True)
    assert found["mean_parity"].drop(1).tolist() == pytest.approx(np.delete(8 * CHANCE, 1), rel=1e-4)
    assert "blank" in found["caution"][1]


@pytest.mark.parametrize("stated", [long, lambda table: table, lambda table: table.rename(columns={"Total": "Women"})])
def test_a_censuss_total_fills_a_blank_and_shows_what_is_lost(stated):
    table = census().assign(Total=census().iloc[:, 1:].sum(axis=1))
    assert summary(stated(blanked(table, 30, "2")))["mean_parity"].tolist() == pytest.approx(8 * CHANCE, rel=1e-4)
    cautions = summary(stated(table.drop(columns=[*"678"])))["caution"]
    assert f"{binom.cdf(5, 8, 0.5):.1%} of the total" in cautions[6] and not cautions[0]


@pytest.mark.parametrize(
    "data",
    [
        blanked(census(), 20, "8", mark=-1),
        blanked(census(unknown=0.05), 20, "unknown", mark=-9),
        long(blanked(census(), 20, "7", mark=-99)),
        blanked(wide(cohorts(), o1="ASFR1", o2="ASFR2", o3="ASFR3"), 20, "ASFR3", mark=-1),
    ],
)
def test_a_negative_cell_is_named(data):
    with pytest.raises(InputError, match=r"at age 20.* is negative"):
        prodemog.parity(data)


def test_a_faulty_cell_costs_its_own_population_and_no_other(caplog):
    parts = {"a": census(), "b": blanked(census(), 20, "8", mark=-1), "c": census()}
    found = summary(pd.concat([long(table).assign(region=name) for name, table in parts.items()]))
    assert set(found["region"]) == {"a", "c"} and "region=b" in caplog.text


def test_the_shared_cases():
    found = summary(shared("data/small/two-orders-and-total.csv"))
    assert found.loc[1, ["tfr", "adjusted_tfr"]].tolist() == pytest.approx([1.461, 1.609], abs=5e-4)
    assert "blank" in summary(shared("data/small/census-blank.csv"))["caution"][3]
    with pytest.raises(InputError, match="line 3, column '5'"):
        prodemog.parity(shared("data/small/census-negative-last.csv"))


def test_a_parity_that_one_population_lacks_is_blank_there():
    parts = {"a": census(), "b": census().drop(columns=[*"678"]), "c": census().drop(columns="6")}
    found = summary(pd.concat([long(table).assign(region=name) for name, table in parts.items()])).query("age == 45")
    assert ["blank" in text for text in found["caution"]] == [False, True, True]
