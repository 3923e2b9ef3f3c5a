"""The same question, asked another way, gets the same answer."""

import io
import re
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest

import prodemog
from invariances import world
from invariances.questions import INPUTS, QUESTIONS, SAVED, WITHOUT_DATA
from invariances.statements import STATEMENTS
from support import COMMANDS

pytestmark = pytest.mark.slow

FIRST_ANSWERS = {}


@cache
def truth(name):
    return INPUTS[name]()


def inputs_of(question):
    return re.findall(r"{(\w+)}", question.command)


def figures(question, table):
    table = table.query("region == 'here'") if "region" in table else table
    found = (table.query(question.where) if question.where else table)[question.columns.split()].to_numpy(float)
    assert found.size and np.isfinite(found).all()
    return found


@pytest.fixture
def ask(cli):
    """The answer to a question, with some of its inputs stated otherwise."""

    def answer(question, options="", **files):
        for name in {*inputs_of(question), *re.findall(r"(\w+)\.csv", question.command)}:
            truth(name).to_csv(f"{name}.csv", index=False)
        command = question.command.format(**{name: f"{name}.csv" for name in inputs_of(question)} | files)
        table = cli.table(f"{command} {options} --table {question.table}")
        assert "caution" not in table or not table["caution"].astype(str).str.contains("believable").any()
        return figures(question, table)

    return answer


def first_answer(ask, name):
    if name not in FIRST_ANSWERS:
        FIRST_ANSWERS[name] = ask(QUESTIONS[name])
    return FIRST_ANSWERS[name]


def restatements():
    for name, question in QUESTIONS.items():
        for way, statement in STATEMENTS.items():
            tolerance = getattr(question, statement.kind)
            has_a_say = any(statement.restate(truth(each).head(300)) is not None for each in inputs_of(question))
            if tolerance and has_a_say and (statement.keeps_counts or not question.needs_counts):
                yield pytest.param(name, way, tolerance, id=f"{name}: {way}")


def test_every_command_that_takes_data_is_asked():
    asked = {question.command.split()[0] for question in QUESTIONS.values()}
    assert asked | WITHOUT_DATA | {"load"} == set(COMMANDS)
    assert not any("--select" in each.opts for name in WITHOUT_DATA for each in COMMANDS[name].params)


@pytest.mark.parametrize(("name", "way", "tolerance"), list(restatements()))
def test_another_statement(ask, name, way, tolerance):
    question, files = QUESTIONS[name], {}
    for each in inputs_of(question):
        if (table := STATEMENTS[way].restate(truth(each))) is not None:
            files[each] = f"other_{len(files)}.csv"
            table.to_csv(files[each], index=False)
    # Inputs that have no neighbour cannot say which of two they go with.
    options = "--select region=here" if way == "a neighbour" and ".csv" in question.command else ""
    assert ask(question, options, **files) == pytest.approx(first_answer(ask, name), rel=tolerance)


@pytest.mark.parametrize(("name", "options"), [(name, each) for name, own in QUESTIONS.items() for each in own.others])
def test_other_ages_or_steps(ask, name, options):
    question = QUESTIONS[name]
    assert ask(question, options) == pytest.approx(first_answer(ask, name), rel=question.others[options])


@pytest.mark.parametrize("name", QUESTIONS)
def test_piped_or_by_the_function(ask, monkeypatch, name):
    question = QUESTIONS[name]
    expected, (first, *_) = first_answer(ask, name), inputs_of(question)
    monkeypatch.setattr(sys, "stdin", io.StringIO(truth(first).to_csv(index=False)))
    assert ask(question, **{first: "-"}) == pytest.approx(expected, rel=1e-12)
    result = question.function(*map(truth, inputs_of(question)))
    table = result.table(question.table) if isinstance(result, prodemog.Result) else result.table()
    assert figures(question, table) == pytest.approx(expected, rel=question.exact)


@pytest.mark.parametrize("name", SAVED)
def test_saved_or_fresh(ask, cli, name):
    question = QUESTIONS[name]
    fresh = ask(question, "--save saved.json")
    assert figures(question, cli.table(f"load saved.json --table {question.table}")) == pytest.approx(fresh, rel=1e-12)


def test_the_first_answers_are_the_true_ones(ask):
    alive, lived = world.life("female", 2020)
    assert first_answer(ask, "life-table")[0, :2] == pytest.approx(
        [lived.sum(), lived[65:].sum() / alive[65]], rel=2e-4
    )
    assert first_answer(ask, "describe fertility")[0, 0] == pytest.approx(1.7 + 0.02 * np.sin(2020))
    assert first_answer(ask, "decompose")[0, 0] == pytest.approx(
        lived.sum() - world.life("female", 2000)[1].sum(), rel=1e-3
    )


@pytest.mark.parametrize("per", [1, 1000, 100_000])
def test_birth_orders_add_up_to_their_total(per):
    rates = truth("fertility").eval("asfr = births / exposure")[["age", "asfr"]]
    shares = {"1": 0.48, "2": 0.34, "3": 0.12, "4": 0.05, "5+": 0.01}
    orders = pd.concat([rates.assign(order=order, asfr=per * share * rates["asfr"]) for order, share in shares.items()])
    table = prodemog.describe(orders).table()
    assert table["tfr"].sum() == pytest.approx(rates["asfr"].sum()) and "caution" not in table


@pytest.mark.parametrize("step", [1, 5])
def test_rates_by_year_or_by_period(step):
    yearly = world.fertility(range(2020, 2030))
    periods = yearly.assign(year=yearly["year"] // 5 * 5).groupby(["year", "age"], as_index=False).sum()

    def births(fertility):
        assumed = {"fertility": fertility, "mortality": truth("both_mortalities"), "set": {"step": step}}
        return (
            prodemog.project(truth("population"), "cohort-component", years=10, **assumed)
            .table("steps")["births"]
            .sum()
        )

    assert births(periods) == pytest.approx(births(yearly), rel=1e-4)


def test_regions_add_up_to_their_whole():
    people = truth("population")
    share = np.linspace(0.2, 0.6, len(people))
    parts = {"north": share, "south": 1 - share, "all": 1}
    regions = pd.concat(
        [people.assign(region=name, population=people["population"] * own) for name, own in parts.items()]
    )
    assumed = {"fertility": truth("fertility"), "mortality": truth("both_mortalities")}
    last = prodemog.project(regions, "cohort-component", years=10, **assumed).table("indicators").query("year == 2030")
    north, south, whole = last["population"]
    assert north + south == pytest.approx(whole)
    assert prodemog.pyramid(regions, by="region").table()["population"].sum() == pytest.approx(
        people["population"].sum()
    )
