"""An epidemiologist brings states that were seen at visits."""

import re

from playwright.sync_api import expect

from tests.browser.driver import choose, click, go_to, look, upload, visit

_FITTING = 600_000  # milliseconds; a limit on hanging


def test_every_default_on_cav_says_that_a_markov_model_is_not_enough(page, server, reference_file):
    visit(page, server)
    upload(page, "cav.csv", reference_file("cav.csv").read_bytes())
    expect(page.get_by_text("When did the changes of state happen?")).to_be_visible()
    click(page, "Use all recommendations")
    expect(page.get_by_text("Only entry to “4” is timed exactly.")).to_be_visible()
    look(page, "epidemiologist-data")
    page.get_by_role("link", name="Is a Markov model enough?").click()
    answer = page.get_by_text("Is a Markov model enough? No.")
    expect(answer).to_be_in_viewport(timeout=_FITTING)
    look(page, "epidemiologist-model")
    go_to(page, "Compare")
    choose(page, "AIC")
    expect(answer).to_be_in_viewport()
    expect(page.get_by_text(re.compile("★ I+: Suggested"))).to_be_visible()
