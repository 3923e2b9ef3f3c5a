import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import InputError
from support import line

AGE = np.arange(101)
AGEING, ACCIDENTS = 0.00004 * np.exp(0.095 * AGE), np.full(101, 0.001)


def by_cause(earlier, later):
    years = {1990: earlier, 2020: later}
    return pd.concat(
        pd.DataFrame({"year": year, "cause": cause, "age": AGE, "mx": rates})
        for year, causes in years.items()
        for cause, rates in causes.items()
    )


def e0(rates):
    return prodemog.life_table({"age": AGE, "mx": rates}).schedules["ex"][0, 0]


def causes_of(data, **options):
    return prodemog.decompose(data, base={"year": 1990}, **options).table("causes").set_index("cause")["contribution"]


def test_each_age_adds_what_replacing_its_rate_does():
    before, after = AGEING + ACCIDENTS, 0.7 * AGEING + 1.5 * ACCIDENTS
    found = prodemog.decompose({"age": AGE, "mx": after}, base={"age": AGE, "mx": before}).table()["contribution"]
    for age in (0, 40, 100):
        replaced = [e0(np.where(first <= AGE, after, before)) for first in (age, age + 1)]
        assert found[age] == pytest.approx(replaced[0] - replaced[1], abs=1e-11)
    assert found.sum() == pytest.approx(e0(after) - e0(before), abs=1e-11)


def test_tables_on_different_ages_add_up_exactly(cli):
    prodemog.life_table({"age": AGE, "mx": AGEING}).write("single.csv")
    command = "decompose example:italy-survivors --base single.csv"
    parts, summary = cli.table(f"{command} --plot lines.png"), cli.table(f"{command} --table summary")
    own = prodemog.life_table("example:italy-survivors").table("summary")["e0"]
    np.testing.assert_allclose(parts.groupby("year")["contribution"].sum(), own - e0(AGEING), atol=1e-9)
    np.testing.assert_allclose(summary["difference"], own - e0(AGEING), atol=1e-9)
    assert "only the base" in cli.refusal("decompose example:italy-survivors --select year=1961 --base year=1961")


@pytest.mark.parametrize("abridged", [False, True])
def test_causes_add_up_and_an_unchanged_one_adds_nothing(abridged, tmp_path):
    data = by_cause({"ageing": AGEING, "$accidents$": ACCIDENTS}, {"ageing": 0.7 * AGEING, "$accidents$": ACCIDENTS})
    found = causes_of(data, abridged=abridged)
    assert found.sum() == pytest.approx(e0(0.7 * AGEING + ACCIDENTS) - e0(AGEING + ACCIDENTS), abs=1e-10)
    assert found["$accidents$"] == pytest.approx(0, abs=1e-10)


def test_causes_that_cancel_keep_their_own_effects():
    found = causes_of(by_cause({"a": AGEING, "b": AGEING}, {"a": 0.99 * AGEING, "b": 1.01 * AGEING}))
    alone = e0(1.99 * AGEING) - e0(2 * AGEING)
    assert found.tolist() == pytest.approx([alone, -alone], rel=0.02)


@pytest.mark.parametrize("total", ["All causes", "A00-Y89"])
def test_a_total_is_not_counted_twice(total):
    years = [{"a": share * AGEING, "b": ACCIDENTS} for share in (1, 0.7)]
    with_total = by_cause(*(year | {total: year["a"] + year["b"]} for year in years))
    assert causes_of(with_total).to_dict() == pytest.approx(causes_of(by_cause(*years)).to_dict())


def test_what_causes_leave_of_a_total_is_one_more():
    data = by_cause(*({"a": AGEING, "Total": AGEING + share * ACCIDENTS} for share in (1, 2)))
    difference = e0(AGEING + 2 * ACCIDENTS) - e0(AGEING + ACCIDENTS)
    assert causes_of(data).to_dict() == pytest.approx({"a": 0, "other causes": difference}, abs=1e-8)
    with pytest.raises(InputError, match="overlap"):
        causes_of(by_cause(*({"a": AGEING, "b": share * AGEING, "Total": AGEING} for share in (1, 2))))


def test_the_figure_stacks_the_causes():
    data = by_cause({"a": AGEING, "b": ACCIDENTS}, {"a": 0.7 * AGEING, "b": 2 * ACCIDENTS})
    result = prodemog.decompose(data, base={"year": 1990})
    bars = [bar.get_height() for bar in result.plot().patches]
    assert sum(bars) == pytest.approx(line(result, "summary")["difference"])
