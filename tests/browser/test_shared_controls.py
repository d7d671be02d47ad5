"""The pieces that pages are built from, on a small page of their own."""

import sys

import pytest
from playwright.sync_api import expect

from smp_core.common.resources import app_path
from tests.browser import driver
from tests.browser.driver import click, pick, serve, visit

TEXTS = [
    "![a](b) [a](b) <img src=x> <b>x</b>",
    "$a$ and $b$, **b** _i_ a_b `c` ~s~ &amp; \\ 'q' \"q\" a|b",
    ":tada: :+1: :material/home: :material_home: :streamlit: :red[x] :small[x] a:b 10:30",
    "www.example.test me@example.test http://127.0.0.1/x_y. ![a](http://127.0.0.1/b)",
    "a -> b -- c >= d",
    *("1. one", "- x", "# h", "> q", "---", "=1+1"),
]
SCRIPT = f"""
import sys
sys.path.insert(0, {str(app_path().parent)!r})
import tempfile
import streamlit as st
from pages.ui.graph_editor import graph_editor
from pages.ui.text import plain
from pages.ui.widgets import upload
from smp_core.graph import Graph

tempfile.SpooledTemporaryFile.rollover = None  # so that an upload fails if it goes to disk
upload("File", "file", lambda name, content: st.code(len(content)))

def keep(graph, renamed):
    st.session_state.graph = graph

graph = st.session_state.setdefault("graph", Graph.laid_out("ABC", [("A", "B")]))
selected = graph_editor(graph, None, "own", keep, fixed_states=True)
st.text(f"{{graph.transitions}} {{selected}}")
if st.selectbox("Show", ["Texts", "A fault"]) == "A fault":
    raise RuntimeError("on purpose")
for text in {TEXTS!r}:
    st.markdown(plain(text))
"""


@pytest.fixture(scope="module")
def address(browser_path, tmp_path_factory):
    script = tmp_path_factory.mktemp("controls") / "controls.py"
    script.write_text(SCRIPT, encoding="utf-8")
    # Streamlit finds the project's settings in the folder that it starts in.
    with serve([sys.executable, "-m", "streamlit", "run", str(script)], app_path().parent) as at:
        yield at


@pytest.fixture(scope="module")
def page(browser, address):
    with driver.visitor(browser) as shared:
        visit(shared, address)
        yield shared


def test_users_text_is_shown_as_written(page):
    texts = page.get_by_test_id("stMarkdown").get_by_test_id("stMarkdownContainer")
    expect(texts).to_have_count(len(TEXTS))
    assert [text.replace("\u2060", "") for text in texts.all_text_contents()] == TEXTS
    expect(texts.locator(":not(p, code)")).to_have_count(0)


def test_the_editor_serves_any_graph_with_an_undo_of_its_own(page):
    expect(page.get_by_role("button", name="Add state")).to_be_hidden()
    page.locator(".handle").nth(1).drag_to(page.locator(".state").nth(2))
    expect(page.get_by_test_id("stText")).to_have_text("(('A', 'B'), ('B', 'C')) ('B', 'C')")
    click(page, "Undo")
    expect(page.get_by_test_id("stText")).to_have_text("(('A', 'B'),) None")


def test_an_exception_on_the_page_fails_a_browser_test(browser, address):
    def provoke():
        with driver.visitor(browser) as page:
            visit(page, address)
            pick(page, "Show", "A fault")

    with pytest.raises(AssertionError, match="exception: RuntimeError"):
        provoke()


def test_a_large_upload_never_touches_the_disk(page):
    file = {"name": "large.csv", "mimeType": "text/csv", "buffer": bytes(3_000_000)}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_test_id("stCode")).to_have_text("3000000")
