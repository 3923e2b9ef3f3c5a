"""Advice works in every command. `support.check_advice` sees, in all tests, that what a message names exists."""

import re
import shutil

import pytest

from support import ROOT

pytestmark = pytest.mark.slow

PROJECT = "project cohort-component --population pop.csv --mortality mx.csv --years 5"
# Each command, and what a user who reads its refusal would add.
REFUSED = [
    ("life-table mx.csv --sex-ratio 1.1", "--both-sexes"),
    ("life-table mx.csv --extend-from 70-89", "--extend gompertz"),
    ("life-table open-at-65.csv --open-age 100", "--extend gompertz"),
    ("model-table petrioli --set q0=0.1:0.05", "--periods 5"),
    ("model-table gompertz --set a=0.999", "--set b=1.1"),
    ("model-table petrioli --loss log", "--fit mx.csv"),
    ("graduate open-at-65.csv --method topals", "--base true-standard.csv"),
    ("describe mx.csv --figure schedules", "--plot x.png"),
    ("link asfr-past.csv --link gompertz", "--base year=2014"),
    ("pyramid pop.csv --select sex=male", "--left sex=male --right sex=female"),
    ("stable --mortality mx.csv", "--fertility asfr.csv"),
    (PROJECT, "--fertility asfr.csv"),
    (f"{PROJECT} --fertility asfr-past.csv", "--select fertility.year=2019"),
    (f"{PROJECT} --fertility asfr-past.csv --level 0.9", "--forecast fertility"),
    (f"{PROJECT} --fertility asfr-past.csv --forecast fertility --level 0.999", "--paths 2000"),
    ("forecast asfr-past.csv --years 5 --level 0.999", "--paths 2000"),
]


@pytest.mark.parametrize(("command", "added"), REFUSED)
def test_a_refusal_names_what_settles_it(cli, tmp_path, command, added):
    shutil.copytree(ROOT / "tests" / "cases" / "answers", tmp_path, dirs_exist_ok=True)
    assert set(re.findall(r"--[a-z-]+", added)) <= set(re.findall(r"--[a-z-]+", cli.refusal(command)))
    done = cli.run(f"{command} {added}")
    assert done.status == 0, done.err
