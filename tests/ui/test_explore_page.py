"""Every view of Explore, with and without groups, on the example and on awkward data."""

import pytest

from pages.explore import VIEWS
from smp_core.data import DataMapping

FILES = {
    "no events": b"id,from,to,time\n1,a,a,2\n2,a,a,3",
    "one subject": b"id,from,to,time,age\n1,a,b,2,50",
    "late entry": b"id,from,to,time,entry,age\n1,a,b,5,2,1\n2,a,a,7,3,\n3,a,c,6,1,2\n3,c,b,1,0,2",
}


def html(app):
    return "".join(element.proto.body for element in app.get("html"))


def show(app, work, **settings):
    for key, value in settings.items():
        work.set_setting(f"explore_{key}", value)
    app.run()
    assert not app.exception, app.exception
    assert not app.error, app.error[0].value


@pytest.mark.slow
def test_the_example_needs_no_choice_and_can_be_split_and_pooled(open_page):
    app, work = open_page("explore")
    assert "After one year" in html(app)
    assert "67.8% (" in html(app)
    app.selectbox(key="explore_by").set_value("age").run()
    app.text_input(key="explore_cuts:age").set_value("old").run()
    assert "numbers to cut at" in app.error[0].value
    app.text_input(key="explore_cuts:age").set_value("48").run()
    app.multiselect(key="explore_pool").set_value(["Waiting", "Transplanted"]).run()
    assert "Difference from up to 48" in html(app)
    assert ">Alive<" in html(app)
    for view in VIEWS:
        show(app, work, view=view)


@pytest.mark.parametrize("name", FILES)
def test_every_view_copes_with_awkward_data(open_page, name):
    app, work = open_page("explore", lambda w: w.use_data("f.csv", FILES[name], DataMapping()))
    for view in VIEWS:
        show(app, work, view=view, by="age")
