"""The last stage: columns against one another, and schedules against the file's own figures."""

import numpy as np
import pandas as pd
import pytest

from prodemog.reading import read
from prodemog_core.errors import InputError


def life_table(level=1.0, width=1):
    """A constant force within each interval gives every function in closed form."""
    age = np.arange(0, 101, width)
    mx = level * (0.0005 + 0.00003 * np.exp(0.1 * age))
    qx = np.append(-np.expm1(-width * mx[:-1]), 1)
    lx = 100_000 * np.cumprod([1, *(1 - qx[:-1])])
    lived = lx * qx / mx
    left = lived[::-1].cumsum()[::-1]
    functions = {"mx": mx, "qx": qx, "lx": lx, "dx": lx * qx, "Lx": lived, "Tx": left, "ex": left / lx}
    return pd.DataFrame({"age": age, **functions}).round(
        {"mx": 5, "qx": 5, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 1}
    )


@pytest.mark.parametrize("width", [1, 5, 10])
@pytest.mark.parametrize("level", [0.3, 1, 5])
def test_a_sound_life_table_passes_without_a_word(notices, level, width):
    assert len(read(life_table(level, width)).measures) == 7
    assert len(notices) == 1


@pytest.mark.parametrize("measure", ["mx", "qx", "lx", "dx", "Lx", "Tx", "ex"])
def test_the_column_of_another_population_is_outvoted(notices, measure):
    table = life_table().assign(**{measure: life_table(3)[measure]})
    assert set(life_table().columns[1:]) - set(read(table).measures) == {measure}
    assert f"Left out {measure} " in notices[-1]


@pytest.mark.parametrize(("first", "second"), [("mx", "qx"), ("qx", "lx"), ("mx", "ex"), ("lx", "ex")])
def test_two_columns_that_disagree_are_refused(first, second):
    table = life_table()[["age", first]].assign(**{second: life_table(2)[second]})
    with pytest.raises(InputError, match=f"{first} does not agree with {second}"):
        read(table)
    assert read(table, measure=first).measures == (first,)


def test_only_naming_its_column_keeps_an_outvoted_measure():
    table = life_table().assign(mx=life_table(2)["mx"])
    with pytest.raises(InputError, match="seems to be mx does not agree.*--measure qx"):
        read(table, measure="mx")
    assert read(table, columns={"mx": "mx"})["mx"][0].tolist() == table["mx"].tolist()


def test_rates_are_compared_with_their_counts():
    table = life_table()[["age", "mx"]].assign(exposure=1e6, deaths=lambda table: table["mx"] * 1e6)
    assert read(table).measure == "mx"
    with pytest.raises(InputError, match="mx does not agree with the exposure"):
        read(table.assign(exposure=2e6))


def test_survivors_settle_a_unit_that_size_cannot():
    table = life_table()[:30]
    assert read(table.assign(qx=table["qx"] * 1000)[["age", "qx", "lx"]])["qx"][0] == pytest.approx(table["qx"])


def test_one_mistyped_probability_is_pointed_out(notices):
    table = life_table()
    table.loc[40, "qx"] *= 10
    read(table)
    assert "qx at age 40" in notices[-1]


def test_a_few_schedules_that_disagree_are_named(notices):
    tables = [
        life_table().assign(year=year, ex=life_table(2 if year == 1991 else 1)["ex"]) for year in range(1990, 1995)
    ]
    assert "ex" in read(pd.concat(tables, ignore_index=True))
    assert "disagree in [year=1991]" in notices[-1]


@pytest.mark.parametrize("width", [1, 5])
def test_a_life_table_is_known_by_its_numbers(width):
    table = life_table(width=width)
    unknown = table.assign(qx=table["qx"] * 1000).set_axis(
        ["Ika", *(f"sarake {letter}" for letter in "ghijkuv")], axis=1
    )
    pd.testing.assert_frame_equal(read(unknown).table(), read(table).table())


def test_a_printed_e0_is_compared():
    table = life_table()
    assert read(pd.DataFrame({**table[["age", "qx"]], "e0": table["ex"][0]})).measure == "qx"
    with pytest.raises(InputError, match=r"qx gives an e0 of about 7.*'e0' is 60"):
        read(pd.DataFrame({**table[["age", "qx"]], "e0": 60}))


PEOPLE = "age,population\n0-19,5000\n20-39,4500\n40-59,4000\n60-79,2500\n80+,500\n"


@pytest.mark.parametrize("rows", ["Total,16500", "All ages,17500\nNot stated,1000", "Total,16500\nUnknown,1000"])
def test_ages_that_add_up_pass(read_text, notices, rows):
    read_text(PEOPLE + rows)
    assert len(notices) == 1


@pytest.mark.parametrize("total", [15_000, 18_000])
def test_ages_that_do_not_add_up_are_refused(read_text, total):
    with pytest.raises(InputError, match=f"add up to 16,500, but 'Total' is {total:,}"):
        read_text(f"{PEOPLE}Total,{total}")


@pytest.mark.parametrize("text", [PEOPLE + "Total,16830", PEOPLE.replace("80+,500", "Total,16500")])
def test_a_small_difference_or_a_part_of_the_ages_is_only_reported(read_text, notices, text):
    read_text(text)
    assert "add up to" in notices[-1]


@pytest.mark.parametrize("subtotal", ["", "Total,900\n", "All ages,900\n"])
def test_a_grand_total_is_not_held_against_the_last_section(read_text, notices, subtotal):
    blocks = "".join(f"{sex}\n0-39,500\n40+,400\n{subtotal}" for sex in ("Males", "Females"))
    assert read_text(f"age,population\n{blocks}Total,1800\n")["population"].sum() == 1800
    assert len(notices) == 1


def test_a_total_in_thousands_beside_ages_across(read_text):
    text = "Population (thousands)\nyear,Total,0-14,15-64,65+\n1950,{},3.5,6,0.5\n"
    assert read_text(text.format(10))["population"].sum() == 10_000
    with pytest.raises(InputError, match="add up to 10,000 for year=1950, but 'Total' is 12,000"):
        read_text(text.format(12))


FERTILITY = "age,asfr\n" + "".join(f"{15 + 5 * row},{rate}\n" for row, rate in enumerate((8, 40, 56, 36, 16, 4, 0)))


@pytest.mark.parametrize(("printed", "tfr"), [("0.8", 0.8), ("800", 0.8), ("8", 8)])
def test_a_printed_tfr_settles_the_unit(read_text, printed, tfr):
    assert 5 * read_text(f"{FERTILITY}TFR,{printed}")["asfr"].sum() == pytest.approx(tfr)


def test_a_printed_tfr_refutes_a_wrong_unit(read_text):
    with pytest.raises(InputError, match="a TFR of 8, but 'TFR' is 0.8"):
        read_text(f"{FERTILITY}TFR,0.8", per=100)


def test_a_total_bears_out_a_guess_at_unknown_labels(read_text, notices):
    text = "age,deaths\nvauvat,900\n1-4,200\n5+,100\nTotal,{}\nUrban,700\nRural,500\n"
    assert read_text(text.format(1200))["deaths"].tolist() == [[900, 200, 100]]
    assert "--relabel vauvat=0" in notices[0]
    with pytest.raises(InputError, match="'vauvat' is not an age"):
        read_text(text.format(300))


def test_a_key_that_runs_as_ages_do_replaces_a_column_that_only_seems_to(read_text, notices):
    rows = "".join(f"{age // 20},{age},{age + 1}\n" for age in range(0, 50, 5))
    assert read_text(f"age,span,deaths\n{rows}").ages.start.tolist() == list(range(0, 50, 5))
    assert "--column age=span" in notices[0]


def test_a_faulty_cause_takes_its_population_with_it(read_text):
    rows = [
        f"{year},{cause},{age},{-1 if (year, cause, age) == (2001, 'b', 60) else 0.01}"
        for year in (2000, 2001, 2002)
        for cause in "ab"
        for age in (50, 60, 70)
    ]
    assert set(read_text("\n".join(["year,cause,age,mx", *rows])).keys["year"]) == {2000, 2002}
