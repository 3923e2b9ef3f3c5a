import numpy as np
import pytest

import prodemog
from prodemog_core import InputError
from support import line, published

pytestmark = pytest.mark.slow

BASE = prodemog.read("example:italy-survivors", select={"year": 1971})


@pytest.mark.parametrize("sex", ["female", "male", "both"])
def test_every_printed_q0_and_xm_gives_a_valid_table_through_them(sex):
    ranges = published("model_table_xm_ranges")
    limits = zip(ranges["q0_per_1000"] / 1000, ranges[f"{sex}_min"], ranges[f"{sex}_max"], strict=True)
    q0, xm = np.array([(q0, xm) for q0, low, high in limits for xm in range(low, high + 1)]).T
    survivors = prodemog.model_table("petrioli", sex=sex, set={"q0": q0, "xm": xm}).schedules["lx"]
    assert (np.diff(survivors) < 0).all() and (survivors > 0).all()
    np.testing.assert_allclose(1 - survivors[:, 1], q0)
    age = np.arange(1, 100)
    assert ((survivors[:, age] / (1 - survivors[:, age]) * age / (110 - age)).argmax(axis=1) + 1 == xm).all()


@pytest.mark.parametrize("sex", ["female", "male", "both"])
def test_the_default_xm_serves_every_q0_and_the_levels_are_in_order(sex):
    q0 = np.geomspace(0.0001, 0.5, 12)
    low, medium, high = (
        prodemog.model_table("petrioli", sex=sex, set={"q0": q0, "level": level}).table("summary")["e0"]
        for level in ("low", "medium", "high")
    )
    assert ((low > medium) & (medium > high)).all() and medium.is_monotonic_decreasing


@pytest.mark.parametrize("sex", ["female", "male", "both"])
@pytest.mark.parametrize("level", ["low", "medium", "high"])
def test_adults_and_the_old_gain_whenever_infants_do(sex, level):
    chosen = {"q0": np.geomspace(0.3, 0.0001, 150), "level": level}
    found = prodemog.model_table("petrioli", sex=sex, set=chosen).table("summary")
    assert (found[["e0", "e65"]].diff()[1:] > 0).all(axis=None) and (found["q15_60"].diff()[1:] < 0).all()


def test_males_with_an_e0_of_78_are_like_the_uns():
    found = line(prodemog.model_table("petrioli", sex="male", set={"e0": 78}), "summary")
    assert 0.055 < found["q15_60"] < 0.129 and 16.4 < found["e65"] < 19.8 and 0.002 < found["q0"] < 0.011


def test_a_refused_xm_comes_with_the_range_that_works():
    choices = prodemog.model_table("petrioli", sex="male", set={"q0": 0.01}).table("choices")
    with pytest.raises(InputError, match=f"Choose xm from {choices['xm'].min()} to {choices['xm'].max()}"):
        prodemog.model_table("petrioli", sex="male", set={"q0": 0.01, "xm": 70})
    assert choices["e0"].between(60, 85).all()
    with pytest.raises(InputError, match=r"0\.0001 to 0\.5"):
        prodemog.model_table("petrioli", set={"q0": 50})


@pytest.mark.parametrize(("name", "base"), [("petrioli", None), ("brass", BASE), ("log-quadratic", None)])
def test_a_target_e0_is_met_or_refused_with_the_reach(name, base):
    table = prodemog.model_table(name, sex="female", base=base, set={"e0": 62.5}).table()
    assert table["Lx"].sum() / 100_000 == pytest.approx(62.5)
    with pytest.raises(InputError, match=r"reaches e0 from [\d.]+ to [\d.]+, not 400"):
        prodemog.model_table(name, sex="female", base=base, set={"e0": 400})


@pytest.mark.parametrize("scale", [1, 0.5])
def test_brass_is_a_line_in_the_logits(scale):
    survivors = prodemog.model_table("brass", base=BASE, set={"a": 0.3, "b": 1.2, "scale": scale}).schedules["lx"][
        0, 1:
    ]
    logits = [scale * np.log(1 / each - 1) for each in (survivors, BASE["lx"][0, 1:])]
    np.testing.assert_allclose(logits[0], 0.3 + 1.2 * logits[1])


def test_a_model_is_fitted_to_an_observed_table():
    observed = prodemog.model_table("petrioli", sex="male", set={"q0": 0.11, "xm": 52.5}, abridged=True, open_age=85)
    found = line(prodemog.model_table("petrioli", fit=observed), "summary")
    assert (found["sex"], found["q0"], found["xm"]) == ("male", pytest.approx(0.11), pytest.approx(52.5, abs=1e-3))


def test_a_path_has_equal_steps_and_survival_ratios(cli):
    path = (
        "model-table petrioli --sex female --set q0=0.15:0.01 --set xm=62:37 "
        "--set year=1975:2075 --periods 20 --abridged"
    )
    summary = cli.table(f"{path} --table summary")
    np.testing.assert_allclose(summary[["year", "q0", "xm"]].iloc[7], [2010, 0.101, 53.25])
    assert cli.table(f"{path} --open-age 100 --table survival-ratios").groupby("year").size().tolist() == [21] * 21


def test_the_coefficients_are_said_to_be_ours(cli):
    assert "our re-estimate" in cli.run("show mortality.petrioli --kind life-table-model").out


@pytest.mark.parametrize("pair", [("q5", "q15_60"), ("q5", "e0"), ("q15_60", "e0")])
def test_any_two_figures_give_the_same_log_quadratic_table(pair):
    table = line(prodemog.model_table("log-quadratic", sex="male", set={"q5": 0.04, "k": 1.5}), "summary")
    again = prodemog.model_table("log-quadratic", sex="male", set={name: table[name] for name in pair})
    assert (line(again, "summary")["q5"], line(again, "summary")["k"]) == pytest.approx((0.04, 1.5), rel=1e-5)


@pytest.mark.parametrize(
    ("given", "message"),
    [({"q5": 0.1, "q15_60": 0.2, "e0": 60}, "too few free"), ({"q15_60": 0.5, "e0": 80}, "has no table of")],
)
def test_figures_that_no_log_quadratic_table_has(given, message):
    with pytest.raises(InputError, match=message):
        prodemog.model_table("log-quadratic", sex="male", set=given)


def test_a_path_may_differ_by_sex(cli):
    command = "model-table petrioli --periods 2 --table summary"
    both = cli.table(f"{command} --set female.q0=0.1:0.08 --set male.q0=0.12:0.09")
    assert both["sex"].tolist() == ["female"] * 3 + ["male"] * 3
    assert both["q0"].to_numpy() == pytest.approx([0.1, 0.09, 0.08, 0.12, 0.105, 0.09])
    assert both["e0"][3:].tolist() == cli.table(f"{command} --sex male --set q0=0.12:0.09")["e0"].tolist()
    assert "no table of that sex" in cli.refusal(f"{command} --sex female --set q0=0.1:0.08 --set male.q0=0.1")
