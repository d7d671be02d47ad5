"""Tables and pictures leave the page, whatever the theme."""

import csv
import io
from xml.etree.ElementTree import fromstring

from PIL import Image
from playwright.sync_api import expect

from tests.browser.driver import choose, click, go_to, settle, visit

FORMULA = '=HYPERLINK("x";1)'


def saved(page, within, label):
    with page.expect_download() as download:
        within.get_by_role("button", name=label).first.press("Enter")
    return download.value.path().read_bytes()


def colours(png):
    picture = Image.open(io.BytesIO(png)).convert("RGBA")
    assert picture.getpixel((2, 2)) == (255, 255, 255, 255)
    return {colour[:3] for _, colour in picture.getcolors(2**24)}


def test_pictures_are_saved_on_white_from_the_dark_theme(new_page, server):
    page = new_page(color_scheme="dark")
    visit(page, f"{server}/predict")
    figure, darkest = page.locator(".smp-chart").first, (0x26, 0x23, 0x2B)
    assert "rgb(38, 35, 43)" not in figure.inner_html()  # it would be lost on this page
    assert darkest in colours(saved(page, figure, "Save as PNG"))
    svg = saved(page, figure, "Save as SVG")
    assert "Transplanted" in "".join(fromstring(svg).itertext())
    assert b"rgb(231, 232, 238)" not in svg

    go_to(page, "Model")
    graph = page.get_by_role("group", name="Graph editor")
    assert darkest in colours(saved(page, graph, "Save as PNG"))
    svg = saved(page, graph, "Save as SVG")
    assert "Waiting" in "".join(fromstring(svg).itertext())
    assert b"var(" not in svg


def test_a_table_is_copied_as_shown_and_saved_as_numbers_with_no_formula(new_page, server):
    page = new_page(permissions=["clipboard-read"])
    visit(page, f"{server}/model")
    page.get_by_text("Edit the graph as a table").click()
    settle(page)
    name = page.get_by_label("Name of state 1")
    name.fill(FORMULA)
    name.press("Enter")
    settle(page)
    go_to(page, "Compare")
    choose(page, "Coefficients")
    click(page, "State colours")
    click(page, "Up Transplanted")
    page.keyboard.press("Escape")
    settle(page)

    table = page.locator(".smp-result").last
    rows = list(csv.reader(io.StringIO(saved(page, table, "CSV").decode("utf-8-sig"))))
    assert [row[0] for row in rows[:3]] == [
        "Transition",
        "Transplanted → Dead",
        f"'{FORMULA} → Transplanted",
    ]
    cell = table.locator("tbody tr").nth(1).locator("td").nth(1).inner_text()
    assert cell == "{:.3f} ({:.3f} to {:.3f})".format(*map(float, rows[2][1:4]))

    table = page.locator(".smp-result").first
    rows = list(csv.reader(io.StringIO(saved(page, table, "CSV").decode("utf-8-sig"))))
    assert all(row[0] for row in rows)
    assert min(float(row[2]) for row in rows[1:]) < 0
    table.get_by_role("button", name="Copy").click()
    expect(table.get_by_role("button", name="Copied")).to_be_visible()
    copied = page.evaluate("navigator.clipboard.readText()")
    shown = list(csv.reader(io.StringIO(copied), delimiter="\t"))
    assert [row[:2] for row in shown] == [row[:2] for row in rows]
    assert shown[0] == table.locator("th").all_inner_texts()

    go_to(page, "Explore")
    table = page.locator(".smp-result").first
    rows = list(csv.reader(io.StringIO(saved(page, table, "CSV").decode("utf-8-sig"))))
    assert rows[0] == ["State", "Share (%)", "Share (%), lower 95%", "Share (%), upper 95%"]
    estimate, lower, upper = map(float, rows[-1][1:])
    assert f"{estimate:.1f}% ({lower:.1f}% to {upper:.1f}%)" in table.inner_text()
