"""Files as their producers publish them, each checked against its own totals."""

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from prodemog.reading import read
from support import ROOT, shared

pytestmark = pytest.mark.slow


def native(name, **options):
    return read(shared(f"data/native/{name}"), **options)


def tfr(data, *keys):
    table = data.table()
    return (table.asfr * table.width).groupby([table[key] for key in keys]).sum()


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("asfr1.csv.gz", 2368 + 1809 + 48),
        ("hfd_births_exposure.csv.gz", 1821),
        ("deaths1.csv.gz", 1862),
        ("census1.csv.gz", 374),
        ("hmd_e0.csv", 656),
        ("wpp_asfr5.csv.gz", 2814),
        ("wpp_mx5.csv.gz", 5628),
        ("wpp_projection/population_2020.csv", 201 * 2),
        ("wpp_projection/srb.csv", 201 * 16),
        ("wpp_projection/net_migration.csv", 201 * 16),
        ("wpp_projection/total_by_variant.csv.gz", 201 * 9 * 17),
    ],
)
def test_tidy_files_have_one_schedule_for_each_real_one(name, count):
    assert len(read(shared(f"data/{name}"))) == count


@pytest.mark.parametrize(
    "name", ["hmd_USA_fltper_1x1.txt", "hmd_GBRTENW_fltper_5x1.txt", "istat_Italia_2014_Femmine.csv"]
)
def test_person_years_add_up_to_the_printed_e0(name):
    data = native(name)
    np.testing.assert_allclose(data["Lx"].sum(axis=1), data["ex"][:, 0], atol=0.0051)
    np.testing.assert_allclose(np.cumprod(1 - data["qx"], axis=1)[:, :-1], data["lx"][:, 1:], atol=1e-4)
    assert set(data.keys["sex"]) == {"female"}


def test_hmd_deaths_over_exposure_are_the_printed_rates():
    joined, printed = (native(name, ages="0-99") for name in ("hmd_AUS_Deaths_1x1.txt", "hmd_AUS_Mx_1x1.txt"))
    np.testing.assert_allclose(joined["mx"], printed["mx"], atol=5.1e-7, rtol=1e-3)


def test_hmd_sexes_add_up_to_their_total():
    female, male, both = (native("hmd_AUS_Population.txt", select={"sex": sex})["population"] for sex in "FMT")
    np.testing.assert_allclose(female + male, both, atol=0.011)


def test_hmd_cohort_totals_lie_between_the_sexes():
    female, male, both = (native("hmd_GBR_SCO_cMx_1x1.txt", select={"sex": sex})["mx"] for sex in "FMT")
    known = np.isfinite(female + male)
    assert known.sum() > 150
    assert ((np.minimum(female, male) - 1e-6 <= both) & (both <= np.maximum(female, male) + 1e-6))[known].all()


@pytest.mark.parametrize("name", ["hfd_USAasfrRR.txt", "hfd_all_asfrRR.txt", "hfd_DEUTNPasfrVH.txt"])
def test_hfd_tfr_is_the_sum_of_the_printed_rates(name):
    printed = pd.read_csv(shared(f"data/native/{name}"), sep=r"\s+", skiprows=2, na_values=".")
    data = native(name)
    totals = printed.groupby(list(printed.columns[:-2]), sort=False).ASFR.sum(min_count=1).dropna()
    np.testing.assert_allclose(np.nansum(data["asfr"] * data.ages.width, axis=1), totals)


def test_hfd_births_over_exposure_match_another_release():
    joined = native("hfd_DEUTNPbirthsRR.txt", select={"year": 2000})
    printed = native("hfd_all_asfrRR.txt", select={"country": "DEUTNP", "year": 2000})
    np.testing.assert_allclose(joined["asfr"], printed["asfr"], atol=1e-5, rtol=0.002)


def test_hfc_rates_add_up_to_the_printed_cumulated_rate():
    printed = pd.read_csv(shared("data/native/hfc_GRC_ASFRstand.txt"), skipinitialspace=True, na_values=".")
    at_49 = printed[printed.Age == 49].set_index(["Year1", "AgeDef", "RefCode"]).CPFR.sort_index()
    totals = tfr(native("hfc_GRC_ASFRstand.txt", ages="-48"), "year", "AgeDef", "RefCode")
    np.testing.assert_allclose(totals, at_49, atol=5e-5)


def test_eurostat_rates_add_up_to_the_printed_total():
    printed = pd.read_csv(shared("data/native/eurostat_demo_frate.tsv"), sep="\t", index_col=0, dtype=str)
    data = native("eurostat_demo_frate.tsv")
    # The United Kingdom lacks seven ages in 1981.
    totals = tfr(data, "country", "year").drop(("UK", 1981))
    cells = {(country, year): printed.at[f"A,NR,TOTAL,COMPLET,{country}", f"{year} "] for country, year in totals.index}
    differences = [abs(totals[key] - float(cell.split()[0])) for key, cell in cells.items() if ":" not in cell]
    assert len(differences) > 220
    assert max(differences) < 0.0002


def test_ons_survivors_give_the_printed_e0():
    data = native("ons_nationallifetables3yearuk.xlsx", sheet="all")
    assert len(data) == 38 * 2
    assert data.keys["period"].tolist() == data.keys["sheet"].tolist()
    e0 = np.trapezoid(data["lx"], axis=1) + data["lx"][:, -1] * data["ex"][:, -1]
    np.testing.assert_allclose(e0, data["ex"][:, 0], atol=0.012)


def test_un_countries_add_up_to_the_world():
    data = native("wpp2019_POP_F01_1_total_population.xlsx", sheet="ESTIMATES", select={"year": 2020})
    world = data.select(country="WORLD")["population"].item()
    assert world == pytest.approx(7.795e9, rel=1e-3)
    assert data.select(Type="Country")["population"].sum() == pytest.approx(world, rel=1e-6)


def test_indian_ages_add_up_to_all_ages_less_those_not_stated():
    rows = CalamineWorkbook.from_path(shared("data/native/india_census2011_C13.xls")).get_sheet_by_index(0).to_python()
    everyone, unstated = (
        np.ravel([row[5:] for row in rows if row[4] == age]) for age in ("All ages", "Age not stated")
    )
    data = native("india_census2011_C13.xls", measure="population")
    np.testing.assert_array_equal(data["population"].sum(axis=1), everyone - unstated)


def test_printed_tables():
    folder = ROOT / "tests" / "published"
    assert read(folder / "beta_italy_1960.csv", columns={"asfr": "observed"})["asfr"].sum() == pytest.approx(2.3049)
    by_year = tfr(read(folder / "fertility_italy_1930_1965_per_100000.csv", measure="asfr"), "year")
    assert by_year[1930] == pytest.approx(3.50519, abs=1e-4)
    assert tfr(read(folder / "force_link_italy_1930_1945.csv"), "year").tolist() == pytest.approx(
        [3.5051, 2.4445], abs=2e-4
    )
    assert read(folder / "survivors_italy_females_1970_1960.csv")["lx"][:, -1].tolist() == [0.26864, 0.22744]
    assert read(folder / "cohort_life_table_85_105.csv")["Tx"][0, 0] == 3.7714
    assert read(folder / "population_italy_1996.csv", measure="population")["population"][:, 0].tolist() == [
        271540,
        256359,
    ]
