"""What keeps a package's users going: results that stand alone, aliases, and a choice between rivals."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import prodemog
from prodemog_core import InputError
from prodemog_registry import check_plugin, default_registry
from support import ROOT, as_an_older_file, estimates, line

UNUSUAL, ITALY = ROOT / "tests/kit/unusual", "example:italy-1960"
BELL = """
import numpy as np
from prodemog_core import FertilityCurve, Parameter, Setting, hookimpl

def rate(age, top, mode, spread, origin):
    return top * np.exp(-(np.log((age - origin).clip(min=1e-9) / (mode - origin)) / spread) ** 2)

@hookimpl
def prodemog_curves():
    parameters = [Parameter("top", lower=0), Parameter("mode", lower=15), Parameter("spread", lower=0)]
    return [FertilityCurve("bell", parameters=parameters, settings=[Setting("origin", "First age", 0)], rate=rate,
        initial=lambda moments: {"top": 0.1, "mode": 27, "spread": 0.3}, reference="Bell & Co. (1999)")]
"""
RENAMED = (
    BELL.replace("spread", "width")
    .replace('"width", lower=0', '"width", lower=0, aliases="spread"')
    .replace("origin", "start")
    .replace('"First age", 0', '"First age", 0, aliases=["origin"]')
    .replace('"bell",', '"log-bell", aliases=["bell"],')
)


CHANGED, YEARS = RENAMED.replace("** 2", "** 2 / 2"), "example:italy-fertility"


def all_tables(result):
    return {name: result.table(name) for name in result.tables}, list(result.notes), result.title


def assert_as_saved(loaded, saved):
    tables, *words = all_tables(loaded)
    assert list(tables) == list(saved[0]) and words == list(saved[1:])
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, saved[0][name], rtol=1e-14, atol=0)


def test_results_outlive_a_rename_a_change_of_formula_and_the_package(install, tmp_path, caplog):
    install(bells=BELL, version="1.0")
    results = {
        "fit": prodemog.fit(YEARS, "bell", bootstrap=20, set={"origin": 5}),
        "tied": prodemog.fit(ITALY, "bell", set={"top": "spread/2"}, free="origin"),
        "joint": prodemog.fit(YEARS, "bell", shared="spread", depends={"top": "year"}),
        "comparison": prodemog.compare(YEARS, {"mine": "bell", "gamma": "gamma", "both": "bell+normal"}),
    }
    for name, result in results.items():
        result.save(tmp_path / f"{name}.json")
    saved, rates = {name: all_tables(result) for name, result in results.items()}, results["fit"].rate([20, 60])
    some = all_tables(results["comparison"].select(year="1940-1960").rank_by("loss"))

    for version, source, refusal in [
        ("1.1", RENAMED, None),
        ("2.0", CHANGED, "fitted with bells 1.0, and bells 2.0 no longer gives the saved values"),
        ("2.1", CHANGED.replace('aliases=["bell"],', ""), "from bells 1.0. bells 2.1 has no such model"),
        ("3.0", None, "It needs fertility.bell from bells 1.0. Install that"),
    ]:
        install(bells=source, version=version)
        caplog.clear()
        loaded = {name: prodemog.load(tmp_path / f"{name}.json") for name in results}
        for name, result in loaded.items():
            assert_as_saved(result, saved[name])
        assert_as_saved(loaded["comparison"].select(year="1940-1960").rank_by("loss"), some)
        fit = loaded["fit"]
        if refusal is None:
            assert fit.rate([20, 60]) == pytest.approx(rates) and "evaluated anew" not in caplog.text
            assert fit.parameters["width"].tolist() == fit.parameters["spread"].tolist()
            continue
        assert refusal in caplog.text
        for evaluation in (lambda each: each.rate(30), lambda each: each.integral(15, 50), prodemog.describe):
            with pytest.raises(InputError, match=refusal):
                evaluation(fit)

    loaded["fit"].save(tmp_path / "again.json")
    loaded["fit"].write(tmp_path / "fit.svg")
    install(bells=BELL, version="1.0")
    assert prodemog.load(tmp_path / "again.json").rate([20, 60]) == pytest.approx(rates)


def test_a_law_that_is_gone_is_still_drawn_with_its_limits(tmp_path):
    fit = prodemog.fit(prodemog.read("example:italy-male-survivors", ages="30-95"), "weibull", bootstrap=20)
    fit.save(path := tmp_path / "fit.json")
    path.write_text(path.read_text().replace('"distribution": "prodemog"', '"distribution": "gone"'))
    ax = prodemog.load(path).plot("curves")
    (curve,) = [each for each in ax.lines if each.get_label().startswith("weibull")]
    assert curve.get_ydata() == pytest.approx(fit.table("fitted")["fitted"]) and ax.collections


@pytest.mark.parametrize("damage", [{"values": {"fitted": [[0.1]]}}, {"errors": {"a": []}}, {"residuals": {}}])
def test_damage_to_what_a_curve_gave_is_refused(tmp_path, damage):
    prodemog.fit(ITALY, "gamma").save(path := tmp_path / "fit.json")
    document = json.loads(path.read_text())
    document["given"] |= damage
    document["model"]["distribution"] = "gone"
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="is a damaged fit"):
        prodemog.load(path)


def test_a_change_beyond_the_ages_of_the_data_is_noticed_too(install, tmp_path):
    install(bells=BELL)
    prodemog.fit(ITALY, "bell").save(tmp_path / "fit.json")
    install(bells=BELL.replace("return top *", "return (age < 51) * top *"))
    with pytest.raises(InputError, match="no longer gives the saved values"):
        prodemog.load(tmp_path / "fit.json").rate(52)


def test_a_result_of_a_plugins_own_subject_opens_in_a_process_without_it(cli):
    Path("work.csv").write_text("age,participation\n15,.3\n25,.85\n35,.9\n45,.88\n55,.6\n65,.1\n")
    before = cli.run(f"fit work.csv --model {ROOT}/tests/kit/gates.py --save fit.json --table fitted --format csv").out
    command = [sys.executable, "-m", "prodemog", "load", "fit.json", "--table", "fitted", "--format", "csv"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == before


def test_an_older_file_follows_a_rename_and_is_cautioned_where_it_disagrees(install, tmp_path):
    install(bells=BELL, version="1.0")
    fit = prodemog.fit(ITALY, "bell", set={"origin": 5})
    fit.save(path := tmp_path / "fit.json")
    as_an_older_file(path)
    install(bells=RENAMED, version="1.1")
    pd.testing.assert_frame_equal(prodemog.load(path).table(), fit.table())
    install(bells=CHANGED, version="2.0")
    changed = prodemog.load(path)
    assert changed.table("cautions")["code"].tolist() == ["changed"]
    assert "saved from bells 1.0" in (caution := line(changed, "statistics")["caution"]) and "bells 2.0 now" in caution


def test_an_old_script_runs_after_a_rename(install):
    def script():
        fit = prodemog.fit(ITALY, "bell", set={"origin": 5}, start={"spread": 0.4}, bounds={"spread": (0.1, 1)})
        tied = prodemog.fit(ITALY, "fertility.bell", set={"top": "spread/2"}, free="origin")
        comparison = prodemog.compare(ITALY, "bell,gamma", set={"bell.origin": 5}, focus="bell")
        joint = prodemog.fit(YEARS, "bell", shared="spread").parameters["spread"][:1]
        mixed = prodemog.fit(ITALY, "bell+bell", set={"spread_1": 0.2}).parameters["spread_1"]
        found = (
            joint,
            mixed,
            fit.parameters["spread"],
            tied.parameters["origin"],
            comparison.fits["bell"].parameters["spread"],
        )
        return [*np.ravel(found), fit.settings["origin"], len(comparison.select(model="bell").fits)]

    install(bells=BELL)
    before = script()
    install(bells=RENAMED)
    assert script() == pytest.approx(before)
    assert list(estimates(prodemog.fit(ITALY, "bell"))) == ["top", "mode", "width"]
    with pytest.raises(InputError, match="start of log-bell is given twice"):
        prodemog.fit(ITALY, "bell", set={"origin": 5, "start": 6})


def test_an_alias_takes_no_name_from_another_model(install):
    install(bells=RENAMED.replace('["bell"]', '["gamma"]'))
    assert default_registry().find("gamma").plugin.distribution == "prodemog"


def test_a_package_is_named_to_settle_a_clash(cli, install):
    install(one=BELL, two=BELL.replace("** 2", "** 4"))
    done = cli.run(f"compare {ITALY} --format csv")
    assert "Left out one:bell, two:bell, since two packages claim one name" in done.err + done.notices
    both = cli.table(f"compare {ITALY} --models one:bell,two:bell").set_index("model")["loss"]
    assert both["bell (two)"] == pytest.approx(line(prodemog.fit(ITALY, "two:bell"), "statistics")["loss"])
    assert both["bell (one)"] < both["bell (two)"]
    assert "Choose with one:bell or two:bell" in cli.refusal(f"fit {ITALY} --model bell")
    prodemog.fit(ITALY, "two:bell").save("fit.json")
    for path in ("fit.json", as_an_older_file(shutil.copy("fit.json", "older.json"))):
        assert prodemog.load(path).rate(30) == pytest.approx(prodemog.fit(ITALY, "two:bell").rate(30))


@pytest.mark.parametrize("group", ["prodemog.plugins", "prodemog_curves", "Prodemog", "prodemgo"])
def test_a_misspelt_group_is_pointed_out(cli, install, group):
    install(group=group, bells=BELL)
    assert f"Its entry-point group is {group}. Write [project.entry-points.prodemog]" in cli.run("models").notices
    assert [each.status for each in check_plugin("bells")] == ["failed"]
    assert "entry-point group" in cli.refusal(f"fit {ITALY} --model bell")


def test_a_forecaster_is_offered_only_for_its_ages(install, caplog):
    install(forecasts=(UNUSUAL / "forecasters.py").read_text())
    age, year = np.arange(40, 91, 5), np.arange(1990, 2010)
    noise = np.random.default_rng(0).normal(0, 0.01, (len(year), len(age)))
    past = {"age": age, "width": 5, "year": year, "mx": np.exp(0.09 * age - 10 - 0.01 * (year[:, None] - 2000) + noise)}

    def tried(data):
        return set(prodemog.backtest(data, "forecasts", years=3, origins=[2005], paths=20).table()["model"])

    assert "pensioners" not in tried(past) and "Left out pensioners, which is for ages from 60" in caplog.text
    assert "pensioners" in tried(prodemog.read(past, ages="60+"))
    with pytest.raises(InputError, match="pensioners is for ages from 60; give ages='60\\+'"):
        prodemog.forecast(past, "pensioners", years=3)


def test_a_table_is_offered_only_for_its_sexes():
    women = f"{UNUSUAL}/life_tables.py:women"
    assert line(prodemog.model_table(women), "summary")["sex"] == "female"
    with pytest.raises(InputError, match="no table for sex=male, only for female"):
        prodemog.model_table(women, sex="male")


@pytest.mark.parametrize("estimator", ["direct", "fit"])
def test_murrays_link_is_his_equation(estimator):
    murray, base = ROOT / "tests/cases/plugins/sound_murray_link.py", {"age": [0, 1, 5, 15, 30, 45, 60, 70, 85]}
    standard = np.array([0.93, 0.9, 0.885, 0.85, 0.79, 0.66, 0.5, 0.12])
    logits = np.log(1 / standard - 1) / 2
    line_of = 0.2 + 0.9 * logits
    gamma, theta = np.array([[16, 0, -3, -14, -10, 0, 15, 60], [-1, 0, 1, 5, 6, 0, -10, -50]]) / 100
    target = line_of + gamma * (1 - line_of[1] / logits[1]) + theta * (1 - line_of[5] / logits[5])
    data = base | {"lx": [1, *(1 / (1 + np.exp(2 * target)))]}
    found = line(prodemog.link(data, murray, base=prodemog.read(base | {"lx": [1, *standard]}), estimator=estimator))
    assert (found["a"], found["b"]) == pytest.approx((0.2, 0.9), abs=1e-5)


def test_references_go_with_latex_and_workbooks(cli, install):
    install(bells=BELL)
    text = cli.run(f"compare {ITALY} --models bell,gamma,beta --keep model,r2 --format latex").out
    assert r"bell: Bell \& Co. (1999).\par" in text and r"gamma, beta: Petrioli, PRODEMOG 3.0" in text
    prodemog.life_table(prodemog.model_table("log-quadratic")).write("tables.xlsx")
    _, (model, reference) = openpyxl.load_workbook("tables.xlsx")["references"].values
    assert model == "log-quadratic" and "Wilmoth" in reference and "MortCast" in reference
