import numpy as np
import pytest

import prodemog
from support import line


@pytest.mark.parametrize("shape", [{}, {"abridged": True}, {"abridged": True, "open_age": 80}])
def test_the_spread_of_gompertz_deaths_however_the_table_is_grouped(shape):
    def survivors(age):
        return np.exp(-0.0003 * np.expm1(0.1 * age))

    age = np.linspace(0, 125, 12_501)
    alive = survivors(age)
    mean = np.trapezoid(alive, age)
    expected = {
        "e_dagger": -np.trapezoid(alive * np.log(alive), age),
        "gini": 1 - np.trapezoid(alive**2, age) / mean,
        "std_dev": np.sqrt(2 * np.trapezoid(age * alive, age) - mean**2),
    }
    found = line(prodemog.life_table({"age": np.arange(111), "lx": survivors(np.arange(111))}, **shape), "summary")
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.006)


def test_a_table_with_no_end_has_no_spread():
    table = prodemog.life_table({"age": np.arange(40), "width": np.ones(40), "mx": np.full(40, 0.001)})
    assert table.table("summary")[["e_dagger", "gini", "std_dev"]].isna().all(axis=None)
