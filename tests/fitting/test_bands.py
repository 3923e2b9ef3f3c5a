import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import InputError


def test_the_band_of_a_gompertz_law_is_that_of_poisson_regression(cli):
    age = np.arange(50, 90)
    deaths = 2000 * 0.00005 * np.exp(0.09 * (age + 0.5))
    pd.DataFrame({"age": age, "width": 1, "deaths": deaths, "exposure": 2000}).to_csv("old.csv", index=False)
    found = cli.table("fit old.csv --model gompertz --loss poisson --bootstrap 1000 --level 0.9 --at 40,75,100")
    design, asked = np.vander(age + 0.5, 2), np.vander(found["age"], 2)
    error = np.sqrt(np.diag(asked @ np.linalg.inv(design.T * deaths @ design) @ asked.T))
    np.testing.assert_allclose(np.log(found["upper"] / found["lower"]), 2 * 1.645 * error, rtol=0.1)
    assert found["rate"].between(found["lower"], found["upper"]).all()


def test_a_band_needs_the_bootstrap():
    with pytest.raises(InputError, match="bootstrap"):
        prodemog.fit("example:italy-1960", "gamma").rate_interval(25)
