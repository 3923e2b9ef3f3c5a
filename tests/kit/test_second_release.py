"""What keeps a package's users going: aliases, a choice between rivals, and where a model says that it applies."""

import numpy as np
import openpyxl
import pytest

import prodemog
from prodemog_core import InputError
from prodemog_registry import check_plugin, default_registry
from support import ROOT, estimates, line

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


def test_an_old_script_runs_after_a_rename(install):
    def script():
        fit = prodemog.fit(ITALY, "bell", set={"origin": 5}, start={"spread": 0.4}, bounds={"spread": (0.1, 1)})
        tied = prodemog.fit(ITALY, "fertility.bell", set={"top": "spread/2"}, free="origin")
        comparison = prodemog.compare(ITALY, "bell,gamma", set={"bell.origin": 5}, focus="bell")
        found = fit.parameters["spread"], tied.parameters["origin"], comparison.fits["bell"].parameters["spread"]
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
