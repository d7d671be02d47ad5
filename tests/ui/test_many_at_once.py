"""A file of subjects on Predict."""

import pytest

from tests.ui.test_result_pages import messages, tables
from tests.wording import says


def opened(open_page, content):
    def prepare(work):
        work.set_setting("outlook", "Many at once")
        work.drafts["many_subjects"] = "list.csv", "digest", content

    return open_page("predict", prepare)[0]


def wait_for(app, is_there):
    for _ in range(40):  # each run waits a moment for the work in the background
        if is_there():
            return
        app.run()


@pytest.mark.slow
def test_each_row_is_answered_or_reported_and_its_text_stays_text(open_page):
    rows = [b"name,age,surgery,year", *[b"<img src=x>,0,0,3.5"] * 60, b"Bob,old,0,3", b"Cy,0,9,3"]
    app = opened(open_page, b"\n".join([*rows, b"Di,20,0,3"]))
    wait_for(app, lambda: "list.csv" in tables(app))
    assert says(messages(app), "No prediction", "2 of 63")
    assert "care with 1 of 63 rows" in messages(app)
    for text in "&lt;img src=x&gt;", "must be a number", "only 0 and 1", "outside the data":
        assert text in tables(app)


@pytest.mark.slow
def test_a_question_about_the_file_is_answered_on_the_page(open_page):
    app = opened(open_page, b'name,age,surgery,year\nAnn,0,0,"3,500"')
    wait_for(app, lambda: any(button.key == "answer_1" for button in app.button))
    app.button(key="answer_0").click().run()
    wait_for(app, lambda: "list.csv" in tables(app))
    assert says(messages(app), "No prediction", "1 of 1")
    app.button(key="many_again").click().run()
    wait_for(app, lambda: any(button.key == "answer_1" for button in app.button))
    app.button(key="answer_1").click().run()
    wait_for(app, lambda: "list.csv" in tables(app))
    assert "list.csv" in tables(app)
    assert "No prediction" not in messages(app)
