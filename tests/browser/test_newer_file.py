"""A study's file is corrected while its keeper is at work on it."""

from playwright.sync_api import expect

from smp_core.project import read_project
from tests.browser.driver import click, look, settle, upload, visit
from tests.browser.test_projects import expect_data, open_project
from tests.project.versions import csv, saved, spoilt, study, worked_on


def test_a_corrected_file_keeps_the_work_and_another_study_is_asked_about(page, server):
    work = worked_on(spoilt(study(), 1), remedies={"bad_times": "drop_subjects"})
    visit(page, server)
    open_project(page, {"name": "p.smp", "mimeType": "", "buffer": saved(work, True)})
    expect_data(page, "study.csv · 107 patients")

    upload(page, "march.csv", csv(spoilt(study(subjects=150), 5, 6)))
    expect(page.get_by_text("was chosen for other subjects")).to_be_visible()
    look(page, "newer_asks")
    click(page, "Upload a corrected file")
    corrected = {"name": "april.csv", "mimeType": "", "buffer": csv(study(subjects=150))}
    page.get_by_test_id("stPopoverBody").locator("input[type=file]").set_input_files(corrected)
    told = page.locator(".st-key-revision")
    expect(told).to_contain_text("Before: 107 patients, 109 events. After two years")
    look(page, "newer_told")
    click(page, "Dismiss")
    expect(told).to_have_count(0)

    upload(page, "other.csv", csv(study(seed=1)))
    expect(page.get_by_text("Is other.csv another study?")).to_be_visible()
    look(page, "newer_other")
    click(page, "Yes, start a new study")
    expect_data(page, "other.csv · 120")
    click(page, "Back to your earlier work")
    look(page, "newer_earlier")
    click(page, "april.csv")
    expect_data(page, "april.csv")


def test_an_open_save_panel_gives_the_edits_of_another_tab(page, server):
    visit(page, server)
    open_project(page, {"name": "p.smp", "mimeType": "", "buffer": saved(worked_on(study()), True)})
    expect_data(page, "study.csv")
    click(page, "Save project")
    other = page.context.new_page()
    visit(other, server)
    upload(other, "april.csv", csv(study(subjects=150)))
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the project").click()
    assert read_project(download.value.path().read_bytes()).project.file_name == "april.csv"
