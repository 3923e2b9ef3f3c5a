"""What a script does with results: select, iterate, widen, pickle, save and load."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prodemog
from prodemog_core import FertilityCurve, InputError, Loss, Parameter
from support import ROOT

pytestmark = pytest.mark.slow

YEARS = prodemog.read("example:italy-fertility")


def own_curve(name="mine", parameter="c"):
    return FertilityCurve(
        name,
        parameters=[Parameter(parameter, lower=0)],
        rate=lambda age, **values: values[parameter] * stats.norm.pdf(age, 29, 6),
        initial=lambda moments: {parameter: moments.total},
    )


def assert_same_tables(first, second):
    assert first.tables == second.tables and first.figures == second.figures and first.notes == second.notes
    for name in first.tables:
        pd.testing.assert_frame_equal(first.table(name), second.table(name), rtol=1e-9)


def test_schedules_are_iterated_in_order_whatever_their_ages():
    data = prodemog.read(YEARS.table().query("year != 1935 or 15 <= age < 45"))
    assert [len(one.ages) for one in data] == [38, 30, *[38] * 6]
    assert pd.concat([one.table() for one in data], ignore_index=True).equals(data.table())


def test_a_selection_of_a_fit_keeps_its_rows_and_their_intervals():
    fit = prodemog.fit(YEARS, "beta", bootstrap=20)
    for name in set(fit.tables) - {"ages"}:  # That one sums over the schedules.
        expected = fit.table(name).query("1950 <= year <= 1959").reset_index(drop=True)
        pd.testing.assert_frame_equal(fit.select(decade=1950).table(name), expected, rtol=1e-6)
    with pytest.raises(InputError, match="Unknown year '1931'"):
        fit.select(year=1931)


def test_a_selection_of_a_comparison_is_the_comparison_of_the_selection():
    whole = prodemog.compare(YEARS, "beta,gamma,hadwiger", cross_validate=True)
    direct = prodemog.compare(YEARS.select(year="1950-1965"), "beta,gamma", cross_validate=True)
    selected = whole.select(year="1950-1965", model=["beta", "gamma"])
    for name in ("ranking", "summary", "pairs"):
        pd.testing.assert_frame_equal(selected.table(name), direct.table(name), rtol=1e-4)


def test_the_wide_table_holds_what_the_long_one_does():
    comparison = prodemog.compare(YEARS, "beta,gamma", bootstrap=20)
    long, wide = comparison.table("parameters"), comparison.table("parameters-wide")
    assert wide["year"].tolist() == YEARS.keys["year"].tolist()
    for (model, name), rows in long.groupby(["model", "parameter"]):
        for column, suffix in {"estimate": "", "std_error": "_se", "lower": "_lower", "upper": "_upper"}.items():
            assert wide[f"{model}.{name}{suffix}"].tolist() == rows[column].tolist()
    columns = list(prodemog.fit(YEARS, "beta").table("parameters-wide"))
    assert columns == ["year", "model", "a", "a_se", "b", "b_se", "c", "c_se", "status", "caution", "errors"]


@pytest.mark.parametrize(("name", "column"), [("status", "status_parameter"), ("year", "year")])
def test_a_parameter_named_like_another_column_overwrites_none(name, column):
    fit = prodemog.fit(YEARS, own_curve(parameter=name))
    wide = fit.table("parameters-wide")
    assert wide[column].tolist() == fit.parameters[name].tolist() and wide.shape == (8, 7)


def test_a_pickle_opens_in_a_new_process_with_its_own_curve_and_loss(tmp_path):
    loss = Loss("roots", lambda observed, fitted: np.sqrt(fitted) - np.sqrt(observed))
    share = {"age": range(15, 70), "participation": 0.8 * np.exp(-(((np.arange(15, 70) - 40) / 22) ** 4))}
    results = [
        prodemog.compare(YEARS, [own_curve(), "gamma"], loss=loss),
        prodemog.fit(share, ROOT / "tests/kit/gates.py"),
        prodemog.life_table("example:italy-survivors"),
    ]
    (tmp_path / "results.pickle").write_bytes(pickle.dumps(results))
    script = (
        "import pickle\nfor number, result in enumerate(pickle.load(open('results.pickle', 'rb'))):\n"
        "    result.write(f'{number}.csv')\n    result.write(f'{number}.svg')"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    for number, result in enumerate(results):
        result.write(tmp_path / "expected.csv")
        pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / name) for name in (f"{number}.csv", "expected.csv")))


@pytest.mark.parametrize(
    "options",
    [
        {"bootstrap": 20, "cross_validate": True, "rank_by": "bic", "by": "decade", "level": 0.8, "seed": 3},
        {"hold_out": "40+", "cluster_by": "year", "weights": "asfr", "set": {"beta.upper": 5}},
    ],
)
def test_a_saved_comparison_comes_back_whole(tmp_path, options):
    comparison = prodemog.compare(YEARS.table().query("year != 1935 or age > 14"), "beta,gamma,normal", **options)
    comparison.save(tmp_path / "all.json")
    assert_same_tables(prodemog.load(tmp_path / "all.json"), comparison)
    document = json.loads((tmp_path / "all.json").read_text(), parse_constant=pytest.fail)
    assert (document["format"], document["version"]) == ("prodemog-comparison", 4)


def test_curves_that_are_not_installed_are_given_again_even_if_one_shares_a_name(tmp_path):
    mine = [own_curve(), own_curve("gamma")]
    comparison = prodemog.compare(YEARS, [*mine, "gamma"])
    comparison.save(tmp_path / "all.json")
    assert_same_tables(prodemog.load(tmp_path / "all.json", mine), comparison)
    with pytest.raises(InputError, match="It needs fertility.mine from local"):
        prodemog.load(tmp_path / "all.json").fits["mine"].rate(30)


def test_the_command_loads_a_comparison_and_judges_it_anew(cli):
    compare = "compare example:italy-fertility --models beta,gamma,normal"
    before = cli.table(f"{compare} --save all.json")
    pd.testing.assert_frame_equal(cli.table("load all.json"), before)
    anew = "--rank-by bic --by decade --select year=1930-1955"
    pd.testing.assert_frame_equal(cli.table(f"load all.json {anew}"), cli.table(f"{compare} {anew}"), rtol=1e-6)
    assert "is an input" in cli.refusal("load all.json --output all.json")
    assert "are for a fit" in cli.refusal("load all.json --at 20")
    cli.run("fit example:italy-1960 --model beta --save fit.json")
    assert "are for a comparison" in cli.refusal("load fit.json --by year")


@pytest.mark.parametrize(
    "damage",
    [{"fits": []}, {"cv_error": [[1]]}, {"rank_by": "r3"}, {"by": ["nothing"]}, {"level": 7}, {"hold_out": [9]}],
)
def test_a_damaged_comparison_is_refused(cli, damage):
    cli.run("compare example:italy-1960 --models beta,gamma --save all.json")
    Path("all.json").write_text(json.dumps(json.loads(Path("all.json").read_text()) | damage))
    assert "all.json" in cli.refusal("load all.json")
