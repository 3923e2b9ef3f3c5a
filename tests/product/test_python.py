"""What a script or a notebook meets."""

import inspect
import re
import typing

import numpy as np
import pandas as pd
import polars
import pytest
import xarray

import prodemog
import prodemog_core

YEARS = prodemog.read("example:italy-fertility")
TABLE = YEARS.table()[["year", "age", "asfr"]]
CUBE = xarray.DataArray(YEARS["asfr"], {"year": YEARS.keys["year"], "age": YEARS.ages.start}, name="asfr")
FUNCTIONS = [each for name in prodemog.__all__ if inspect.isfunction(each := getattr(prodemog, name))]
FUNCTIONS.remove(prodemog.mixture)  # It only names a model, so it has no options and no result.
FORMS = {
    "polars": polars.DataFrame(TABLE.to_dict("list")),
    "lazy": polars.DataFrame(TABLE.to_dict("list")).lazy(),
    "columns": TABLE.to_dict("list"),
    "per 1,000": {"Year": TABLE["year"], "Age": TABLE["age"].astype(str), "ASFR per 1000": 1000 * TABLE["asfr"]},
    "arrays": {"year": YEARS.keys["year"], "age": YEARS.ages.start, "asfr": YEARS["asfr"]},
    "array": CUBE,
    "turned": CUBE.T,
    "dataset": CUBE.to_dataset(),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_kind_of_table_is_data(form):
    pd.testing.assert_frame_equal(prodemog.describe(FORMS[form]).table(), prodemog.describe(YEARS).table())
    np.testing.assert_allclose(
        prodemog.read(FORMS[form], select={"year": 1960})["asfr"], YEARS.select(year=1960)["asfr"]
    )


def test_so_it_is_for_the_exposure():
    women = {"age": [20, 21], "exposure": [100, 200]}
    for exposure in (
        women,
        polars.DataFrame(women),
        xarray.Dataset({"exposure": ("age", [100, 200])}, {"age": [20, 21]}),
    ):
        assert prodemog.read({"age": [20, 21], "births": [10, 30]}, exposure=exposure)["asfr"].tolist() == [[0.1, 0.15]]


def test_the_classes_of_models_are_at_the_front_door():
    for name in ("FertilityCurve", "MortalityLaw", "AgeCurve", "Parameter", "Subject", "RelationalLink", "hookimpl"):
        assert getattr(prodemog, name) is getattr(prodemog_core, name)


def test_schedules_can_be_plotted():
    (drawn,) = YEARS.select(year=1960).plot().lines
    np.testing.assert_allclose(drawn.get_ydata(), YEARS.select(year=1960)["asfr"][0])


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_annotations_are_short_and_choices_are_listed(function):
    assert all(len(each.annotation) < 70 for each in inspect.signature(function).parameters.values())
    for name, hint in typing.get_type_hints(function).items():
        assert (
            "Literal" in str(hint)
            or function is prodemog.load
            or name not in ("loss", "reading", "engine", "search", "rank_by", "last_age")
        )


def test_an_option_of_read_is_told_where_it_belongs():
    with pytest.raises(TypeError, match=re.escape("prodemog.read(data, ages='15-49')")):
        prodemog.fit("example:italy-1960", "gamma", ages="15-49")


def test_advice_in_python_can_be_followed_as_it_stands(caplog):
    table = {"Ikä": [20, 25, 30], "value": [0.05, 0.06, 0.04]}
    with pytest.raises(prodemog.InputError) as refusal:
        prodemog.read(table, measure="asfr")
    advice = str(refusal.value).rpartition("as in ")[2].rstrip(".")
    assert eval(f"read(table, measure='asfr', {advice})", {"read": prodemog.read, "table": table})[
        "asfr"
    ].sum() == pytest.approx(0.15)
    prodemog.read("example:italy-1960")
    assert "(age_convention=)" in caplog.text and "--" not in caplog.text
