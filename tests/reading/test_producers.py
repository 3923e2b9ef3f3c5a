"""Small files in the layouts of the databases and statistical offices."""

import numpy as np
import pandas as pd
import pytest

from prodemog.reading import producers, read
from prodemog.reading.producers import Profile
from prodemog_core.errors import InputError

NAN = np.nan


def hmd(subject, rows, country="Ruritania", layout="period 1x1"):
    title = f"{country}, {subject} ({layout}), \tLast modified: 29 Nov 2022;  Methods Protocol: v6 (2017)"
    return f"{title}\n\n  Year   Age   Female   Male   Total\n{rows}"


DEATHS = hmd("Deaths", "  1950   0    10.00  30.00  40.00\n  1950   1+    2.00   0.00   2.00\n")
PERSON_YEARS = "  1950   0   100.00  150.00  250.00\n  1950   1+   8.00   0.00   8.00\n"


def hfd(subject, header, rows):
    return f"Ruritania, {subject}\nLast modified: 04/02/2019\n{header}\n{rows}"


def test_hmd_counts_find_their_exposure(saved, notices):
    exposure = saved(hmd("Exposure to risk", PERSON_YEARS), "b.txt")
    saved(hmd("Exposure to risk", PERSON_YEARS, country="Elbonia"), "c.txt")
    saved(hmd("Exposure to risk", PERSON_YEARS, layout="cohort 1x1"), "d.txt")
    data = read(saved(DEATHS, "a.txt"))
    np.testing.assert_array_equal(data["mx"], [[0.1, 0.25], [0.2, NAN], [0.16, 0.25]])
    assert data.label(2) == "country=Ruritania, year=1950, sex=both"
    assert data.files[1] == str(exposure.resolve())
    assert "b.txt" in notices[0]


@pytest.mark.parametrize("neighbours", [[], [PERSON_YEARS] * 2, [PERSON_YEARS.replace("1950", "1951")]])
def test_hmd_counts_are_read_alone_without_exactly_one_match(saved, notices, neighbours):
    for number, rows in enumerate(neighbours):
        saved(hmd("Exposure to risk", rows), f"{number}.txt")
    assert read(saved(DEATHS, "a.txt")).measures == ("deaths",)
    assert "--exposure" in notices[0]


def test_the_exposure_of_another_country_is_refused(saved):
    other = saved(hmd("Exposure to risk", PERSON_YEARS, country="Elbonia"), "b.txt")
    with pytest.raises(InputError, match="no exposure for country=Ruritania"):
        read(saved(DEATHS, "a.txt"), exposure=other)


def test_finer_exposure_is_added_up_and_coarser_is_refused(saved):
    single = pd.DataFrame({"sex": np.repeat(["male", "female"], 15), "age": [*range(15, 30)] * 2})
    single["population"] = np.repeat([999, 100], 15)
    data = read(saved("age,births\n15-19,10\n20-24,50\n"), exposure=single)
    assert data["asfr"].tolist() == [[0.02, 0.1]]
    with pytest.raises(InputError, match="do not match"):
        read(saved("age,births\n15,1\n16,5\n"), exposure=saved("age,exposure\n15-19,500\n20-24,500\n", "e.csv"))


def test_a_database_title_is_not_overruled(saved):
    with pytest.raises(InputError, match=r"holds deaths, but no mx.*--exposure"):
        read(saved(DEATHS), measure="mx")


def test_hmd_cohort_rates(read_text):
    data = read_text(hmd("Death rates", " 1800 0  .  .  . \n 1800 1+  0.1  0.3  0.2\n", layout="cohort 1x1"))
    assert list(data.keys) == ["country", "cohort", "sex"]
    np.testing.assert_array_equal(data["mx"], [[NAN, 0.1], [NAN, 0.3], [NAN, 0.2]])


def test_hmd_populations_before_and_after_a_change_of_territory(read_text):
    rows = "".join(f"{year} {age} {size} 1 1\n" for year, size in (("1959-", 5), ("1959+", 7)) for age in ("0", "1+"))
    data = read_text(hmd("Population size", rows), select={"sex": "female"})
    assert (data.keys["year"].tolist(), data.keys["period"].tolist()) == ([1959, 1959], ["1959-", "1959+"])
    assert data["population"][:, 0].tolist() == [5, 7]


def test_hmd_life_table(read_text):
    data = read_text(
        "Upper and Lower Ruritania, Total Population, Life tables (period 5x5), Males   Last modified: 26-Apr-2013\n\n"
        "  Year       Age     mx      qx    ax      lx     dx      Lx       Tx     ex\n"
        "1950-1954      0   0.10526 0.10000 0.50  100000  10000   95000  4955000  49.55\n"
        "1950-1954    1-4   0.00000 0.00000 2.00   90000      0  360000  4860000  54.00\n"
        "1950-1954     5+   0.02000 1.00000 50.00  90000  90000 4500000  4500000  50.00\n"
    )
    assert data.label(0) == "country=Upper and Lower Ruritania, year=1950, period=1950-1954, sex=male"
    assert data.ages.edges.tolist() == [0, 1, 5, np.inf]
    assert data["Lx"].sum() == pytest.approx(data["ex"][0, 0])


def test_hfd_births_and_exposure(saved):
    tail = "by calendar year and age (Lexis squares, age in completed years (ACY))"
    saved(
        hfd(f"Female population exposure {tail}", "Year Age Exposure", "1956 12 100\n1956 13 50\n1956 14 10\n"), "e.txt"
    )
    data = read(
        saved(hfd(f"Live births {tail}", "Year Age Total", "1956 12- 1.0\n1956 13 2.0\n1956 14+ 3.0\n"), "b.txt")
    )
    assert data.ages.edges.tolist() == [12, 13, 14, 15]
    assert data["asfr"].tolist() == [[0.01, 0.04, 0.3]]


def test_hfd_age_reached_during_the_year(read_text):
    rows = "".join(f"AUT {year} {age} {year - age} 0.1\n" for year in (2000, 2001) for age in range(20, 24))
    data = read_text(f"Period fertility rates\nLast modified: 04/02/2019\nCode Year ARDY Cohort ASFR\n{rows}")
    assert list(data.keys) == ["country", "year"]
    assert data.ages.edges.tolist() == [19.5, 20.5, 21.5, 22.5, 23.5]


def test_lexis_triangles_are_refused(read_text):
    rows = "".join(f"2000 {age} {2000 - age - older} 0.1\n" for age in range(20, 26) for older in (0, 1))
    with pytest.raises(InputError, match="Lexis triangles"):
        read_text(hfd("Fertility rates by Lexis triangles", "Year Age Cohort ASFR", rows))


def test_hfc_schedules_keep_their_own_ages(read_text):
    single, grouped = [(14, -99), (15, 1), (16, 99)], [(14, -99), (15, 5), (20, 99)]
    rows = [
        f"  GRC,   ., 1960, 1960, {age}, {width:3}, {kind:>4},0.01000,0.5{age}, {source},  ., {age % 2}"
        for kind, source, ages in (("ACY", "A", single), ("ARDY", "A", single), ("ACY", "B", grouped))
        for age, width in ages
    ]
    data = read_text(
        "\n".join(["Country,Region,Year1,Year2,Age,AgeInt,AgeDef,  ASFR,  CPFR,RefCode,Note,Split", *rows])
    )
    assert list(data.keys) == ["country", "year", "AgeDef", "RefCode"]
    edges = [data.take(row).ages.edges.tolist() for row in range(3)]
    assert edges == [[14, 15, 16, 17], [13.5, 14.5, 15.5, 16.5], [10, 15, 20, 25]]


def test_eurostat_keeps_the_finest_complete_ages(read_text):
    cells = {"TOTAL": "1.56 \t1.56 p\t: ", "Y10-14": "0.001 \t0.001 \t: ", "Y_GE40": "0.001 \t0.001 \t: "}
    for first, rate in zip(range(15, 40, 5), (0.02, 0.08, 0.12, 0.07, 0.02), strict=True):
        cells[f"Y{first}-{first + 4}"] = f"{rate} \t{rate} e\t: "
        cells |= {f"Y{age}": f"{rate} b\t{rate if age < 19 else ':'} \t: " for age in range(first, first + 5)}
    rows = [f"A,NR,{age},COMPLET,IT\t{values}" for age, values in sorted(cells.items())]
    data = read_text("\n".join(["freq,unit,age,agedef,geo\\TIME_PERIOD\t2000 \t2001 \t2002 ", *rows]))
    table = data.table()
    assert table.groupby("year").size().to_dict() == {2000: 27, 2001: 7}
    assert (table.asfr * table.width).groupby(table.year).sum().tolist() == pytest.approx([1.56, 1.56])


def test_eurostat_open_age_follows_the_last_one_stated(read_text):
    rows = ["NR,F,Y_LT1,IT\t5\t5", "NR,F,Y1,IT\t4\t4", "NR,F,Y2,IT\t:\t3", "NR,F,Y_OPEN,IT\t9\t6", "NR,F,UNK,IT\t0\t0"]
    data = read_text("\n".join(["unit,sex,age,geo\\time\t1990\t2000", *rows]), measure="population")
    assert [str(data.take(row).ages) for row in (0, 1)] == ["0, 1, 2+", "0, 1, 2, 3+"]


def test_eurostat_life_table_functions(read_text):
    cells = {"SURVIVORS": (100000, 99000), "PROBDEATH": (0.01, 1), "PROBSURV": (0.99, 0)}
    rows = [f"{name},M,{age},IT\t{pair[age == 'Y_GE1']}" for name, pair in cells.items() for age in ("Y_LT1", "Y_GE1")]
    data = read_text("\n".join(["indic_de,sex,age,geo\\TIME_PERIOD\t2020", *rows]))
    assert (data["lx"].tolist(), data["qx"].tolist()) == ([[1, 0.99]], [[0.01, 1]])


def test_un_table_with_ages_across(read_text):
    data = read_text(
        "World Population Prospects 2019\nFile FERT/7: Age-specific fertility rates (births per 1,000 women)\n"
        "Medium fertility variant\n\nIndex,Variant,Country or area,Notes,Country code,Period,15-19,20-24\n"
        "1,Medium,Kenya,,404,2020-2025,70.5,180\n2,Medium,Kenya,a,404,2025-2030,60,170\n"
    )
    assert data.label(1) == "Variant=Medium, country=Kenya, Country code=404, year=2025, period=2025-2030"
    assert data["asfr"].tolist() == [[0.0705, 0.18], [0.06, 0.17]]


def test_un_csv_counts_in_thousands(read_text):
    data = read_text(
        "LocID,Location,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal\n"
        "4,Kenya,1950,1950.5,0-4,0,5,1.5,2.5,4\n4,Kenya,1950,1950.5,5+,5,-1,0.5,0.25,0.75\n"
    )
    assert data["population"].tolist() == [[1500, 500], [2500, 250], [4000, 750]]


def test_istat_table(saved):
    text = (
        "Tavole di mortalità della popolazione residente - Regione: Valle d'Aosta - Maschi - Anno: 2010\r\n"
        "Età;Sopravviventi;Decessi;Probabilità di morte (per mille);Anni vissuti;"
        "Probabilità prospettive di sopravvivenza;Speranza di vita\r\n"
        "0;100000;300;3,00000;99750;0,9997;80,125\r\n1;99700;20;0,20060;99690;0,9998;79,366\r\n"
    )
    data = read(saved(text, encoding="cp1252"))
    assert data.label(0) == "region=Valle d'Aosta, year=2010, sex=male"
    first = {name: data[name][0, 0] for name in data.measures}
    assert first == {"lx": 1, "dx": 0.003, "qx": 0.003, "Lx": 0.9975, "ex": 80.125}


def test_hfd_births_by_order_find_the_exposure_of_all_women(saved):
    tail = "(Lexis squares, age in completed years (ACY))"
    exposure = hfd(f"Female population exposure by calendar year and age {tail}", "Year Age Exposure", "1956 20 100\n")
    saved(exposure + "1956 21 50\n", "e.txt")
    title = f"Live births by calendar year, age and birth order {tail}"
    path = saved(hfd(title, "Year Age Total B1 B2 B3p", "1956 20 6 3 2 1\n1956 21 9 4 3 2\n"), "b.txt")
    assert read(path)["asfr"].tolist() == [[0.06, 0.18]]
    data = read(path, birth_orders=True)
    assert data.keys["order"].tolist() == ["1", "2", "3+"]
    assert data["asfr"].tolist() == [[0.03, 0.08], [0.02, 0.06], [0.01, 0.04]]


def test_birth_orders_beside_their_exposure_or_in_a_column(read_text):
    wide = read_text("age,births,1st birth,2nd birth,women\n20,5,3,2,100\n21,9,4,5,50\n", birth_orders=True)
    long = read_text("age,birth order,births,women\n20,1,3,100\n21,1,4,50\n20,2,2,100\n21,2,5,50\n", birth_orders=True)
    for data in (wide, long):
        assert (data.keys["order"].tolist(), data["asfr"].tolist()) == ([1, 2], [[0.03, 0.08], [0.02, 0.1]])


@pytest.mark.parametrize("form", ["{code}", "{label}", "{code}:{label}"])
def test_eurostat_with_codes_labels_or_both(read_text, form):
    ages = {"TOTAL": "Total", "Y48": "48 years", "Y49": "49 years", "Y_GE50": "50 years or over"}
    cells = [form.format(code=code, label=label) for code, label in ages.items()]
    rows = [f"ESTAT:DEMO_FASEC(1.0),{age},IT,2020,{births}," for age, births in zip(cells, (9, 4, 3, 2), strict=True)]
    data = read_text("\n".join(["DATAFLOW,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", *rows]))
    assert (data.ages.edges.tolist(), data["births"].tolist()) == ([48, 49, 50, 55], [[4, 3, 2]])


def test_shares_of_births_with_their_tfr(saved):
    shares = saved("year,age,percent_asfr\n2020,20,60\n2020,25,40\n2025,20,50\n2025,25,50\n")
    levels = saved("year,tfr\n2025,1\n2020,2\n", "tfr.csv")
    data = read(shares, tfr=levels)
    np.testing.assert_allclose(data["asfr"], [[0.24, 0.16], [0.1, 0.1]])
    assert data.files[1] == str(levels.resolve())
    together = saved("year,20-24,25-29,TFR\n2020,0.6,0.4,2\n", "both.csv")
    np.testing.assert_allclose(read(together, tfr=together)["asfr"], [[0.24, 0.16]])
    np.testing.assert_allclose(read(saved("age,PASFR,TFR\n20,60,2\n25,40,2\n"))["asfr"], [[0.24, 0.16]])
    with pytest.raises(InputError, match="add up to 0.3, not to 100 or 1"):
        read(saved("age,asfr\n20,0.1\n25,0.2\n"), tfr=2)


def test_a_new_producer_is_one_profile(read_text, monkeypatch):
    office = Profile(name="An office", headings=r"\|ika\|", columns={"ika": "age", "hlo": "population"}, scale=1000)
    monkeypatch.setattr(producers, "PROFILES", [office])
    assert read_text("Ikä,Hlö\n0,1.5\n1,2\n")["population"].tolist() == [[1500, 2000]]
