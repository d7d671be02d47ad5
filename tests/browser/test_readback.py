"""What a file's owner sees of its reading, once a few of its subjects were left out."""

import xml.etree.ElementTree as ET

from playwright.sync_api import expect

from tests.browser.driver import click, look, settle, upload, visit


def test_the_reading_is_said_back_and_its_diagram_can_be_saved(page, server):
    rows = [f"P{k},Well,{'<img src=x>' if k % 2 else 'Well'},{k}" for k in range(1, 19)]
    rows += ["P19,Well,Well,-1", "P20,Well,<img src=x>,-1"]
    visit(page, server)
    upload(page, "ward.csv", "\n".join(["id,from,to,time", *rows]).encode())
    page.get_by_text("Leave out these subjects").click()
    settle(page)
    click(page, "Use these stays")
    look(page, "readback")
    expect(page.get_by_role("alert").filter(has_text="18 of 20 subjects")).to_be_in_viewport()
    expect(page.get_by_text("9 reached “<img src=x>”")).to_be_visible()
    expect(page.get_by_role("img", name="The history over time")).to_have_count(3)
    expect(page.locator("img[src=x]")).to_have_count(0)
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save as SVG: Flow diagram of exclusions").click()
    words = [node.text for node in ET.parse(saved.value.path()).findall(".//{*}text")]
    assert [line for line in words if "n = " in line] == [
        "Subjects in the file (n = 20)",
        "Left out (n = 2)",
        "Analysed (n = 18)",
    ]
