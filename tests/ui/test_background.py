"""The widget for work in the background."""

import threading

import pytest

from pages.ui.progress import in_background
from pages.ui.workspace import workspace
from smp_core.errors import DataError
from smp_core.execution.progress import report


@pytest.fixture
def page_with(open_page, monkeypatch):
    def run(compute, **options):
        results = []

        def render():
            results.append(in_background(workspace(), "sum", 1, compute, "Adding", **options))

        monkeypatch.setattr("pages.data.render", render)
        return *open_page("data"), results

    return run


def test_it_waits_for_its_button_can_be_stopped_and_starts_again(page_with):
    release = threading.Event()

    def compute():
        while not release.wait(0.01):
            report("Half way", 0.5)
        return 42

    app, work, results = page_with(compute, button="Add up")
    assert work.tasks.find("sum", 1) is None
    app.button(key="sum_start").click().run().button(key="sum_stop").click().run()
    work.tasks.find("sum", 1).wait(30)
    assert "Stopped before" in app.run().caption[-1].value
    assert set(results) == {None}
    release.set()
    app.button(key="sum_again").click().run()
    work.tasks.find("sum", 1).wait(30)
    assert not app.run().exception
    assert results[-1] == 42


def test_a_refusal_is_shown_as_its_message(page_with):
    def refuse():
        raise DataError("Too many states. Merge some.")

    app, _, results = page_with(refuse, patience=30)
    assert (app.error[0].value, results) == ("Too many states. Merge some.", [None])
