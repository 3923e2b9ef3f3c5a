"""A plugin that brings a subject of its own: the second plugin of the design, as written."""

import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from attrs import evolve
from scipy import optimize
from scipy.special import expit

import prodemog
from prodemog_core import AgeCurve, InputError, Parameter, Subject
from prodemog_registry import default_registry
from support import ROOT, estimates, line

GATES = Path(__file__).with_name("gates.py")
AGE = np.arange(15, 76)
TRUTH = {"top": 0.85, "entry": 20, "leaving": 62, "spread": 2.5}


def gates(age, top, entry, leaving, spread):
    return top * expit((age - entry) / spread) * expit((leaving - age) / spread)


SHARES = gates(AGE + 0.5, **TRUTH) * (1 + 0.02 * np.sin(AGE))


@pytest.fixture
def file(tmp_path):
    pd.DataFrame({"age": AGE, "participation": SHARES}).to_csv(tmp_path / "labour.csv", index=False)
    return tmp_path / "labour.csv"


def test_it_is_fitted_with_intervals_drawn_saved_and_reported(cli, file):
    found, covariance = optimize.curve_fit(gates, AGE + 0.5, SHARES, list(TRUTH.values()))
    fit = f"fit {file} --measure participation --model {GATES}"
    table = cli.table(f"{fit} --errors classical --bootstrap 100 --save fit.json --plot fit.svg")
    np.testing.assert_allclose(table[["estimate", "std_error"]].T, [found, np.diag(covariance) ** 0.5], rtol=1e-3)
    assert ((table["lower"] < found) & (found < table["upper"])).all() and (table["status"] == "converged").all()
    assert "Share in the labour force" in Path("fit.svg").read_text()
    assert cli.table(f"load fit.json --model {GATES}").equals(table)
    assert cli.table(f"{fit} --at 40")["rate"][0] == pytest.approx(gates(40, *found), rel=1e-4)
    assert cli.table(f"{fit} --integral 0:100")["integral"][0] == pytest.approx(
        found[0] * (found[2] - found[1]), rel=1e-3
    )
    assert cli.run(f"{fit} --output all.xlsx").status == 0
    assert cli.table(f"compare {file} --models {GATES} --cross-validate --report report.html")["cv_error"][0] > 0
    assert "Comparison of labour models" in Path("report.html").read_text()


def test_groups_are_read_by_their_mean_and_the_subject_stays_a_string():
    curve = default_registry().find(GATES).model
    means = gates(np.arange(15.005, 75, 0.01), **TRUTH).reshape(12, -1).mean(axis=1)
    fit = prodemog.fit({"age": range(15, 75, 5), "participation": means}, curve)
    assert estimates(fit) == pytest.approx(TRUTH, rel=1e-4) and len(fit.schedules.ages) == 60
    assert curve.subject == evolve(curve, name="other").subject == "labour" and curve.full_name == "labour.gates"
    assert pickle.loads(pickle.dumps(curve.about)).measure == "participation"


def test_a_subject_may_have_counts_figures_and_cautions():
    schooling = Subject(
        "schooling",
        measure="enrolled",
        complement="left_school",
        highest=1,
        loss="binomial",
        figures=lambda rate: {"at_20": rate([20])[0]},
        cautions=lambda observed, rate: {"most never leave": rate([60])[0] > 0.5},
    )
    curve = AgeCurve(
        "level", subject=schooling, parameters=[Parameter("p", lower=0, upper=1)], rate=lambda age, p: p + 0 * age
    )
    fit = prodemog.fit({"age": [10, 11, 12], "enrolled": [9, 60, 1], "left_school": [1, 20, 9]}, curve)
    found = line(fit, "statistics")
    assert (found["at_20"], found["caution"]) == (pytest.approx(0.7, rel=1e-4), "most never leave")
    assert line(fit)["std_error"] == pytest.approx(np.sqrt(0.7 * 0.3 / 100), rel=1e-4)
    with pytest.raises(InputError, match="enrolled is 9 at age 10 .* add the column left_school"):
        prodemog.fit({"age": [10, 11, 12], "enrolled": [9, 60, 1]}, curve)
    by_name = evolve(curve, subject="schooling")
    assert estimates(prodemog.fit({"age": [10, 11], "enrolled": [0.2, 0.4]}, by_name))["p"] == pytest.approx(
        0.3, rel=1e-4
    )


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Subject("fertility", measure="x"), "cannot be called 'fertility'"),
        (lambda: Subject("mine", measure="mx"), "cannot be called 'mx'"),
        (lambda: AgeCurve("x", subject="mortality", parameters=[Parameter("a")], rate=lambda x: x), "MortalityLaw"),
        (lambda: prodemog.fit("example:italy-1960", GATES), "labour curve, but a fertility curve is needed"),
        (lambda: prodemog.fit({"age": AGE, "participation": SHARES}, GATES, hold_tfr=True), "no total to hold"),
    ],
)
def test_a_mistake_is_named(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_the_fitting_engine_names_no_subject():
    for path in (ROOT / "prodemog_core/fitting").glob("*.py"):
        assert not re.search(r"(?i)fertil|mortal|\b(asfr|mx|qx|lx)\b|poisson", path.read_text(encoding="utf-8")), path


def test_new_plugins_of_other_subjects_pass_their_tests_and_need_no_option(environment, file):
    for name, subject in (("gates", "labour"), ("my-school", "schooling"), ("my-moves", "migration")):
        environment.run(f"prodemog plugin new {name} --subject {subject}")
    shutil.copy(GATES, environment.folder / "gates/src/prodemog_gates/model.py")
    environment.run("pip install --no-deps ./gates ./my-school ./my-moves && prodemog plugin check gates")
    assert " passed" in environment.run("pytest -q -p no:cacheprovider -k 'not wheel' my-school my-moves").stdout
    assert "\ngates,converged,61," in environment.run(f"prodemog compare {file} --jobs 2 --format csv").stdout
