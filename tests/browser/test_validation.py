"""A second file is tested on, refused and corrected, as a user would."""

import re

from playwright.sync_api import expect

from tests.browser.driver import PATIENCE, choose, click, go_to, look, settle, upload, visit
from tests.core.test_second_data import patients


def offer(page, name, rows):
    if not (field := page.get_by_label("Data from elsewhere")).is_visible():
        click(page, "Test on a")
    file = {"name": name, "mimeType": "text/csv", "buffer": rows.to_csv(index=False).encode()}
    field.locator("input[type=file]").set_input_files(file)


def test_a_refused_or_miscoded_second_file_misleads_nobody(page, server):
    def shown(pattern):
        found = page.get_by_text(re.compile(pattern)).last
        expect(found).to_be_visible(timeout=PATIENCE)
        return found

    visit(page, server)
    upload(
        page,
        "ours.csv",
        patients(400, 1).drop(columns=["age", "size"]).to_csv(index=False).encode(),
    )
    go_to(page, "Predict")
    choose(page, "Validation")
    shown("Approach I+: .*Tested by 5-fold cross-validation")
    settle(page)

    theirs = patients(400, 2)
    offer(page, "theirs.csv", theirs.replace("Dead", "Gone"))
    shown("states that the model lacks")
    shown("Approach I+: .*Tested by 5-fold cross-validation")
    look(page, "validation-refused")

    offer(page, "theirs.csv", theirs.assign(treated=theirs["treated"] + 1))
    verdict = shown(r"Approach I+: There is no verdict.*\(theirs.csv\)")
    settle(page)
    assert shown("'treated' is 2 for").bounding_box()["y"] < verdict.bounding_box()["y"]
    look(page, "validation-miscoded")

    offer(page, "theirs.csv", theirs)
    shown(r"Approach I+: .*held up.*Tested on a second data set")
    expect(page.get_by_text("'treated' is 2 for")).to_have_count(0)
    look(page, "validation-second-file")
