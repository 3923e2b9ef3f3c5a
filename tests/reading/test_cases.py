"""Small files in the shapes of public ones, through the command line. Each stands for a kind."""

import pytest

from support import ROOT

FILES = ROOT / "tests" / "cases" / "files"


def totals(cli, arguments, measure="population"):
    """For each schedule the sum over its ages, which for rates is the TFR."""
    table = cli.table(f"read {FILES}/{arguments}")
    keys = [table[key].fillna("") for key in table.columns[: table.columns.get_loc("age")]]
    values = table[measure] * (table["width"] if measure == "asfr" else 1)
    return values.groupby(keys or [0] * len(table), sort=False).sum()


@pytest.mark.parametrize(
    ("arguments", "measure", "expected"),
    [
        ("long-footer-hides-ages.csv", "population", [1650, 1750]),
        ("birth-year-beside-age.csv --measure population", "population", [5850, 6060]),
        ("negative-column.csv", "population", [5100, 5095, 5085, 5080, 5060, 5035]),
        ("note-on-age-column.csv --select country=Ruritania --select year=1983,1998,2011", "asfr", [2.1, 1.89, 1.75]),
        ("age-word-in-births-heading.csv", "asfr", [1.75, 1.82]),
        ("unit-row-under-header.csv", "population", [3400, 3450]),
        ("apostrophe-heading.csv --measure population", "population", [1650, 1750, 3400]),
        ("sex-sections.csv --select series=Coast --select sex=male,female", "population", [1650, 1750]),
        ("r-year-2e3.csv --select year=1999-2000", "asfr", [1.75, 1.75]),
        ("age-first-year.csv --ages 0", "deaths", [9, 7]),
        ("age-infant.csv --ages 0", "mx", [0.005]),
        ("age-open-class.csv", "population", [5460]),
        ("age-open-class.csv --ages 4+", "population", [5000]),
        ("age-999-total.csv", "population", [464, 468]),
        ("age-in-sentence.csv", "asfr", [1.75]),
        ("age-unknown-word.csv", "asfr", [1.75]),
        ("measure-in-sentence.csv --ages 1", "mx", [0.0003]),
        ("measure-in-sentence.csv --ages 1", "lx", [0.99601]),
        ("birth-orders.txt", "asfr", [1.6996]),
        ("birth-orders.txt --birth-orders", "asfr", [0.7997, 0.6, 0.2, 0.06, 0.04]),
        ("older-titles/Deaths_1x1.txt --select sex=female --ages 0", "mx", [0.004]),
        ("no-header.txt --column age=1 --column population=2 --column deaths=3 --ages 0", "mx", [0.005]),
        ("table.px", "population", [1650, 1750]),
        ("jsonstat.json", "population", [1650, 1750]),
        ("rates.dta", "asfr", [1.75]),
    ],
)
def test_totals(cli, arguments, measure, expected):
    assert totals(cli, arguments, measure).tolist() == pytest.approx(
        expected, rel=0.0015 if "orders" in arguments else 1e-9
    )


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("commutation-columns.csv", ["year", "sex"]),
        ("mixed-columns.csv", []),
        ("age-repeated-at-right.csv", []),
        ("flag-columns.csv", ["sex"]),
    ],
)
def test_life_tables(cli, name, keys):
    assert cli.table(f"life-table {FILES}/{name} --table summary")["e0"].tolist() == pytest.approx([75.15], abs=0.005)
    columns = cli.table(f"read {FILES}/{name}").columns.tolist()
    assert columns[: len(keys) + 1] == [*keys, "age"]
    assert not {"mx", "ax"} & set(columns)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("age-1e9.csv", "'1e9' is not an age"),
        ("parity-table.txt", "a parity table"),
        ("xtbml.xml", "XML"),
        ("far-cell.ods", "limit of 8,000,000"),
        ("far-cell.xlsx", "limit of 8,000,000"),
    ],
)
def test_refusals(cli, name, message):
    assert message in cli.refusal(f"read {FILES}/{name}")


def test_sections_of_sexes_make_a_pyramid(cli):
    assert cli.run(f"pyramid {FILES}/sex-sections.csv --select series=Coast").status == 0
