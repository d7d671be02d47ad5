"""Every option of a model survives a project file, and a new reading of the data."""

from dataclasses import replace

from smp_core.model import ElasticNet
from smp_core.process.covariates import ENTRY_TIME, PREVIOUS_STATE
from smp_core.project import Workspace, project_bytes


def with_every_option():
    work = Workspace()
    one, two = (work.project.chosen[approach] for approach in ("sojourn", "intensity"))
    first, second, third = work.project.model(two).transitions
    transitions = [
        replace(first, family="spline", knots=1, frailty=True, interactions=(("age", "year"),)),
        replace(second, family="cox", effect="ph", elastic_net=ElasticNet(0.5)),
        replace(third, covariates=(PREVIOUS_STATE,), splines=((ENTRY_TIME, None),)),
    ]
    work.set_model(
        two, replace(work.project.model(two), transitions=tuple(transitions), robust=True)
    )
    work.set_model(
        one, replace(work.project.model(one), chain_covariates=(("Waiting", (ENTRY_TIME,)),))
    )
    work.set_profile("B", {ENTRY_TIME: 30.0})
    return work


def test_through_a_project_file():
    work, other = with_every_option(), Workspace()
    other.open_project(project_bytes(work.project, with_data=True))
    assert (other.project.models, other.project.profiles) == (
        work.project.models,
        work.project.profiles,
    )


def test_through_a_change_of_mapping():
    work = with_every_option()
    before = work.project
    work.use_data(before.file_name, before.content, replace(before.mapping, time_unit="nights"))
    assert (work.project.models, work.project.profiles) == (before.models, before.profiles)
    assert (work.notices, work.revision) == ([], None)
