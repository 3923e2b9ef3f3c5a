"""The core's public functions check what they assume."""

import numpy as np
import pytest

import prodemog
import prodemog_core as core

TABLE = prodemog.life_table("example:italy-survivors").schedules
AGE, SLOPE = np.arange(1.0, 5), [core.Parameter("slope")]
PLACES = core.schedules([0, 15], keys={"year": [2000, 2000], "place": ["a", "b"]}, population=[[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("message", "use"),
    [
        ("of one width", lambda: core.survival_ratios(TABLE, TABLE.ages)),
        ("needs mx, qx, lx", lambda: core.survival_ratios(PLACES, core.Ages([0, 5, 10]))),
        ("Divide by the radix", lambda: core.resistance(AGE, 1e5 - AGE)),
        ("ages that rise", lambda: core.resistance_peak(AGE[::-1], 1 - AGE / 10)),
        ("same points", lambda: core.regress(AGE, AGE[:, None])),
        ("finite ends", lambda: core.find_root(np.exp, 2, 0, np.inf)),
        ("of one population", lambda: core.totals_by_year(PLACES)),
        ("needs population", lambda: core.totals_by_year(TABLE)),
        ("for each of 4 observations", lambda: core.least_squares(lambda slope: slope, AGE, SLOPE, [{"slope": 1}])),
        ("must give slope", lambda: core.least_squares(lambda slope: slope * AGE, AGE, SLOPE, [{}])),
        ("at least 1 observations", lambda: core.least_squares(lambda slope: AGE, AGE * np.nan, SLOPE, [{"slope": 1}])),
    ],
)
def test_what_is_assumed_is_checked(message, use):
    with pytest.raises(core.InputError, match=message):
        use()


def test_a_regression_that_the_points_do_not_determine_is_undefined():
    assert np.isnan(core.regress(AGE, np.ones(4))).all() and np.isnan(core.regress(AGE, AGE, 2 * AGE)).all()
    assert core.regress(1 + 2 * AGE, AGE) == pytest.approx([1, 2])


@pytest.mark.parametrize("ends", [(0, 2), (2, 0)])
def test_roots_of_many_targets_include_the_ends_and_are_nan_beyond_them(ends):
    found = core.find_root(lambda x: -(x**2), -np.array([0, 1e-8, 2, 4, 5, np.nan]), *ends)
    assert found == pytest.approx([0, 1e-4, 2**0.5, 2, np.nan, np.nan], rel=1e-13, abs=1e-20, nan_ok=True)
