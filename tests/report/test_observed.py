"""The report's section on the data alone."""

import pytest

import smp_core
from smp_core.report import Report
from smp_core.report.elements import Chart, ReportTable
from smp_core.report.sections.observed import without_a_model
from tests.report import projects


def test_it_follows_the_choices_made_on_explore():
    work = projects.workspace_on(projects.illness_death(60))
    for key, value in {"by": "arm", "time": 5.0, "pool": ["Well", "Ill"]}.items():
        work.set_setting(f"explore_{key}", value)
    elements = list(without_a_model(Report(work.project, work.stays).analysis))
    tables = {found.sheet: found.frame for found in elements if isinstance(found, ReportTable)}
    dead = smp_core.observed(work.stays, "arm", [5]).to_frame().query("state == 'Dead'")
    alive = tables["Observed shares"].query("State == 'Alive'")
    assert alive["Share"].tolist() == pytest.approx((1 - dead["estimate"]).tolist())
    assert tables["Rates"]["Events"].sum() == sum(work.stays.transition_counts.values())
    assert tables["Paths"]["Subjects"].sum() == 60
    assert "How the stays in Ill end" in {e.title for e in elements if isinstance(e, Chart)}
