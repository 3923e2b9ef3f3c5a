"""Any input may be several files, and no repeated option drops a value."""

import shutil

import pandas as pd
import pytest

import prodemog
from support import ROOT

AGES = range(15, 50, 5)
RATES = [0.02, 0.09, 0.12, 0.08, 0.04, 0.01, 0.001]


def written(name, **columns):
    pd.DataFrame({"age": AGES, **columns}).to_csv(name, index=False)
    return name


def test_files_are_one_collection_from_which_to_select(cli):
    written("a.csv", year=2000, asfr=RATES)
    written("b.csv", year=2010, asfr=[rate / 2 for rate in RATES])
    both = cli.table("describe a.csv b.csv")
    assert both.year.tolist() == [2000, 2010] and both.tfr.tolist() == pytest.approx([1.805, 0.9025])
    assert cli.table("describe a.csv b.csv --select year=2010").tfr.tolist() == pytest.approx([0.9025])
    assert prodemog.describe(["a.csv", pd.read_csv("b.csv")]).table().tfr.tolist() == pytest.approx([1.805, 0.9025])
    assert "is an input" in cli.refusal("read a.csv b.csv --output b.csv")


@pytest.mark.parametrize(
    ("files", "key", "labels"),
    [("north.csv south.csv", "file", ["north", "south"]), ("pop_women.csv pop_men.csv", "sex", ["female", "male"])],
)
def test_files_without_keys_are_told_apart_by_their_names(cli, files, key, labels):
    for name in files.split():
        written(name, population=100)
    assert cli.table(f"read {files}")[key].unique().tolist() == labels


def test_each_file_of_counts_takes_its_own_exposure(cli):
    for year, women in ((2000, 1000), (2010, 2000)):
        written(f"births{year}.csv", year=year, births=[1000 * rate for rate in RATES])
        written(f"women{year}.csv", year=year, exposure=women)
    exposures = "--exposure women2000.csv --exposure women2010.csv"
    assert cli.table(f"describe births2000.csv births2010.csv {exposures}").tfr.tolist() == pytest.approx(
        [1.805, 0.9025]
    )
    cli.run("read births2000.csv births2010.csv --output births.csv")
    assert cli.table(f"describe births.csv {exposures}").tfr.tolist() == pytest.approx([1.805, 0.9025])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("read a.csv a.csv", "given twice"),
        ("read a.csv undated.csv", "undated.csv has no year"),
        ("read a.csv women.csv", "--exposure"),
        ("read a.csv --ages 15-29 --ages=30-49", "'15-29' and '30-49'"),
        ("fit a.csv --model gamma --model beta", "--model takes one value"),
        ("stable --fertility a.csv --mortality a.csv --per fertility=1 --per fertility=1000", "--per for fertility"),
    ],
)
def test_what_would_be_lost_is_refused(cli, command, message):
    written("a.csv", year=2000, asfr=RATES), written("undated.csv", asfr=RATES), written("women.csv", population=100)
    assert message in cli.refusal(command)


def test_repeated_lists_are_joined(cli):
    ranking = cli.table("compare example:italy-1960 --models gamma --models beta --ages 15-49 --ages 15-49")
    assert set(ranking.model) == {"gamma", "beta"}


@pytest.fixture
def old(cli, tmp_path):
    shutil.copytree(ROOT / "tests" / "cases" / "prodemog-3", tmp_path, dirs_exist_ok=True)
    return cli


def test_project_runs_from_its_own_four_files(old):
    files = "--population MFCON.DOC --fertility FECON.DOC --mortality QPFCON.DOC --mortality QPMCON.DOC"
    first = old.table(f"project cohort-component {files} --years 15 --table steps").iloc[0]
    assert (first.year, first.opening, round(first.births)) == (1985, 31_590_848, 7_679_497)


@pytest.mark.parametrize(("option", "expected"), [("", (0.0726, 1.0184)), ("--as-written", (0.0398, 1.0265))])
def test_an_old_file_may_keep_its_tenths(old, option, expected):
    links = old.table(f"link TAFE1.DOC --link petrioli --base year=1930 {option}").set_index("year")
    assert tuple(links.loc[1935, ["a", "b"]]) == pytest.approx(expected, abs=5e-5)
