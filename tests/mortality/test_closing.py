"""Tables whose data stop early or thin out."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import prodemog
from prodemog_core import Ages, InputError
from prodemog_core.mortality.old_age import OldAge
from support import ROOT, line, shared

pytestmark = pytest.mark.slow

CASES = ROOT / "tests/cases/numbers"


def force(age, level=1.0):
    """Infancy, a constant and Kannisto's law: e0 is about 72."""
    old = level * 4e-5 * np.exp(0.1 * age)
    return 0.03 * np.exp(-2 * age) + 5e-4 + old / (1 + old)


def truth(ages, level=1.0):
    """The columns of the table of that force, by numerical integration."""
    age = np.linspace(0, 130, 13_001)
    survivors = np.exp(-integrate.cumulative_trapezoid(force(age, level), age, initial=0))
    lived = np.interp(ages.edges, age, integrate.cumulative_trapezoid(survivors, age, initial=0))
    lx = np.interp(ages.edges, age, survivors)
    deaths, years = -np.diff(lx), np.diff(lived)
    columns = {"mx": deaths / years, "qx": deaths / lx[:-1], "lx": lx[:-1], "deaths": 1e5 * deaths}
    return columns | {"exposure": 1e5 * years, "ex": (lived[-1] - lived[:-1]) / lx[:-1]}


def cut(ages, measure, end, marking, level=1.0):
    """The data up to an exact age: with their widths, with none, or followed by blanks."""
    whole, stop = truth(ages, level), np.searchsorted(ages.start, end) + (measure == "lx")
    names = ["deaths", "exposure"] if measure == "counts" else [measure]
    if marking == "blanks":
        return {"age": ages.start} | {n: np.where(np.arange(len(ages)) < stop, whole[n], np.nan) for n in names}
    widths = {"width": ages.width[:stop]} if marking == "widths" else {}
    return {"age": ages.start[:stop], **widths} | {name: whole[name][:stop] for name in names}


AGES = pytest.mark.parametrize("ages", [Ages.single(0, 110), Ages.abridged(110)], ids=["single", "groups"])
MEASURES = pytest.mark.parametrize("measure", ["mx", "counts", "qx", "lx"])
MARKINGS = pytest.mark.parametrize("marking", ["widths", "none", "blanks"])


@AGES
@MEASURES
@MARKINGS
@pytest.mark.parametrize("end", [70, 80, 90])
def test_a_cut_table_keeps_its_values_and_is_extended_from_where_they_end(ages, measure, marking, end, caplog):
    level = 0.5 if end == 90 else 1
    whole, data = truth(ages, level), cut(ages, measure, end, marking, level)
    table = prodemog.life_table(data, sex="both", radix=1).table()
    assert (table["age"].iloc[-1], table["width"].iloc[-1]) == (end, np.inf)
    given = "mx" if measure == "counts" else measure
    np.testing.assert_allclose(table[given][:-1], whole[given][: len(table) - 1])
    assert table["ex"][0] == pytest.approx(whole["ex"][0], abs=0.5) and "an extension" in caplog.text


@AGES
@MEASURES
@MARKINGS
@pytest.mark.parametrize(("end", "level"), [(50, 1), (60, 1), (70, 0.3)])
def test_there_is_no_e0_while_too_many_live(ages, measure, marking, end, level, caplog):
    found = line(prodemog.describe(cut(ages, measure, end, marking, level)))
    assert np.isnan(found["e0"]) and "stop while many still live" in caplog.text and "--" not in caplog.text
    survivors = dict(zip(ages.start, truth(ages, level)["lx"], strict=True))
    if end >= 60:
        assert found["q15_60"] == pytest.approx(1 - survivors[60] / survivors[15], abs=1e-3)


def test_from_90_there_is_an_e0_however_many_live():
    ages = Ages.abridged(110)
    assert truth(ages, 0.05)["lx"][ages.start == 90] > 0.75
    assert 85 < line(prodemog.describe(cut(ages, "qx", 90, "widths", 0.05)))["e0"] < 105


@pytest.mark.parametrize("measure", ["mx", "counts"])
@pytest.mark.parametrize("ages", [Ages.single(0, 65), Ages.single(0, 90), Ages.abridged(65), Ages.abridged(85)])
def test_an_unmarked_last_age_is_open_or_closed_as_its_rate_shows(ages, measure):
    last, width = ages.start[-1], ages.width[-2]
    is_open = prodemog.life_table(cut(ages, measure, np.inf, "none", 0.5)).table()
    assert is_open["age"].iloc[-1] == last and is_open["ex"].iloc[-1] == pytest.approx(truth(ages, 0.5)["ex"][-1])
    longer = Ages([*ages.start, last + width, np.inf])
    is_closed = prodemog.life_table(cut(longer, measure, last + width, "none", 0.5)).table()
    assert is_closed["width"][len(ages) - 1] == width


def test_noisy_rates_are_left_open_unless_e0_hangs_on_it():
    def last_width(end):
        data = cut(Ages.single(0, 110), "mx", end + 1, "none", 0.5)
        data["mx"] = data["mx"] * (1 + 0.2 * (-1) ** np.arange(end + 1))
        data["mx"][-1] /= 1.2
        return prodemog.life_table(data).table()["width"][end]

    assert (last_width(90), last_width(80)) == (np.inf, 1)


def test_a_file_is_judged_likewise_unless_the_user_says_that_it_ends_open(cli, tmp_path):
    ages, file = Ages.abridged(110), tmp_path / "rates.csv"
    pd.DataFrame(cut(ages, "mx", 70, "none")).to_csv(file, index=False)
    assert cli.table(f"describe {file}")["e0"][0] == pytest.approx(truth(ages)["ex"][0], abs=0.5)
    assert cli.table(f"describe {file} --ages 20-65")["e65"][0] < 20
    assert cli.table(f"describe {file} --last-age open")["e65"][0] == pytest.approx(1 / truth(ages)["mx"][14])
    assert "Check that this interval is open" in cli.caplog.text


def test_the_datas_own_ex_closes_a_cut_table(caplog):
    ages = Ages.abridged(110)
    data = cut(ages, "mx", 60, "widths") | {"ex": truth(ages)["ex"][:13]}
    assert line(prodemog.describe(data))["e0"] == pytest.approx(truth(ages)["ex"][0], abs=0.02) and not caplog.text


def test_the_closed_last_group_keeps_its_q(cli):
    table = cli.table(f"life-table {CASES}/closed-last-qx.csv").set_index("age")
    assert table["qx"][65] == pytest.approx(0.10913) and round(table["lx"][70]) == 70_712
    assert table["ex"][0] == pytest.approx(73.73, abs=0.3) and "an extension" in cli.caplog.text
    assert cli.table(f"describe {CASES}/closed-last-qx.csv")["e0"][0] == pytest.approx(73.73, abs=0.3)


@pytest.mark.parametrize("method", ["spline", "siler"])
def test_graduation_splits_a_closed_last_group_and_adds_nothing(cli, method):
    single = cli.table(f"graduate {CASES}/closed-last-qx.csv --method {method}")
    assert single["age"].tolist() == list(range(70)) and (single["width"] == 1).all()
    assert 1 - (1 - single["qx"][65:]).prod() == pytest.approx(0.10913)


@pytest.mark.parametrize("command", ["qx-stops-early.csv", "qx-blank-tail.csv --measure qx"])
def test_probabilities_that_stop_in_old_age(cli, command):
    assert cli.table(f"describe {CASES}/{command}")["e0"][0] == pytest.approx(75.148, abs=0.06)
    assert "an extension" in cli.caplog.text and "--extend" not in cli.caplog.text


def test_the_extensions_expectation_and_rates_are_those_of_its_force():
    old_age = OldAge(level=np.array([[-11.0]]), slope=np.array([[0.11]]), ceiling=np.array([[1.2]]))

    def surviving(start, end):
        return np.exp(-integrate.quad(lambda x: 1.2 / (1 + np.exp(11 - 0.11 * x)), start, end)[0])

    def years(start, end):
        return integrate.quad(lambda x: surviving(start, x), start, end)[0]

    expected = [(1 - surviving(40, 90)) / years(40, 90), (1 - surviving(90, 95)) / years(90, 95), 1 / years(95, 160)]
    np.testing.assert_allclose(old_age.rates(Ages([40, 90, 95, np.inf]))[0], expected, rtol=1e-6)


def town(seed):
    ages = Ages.single(0, 110)
    exposure = np.floor(truth(ages)["exposure"] / 50)
    deaths = np.random.default_rng(seed).poisson(exposure * truth(ages)["mx"])
    return {"age": ages.start, "deaths": deaths, "exposure": exposure}


@pytest.mark.parametrize("extend", [None, "kannisto"])
@pytest.mark.parametrize("seed", range(3))
def test_an_extension_replaces_the_sparse_last_ages(extend, seed, caplog):
    counts, true_rates = town(seed), truth(Ages.single(0, 110))["mx"]
    rates = prodemog.life_table(counts, extend=extend).table()["mx"]
    first = int(re.search(r"replaces them, from age (\d+)", caplog.text)[1])
    assert counts["deaths"][first:].sum() < 20 <= counts["deaths"][first - 1 :].sum()
    np.testing.assert_allclose(rates[:first], counts["deaths"][:first] / counts["exposure"][:first])
    np.testing.assert_allclose(rates[first:], true_rates[first:], rtol=0.2)
    assert (np.diff(rates[first:]) > 0).all()


def test_without_counts_the_rates_are_kept_up_to_the_first_empty_one():
    rates = truth(Ages.single(0, 110))["mx"]
    given = np.r_[rates[:102], 0, 6, np.full(7, np.nan)]
    found = prodemog.life_table({"age": range(111), "mx": given}).table()["mx"]
    np.testing.assert_array_equal(found[:102], rates[:102])
    np.testing.assert_allclose(found[102:], rates[102:], rtol=0.1)


def test_an_open_interval_with_no_deaths_is_extended():
    ages = Ages.abridged(90)
    counts = cut(ages, "counts", np.inf, "widths")
    counts["deaths"][-1] = 0
    assert prodemog.life_table(counts).table()["ex"].iloc[-1] == pytest.approx(truth(ages)["ex"][-1], rel=0.1)


@pytest.mark.parametrize("extend", [None, "kannisto"])
def test_danish_males_in_1900(extend):
    data = prodemog.read(shared("data/deaths1.csv.gz"), select={"country": "DNK", "sex": "male", "year": 1900})
    rates = prodemog.life_table(data, extend=extend).table()["mx"]
    np.testing.assert_array_equal(rates[:95], data["mx"][0, :95])
    assert (np.diff(rates[95:]) > 0).all() and rates[95:].between(0.55, 1).all()


def both_sexes(female_end, male_end):
    ages = Ages.abridged(110)
    pair = [cut(ages, "qx", end, "blanks", level)["qx"] for end, level in ((female_end, 0.4), (male_end, 1))]
    return {"age": ages.start, "sex": ["female", "male"], "qx": pair}


def test_sexes_that_end_differently_are_combined():
    whole, early, unsound = (
        line(prodemog.life_table(both_sexes(*ends), both_sexes=True), "summary")
        for ends in ((110, 110), (100, 90), (70, 70))
    )
    assert early["e0"] == pytest.approx(whole["e0"], abs=0.05)
    assert np.isnan(unsound["e0"]) and unsound["q15_60"] == pytest.approx(whole["q15_60"])


def test_other_commands_use_the_closed_last_group():
    whole, short = both_sexes(110, 110), both_sexes(85, 85)
    stables = [prodemog.stable(mortality=each, growth_rate=0.01).table()["birth_rate"] for each in (whole, short)]
    np.testing.assert_allclose(*stables, rtol=0.003)
    inputs = {"years": 20, "fertility": "example:italy-1965"}
    population = {"age": range(0, 90, 5), "sex": ["female", "male"], "population": np.full((2, 18), 100)}
    sizes = [
        prodemog.project(population, "cohort-component", mortality=each, **inputs).table("indicators")["population"]
        for each in (whole, short)
    ]
    np.testing.assert_allclose(*sizes, rtol=0.003)
    same = prodemog.model_table("brass", base=short).table("summary")["e0"]
    np.testing.assert_allclose(same, prodemog.describe(whole).table()["e0"], atol=0.3)
    assert prodemog.link(short, "brass", base=whole).table("fitted")["age"].max() == 85


def test_what_needs_the_whole_of_life_refuses_a_table_with_no_end():
    short = cut(Ages.abridged(110), "lx", 55, "none")
    with pytest.raises(InputError, match="needs the whole of life"):
        prodemog.stable(mortality=short, growth_rate=0)
    with pytest.raises(InputError, match="stop while many still live"):
        prodemog.model_table("brass", base=short, set={"e0": 70})


@pytest.mark.parametrize(
    "command",
    [
        "describe {}",
        "graduate {}",
        "link {0} --link brass --base {0}",
        "stable --mortality {} --growth-rate 0",
        "model-table brass --base {} --open-age 100",
        "model-table petrioli --fit {}",
        "project cohort-component --population example:italy-population --fertility example:italy-1965 "
        "--years 5 --mortality {}",
    ],
)
@pytest.mark.parametrize("fault", ["stops", "survivors stop", "hole", "deaths"])
def test_no_message_advises_an_option_that_the_command_lacks(cli, tmp_path, command, fault):
    ages = Ages.abridged(110)
    data = pd.DataFrame(cut(ages, "lx" if fault == "survivors stop" else "mx", 55, "widths"))
    if fault == "hole":
        data.loc[5, "mx"] = np.nan
    if fault == "deaths":
        data = data.rename(columns={"mx": "deaths"})
    pd.concat([data.assign(sex=sex) for sex in ("female", "male")]).to_csv(tmp_path / "data.csv", index=False)
    done = cli.run(command.format(tmp_path / "data.csv"))
    after_reading = [message for message in cli.caplog.messages if not message.startswith("Read ")]
    advised = set(re.findall(r"--[a-z-]+", " ".join([done.err, *after_reading])))
    offered = set(re.findall(r"--[a-z-]+", cli.run(f"{command.split()[0]} --help").out))
    assert done.status in (0, 2) and advised <= offered
