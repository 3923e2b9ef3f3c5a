import numpy as np
import pytest

import prodemog
from prodemog_core import InputError
from support import line

CONSTANT = {"age": np.arange(111), "mx": np.full(111, 0.02)}


def test_lotkas_r_when_all_births_fall_at_one_age():
    found = line(
        prodemog.stable(fertility={"age": [29, 30, 31], "asfr": [0, 0.9, 0]}, mortality=CONSTANT, daughters=True)
    )
    nrr = 0.9 * np.exp(-0.02 * 30.5)
    assert [found[name] for name in ("grr", "nrr", "r", "generation_length")] == pytest.approx(
        [0.9, nrr, np.log(nrr) / 30.5, 30.5], rel=1e-3
    )


def test_it_is_said_whether_rates_count_all_births(caplog):
    found = line(prodemog.stable(fertility="example:italy-1960", mortality=CONSTANT, sex_ratio=1.06))
    assert found["grr"] == pytest.approx(2.3049 / 2.06) and "count all births, with 1.06 boys per girl" in caplog.text


def test_person_years_alone_serve_for_lotka():
    data = {"age": [20, 25, 30], "asfr": [0.08, 0.1, 0.04], "Lx": [4.8, 4.7, 4.6], "width": 5}
    found = line(prodemog.stable(fertility=data, mortality=data, daughters=True))
    assert np.exp(-found["r"] * np.array([22.5, 27.5, 32.5])) @ [0.384, 0.47, 0.184] == pytest.approx(1)


@pytest.mark.parametrize("r", [-0.01, 0, 0.03])
def test_a_stable_population_with_a_constant_force(r):
    found = line(prodemog.stable(mortality=CONSTANT, growth_rate=r))
    assert (found["birth_rate"], found["death_rate"]) == pytest.approx((1000 * (0.02 + r), 20), rel=1e-3)
    assert found["median_age"] == pytest.approx(np.log(2) / (0.02 + r), rel=1e-3)
    assert found["rough_tfr"] == pytest.approx(-0.241716 + 0.146126 * found["birth_rate"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "one of the two"),
        ({"growth_rate": 2}, "such as 0.02"),
        ({"growth_rate": -0.05}, "grow without end"),
        ({"fertility": "example:italy-1960", "mortality": "example:italy-male-survivors"}, "female life table"),
        ({"fertility": "example:italy-1960", "mortality": {"age": [10, 15, 60], "mx": [0.01] * 3}}, "from birth"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(InputError, match=message):
        prodemog.stable(**{"mortality": CONSTANT} | given)


def test_lotkas_sum_at_chosen_rates(cli):
    command = "stable --fertility example:italy-1960 --mortality example:italy-survivors --select year=1961"
    sums = cli.table(f"{command} --table lotka --r-range -0.01:0.02 --r-step 0.01")
    assert sums["r"].tolist() == [-0.01, 0, 0.01, 0.02]
    assert sums["sum"][1] == pytest.approx(cli.table(command)["nrr"][0])
    assert "cannot run" in cli.refusal(f"{command} --r-range 0.02:0.01")
