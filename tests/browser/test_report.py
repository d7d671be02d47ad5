"""The report in a browser: offline from a file, and printed from the dashboard."""

import io
import xml.etree.ElementTree as ET

from PIL import Image
from playwright.sync_api import expect

from smp_core.report import report_html
from tests.browser.driver import visit
from tests.report import projects
from tests.wording import says

# A headless browser has no print window, so note what would have gone to it.
NOTE_PRINTING = """window.print = () => top.printed = {
    text: document.body.innerText,
    undrawn: document.querySelectorAll(".chart:not(:has(svg))").length,
    charts: document.querySelectorAll(".chart").length,
}"""


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_role("button", name=label).first.press("Enter")
    return download.value.suggested_filename, download.value.path().read_bytes()


def test_the_file_opens_offline_keeps_names_as_text_and_saves_its_charts(new_page, tmp_path):
    path = tmp_path / "report.html"
    path.write_bytes(report_html(projects.shared_report(projects.odd_names)).encode())
    page, requests, faults = new_page(offline=True, color_scheme="dark"), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    assert requests == [path.as_uri()]
    assert page.locator(".chart:has(svg)").count() == page.locator(".chart").count() > 8
    assert page.locator("img, .chart a").count() == 0
    assert page.evaluate("window.broken") is None

    name, content = downloaded(page, "Save as SVG: Hazards and intensities")
    assert name == "Hazards-and-intensities.svg"
    words = "".join(ET.fromstring(content).itertext())
    assert f"{projects.IMAGE} → {projects.FORMULA}" in words
    assert f"{projects.ODD_UNIT} in state" in words
    _, content = downloaded(page, "Save as SVG: Curved effects")
    assert projects.TEMPLATE in "".join(ET.fromstring(content).itertext())
    for title in ("Where subjects are over time", "States and transitions"):
        image = Image.open(io.BytesIO(downloaded(page, f"Save as PNG: {title}")[1]))
        assert image.width > 1500
        assert image.convert("RGBA").getchannel("A").getextrema() == (255, 255)
        assert image.convert("L").getextrema()[0] < 60
        assert image.convert("L").getpixel((0, 0)) == 255

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    expect(page.get_by_role("button")).to_have_count(0)
    assert not faults


def test_one_button_prints_the_summary_and_another_saves_the_script(page, server):
    page.add_init_script(NOTE_PRINTING)
    visit(page, f"{server}/report")
    page.get_by_role("button", name="Print the summary").click()
    printed = page.wait_for_function("window.printed").json_value()
    assert says(printed["text"], "100 patients", "like A", "one year")
    assert (printed["charts"], printed["undrawn"]) == (3, 0)

    name, content = downloaded(page, "Python script")
    assert name == "heart-script.py"
    assert b"DATA_FILE = 'heart.csv'" in content
