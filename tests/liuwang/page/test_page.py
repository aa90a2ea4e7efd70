"""The page, from a few made-up banks in real counties, as a reader meets it in a browser."""

import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

from liuwang.exhibits import catalog, pages, shapes
from liuwang.exhibits.parts import Grid
from liuwang.page.render import MAIN, render

HOSTILE = '</script><img src="x" onerror="window.ran = 1"><!-- & {{ 7 * 7 }}'
SAN_BERNARDINO, COCONINO, ELKO, HARNEY = "06071", "04005", "32007", "41025"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exhibits")
    Image.new("RGB", (40, 20)).save(folder / "figure.png")
    grid = Grid([["Name", "Value"]], [[HOSTILE, "$-1.5$"]], "lr")
    (folder / "table.html").write_text(pages.table(grid, "Caption", "Note"), encoding="utf-8")
    forecasts = pd.DataFrame(
        {
            "county": [SAN_BERNARDINO] * 3 + [COCONINO, ELKO, "99999"],
            "fall": [6.25, 6.25, 6.25, -0.5, 3, 3],
            "y": [1, 0, 0, 1, np.nan, 1],
            "tail": [0.8124, 0.6, np.nan, np.nan, np.nan, 0.5],
            "tail_status": ["ok", "ok", "unit never switches", "outside the tail", HOSTILE, "ok"],
            "tail_dynamic": [0.1, 0.2, 0.45, np.nan, 1.0, 0.5],
            "tail_dynamic_status": ["ok", "ok", "ok", "outside the tail", "ok", "ok"],
            "every_bank": [0.1, 0.2, 0.45, 0.05, 1.0, 0.5],
            "every_bank_status": "ok",
        }
    ).assign(loan="ALL", forecast_quarter="2009Q4", n_quarters=40, level_c=0, data="synthetic")
    scenario = forecasts[["county"]].assign(
        probability=0.9, house_price_fall=5, share_of_history_beyond=0.01
    )
    texts = dict.fromkeys(["section", "claim", "evidence", "rule", "scope"], HOSTILE)
    texts |= dict.fromkeys(["qualifier", "trial"], HOSTILE)
    summary = pd.DataFrame([dict.fromkeys(["heading", "text"], HOSTILE)])
    verdicts = pd.DataFrame(
        {"part": "Banks", "verdict": ["holds", "does not hold"], "exhibit": "Table 5"} | texts
    )
    outlines = shapes.build()
    outlines.loc[outlines.county == ELKO, "name"] = HOSTILE
    files = {
        e.number: folder / ("table.html" if e.is_table else "figure.png") for e in catalog.EXHIBITS
    }
    return HOSTILE, files, verdicts, summary, forecasts, scenario, outlines


@pytest.fixture(scope="module")
def file(results, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "index.html"
    path.write_text(render(*results), encoding="utf-8")
    return path


@pytest.fixture
def page(chromium, file):
    chromium.get("about:blank")
    chromium.get_log("performance")
    chromium.get(file.as_uri())
    chromium.execute_script("document.getElementById('frame').scrollIntoView({block: 'center'})")
    yield chromium
    assert chromium.get_log("browser") == []


@pytest.fixture
def phone(chromium):
    screen = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    chromium.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    yield
    chromium.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def one(page, selector):
    return page.find_element("css selector", selector)


def county(page, code):
    return one(page, f'[data-county="{code}"]')


def tooltip(page):
    return " ".join(one(page, "#tooltip").text.split())


def hover(page, code):
    ActionChains(page, duration=0).move_to_element(county(page, code)).perform()
    return tooltip(page)


def box(page, code):
    """The middle and the width of a county on the screen."""
    rect = page.execute_script("return arguments[0].getBoundingClientRect()", county(page, code))
    return rect["x"] + rect["width"] / 2, rect["y"] + rect["height"] / 2, rect["width"]


def touch(page, *moments):
    """Each moment lists where the fingers are."""
    kinds = ["touchStart", *["touchMove"] * (len(moments) - 1), "touchEnd"]
    for kind, fingers in zip(kinds, [*moments, []], strict=True):
        points = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(fingers)]
        page.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})


def test_the_same_results_give_the_same_small_file(results, file):
    assert render(*results) == file.read_text(encoding="utf-8")
    assert file.stat().st_size < 1_500_000  # which leaves the figures 8.5 MB
    assert set(MAIN) <= set(results[1])


def test_hovering_gives_a_county_s_figures_under_each_forecaster(page):
    assert hover(page, SAN_BERNARDINO) == (
        "San Bernardino County, California Banks 3 Fall in house prices 6.25% "
        "Probability of high risk 0.706 Over 2 of its 3 banks."
    )
    expected = {
        "tail_dynamic": ("Probability of high risk 0.250", "rgb(110, 206, 88)"),
        "scenario": ("scenario 5% Probability of high risk 0.900", "rgb(68, 1, 84)"),
        "outcome": ("Share of banks at high risk 0.333", "rgb(53, 183, 121)"),
    }
    for layer, (text, colour) in expected.items():
        one(page, f'[value="{layer}"]').click()
        assert hover(page, SAN_BERNARDINO).endswith(text)
        assert county(page, SAN_BERNARDINO).value_of_css_property("fill") == colour


def test_a_layer_covers_the_banks_outside_the_tail_if_the_results_have_it(page, results):
    one(page, '[value="every_bank"]').click()
    assert hover(page, COCONINO).endswith("Probability of high risk 0.050")
    released = results[4].drop(columns=["every_bank", "every_bank_status"])
    assert "every_bank" not in render(*results[:4], released, *results[5:])


def test_what_the_map_cannot_show_is_explained(page):
    assert hover(page, COCONINO).endswith(
        "\N{MINUS SIGN}0.50% (a rise) No forecast: prices did not fall enough to reach the tail."
    )
    assert "No bank of the sample" in hover(page, HARNEY)
    assert "3 banks in 2 counties, of which 1 are in counties not on" in one(page, "#about").text
    for place in ("header", "#risk"):
        text = one(page, place).text
        assert "Synthetic data" in text and "Stand-in outcome" in text


def test_the_page_opens_with_the_summary_and_one_figure(page):
    assert one(page, "main > :first-child figure").text.startswith("Figure E.11")
    assert len(page.find_elements("css selector", "#figure-e11")) == 1
    assert "losses on all loans exceed" in one(page, "#risk").text


def test_no_request_leaves_the_file(page, file):
    page.execute_script("document.querySelectorAll('details').forEach((one) => one.open = true)")
    hover(page, ELKO)
    events = (json.loads(entry["message"])["message"] for entry in page.get_log("performance"))
    asked = {
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in asked if not url.startswith("data:")} == {file.as_uri()}


def test_text_from_files_stays_text(page):
    assert hover(page, ELKO).count(HOSTILE) == 2  # its name, and why it has no forecast
    assert one(page, "#study").text == HOSTILE and page.title.startswith(HOSTILE)
    assert one(page, ".verdicts tbody tr").get_property("textContent").count(HOSTILE) == 6
    assert one(page, "#summary p").text.count(HOSTILE) == 2
    assert one(page, "#table-4 td").text.startswith('</script><img src="x"')
    assert page.execute_script("return [window.ran, document.scripts.length]") == [None, 2]
    assert not page.find_elements("css selector", "[onerror]")


def test_buttons_the_wheel_and_dragging_move_the_map(page):
    x, y, width = box(page, COCONINO)
    one(page, "#zoom-in").click()
    assert box(page, COCONINO)[2] == pytest.approx(2 * width, rel=0.02)
    one(page, "#zoom-reset").click()
    origin = ScrollOrigin.from_element(county(page, COCONINO))
    ActionChains(page).scroll_from_origin(origin, 0, -200).pause(0.2).perform()
    *middle, wider = box(page, COCONINO)
    assert wider > 1.3 * width and middle == pytest.approx([x, y], abs=2)
    ActionChains(page).drag_and_drop_by_offset(county(page, COCONINO), -40, -30).perform()
    assert box(page, COCONINO) == pytest.approx((middle[0] - 40, middle[1] - 30, wider), abs=1)
    one(page, "#zoom-out").click()
    assert box(page, COCONINO) == pytest.approx((x, y, width), abs=1)


def test_a_county_is_found_by_name_and_a_link_opens_its_exhibit(page):
    one(page, "#find").send_keys("san bernard", Keys.ENTER)
    assert "0.706" in tooltip(page)
    assert not one(page, "#table-5 table").is_displayed()
    one(page, ".verdicts a").send_keys(Keys.ENTER)
    assert one(page, "#table-5 table").is_displayed()


def test_on_a_phone_nothing_overflows_and_fingers_work(phone, page):
    assert page.execute_script("return document.documentElement.scrollWidth") <= 375
    x, y, width = box(page, SAN_BERNARDINO)
    touch(page, *([(x - apart, y), (x + apart, y)] for apart in (10, 20, 30, 40, 40)))
    x, y, wider = box(page, SAN_BERNARDINO)
    assert wider > 2.5 * width
    touch(page, [(x, y)])
    assert "0.706" in tooltip(page)
