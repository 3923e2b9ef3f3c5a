"""A report as a reader meets it: clicked in Chromium, from a file, with no network."""

import re
import shutil

import numpy as np
import pytest

import prodemog

pytest.importorskip("selenium")
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

BROWSER, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (BROWSER and DRIVER), reason="Chromium or its driver is absent")

YEARS = prodemog.read("example:italy-fertility")
TRAP = "</script><img src=x onerror=document.title=1>"
# The two places differ in their ages, and one of them lacks a year.
RATES = YEARS.table().assign(place=lambda table: np.where(table["year"] < 1950, TRAP, "Rome"))
RATES = RATES.query("place == 'Rome' or age >= 15").assign(year=lambda table: 1930 + (table["year"] - 1930) % 20)
RATES = RATES.query("place == 'Rome' or year != 1945")


@pytest.fixture(scope="module")
def comparison():
    return prodemog.compare(RATES, "beta,gamma,frechet,normal,logistic")


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    for argument in ("headless", "no-sandbox", "disable-dev-shm-usage", "disable-background-networking"):
        options.add_argument(f"--{argument}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.add_argument("--window-size=1200,1600")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@pytest.fixture(scope="module")
def address(comparison, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    comparison.report(path)
    return path.as_uri()


@pytest.fixture
def page(browser, address):
    browser.get(address)
    WebDriverWait(browser, 30).until(lambda _: find(browser, "#picker").is_displayed())
    yield browser
    assert browser.get_log("browser") == [] and browser.title == "Comparison of fertility models"


def find(within, selector):
    return within.find_element(By.CSS_SELECTOR, selector)


def texts(within, selector):
    return [each.get_attribute("textContent") for each in within.find_elements(By.CSS_SELECTOR, selector)]


def menu(page, name):
    return Select(find(page, f"select[name={name}]"))


def on_the_axes(page, x, y):
    """Ages and rates, read off the chart's own tick labels."""

    def read(selector, attribute, positions, shift=0):
        ticks = page.find_elements(By.CSS_SELECTOR, selector)
        known = [(float(tick.get_attribute(attribute)) - shift, float(tick.text)) for tick in ticks]
        return np.polyval(np.polyfit(*np.transpose(known), 1), positions)

    return read(".chart .age", "x", x), read(".chart .level", "y", y, shift=4)


def test_a_click_on_a_heading_sorts_by_its_numbers_and_another_reverses(page, comparison):
    table, expected = find(page, "table.sortable"), comparison.table("summary").sort_values("median_r2")["model"]
    heading = table.find_element(By.XPATH, ".//th[normalize-space()='Median R²']")
    heading.click()
    assert texts(table, "tbody td:first-child") == expected.tolist()
    heading.click()
    assert texts(table, "tbody td:first-child") == expected.tolist()[::-1]
    find(table, "th").click()
    assert texts(table, "tbody td:first-child") == sorted(expected)


@pytest.mark.parametrize(("place", "year"), [(TRAP, 1935), ("Rome", 1940)])
def test_the_picker_draws_any_schedule_with_any_model(page, comparison, place, year):
    menu(page, "Place").select_by_visible_text(place)
    menu(page, "Year").select_by_visible_text(str(year))
    ranking = comparison.select(place=place, year=year).table()
    assert texts(page, ".models label") == ranking["model"].tolist()
    assert texts(page, ".curve title") == ranking["model"].tolist()[:3]
    assert texts(page, ".models .caution") == [f"Caution: {text}" for text in ranking["caution"] if text]

    find(page, "button.none").click()
    find(page, "input[value=frechet]").click()
    assert texts(page, ".legend span") == ["Observed", "frechet"]
    fit = comparison.fits["frechet"].select(place=place, year=year)
    points = re.findall(r"([\d.]+),([-\d.]+)", find(page, ".curve").get_attribute("d"))
    age, rate = on_the_axes(page, *np.array(points, float).T)
    assert len(age) > 100 and rate == pytest.approx(fit.rate(age)[0], abs=3e-4)
    dots = page.execute_script("return [...document.querySelectorAll('.chart circle')].map(c => c.cy.baseVal.value)")
    assert on_the_axes(page, [], dots)[1] == pytest.approx(fit.data["asfr"][0], abs=3e-4)


def test_ticked_models_stay_and_a_missing_schedule_gives_way_to_the_nearest(page):
    find(page, "button.all").click()
    assert menu(page, "Year").first_selected_option.text == "1945"
    menu(page, "Place").select_by_visible_text(TRAP)
    assert menu(page, "Year").first_selected_option.text == "1940" and len(texts(page, ".curve title")) == 5
    find(page, "button.previous").click()
    assert menu(page, "Year").first_selected_option.text == "1935"


def test_without_scripts_the_page_reads_and_details_unfold(browser, address):
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.get(address)
        assert not find(browser, "#picker").is_displayed() and find(browser, "#no-picker").is_displayed()
        assert len(texts(find(browser, "table"), "tbody tr")) == 5 and find(browser, "img").size["height"] > 100
        details = browser.find_element(By.XPATH, "//details[summary='beta']")
        assert not find(details, "table").is_displayed()
        find(details, "summary").click()
        assert find(details, "table").is_displayed()
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
