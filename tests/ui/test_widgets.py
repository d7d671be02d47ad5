"""The shared controls and the graph's table, through AppTest."""

from collections import namedtuple
from types import SimpleNamespace

import pytest
from streamlit.testing.v1 import AppTest

from pages.ui import widgets
from pages.ui.workspace import TOKEN, VISITORS
from smp_core.graph import Graph


def controls():
    import streamlit as st

    from pages.ui.widgets import begin_run, choice, setting
    from pages.ui.workspace import workspace

    begin_run("controls")
    choice(st.selectbox, "Start", "start", workspace().graph.names)
    most = 1000.0 if workspace().project.example == "heart" else 50.0
    setting(st.number_input, "Horizon", "horizon", 10.0, max_value=most)


def graph_section():
    import streamlit as st

    from pages.ui.graph_section import render_graph_section
    from pages.ui.widgets import begin_run
    from pages.ui.workspace import workspace

    begin_run("graph")
    st.session_state["graph_table"] = True
    st.session_state["selected"] = render_graph_section(workspace())


def started(script, token=None):
    app = AppTest.from_function(script, default_timeout=60)
    if token:
        app.session_state[TOKEN] = token
    assert not app.run().exception
    return app, VISITORS.find(app.session_state[TOKEN])


def test_choices_live_in_the_project_and_reach_a_new_session():
    app, work = started(controls)
    app.selectbox(key="start").select("Dead").run()
    app.number_input(key="horizon").set_value(365.0).run()
    assert work.project.settings == {"start": "Dead", "horizon": 365.0}
    again, _ = started(controls, app.session_state[TOKEN])
    assert (again.selectbox[0].value, again.number_input[0].value) == ("Dead", 365.0)


def test_a_control_follows_the_project_and_drops_a_value_that_no_longer_applies():
    app, work = started(controls)
    app.selectbox(key="start").select("Dead").run()
    work.rename_state("Dead", "Died")
    assert app.run().selectbox[0].value == "Died"
    work.use_example("simulated")
    work.set_setting("start", "Died")
    work.set_setting("horizon", 365)
    app.run()
    assert (app.selectbox[0].value, app.number_input[0].value) == (work.graph.names[0], 10.0)


def test_a_visitor_whose_work_expired_is_told():
    app, _ = started(controls)
    VISITORS.forget(app.session_state[TOKEN])
    app.run()
    assert "cleared from the server's memory" in VISITORS.find(app.session_state[TOKEN]).notices[0]


def test_the_table_does_what_the_canvas_does():
    app, work = started(graph_section)
    before = work.project
    app.button(key="add_state").click().run()
    app.text_input(key="state_name_3").set_value("Lost").run()
    app.selectbox(key="new_destination").select("Lost")
    app.button(key="add_transition").click().run()
    assert ("Waiting", "Lost") in work.graph.transitions
    app.button(key="select_transition_1").click().run()
    assert app.session_state["selected"] == ("Waiting", "Dead")
    app.button(key="delete_transition_0").click().run()
    app.button(key="delete_state_3").click().run()
    assert work.graph.transitions == (("Waiting", "Dead"), ("Transplanted", "Dead"))
    for _ in range(5):
        app.button(key="undo_graph").click().run()
    assert work.project == before


def test_a_refused_name_is_explained_and_the_field_goes_back():
    app, _ = started(graph_section)
    app.text_input(key="state_name_0").set_value("Dead").run()
    assert "already a state called 'Dead'" in app.error[0].value
    assert app.text_input(key="state_name_0").value == "Waiting"


@pytest.mark.parametrize(
    ("edit", "named", "remedy"),
    [
        (
            (Graph.without_state, "Dead"),
            "Waiting → Dead (30 events) and Transplanted",
            "draw_missing",
        ),
        ((Graph.with_transition, "Dead", "Waiting"), "observed:** Dead → Waiting", "remove_unseen"),
    ],
)
def test_where_drawing_and_data_disagree_one_click_mends_it(edit, named, remedy):
    app, work = started(graph_section)
    models = work.project.models
    work.edit_graph(*edit)
    assert named in app.run().warning[0].value
    assert not app.button(key=remedy).click().run().warning
    assert work.project.models == models


def test_an_upload_that_was_removed_at_once_is_passed_over(monkeypatch):
    deleted, used = namedtuple("DeletedFile", "file_id")("id"), []
    page = SimpleNamespace(session_state={"file_0": deleted})
    page.file_uploader = lambda *_, on_change, **__: on_change()
    monkeypatch.setattr(widgets, "st", page)
    widgets.upload("A file", "file", lambda *given: used.append(given))
    assert used == []
