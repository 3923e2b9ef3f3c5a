"""A fit that is made inside another command takes a loss and a reading, and passes on its status and cautions."""

import numpy as np
import pandas as pd
import pytest

import prodemog
from support import case, line


@pytest.fixture
def counts(cli):
    """Two years of a log-quadratic population, in groups."""
    table = prodemog.model_table(
        "log-quadratic", sex="female", set={"q5": [0.08, 0.03], "k": 1, "year": [1950, 1980]}, open_age=100
    ).table()
    table.assign(deaths=table["dx"], exposure=table["Lx"])[["year", "sex", "age", "deaths", "exposure"]].to_csv(
        "counts.csv", index=False
    )
    return "counts.csv"


def test_an_extension_at_a_bound_says_so(cli):
    command = f"life-table {case('falling-old.csv')} --per 1 --extend kannisto --table summary"
    assert "kannisto is at-bound: b (" in cli.run(command).notices
    assert cli.table(command)["status"][0] == "at-bound"


@pytest.mark.parametrize("options", ["--loss poisson", "--loss binomial", "--loss log --reading middle"])
@pytest.mark.parametrize(
    ("command", "ages"),
    [
        ("life-table {} --model makeham", ""),
        ("life-table {} --extend makeham --extend-from 60-99", "--ages 60-99"),
        ("graduate {} --method makeham", ""),
    ],
)
def test_the_inner_fit_is_the_one_that_fit_makes(cli, counts, command, ages, options):
    inner = cli.table(f"{command.format(counts)} {options} --table fit")
    alone = cli.table(f"fit {counts} --model makeham {ages} {options} --table statistics")
    np.testing.assert_allclose(inner["loss"], alone["loss"], rtol=1e-6)
    assert inner["caution"].equals(alone["caution"])


def test_a_laws_table_carries_its_cautions_even_when_the_sexes_are_joined(cli, counts):
    assert cli.table(f"life-table {counts} --model gompertz --table summary")["caution"].str.contains("its q0").all()
    table = pd.read_csv(counts)
    table["sex"], table["year"] = np.where(table["year"] == 1950, "male", "female"), 1950
    joined = line(prodemog.life_table(prodemog.fit(table, "gompertz"), both_sexes=True), "summary")
    assert joined["caution"].count("its q0") == 2


def test_a_link_between_curves_takes_their_loss_and_passes_on_their_cautions(cli, counts):
    link = f"link {counts} --link gompertz --base year=1950 --model gompertz"
    slopes = np.log(prodemog.fit(prodemog.read(counts, ages="30-99"), "gompertz", loss="poisson").parameters["b"])
    assert cli.table(f"{link} --ages 30-99 --loss poisson")["b"][1] == pytest.approx(slopes[1] / slopes[0], rel=1e-4)
    assert "for the base, its" in cli.table(link)["caution"][1]


@pytest.mark.parametrize("loss", ["squares", "log", "poisson", "binomial"])
def test_a_model_table_is_recovered_under_each_loss(cli, counts, loss):
    found = cli.table(f"model-table log-quadratic --fit {counts} --loss {loss} --table summary")
    np.testing.assert_allclose(found[["q5", "k"]], [[0.08, 1], [0.03, 1]], rtol=5e-3)
    assert found["caution"].isna().all() and (found["status"] == "converged").all()


def test_a_model_table_far_from_its_data_is_doubted(cli, counts):
    command = f"model-table log-quadratic --fit {counts} --set q5=0.01 --table summary"
    assert (
        cli.table(command)["caution"].str.contains("its q0").all()
        and "Caution on log-quadratic" in cli.run(command).notices
    )


def test_a_model_table_may_be_read_at_the_middle_of_groups(cli, counts):
    command = f"model-table petrioli --fit {counts} --loss log --select year=1950 --table summary"
    assert cli.table(f"{command} --reading middle")["q0"][0] != cli.table(command)["q0"][0]


@pytest.mark.parametrize(
    "command",
    ["life-table {}", "graduate {}", "link {} --link brass --base year=1950", "model-table log-quadratic"],
)
def test_a_loss_with_nothing_to_fit_is_refused(cli, counts, command):
    assert "--loss" in cli.refusal(f"{command.format(counts)} --loss log")
