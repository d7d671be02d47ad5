"""Files go through the Data page as a user would take them."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

import smp_core
from pages.explore import VIEWS
from smp_core.examples import load_example
from tests.browser.driver import choose, click, go_to, pick, settle, upload, visit


@pytest.fixture
def page(page, server):
    visit(page, server)
    return page


def heart_register():
    """The heart data as a clinic keeps it: a titled sheet of dates, one row per patient."""
    stays = pd.read_csv(io.BytesIO(load_example("heart").content))
    accepted = pd.Timestamp("1967-10-01") + pd.to_timedelta(stays["id"] * 20, "D")
    stays["date"] = accepted + pd.to_timedelta(stays.groupby("id")["time"].cumsum(), "D")
    patients = stays.assign(accepted=accepted).groupby("id")
    entered = stays[stays["from"] != stays["to"]].pivot(index="id", columns="to", values="date")
    register = pd.DataFrame(
        {
            "Accepted on": patients["accepted"].first(),
            "Transplant date": entered[2],
            "Date of death": entered[3],
            "Last seen": patients["date"].last(),
            "Surgery": patients["surgery"].first().map({0: "No", 1: "Yes"}),
        }
    ).rename_axis("Patient no.")
    with pd.ExcelWriter(file := io.BytesIO(), engine="xlsxwriter") as book:
        book.book.add_worksheet("Read me").write(0, 0, "Kept by the transplant office")
        register.to_excel(book, sheet_name="Patients", startrow=2)
        book.sheets["Patients"].write(0, 0, "Transplant register")
    return file.getvalue()


def test_an_excel_register_of_dates_goes_through_the_mapper_to_compare(page):
    upload(page, "register.xlsx", heart_register())
    expect(page.get_by_text("103 patients, 172 stays: 144 end in a transition")).to_be_visible()
    page.get_by_label("Everyone starts in").fill("Waiting")
    page.keyboard.press("Enter")
    settle(page)

    editor = page.get_by_role("group", name="Graph editor")
    editor.get_by_role("button", name="Waiting → Death:").locator(".count").click()
    click(page, "Delete", editor)
    expect(page.get_by_text("Events that the graph has no arrow for").first).to_be_visible()
    expect(page.get_by_role("button", name="Use these stays")).to_have_count(0)
    click(page, "Undo", editor)
    pick(page, "Time unit", "weeks")
    page.reload()
    settle(page)
    click(page, "Use these stays")
    expect(page.get_by_text("Median time observed: 12.9 weeks")).to_be_visible()

    go_to(page, "Compare")
    plain = pd.read_csv(io.BytesIO(load_example("heart").content))
    stays = smp_core.load(plain.assign(time=plain["time"] / 7))
    suggestion = smp_core.suggest(stays, ["surgery"])
    for approach in "sojourn", "intensity":
        aic = smp_core.fit(stays, suggestion.best(approach)).aic
        expect(page.get_by_text(f"AIC {aic:.2f}").first).to_be_visible()


def test_a_question_and_a_remedy_then_hostile_names_stay_text(page):
    rows = [
        "id;from;to;start;stop;![a](b)",
        "=1+1;<img src=x>;b;01/02/2020;01/03/2020;**x**",
        "2;<img src=x>;b;01/02/2020;01/02/2020;y",
        "3;<img src=x>;;01/02/2020;01/04/2020;",
    ]
    upload(page, "odd.csv", "\n".join(rows).encode())
    click(page, "Day first")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the list of these rows").click()
    assert "Stays of length zero,3,2," in download.value.path().read_text(encoding="utf-8-sig")
    page.get_by_text("Leave out these stays and their events").click()
    settle(page)
    pick(page, "![a](b) (row 4)", "Fill in the median, or a category called Missing")
    click(page, "Use these stays")
    expect(page.get_by_text("Median time observed: 44.5 days")).to_be_visible()
    for view, shown in {
        "Data report": "![a](b) (row 4)",
        "States and covariates": "Label for ![a](b)",
        "Subgroup": "Keep these groups of ![a](b)",
    }.items():
        page.get_by_role("tab", name=view).click()
        expect(page.get_by_text(shown).first).to_be_visible()
        expect(page.get_by_test_id("stMain").locator("img")).to_have_count(0)
    go_to(page, "Explore")
    pick(page, "Split by", "![a](b)")
    for view in VIEWS:
        choose(page, view)
        expect(page.get_by_text("<img src=x>").filter(visible=True).first).to_be_visible()
        expect(page.get_by_test_id("stMain").locator("img")).to_have_count(0)
    go_to(page, "Data")
    pick(page, "Keep these groups of ![a](b)", "**x**")
    expect(page.get_by_text("Only the subgroup where ![a](b) is **x** is used")).to_be_visible()
    go_to(page, "Model")
    go_to(page, "Data")
    expect(page.get_by_role("tab", name="Subgroup")).to_have_attribute("aria-selected", "true")


def test_a_clean_file_needs_no_click_and_a_bad_one_changes_nothing(page):
    upload(page, "clean.csv", b"id,from,to,time\n1,a,b,2\n2,a,a,3\n3,a,b,5\n")
    loaded = page.get_by_text("3 subjects, 3 stays: 2 end in a transition")
    expect(loaded).to_be_visible()
    file = {"name": "bad.xlsx", "mimeType": "application/octet-stream", "buffer": b"PK\x03\x04"}
    page.get_by_label("Upload your data").locator("input[type=file]").set_input_files(file)
    expect(page.get_by_text("may be damaged or have a password")).to_be_visible()
    expect(loaded).to_be_visible()


def test_one_button_takes_the_recommendations_and_a_second_file_adds_covariates(page):
    rows = "id,ill_time,ill,death_time,death\n1,2,1,2,1\n2,4,0,4,1\n3,1,1,6,1\n4,3,1,8,0\n"
    upload(page, "tied.csv", rows.encode())
    expect(page.get_by_role("group", name="Graph editor")).to_be_in_viewport()
    page.get_by_text("Baseline covariates", exact=True).click()
    file = {"name": "ages.csv", "mimeType": "text/csv", "buffer": b"id,age\n4,7\n3,6\n2,5\n1,4\n"}
    page.get_by_label("File of baseline covariates").locator("input[type=file]").set_input_files(
        file
    )
    expect(page.get_by_text("Joined by 'id' from ages.csv: 'age'.")).to_be_visible()
    click(page, "Use all recommendations")
    expect(page.get_by_text("4 patients, 7 stays: 6 end in a transition")).to_be_visible()
    page.get_by_text("months", exact=True).click()
    expect(page.get_by_text("Median time observed: 5 months")).to_be_visible()
    expect(page.get_by_text("What unit are the times in?")).to_have_count(0)
    page.get_by_text("taken, and saved with the project").click()
    expect(page.get_by_text("Two transitions at one time (row 2)")).to_be_visible()
