"""The frame around the pages, through AppTest."""

import re

import pytest

from pages.ui.shell import PAGES
from pages.ui.workspace import TOKEN, VISITORS
from smp_core.common.resources import app_path
from smp_core.errors import DataError


def test_the_bar_says_what_the_data_is(open_page):
    app, work = open_page("data")
    assert "[Example] **Stanford heart transplants** · 103 subjects" in app.caption[0].value
    work.use_example("simulated")
    assert "[Simulated example]" in app.run().caption[0].value
    work.use_data("![a](b).csv", work.project.content, work.project.mapping)
    assert r"[Your data] **!\[a\](b).csv**" in app.run().caption[0].value


def test_one_click_returns_to_replaced_work(open_page):
    app, work = open_page("data", lambda work: work.rename_state("Dead", "Died"))
    work.use_example("simulated")
    app.run().button(key="restore").click().run()
    assert work.stays.states == ("Waiting", "Transplanted", "Died")


def test_bad_input_on_a_page_is_a_plain_message(open_page, monkeypatch):
    def refuse():
        raise DataError("Row 3: mend <b>it</b>.")

    monkeypatch.setattr("pages.data.render", refuse)
    app, _ = open_page("data")
    assert app.error[0].value == r"Row 3: mend \<b\>it\</b\>."


def test_erasing_leaves_nothing_for_the_old_token_to_find(open_page):
    app, _ = open_page("data")
    token = app.session_state[TOKEN]
    app.session_state["open_project"] = True
    assert not app.run().button(key="erase").click().run().exception
    assert VISITORS.find(token) is None


@pytest.mark.parametrize("name", PAGES)
def test_a_page_imports_the_shell_before_anything_else_of_ours(name):
    source = app_path().with_name("pages").joinpath(f"{name}.py").read_text(encoding="utf-8")
    ours = re.findall(r"^(?:import|from) (?:pages|smp_core)\b.*", source, re.MULTILINE)
    assert ours[0] == "import pages.ui.shell"
