"""Whole journeys through the dashboard. Those that take every default are in test_defaults.py."""

import re

from playwright.sync_api import expect

from smp_core.examples import load_example
from tests.browser.canvas import arrow, connect, editor
from tests.browser.driver import PATIENCE, choose, click, go_to, look, pick, settle, upload, visit
from tests.wording import says


def card(page, approach):
    return (
        page.locator(".st-key-pair_models")
        .get_by_test_id("stColumn")
        .filter(has=page.get_by_text(f"Approach {approach} model", exact=True))
    )


def test_from_an_uploaded_file_to_the_papers_best_models(page, server):
    visit(page, server)
    upload(page, "stays.csv", load_example("heart").content)
    expect(page.get_by_text("The suggested models will use surgery, age and year.")).to_be_visible()
    for name in "surgery", "age", "year":
        page.get_by_role("button", name=name, exact=True).click()
        settle(page)
    go_to(page, "Model")
    expect(page.get_by_text("Agrees with the data.")).to_have_count(2, timeout=PATIENCE)
    expect(page.get_by_text("Agrees with the data.").last).to_be_in_viewport()
    click(page, "Weibull everywhere")
    arrow(page, "1", "3").locator(".count").click()
    click(page, "Delete", editor(page))
    expect(page.get_by_text("not drawn: 1 → 3 (30 events)")).to_be_visible()
    connect(page, "1", "3")
    pick(page, "Transition to edit", "All transitions")

    one, two = card(page, "I"), card(page, "II")
    pick(page, "Distribution", "Generalised gamma", within=two)
    pick(page, "Effect", "Accelerated time", within=two)
    pick(page, "Transition to edit", "1 → 3")
    pick(page, "Covariates", "surgery", "age", within=one)
    pick(page, "Covariates", "year", within=two)
    arrow(page, "2", "3").locator(".count").click()
    settle(page)
    pick(page, "Covariates", "surgery", "age", "year", within=one)
    pick(page, "Covariates", "surgery", "age", within=two)
    pick(page, "Transition to edit", "1 → 2")
    pick(page, "Distribution", "Exponential", within=one)
    pick(page, "Covariates", "year", within=one)
    pick(page, "Covariates", "age", within=two)

    go_to(page, "Compare")
    left, right = page.get_by_text("AIC 1698.02"), page.get_by_text("AIC 1701.03")
    expect(left).to_be_visible()
    assert left.bounding_box()["y"] == right.bounding_box()["y"]
    expect(page.get_by_text(re.compile("With surgery = 1 rather than 0"))).to_be_in_viewport(
        timeout=PATIENCE
    )
    choose(page, "Hazards")
    expect(page.locator(".js-plotly-plot .annotation")).to_have_text(["1 → 2", "1 → 3", "2 → 3"])
    choose(page, "AIC")
    go_to(page, "Model")
    go_to(page, "Compare")
    expect(page.get_by_role("row").filter(has_text="★").first).to_contain_text("II: Suggested")
    expect(page.get_by_role("row").filter(has_text="1698.02").first).to_be_visible()


def test_a_large_graph_is_mapped_searched_saved_and_reported(
    page, new_page, server, reference_file, tmp_path
):
    visit(page, server)
    upload(page, "ebmt4_wide.csv", reference_file("ebmt4_wide.csv").read_bytes())
    editor(page).get_by_role("button", name="rel → Death:").locator(".count").click()
    click(page, "Delete", editor(page))
    pick(page, "Time unit", "days")
    click(page, "Use these stays")
    expect(page.locator(".st-key-shell_bar")).to_contain_text("2,279 patients · 4,631 stays")

    go_to(page, "Model")
    click(page, "Weibull everywhere")
    expect(editor(page).locator(".arrow")).to_have_count(12)
    expect(card(page, "I")).to_contain_text("AIC 42617.85")
    expect(card(page, "II")).to_contain_text("AIC 47833.44")
    page.get_by_role("button", name="Find the best models").click()
    past_the_first = re.compile("covariates for Approach (?!II: Start → rec…$)")
    expect(page.get_by_text(past_the_first)).to_be_visible(timeout=PATIENCE)
    page.locator(".st-key-search_stop").get_by_role("button").click()
    kept = re.compile("Kept and chosen: .*“II: Best by AIC, stopped early”")
    expect(page.get_by_text(kept)).to_be_visible(timeout=PATIENCE)

    go_to(page, "Compare")
    choose(page, "Hazards")
    pick(page, "Transitions out of", "ae")
    panels = page.locator(".js-plotly-plot .annotation")
    expect(panels).to_contain_text(["ae → recae", "ae → rel", "ae → Death"])
    summary = page.get_by_text(re.compile(r"^AIC \d")).nth(1).inner_text()
    assert float(summary.split()[1]) < 42000  # as good as the suggested model, though stopped
    page.reload()
    expect(panels).to_contain_text(["ae → recae", "ae → rel", "ae → Death"])
    settle(page)
    click(page, "Save project")
    page.get_by_text("Include the data").click()
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the project").click()
    download.value.save_as(saved := tmp_path / "ebmt.smp")

    colleague = new_page()
    visit(colleague, f"{server}/compare")
    click(colleague, "Open project")
    colleague.get_by_test_id("stPopoverBody").locator("input[type=file]").set_input_files(saved)
    expect(colleague.get_by_text(summary)).to_be_visible()
    settle(colleague)
    go_to(colleague, "Report")
    with colleague.expect_download() as download:
        colleague.get_by_role("button", name="Download the full report").click()
    report = download.value.path().read_text(encoding="utf-8")
    assert summary.split()[1] in report
    assert "42617.85" in report


def test_a_clinician_compares_two_patients_and_prints_in_three_clicks(page, server):
    page.add_init_script("window.print = () => top.printed = document.body.innerText")
    visit(page, server)
    go_to(page, "Predict")
    expect(page.get_by_text("which has the lower AIC")).to_be_visible()
    sentence = page.get_by_text("against 53 like B (Previous surgery: Yes): 20 fewer").inner_text()
    expect(page.locator(".smp-chart").nth(1)).to_be_in_viewport(ratio=1)
    page.get_by_role("link", name="Make a report").click()
    page.get_by_role("button", name="Print the summary").click()
    printed = page.wait_for_function("window.printed").json_value()
    assert sentence in printed
    assert "Previous surgery: Yes" in printed
    assert "Age (years): 48" in printed
    assert says(printed, "100 patients", "like B", "one year")


def test_each_page_of_the_tour_has_its_result_in_view_on_a_laptop(page, server):
    """With SMP_SCREENSHOTS=docs/images, this renews the manual's pictures."""
    visit(page, server)
    expect(page.get_by_text("103 subjects, 172 stays")).to_be_in_viewport()
    look(page, "data")
    go_to(page, "Model")
    expect(page.get_by_text(re.compile("gree.* with the data")).last).to_be_in_viewport()
    look(page, "model")
    for title in "Explore", "Learn", "Predict", "Compare":
        go_to(page, title)
        look(page, title.lower())
        expect(page.locator(".smp-chart").first).to_be_in_viewport(ratio=0.95)
    page.get_by_text("Overlay two groups").click()
    expect(page.get_by_text("B: Previous surgery")).to_be_visible()
    settle(page)
    expect(page.locator(".smp-chart").first).to_be_in_viewport(ratio=0.95)
