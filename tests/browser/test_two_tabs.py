"""Two tabs of one browser share one workspace, and neither spoils the other's results."""

import sys

import pytest
from playwright.sync_api import expect

from smp_core.common.resources import app_path
from tests.browser.driver import choose, click, free_port, pick, serve, settle, upload, visit

# The dashboard, with a fit that is slow for as long as a file exists.
SCRIPT = """
import sys, time
from pathlib import Path
sys.path.insert(0, {root!r})
import streamlit as st
from pages.ui.progress import in_background
from pages.ui.shell import main, workspace
from smp_core import fitting
from smp_core.execution import progress
from smp_core.project import snapshot

gate = Path(__file__).with_name("gate")

def slow_fit(stays, model, **options):
    while model.approach == "intensity" and gate.exists():
        progress.report("At the gate", 0.5)
        time.sleep(0.02)
    return fitting.fit(stays, model, **options)

def render():
    work = workspace()
    fit = in_background(work, "slow", (), lambda: work.fit(work.project.chosen["intensity"]), "")
    st.text(f"Fitted to {{fit.data.n_subjects}}" if fit else "The rest of the page")

snapshot.fit = slow_fit
import pages.report
pages.report.render = render
main()
"""
ROWS = [
    f"{n},a,b,{(1 + n % 7) * (3 if n % 2 else 1)},{'slow' if n % 2 else 'fast'}" for n in range(40)
]
TRIAL = "\n".join(["id,from,to,time,arm", *ROWS]).encode()


@pytest.fixture(scope="module")
def slow_server(browser_path, tmp_path_factory):
    script = tmp_path_factory.mktemp("slow") / "slow.py"
    script.write_text(SCRIPT.format(root=str(app_path().parent)), encoding="utf-8")
    with serve([sys.executable, "-m", "streamlit", "run", str(script)], app_path().parent) as at:
        yield at, script.with_name("gate")


def two_tabs(page, address):
    visit(page, address)
    visit(other := page.context.new_page(), address)
    return page, other


def expect_data(tab, text):
    expect(tab.locator(".st-key-shell_bar")).to_contain_text(text)
    settle(tab)


def keep_the_slow_arm(tab):
    choose(tab, "Subgroup")
    pick(tab, "Keep these groups of arm", "slow")
    expect_data(tab, "20 subjects")


def hazards(tab):
    chart = tab.get_by_role("figure", name="Hazards and intensities").locator(".js-plotly-plot")
    return chart.evaluate("chart => JSON.stringify(chart.data.map(trace => trace.y))")


def erase(tab):
    click(tab, "Open project")
    tab.get_by_text("Erase my work").click()
    settle(tab)
    click(tab, "Erase everything")


def expect_one_workspace(first, second):
    """An upload in one tab survives the other tab's activity and a reload, and can be erased."""
    upload(second, "trial.csv", TRIAL)
    # After a restart the example can count as worked on, and is then not replaced unasked.
    if second.get_by_role("button", name="Yes, start a new study").count():
        click(second, "Yes, start a new study")
    expect_data(second, "trial.csv")
    click(first, "Save project")
    expect_data(first, "trial.csv")
    first.keyboard.press("Escape")
    second.reload()
    expect_data(second, "trial.csv")
    erase(first)
    expect_data(second, "Stanford heart transplants")
    second.reload()
    expect_data(second, "Stanford heart transplants")


def test_a_subgroup_picked_during_a_slow_fit_gets_its_own_curves(page, new_page, slow_server):
    address, gate = slow_server
    first, second = two_tabs(page, address)
    upload(second, "trial.csv", TRIAL)
    click(second, "arm")  # with no covariate, Compare opens on the hazards
    gate.touch()
    first.goto(f"{address}/compare")
    expect(first.get_by_text("Fitting Approach II")).to_be_visible()
    keep_the_slow_arm(second)
    gate.unlink()
    expect_data(first, "40 subjects")
    everyone = hazards(first)
    first.reload()
    expect_data(first, "20 subjects")

    visit(alone := new_page(), address)
    upload(alone, "trial.csv", TRIAL)
    click(alone, "arm")
    keep_the_slow_arm(alone)
    visit(alone, f"{address}/compare")
    assert hazards(first) == hazards(alone) != everyone


def test_background_work_can_be_stopped_and_follows_the_data(page, slow_server):
    address, gate = slow_server
    first, second = two_tabs(page, address)
    upload(second, "trial.csv", TRIAL)
    gate.touch()
    first.goto(f"{address}/report")
    expect(first.get_by_text("The rest of the page")).to_be_visible()
    first.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    first.get_by_role("button", name="Try again").click()
    expect(first.get_by_text("At the gate")).to_be_visible()
    keep_the_slow_arm(second)
    gate.unlink()
    expect(first.get_by_text("Fitted to 20")).to_be_visible()


def test_tabs_share_one_workspace_after_erase(page, server):
    first, second = two_tabs(page, server)
    upload(second, "old.csv", TRIAL)
    erase(first)
    expect_data(second, "Stanford heart transplants")
    first.keyboard.press("Escape")
    expect_one_workspace(first, second)


def test_tabs_share_one_workspace_after_a_restart(page):
    with serve(port=(port := free_port())) as address:
        tabs = two_tabs(page, address)
        upload(tabs[0], "old.csv", TRIAL)
        visit(tabs[1], address)
    with serve(port=port):
        for tab in tabs:
            settle(tab)  # it connects again, and is redrawn when it is next used
        for tab in tabs:
            tab.get_by_role("button", name="Save project").click()
        for tab in tabs:
            expect_data(tab, "Stanford heart transplants")
            tab.keyboard.press("Escape")
        expect_one_workspace(*tabs)
