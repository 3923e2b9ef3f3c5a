"""What the figures show, read back from their axes."""

import numpy as np
import pytest
from scipy import stats

import prodemog
from prodemog.figures.style import across, detached_axes
from prodemog_core import FertilityCurve, InputError, Parameter

YEARS = prodemog.read("example:italy-fertility")


def drawn(result, name=None):
    return result.plot(name, detached_axes())


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def test_schedules_are_chosen_across_every_key():
    # Every fourth row, as even spacing would have it, is female.
    keys = {
        "country": np.repeat(list("abc"), 14),
        "year": np.tile(np.repeat(range(7), 2), 3),
        "sex": np.tile([0, 1], 21),
    }
    chosen = across(keys, 42, 6)
    assert np.bincount(keys["sex"][chosen]).tolist() == [3, 3] and sorted(keys["country"][chosen]) == list("aabbcc")
    assert len(set(keys["year"][chosen])) == 6


def test_a_grid_is_titled_with_the_shared_keys_and_each_panel_with_its_own():
    fit = prodemog.fit(YEARS.table().assign(country="Italy"), "beta")
    ax = drawn(fit, "grid")
    assert ax.get_title("left") == "The beta curve: Italy"
    assert [panel.get_title("left") for panel in ax.child_axes] == [str(year) for year in YEARS.keys["year"]]
    for panel, rates in zip(ax.child_axes, YEARS["asfr"], strict=True):
        assert lines(panel)["Observed"][1].tolist() == rates.tolist()


def test_a_heat_map_puts_each_residual_at_its_age_and_year_and_leaves_gaps_blank():
    fit = prodemog.fit(YEARS.table().query("year != 1945 and (year != 1935 or age >= 15)"), "beta")
    mesh = drawn(fit, "heatmap").collections[0]
    corners, values = mesh.get_coordinates(), mesh.get_array()

    def at(year, age):
        column = np.searchsorted(corners[0, :, 0], year + 0.5) - 1
        return values[np.searchsorted(corners[:, 0, 1], age + 0.5) - 1, column]

    table = fit.table("fitted")
    assert [at(*place) for place in zip(table["year"], table["age"], strict=True)] == pytest.approx(table["residual"])
    assert at(1946, 30) is np.ma.masked and at(1935, 13) is np.ma.masked


def two_bells(**more):
    def early(age, a):
        return a * stats.norm.pdf(age, 24, 4)

    def late(age, b):
        return b * stats.norm.pdf(age, 33, 5)

    return FertilityCurve(
        "bells",
        parameters=[Parameter("a"), Parameter("b")],
        rate=lambda age, a, b: early(age, a) + late(age, b),
        initial=lambda moments: {"a": 1, "b": 1},
        **{"components": {"Early": early, "Late": late}} | more,
    )


def test_the_components_of_a_mixture_are_drawn():
    fit = prodemog.fit(YEARS.take(0), two_bells())
    age, early = lines(drawn(fit, "components"))["Early"]
    assert early == pytest.approx(fit.parameters["a"][0] * stats.norm.pdf(age, 24, 4))
    assert "components" not in prodemog.fit(YEARS, "beta").figures


@pytest.mark.parametrize(("components", "message"), [(["a"], "map names"), ({"A": lambda age, z: z}, "'z'")])
def test_components_are_checked(components, message):
    with pytest.raises(InputError, match=message):
        two_bells(components=components)


def test_the_legend_gives_observed_dots_no_schedule_s_colour():
    legend = drawn(prodemog.graduate("example:italy-fertility-groups")).get_legend()
    colours = {
        text.get_text(): mark.get_color() for text, mark in zip(legend.texts, legend.legend_handles, strict=True)
    }
    assert list(colours) == ["1930", "1945", "Observed", "Estimated"]
    assert colours["Observed"] not in (colours["1930"], colours["1945"])


def test_a_law_of_yearly_probabilities_is_no_staircase():
    table = prodemog.model_table("petrioli", sex="female")
    ax = drawn(prodemog.fit(table, "heligman-pollard"))
    age, rate = next(points for label, points in lines(ax).items() if label.startswith("heligman"))
    assert (np.diff(rate[(age > 50) & (age < 90)]) > 0).all()
