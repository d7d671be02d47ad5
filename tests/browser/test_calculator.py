"""The calculator in a browser: offline from a file, against `predict`, on a phone and on paper."""

import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import smp_core
from smp_core.prediction.uncertainty import Draws, standard_normals
from smp_core.project.answer import Answer
from smp_core.report import Report, calculator_html
from smp_core.tables.phrases import phrase
from tests.browser.driver import visit
from tests.browser.test_report import downloaded
from tests.report import projects
from tests.report.calculators import MODELS, calculator, quoting

PHONE = {"width": 360, "height": 740}
PATIENTS = (
    {"age": 52, "arm": "old", "centre": "site 1"},
    {"age": 71.5, "arm": "new", "centre": "site 4"},
)
# The present state, the time spent in it, the study time and the horizon.
QUESTIONS = [("Well", 0, 0, 12), ("Ill", 2, 7, 6), ("Well", 3, 5, 2)]


@pytest.fixture
def opened(new_page, tmp_path):
    """`opened(html)` is a page without a network, which may fetch nothing and raise nothing."""
    path, requests, faults = tmp_path / "calculator.html", [], []

    def open_(html, **options):
        path.write_bytes(html.encode())
        page = new_page(offline=True, **options)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.goto(path.as_uri())
        return page

    yield open_
    assert set(requests) == {path.as_uri()}
    assert not faults


def put(page, values):
    """Set the controls that the page has, by the beginning of their labels."""
    for label, value in values.items():
        control = page.locator(f'[aria-label^="{label}"]:is(input, select):visible')
        if control.count() and isinstance(value, str) and value:
            control.select_option(label=value)
        elif control.count():
            control.fill(str(value))
    expect(page.locator("#results")).to_have_attribute("aria-busy", "false")


def shown_chances(page, column):
    """By state: the estimate and its limits, as they are before rounding."""
    rows = page.locator("#results tbody tr").all()
    cells = {row.locator("th").inner_text(): row.locator("td").nth(column) for row in rows}
    return {state: json.loads(cell.get_attribute("data-values")) for state, cell in cells.items()}


def assert_agrees(page, fit, profiles, start, elapsed, now, horizon):
    described = {
        f"{name}, Patient {who}": value
        for who, profile in zip("AB", profiles, strict=False)
        for name, value in profile.items()
    }
    times = {"Time spent": elapsed, "Time since": now, "Look ahead": horizon}
    put(page, {"Present state": start})
    put(page, times | described)
    for column, profile in enumerate(profiles):
        expected = smp_core.predict(fit, start, elapsed, profile, [horizon], study_time=now)
        occupancy, shown = expected.quantities["occupancy"], shown_chances(page, column)
        assert set(shown) == set(expected.reachable)
        for state, values in shown.items():
            k = expected.states.index(state)
            limits = () if fit.penalised else occupancy.interval[:, k, 0]
            wanted = [occupancy.estimate[k, 0], *limits]
            np.testing.assert_allclose(values, wanted, atol=0.01, err_msg=f"{start}: {state}")


@pytest.mark.parametrize("name", [name for name in MODELS if name != "penalised, on age"])
def test_estimates_and_intervals_are_those_of_predict(opened, name):
    fit, html = calculator(name)
    page = opened(html)
    for question in QUESTIONS:
        assert_agrees(page, fit, PATIENTS, *question)
    needs_study_time = name in ("timescales", "entry time")
    assert page.get_by_label("Time since the start").is_visible() == needs_study_time


def test_a_cox_baseline_on_age_agrees_where_many_were_at_risk(opened):
    fit, html = calculator("penalised, on age")
    page = opened(html)
    patients = [patient | {"age": age} for patient, age in zip(PATIENTS, (58, 62), strict=True)]
    assert_agrees(page, fit, patients, "Well", 0, 0, 12)
    expect(page.locator("#sentence")).not_to_contain_text("95%")


def test_an_answer_that_pooled_steps_could_move_says_by_how_much(opened):
    fit, html = calculator("penalised, on age")
    page, errors = opened(html), {}
    for age, horizon in (45, 5.5), (50, 1), (52, 9), (71.5, 12):
        profile = PATIENTS[0] | {"age": age}
        both = {f"{z}, Patient {who}": value for z, value in profile.items() for who in "AB"}
        put(page, both | {"Look ahead": horizon})
        exact = smp_core.predict(fit, "Well", 0, profile, [horizon], study_time=0)
        shown, chances = shown_chances(page, 0), exact.quantities["occupancy"].estimate[:, 0]
        error = np.abs([shown[state][0] for state in exact.states] - chances).max()
        said = re.search(r"by up to about (\d+) in 100", page.locator("#cautions").inner_text())
        assert error < (int(said[1]) / 100 if said else 0.01)
        errors[error] = bool(said)
    assert max(errors) > 0.03
    assert not all(errors.values())


def test_the_script_reads_every_form_of_the_sentence_as_the_pages_do(opened):
    names = {"when": "1 year", "who": "{count} $&", "verb": "left", "other": "B", "limit": "{gap}"}
    numbers = {"count": (0, 7, 100), "lower": (-3, 0, 2), "upper": (0, 2), "gap": (-1, 0, 1)}
    numbers |= {
        "second": (0, 5, 100),
        "near": (0, 2),
        "far": (3,),
        "clear": (0, 1),
        "limited": (0, 1),
    }
    cases = [names | dict(zip(numbers, row, strict=True)) for row in product(*numbers.values())]
    page = opened(calculator("entry time")[1])
    script = "([name, cases]) => cases.map((facts) => phrase(data.phrases, name, facts))"
    for name in "answer", "comparison":
        assert page.evaluate(script, [name, cases]) == [phrase(name, facts) for facts in cases]


def test_the_script_reads_the_same_limits_from_the_same_draws(opened):
    page, normals = opened(calculator("entry time")[1]), standard_normals(200, 3, 0)
    smooth = np.exp(np.vstack([np.zeros(3), normals]) @ [0.3, -0.2, 0.1])
    smooth[1:] += 0.02 * normals[:, 0] ** 2
    for values, bent in product([smooth, smooth.round(1)], [False, True]):
        model = {"normals": normals.tolist(), "drawsAreBent": bent}
        found = page.evaluate("(all) => limits(...all)", [model, values[0], values[1:].tolist()])
        wanted = Draws(normals, normals, bent).quantity(values).interval
        assert found == pytest.approx(wanted, abs=1e-6)


def test_it_opens_on_the_sentence_of_the_predict_page_and_warns_past_the_data(opened):
    work = projects.small()
    work.set_profile("B", {"age": 72})
    report = Report(work.project, work.stays)
    page = opened(calculator_html(report))
    said, wanted = page.locator("#sentence").inner_text(), Answer(report.analysis).sentence
    assert said == re.sub(r" \(age: \d+\)", "", wanted)
    assert page.locator(".people svg > *").count() == 200
    assert page.locator(".curves .band").count() == 6
    cautions = page.locator("#cautions")
    expect(cautions).to_be_empty()

    put(page, {"age, Patient B": 99, "Look ahead": 60})
    expect(cautions).to_contain_text("Patient B: age = 99 is outside the data's range")
    expect(cautions).to_contain_text("beyond the data's follow-up")
    put(page, {"Time spent": 40})
    expect(cautions).to_contain_text("seen to stay in “Well” this long")
    for label, value in ("Look ahead", -1), ("Time spent", ""):
        put(page, {label: value})
        expect(page.locator("#sentence")).to_contain_text(re.compile(f"{label}.* must be a number"))
        expect(page.locator("#results")).to_be_empty()


def test_the_counts_are_the_same_whichever_outcome_is_chosen(opened):
    work = projects.small()
    page, adjusted = opened(calculator_html(Report(work.project, work.stays))), 0
    for horizon in range(4, 11):
        put(page, {"Look ahead": horizon})
        exact, counts = shown_chances(page, 0), []
        if sum(round(100 * values[0]) for values in exact.values()) == 100:
            continue
        for state in exact:
            put(page, {"Outcome": state})
            counts += re.findall(r"(\d+) in 100", page.locator("#sentence").inner_text())
        assert page.locator("#results tbody td:nth-child(2) b").all_inner_texts() == counts
        assert sum(map(int, counts)) == 100
        adjusted += 1
    assert adjusted


def test_a_cox_model_gives_no_number_past_its_follow_up(opened):
    page = opened(calculator("timescales")[1])
    put(page, {"Look ahead": 60})
    expect(page.locator("#cautions")).to_contain_text("says nothing beyond the data's follow-up")
    expect(page.locator("#results")).to_be_empty()


def test_names_stay_text_on_a_phone_and_it_prints_on_one_page(opened):
    work = projects.odd_names()
    work.set_setting("profile_names", {"A": projects.IMAGE, "B": "</script><b>"})
    page = opened(calculator_html(Report(work.project, work.stays), names=True), viewport=PHONE)
    text = page.locator("main").inner_text()
    for name in projects.IMAGE, projects.MARKDOWN, projects.TEMPLATE, "like </script><b>":
        assert name in text
    assert page.locator("img, a").count() == 0
    assert page.evaluate("window.broken") is None
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    for paper in "A4", "Letter":
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1


def test_a_model_without_covariates_or_exact_times_is_served(opened):
    frame = projects.illness_death(80)
    frame["end"] = frame.groupby("id")["time"].cumsum()
    rows = []
    for subject, stays in frame.groupby("id"):
        for visit_time in np.arange(0, stays["end"].max(), 3):
            rows.append((subject, visit_time, stays.loc[stays["end"] > visit_time, "from"].iloc[0]))
        if stays["to"].iloc[-1] == "Dead":
            rows.append((subject, stays["end"].max(), "Dead"))
    visits = pd.DataFrame(rows, columns=["id", "time", "state"])
    work = projects.workspace_on(visits, layout="visits", exact_states=["Dead"])
    work.set_setting("horizon", 12.0)
    constant = {pair: {"family": "exponential"} for pair in work.graph.transitions}
    projects.set_model(work, "sojourn", constant)
    report = quoting(work, "intensity", constant)
    page = opened(calculator_html(report))
    expect(page.locator("footer")).to_contain_text("seen at visits")
    expect(page.locator("footer")).to_contain_text("Not validated")
    assert_agrees(page, report.analysis.fits["intensity"], [{}], "Ill", 1, 1, 10)


def test_the_report_page_hands_it_over(page, server):
    visit(page, f"{server}/report")
    name, content = downloaded(page, "Download the calculator")
    assert name == "heart-calculator.html"
    assert b"103 patients" in content
