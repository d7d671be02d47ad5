"""Newcomers who take every default reach a right answer. The lecturer is in test_learn.py."""

import csv
import io
import re
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.driver import PATIENCE, choose, click, go_to, look, settle, upload, visit
from tests.browser.test_calculator import PHONE
from tests.browser.test_export import saved


def figure_in(page, pattern):
    """The number in the pattern's group, once a sentence in view has it."""
    sentence = page.get_by_text(re.compile(pattern)).first
    expect(sentence).to_be_in_viewport(timeout=PATIENCE)
    return float(re.search(pattern, sentence.inner_text())[1])


def see_the_answer(page):
    link = page.get_by_role("link", name="See the answer")
    expect(link).to_be_in_viewport()
    link.click()


def expect_agreement(page, models):
    verdicts = page.get_by_text("Agrees with the data.")
    expect(verdicts).to_have_count(models, timeout=PATIENCE)
    expect(verdicts.last).to_be_in_viewport()


def test_an_analyst_learns_that_treatment_b_helps_and_takes_a_figure_and_a_table(
    page, server, reference_file
):
    visit(page, server)
    upload(page, "myeloid_wide.csv", reference_file("myeloid_wide.csv").read_bytes())
    click(page, "Use all recommendations")
    choose(page, "days")
    see_the_answer(page)
    between_two = figure_in(page, r"like B \(trt: B\): (\d+) fewer")
    source = page.get_by_text(re.compile("The answer quotes .* the lower AIC"))
    expect(source).to_be_in_viewport(timeout=PATIENCE)
    quoted = re.search("Approach I+", source.inner_text())[0]
    look(page, "analyst-predict")
    page.get_by_role("link", name="through which transition?").click()
    # Aalen–Johansen gives 13.1 at two years.
    fewer = figure_in(page, r"about (\d+) in 100 fewer have died after two years")
    assert fewer == pytest.approx(13.1, abs=2)
    expect_agreement(page, 2)
    look(page, "analyst-compare")
    sentence = page.get_by_text("That is by Approach").inner_text()
    assert re.search("parts come through .*rl → death", sentence)
    chart = page.get_by_role("figure", name="The standardised difference")
    expect(chart).to_be_in_viewport(ratio=0.95)
    assert "B minus A" in "".join(fromstring(saved(page, chart, "Save as SVG")).itertext())
    table = saved(page, page.locator(".smp-result").last, "CSV").decode("utf-8-sig")
    assert "rl → death" in [row[0] for row in csv.reader(io.StringIO(table))]
    assert between_two == pytest.approx(fewer, abs=2)
    assert f"That is by {quoted};" in sentence


def test_a_clinician_compares_two_patients_tests_the_answer_and_takes_it_to_a_phone(
    page, new_page, server, reference_file, tmp_path
):
    visit(page, server)
    upload(page, "rotterdam_wide.csv", reference_file("rotterdam_wide.csv").read_bytes())
    click(page, "Use all recommendations")
    choose(page, "days")
    see_the_answer(page)
    # Kaplan–Meier gives 25.6.
    assert figure_in(page, r"After five years, about (\d+) in 100") == pytest.approx(25.6, abs=2)
    expect(page.get_by_text("Which covariates matter to you?").first).to_be_in_viewport()
    look(page, "clinician-one-patient")
    for name in "size", "nodes":
        click(page, name)
    click(page, "Compare two patients")
    expect(page.get_by_text("Patient B", exact=True).first).to_be_visible(timeout=PATIENCE)
    settle(page)
    nodes = page.get_by_role("spinbutton", name="nodes").last
    nodes.fill("8")
    nodes.press("Enter")
    assert figure_in(page, r"like B \(nodes: 8\): (\d+) more") > 5
    pattern = r"about (\d+) in 100 patients like A"
    died = figure_in(page, pattern)
    look(page, "clinician-predict")
    expect_agreement(page, 1)
    expect(page.locator(".smp-chart").nth(1)).to_be_in_viewport(ratio=0.95)
    choose(page, "Validation")
    scores = page.get_by_text("Brier score: lower is better")
    expect(scores).to_be_visible(timeout=PATIENCE)
    expect(
        page.get_by_text(re.compile("Approach I+: .*predictions held up")).first
    ).to_be_in_viewport()
    look(page, "clinician-validation")

    go_to(page, "Report")
    (file := tmp_path / "calculator.html").write_bytes(saved(page, page, "Download the calculator"))
    phone = new_page(viewport=PHONE, offline=True)
    phone.goto(file.as_uri())
    expect(phone.locator("#sentence")).to_contain_text(re.compile(pattern))
    on_phone = re.search(pattern, phone.locator("#sentence").inner_text())[1]
    assert float(on_phone) == pytest.approx(died, abs=1)
    look(phone, "clinician-phone", of_dashboard=False)
    assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def pump_log():
    """80 pumps, watched for 2,000 hours. Gives the file, and the share scrapped at site A."""
    random, rows, scrapped = np.random.default_rng(0), ["pump,hours,status,site"], 0
    for pump in range(80):
        hours, state, site = 0.0, "running", "AB"[pump % 2]
        scales = {"running": 400, "degraded": 120 if site == "A" else 60, "repair": 20}
        while hours < 2000:
            rows.append(f"P{pump},{hours:.1f},{state},{site}")
            if state == "scrapped":
                scrapped += site == "A"
                break
            hours += 1 + scales[state] * random.weibull(1.5)
            if hours >= 2000:
                rows.append(f"P{pump},2000,{state},{site}")
            worn = "repair" if random.random() < 0.8 else "scrapped"
            state = {"running": "degraded", "degraded": worn, "repair": "running"}[state]
    return "\n".join(rows).encode(), scrapped / 40


def test_an_engineer_predicts_for_pumps_and_never_reads_of_patients(page, server):
    def read():
        assert not re.findall(r".{0,40}(?:patient|medical)", page.inner_text("body"), re.IGNORECASE)

    log, scrapped = pump_log()
    visit(page, server)
    upload(page, "pumps.csv", log)
    read()
    click(page, "Use these stays")
    expect(page.locator(".st-key-shell_bar")).to_contain_text("80 pumps")
    read()
    go_to(page, "Model")
    expect_agreement(page, 2)
    look(page, "engineer-model")
    read()
    go_to(page, "Predict")
    predicted = figure_in(page, r"After 2000 hours, about (\d+) in 100 pumps like A")
    assert predicted == pytest.approx(100 * scrapped, abs=5)
    for title in "Predict", "Explore", "Compare":
        go_to(page, title)
        views = page.get_by_role("tab").or_(page.locator(".st-key-outlook").get_by_role("radio"))
        assert views.count() >= 4
        for view in views.all_inner_texts():
            choose(page, view)
            expect(page.get_by_test_id("stProgress")).to_have_count(0, timeout=PATIENCE)
            look(page, f"engineer-{title}-{view}".rstrip("?"))
            read()
    for title in "Report", "Learn":
        go_to(page, title)
        read()
