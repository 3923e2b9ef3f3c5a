"""Ages, numbers and headings as people write them."""

import math

import numpy as np
import pytest

from prodemog.reading.vocabulary.ages import age_label
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.numerals import number
from prodemog_core.errors import InputError

INF = math.inf


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        ("<1|1-4|5–9|10 to 14|15 and over", [0, 1, 5, 10, 15, INF]),
        ("Y_LT1|Y1|Y2-4|Y_GE5", [0, 1, 2, 5, INF]),
        ("Under 1 year|1 year|2 years|3 years or older", [0, 1, 2, 3, INF]),
        ("fino a 4 anni|da 5 a 9 anni|10 anni e più", [0, 5, 10, INF]),
        ("Moins de 5 ans|5 à 9 ans|10 ans ou plus", [0, 5, 10, INF]),
        ("Menos de 5 años|De 5 a 9 años|10 y más años", [0, 5, 10, INF]),
        ("unter 5 Jahre|5 bis unter 10 Jahre|10 Jahre und älter", [0, 5, 10, INF]),
        ("0 a 4 anos|5 a 9 anos|10 anos ou mais", [0, 5, 10, INF]),
        ("0-1|1-5|5-10|10-15", [0, 1, 5, 10, 15]),
        ("0-1|1-4|5-9|10+", [0, 1, 5, 10, INF]),
        ("0-|5-|10-", [0, 5, 10, INF]),
        ("0-4|5-9|10-", [0, 5, 10, INF]),
        ("00-04|05-09|10", [0, 5, 10, INF]),
        ("[0,5)|[5,10)|[10,Inf)", [0, 5, 10, INF]),
        ("0|1-Apr|5-Sep|Oct-14|15+", [0, 1, 5, 10, 15, INF]),
        ("0|2024-01-04|09/05/2024|2014-10-01|15+", [0, 1, 5, 10, 15, INF]),
        ("Infants|1-4|5+", [0, 1, 5, INF]),
        ("Under one year|1-Jährige|2 year-olds|Open-ended age class", [0, 1, 2, 3, INF]),
        ("pod 1 rok|1 rok|2 rok|3 rok|4 rok a vice", [0, 1, 2, 3, 4, INF]),
        ("0 tot 5 jaar|5 tot 10 jaar|10 jaar of ouder", [0, 5, 10, INF]),
        ("0|0-27 days|1-11 months|1-4|5+", [0, 1, 5, INF]),
        ("2,5|7,5|12,5", [0, 5, 10, INF]),
    ],
)
def test_age_labels_of_a_population(read_text, labels, edges):
    data = read_text("age;population\n" + "".join(f"{label};100\n" for label in labels.split("|")))
    assert data.ages.edges.tolist() == edges


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        ("12-|13|14|15+", [12, 13, 14, 15, 16]),
        ("<15|15-19|20-24|25+", [10, 15, 20, 25, 30]),
        ("Under 20|20-24|25 and over", [15, 20, 25, 30]),
        ("Y10-14|Y15|Y16|Y17|Y18|Y19|Y_GE20", [10, 15, 16, 17, 18, 19, 20, 25]),
        ("14.5|15.5|16.5", [14, 15, 16, 17]),
        ("12.5|17.5|22.5", [10, 15, 20, 25]),
    ],
)
def test_fertility_intervals_are_finite(read_text, labels, edges):
    data = read_text("age;asfr\n" + "".join(f"{label};0.01\n" for label in labels.split("|")))
    assert data.ages.edges.tolist() == edges


@pytest.mark.parametrize(
    "text", ["19-15", "3 months", "<4 weeks", "15-Mar", "1950", "45540", "twelve", "15/19", "1e9", "10-14;5815", ""]
)
def test_what_is_no_age(text):
    assert age_label(text) is None


@pytest.mark.parametrize(("label", "message"), [("2o", "line 3, column 'age': '2o' is not an age"), ("45540", "date")])
def test_a_bad_age_is_named_with_its_place(read_text, label, message):
    with pytest.raises(InputError, match=message):
        read_text(f"age,asfr\n19,0.1\n{label},0.1\n21,0.1\n")


@pytest.mark.parametrize(
    ("options", "labels", "edges"),
    [
        ({"age_convention": "reached"}, (20, 21, 22), [19.5, 20.5, 21.5, 22.5]),
        ({"age_convention": "middle"}, (17, 22, 27), [14.5, 19.5, 24.5, 29.5]),
        ({"age_convention": "completed"}, (14.5, 15.5, 16.5), [14.5, 15.5, 16.5, 17.5]),
    ],
)
def test_age_conventions(read_text, options, labels, edges):
    text = "age,asfr\n" + "".join(f"{label},0.1\n" for label in labels)
    assert read_text(text, **options).ages.edges.tolist() == edges


@pytest.mark.parametrize(
    ("text", "options", "end"),
    [
        ("age,mx\n84,0.1\n85,0.2\n", {}, INF),
        ("age,mx\n84,0.1\n85,0.2\n", {"last_age": "closed"}, 86),
        ("age,mx\n83,0.1\n84,0.2\n", {"last_age": "open"}, INF),
        ("age,qx\n84,0.1\n85,0.2\n", {}, 86),
        ("age,qx\n83,0.1\n84,1\n", {}, INF),
        ("age_start,age_end,mx\n80,84,0.1\n85,89,0.2\n", {}, 90),
        ("age_start,age_end,mx\n80,85,0.1\n85,Inf,0.2\n", {}, INF),
    ],
)
def test_the_last_age(read_text, text, options, end):
    assert read_text(text, **options).ages.edges[-1] == end


@pytest.mark.parametrize(("ages", "missing"), [([85, 86, 87, 88, 89, 93], [90, 91, 92]), ([0, 1, 2, 3, 4, 5, 10], [])])
def test_a_long_last_step_is_a_group_only_if_groups_are_made_so(read_text, ages, missing):
    data = read_text("age,population\n" + "".join(f"{age},9\n" for age in ages))
    assert data.ages.start[np.isnan(data["population"][0])].tolist() == missing


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("1,234,567.5", ".", 1234567.5),
        ("1.234.567,5", ",", 1234567.5),
        ("1\u202f234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("12,34,567", ".", 1234567),
        ("−1,5E-3", ",", -0.0015),
        ("0.0312 bp", ".", 0.0312),
        ("12²", ".", 12),
        ("0,123", ".", None),
        ("1,23", ".", None),
        ("12 k", ".", None),
        ("5%", ".", None),
        ("<5", ".", None),
    ],
)
def test_numbers(text, decimal, value):
    assert number(text, decimal) == value


@pytest.mark.parametrize("sign", [".", ":", "..", "NA", "n/a", "…", "", ": c", "-"])
def test_missing_is_never_zero(read_text, notices, sign):
    data = read_text(f"age;asfr\n20;0,1\n21;{sign}\n22;0\n")
    np.testing.assert_array_equal(data["asfr"], [[0.1, np.nan, 0]])
    assert "no asfr at age 21" in notices[-1]


def test_a_mark_that_may_be_either_stops_the_reading(read_text):
    text = "age;population\n0;1.234\n1;1.567\n"
    with pytest.raises(InputError, match=r"line 2, column 'population': '1.234' may be 1234 .* --decimal"):
        read_text(text)
    assert read_text(text, decimal=",")["population"].tolist() == [[1234, 1567]]
    assert read_text(text, decimal=".")["population"].tolist() == [[1.234, 1.567]]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("age;population\n0;1.234\n1;1.234.567\n", [1234, 1234567]),
        ("age;population\n0;1.230\n1;987\n", [1230, 987]),
        ("age;population\n0;1.234\n1;0.567\n", [1.234, 0.567]),
        ('age,population\n0,"1,234"\n1,"1,234,567"\n', [1234, 1234567]),
        ('age,population\n0,"1,234"\n1,"1,5"\n', [1.234, 1.5]),
        ("age,population\n0,1.234\n1,1.567\n", [1.234, 1.567]),
    ],
)
def test_other_cells_settle_the_mark(read_text, text, values):
    assert read_text(text)["population"].tolist() == [values]


def test_a_mark_far_down_is_not_judged_by_the_first_rows(read_text):
    rows = "".join(f"{year}\t{age}\t900\n" for year in range(1900, 1910) for age in range(100))
    with pytest.raises(InputError, match=r"line 1002.*--decimal"):
        read_text(f"year\tage\tdeaths\n{rows}1910\t0\t1.234\n")


@pytest.mark.parametrize(
    ("heading", "measure", "per"),
    [
        ("ASFR", "asfr", None),
        ("Births per 1,000 women", "asfr", 1000),
        ("Tasso di fecondità (per mille)", "asfr", 1000),
        ("Taux de fécondité pour 10 000 femmes", "asfr", 10_000),
        ("Tasa de mortalidad por 100.000", "mx", 100_000),
        ("Sterbewahrscheinlichkeit", "qx", None),
        ("nqx (‰)", "qx", 1000),
        ("Sobreviventes", "lx", None),
        ("LX", "lx", None),
        ("nLx", "Lx", None),
        ("Number of person-years lived L(x,n)", "Lx", None),
        ("Number of deaths d(x,n)", "dx", None),
        ("Óbitos", "deaths", None),
        ("Bevölkerung", "population", None),
        ("deaths_derived", None, None),
        ("percent_asfr", None, None),
        ("Total fertility rate", None, None),
        ("Population (%)", None, None),
        ("Sex ratio of deaths", None, None),
        ("ASFR1", None, None),
    ],
)
def test_headings(heading, measure, per):
    found = meaning([heading])
    assert (found.measure, found.per) == (measure, per)


@pytest.mark.parametrize(
    "labels",
    ["F,M,T", "Femmine,Maschi,Totale", "Femmes,Hommes,Ensemble", "M,H,Ambos sexos", "weiblich,männlich,Insgesamt"],
)
def test_sexes(read_text, labels):
    data = read_text(
        "Sexo,Edad,Población\n" + "".join(f"{sex},{age},5\n" for sex in labels.split(",") for age in (0, 1))
    )
    assert data.keys["sex"].tolist() == ["female", "male", "both"]
