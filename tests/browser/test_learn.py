"""The lecturer's journey: every lesson, then simulate, fit and recover the truth."""

import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from tests.browser.canvas import connect
from tests.browser.driver import click, go_to, look, settle, visit

SLIDERS = {
    "0 Semi-Markov": "Shape of the rate (1 is Markov)",
    "1 Two stories": "p, the chance of B",
    "2 Markov chains": "λ, rate of leaving A",
    "3 Exponential": "p, the chance of B",
    "4 Weibull": "Scale to B",
    "5 Covariates": "The coefficient",
    "6 Optima": "Follow-up",
    "7 The paper": "Days shown",
    "8 Timescales": "Shape of the rate (1 is constant)",
    "9 Visits": "Years between visits",
}
_DRAWN = "() => JSON.stringify([...document.querySelectorAll('.js-plotly-plot')].at(-1)?.data)"


def press(page, text):
    page.get_by_text(text, exact=True).first.click()
    settle(page)


def slider(page, label):
    return page.get_by_role("group", name=label, exact=True).get_by_role("slider")


def chart(page):
    expect(page.locator(".js-plotly-plot .trace").first).to_be_attached()
    return page.evaluate(_DRAWN)


def nudge(page, label):
    """Move a slider by keyboard, and wait for the chart to follow."""
    before = chart(page)
    slider(page, label).press("ArrowRight")
    page.wait_for_function(f"before => ({_DRAWN})() !== before", arg=before)
    settle(page)
    assert chart(page) != before


def test_the_lecturers_journey(page, server):
    visit(page, f"{server}/learn")
    expect(page.get_by_role("heading", name="What does semi-Markov mean")).to_be_visible()
    for lesson, label in SLIDERS.items():
        press(page, lesson)
        if lesson.startswith("7"):
            chosen = page.get_by_role("row", name="I: Weibull/exponential, selected")
            expect(chosen).to_contain_text("1698.02")
            press(page, "Apply the row error")
            expect(chosen).to_contain_text("✓ reproduced")
            press(page, "Heart: figures")
        look(page, f"lesson-{lesson[0]}")
        nudge(page, label)
        expect(page.locator(".st-key-takeaway")).to_be_in_viewport(ratio=1)
        if lesson.startswith("2"):
            assert parse_qs(urlsplit(page.url).query)["q_AB"] == ["0.6075"]

    click(page, "Next: simulate")
    shape = page.get_by_label("Shape", exact=True)
    shape.fill("2")
    shape.press("Enter")
    settle(page)
    click(page, "Fit and compare with the truth")
    expect(page.get_by_text(re.compile(r"1[123] of 13 intervals hold the truth"))).to_be_visible()
    expect(page.get_by_role("row", name="Well → Ill shape")).to_contain_text("2.00")
    connect(page, "Ill", "Well")
    expect(page.get_by_text("intervals hold the truth")).to_be_hidden()
    click(page, "Fit and compare with the truth")
    expect(page.get_by_role("row", name="Ill → Well shape")).to_be_visible()
    click(page, "Load into the dashboard")
    expect(page).to_have_title(re.compile("^Compare"))
    expect(page.get_by_text("simulated.csv").first).to_be_visible()

    go_to(page, "Learn")
    press(page, "Study")
    page.get_by_role("button", name="Run the study").click()
    expect(page.get_by_text(re.compile(r"[1-9]\d* of 150 replicates"))).to_be_visible(
        timeout=60_000
    )
    page.get_by_role("button", name="Stop", exact=True).last.click()
    expect(page.get_by_text(re.compile(r"Stopped after \d+ of 150"))).to_be_visible()
    expect(page.get_by_text("Coverage of 95% intervals")).to_be_visible()


def test_a_link_carries_the_lesson_and_its_sliders(new_page, server):
    lecturer, student = new_page(), new_page()
    visit(lecturer, f"{server}/learn")
    press(lecturer, "3 Exponential")
    click(lecturer, "Use the heart data's fit")
    assert parse_qs(urlsplit(lecturer.url).query)["l3_p"] == ["0.6816"]
    nudge(lecturer, "Mean stay before C (days)")
    press(lecturer, "1 Two stories")
    press(lecturer, "3 Exponential")
    visit(student, lecturer.url)
    assert chart(student) == chart(lecturer)


def test_bad_values_in_a_link_fall_back_to_the_defaults(page, server):
    visit(page, f"{server}/learn?lesson=99")
    expect(page.get_by_role("heading", name="What does semi-Markov mean")).to_be_visible()
    press(page, "1 Two stories")
    usual = chart(page)
    bad = "part=x&story=3&l1_p=nan&l1_shape_B=-4&l1_scale_B=abc&l1_scale_C=inf"
    visit(page, f"{server}/learn?{bad}&l1_shape_C=1&l1_shape_C=2")
    assert chart(page) == usual
    assert parse_qs(urlsplit(page.url).query)["lesson"] == ["1 Two stories"]
