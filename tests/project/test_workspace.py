from dataclasses import replace

import pytest

from smp_core.data import DataMapping, load
from smp_core.errors import DataError, ModelError
from smp_core.fitting.blocks.parametric import ParametricProblem
from smp_core.graph import Graph
from smp_core.model import Transition
from smp_core.project import Workspace
from smp_core.project.snapshot import MOST_RESULTS
from tests.wording import says

TRANSPLANT = ("Waiting", "Transplanted")


def with_terms(work, name, **terms):
    model = work.project.models[name]
    work.set_model(name, model.with_transitions(replace(t, **terms) for t in model.transitions))


def test_a_first_visit_opens_on_the_heart_example(work):
    assert (work.project.example, work.stays.n_stays, len(work.project.models)) == (
        "heart",
        172,
        12,
    )
    aics = [work.fit(name).aic for name in work.project.chosen.values()]
    assert aics == pytest.approx([1698.02, 1701.03], abs=0.01)


def test_new_data_gets_its_observed_graph_and_one_weibull_model_per_approach(trial):
    assert trial.graph.transitions == (("1", "2"), ("1", "3"), ("2", "3"))
    assert trial.project.example is None
    assert [model.approach for model in trial.project.models.values()] == ["sojourn", "intensity"]
    for model in trial.project.models.values():
        assert model.transitions == tuple(Transition(*pair) for pair in trial.graph.transitions)


def test_a_file_that_cannot_be_loaded_changes_nothing(trial):
    project, stays = trial.project, trial.stays
    with pytest.raises(DataError):
        trial.use_data("bad.csv", b"id,from,to,time\n1,a,b,-3\n", DataMapping())
    assert trial.project is project
    assert trial.stays is stays


def test_a_redrawn_transition_gets_its_settings_back_and_a_new_one_the_default(work):
    before = work.project.models
    work.edit_graph(Graph.without_transitions, [TRANSPLANT])
    assert {len(model.transitions) for model in work.project.models.values()} == {2}
    work.edit_graph(Graph.with_transition, *TRANSPLANT)
    assert work.project.models == before
    work.edit_graph(Graph.with_transition, "Dead", "Waiting")
    added = {model.transitions[-1] for model in work.project.models.values()}
    assert added == {Transition("Dead", "Waiting", "weibull", (), "ph")}


def test_renaming_a_state_reaches_everything_without_reading_or_fitting_again(work, monkeypatch):
    name = work.project.chosen["sojourn"]
    aic = work.fit(name).aic
    work.set_setting("start", "Waiting")
    monkeypatch.setattr("smp_core.project.workspace.load", lambda *_: pytest.fail("read again"))
    monkeypatch.setattr(ParametricProblem, "solve", lambda *_: pytest.fail("fitted again"))
    work.rename_state("Waiting", " Listed ")
    assert work.stays.states == work.graph.names == ("Listed", "Transplanted", "Dead")
    assert work.project.settings == {"start": "Listed"}
    assert work.fit(name).aic == aic
    assert load(work.project.content, work.project.mapping).states == work.stays.states


def test_a_state_cannot_take_the_name_of_one_that_is_only_in_the_data(work):
    work.edit_graph(Graph.without_state, "Dead")
    before = work.project
    with pytest.raises(ModelError, match="data already has a state called 'Dead'"):
        work.rename_state("Waiting", "Dead")
    assert work.project is before


def test_a_deleted_state_can_be_added_and_named_again(work):
    before = work.project
    work.edit_graph(Graph.without_state, "Dead")
    work.edit_graph(Graph.with_state, "State 3")
    work.rename_state("State 3", "Dead")
    work.undo()
    assert work.stays.states[-1] == "Dead"
    work.rename_state("State 3", "Dead")
    work.edit_graph(Graph.with_transitions, work.stays.transition_counts)
    assert (work.project.models, work.project.mapping) == (before.models, before.mapping)


def test_undo_walks_back_through_every_kind_of_edit(work):
    name = work.project.chosen["sojourn"]
    work.set_model(name, replace(work.project.models[name], optima=(("Waiting", 2),)))
    before, states = work.project, work.stays.states
    work.edit_graph(Graph.with_state_moved, "Dead", 5, 5)
    work.rename_state("Dead", "Died")
    work.edit_graph(Graph.without_state, "Transplanted")
    work.edit_graph(Graph.with_state, "Lost")
    for _ in range(4):
        assert work.project != before
        work.undo()
    assert (work.project, work.stays.states, work.can_undo) == (before, states, False)


def test_undo_keeps_model_choices_made_since(trial):
    trial.edit_graph(Graph.without_transitions, [("1", "3")])
    with_terms(trial, "I: My model", family="gamma")
    trial.undo()
    transitions = trial.project.models["I: My model"].transitions
    assert [transition.family for transition in transitions] == ["gamma", "weibull", "gamma"]


def test_models_are_copied_renamed_and_deleted_but_one_remains(trial):
    trial.copy_model("I: My model")
    trial.rename_model("I: My model (2)", "Best")
    assert trial.project.chosen["sojourn"] == "Best"
    with pytest.raises(ModelError, match="already a model called 'II: My model'"):
        trial.rename_model("Best", "II: My model")
    trial.delete_model("Best")
    assert trial.project.chosen["sojourn"] == "I: My model"
    with pytest.raises(ModelError, match="only Approach I model"):
        trial.delete_model("I: My model")


def test_a_model_must_have_the_graphs_transitions(trial):
    model = trial.project.models["I: My model"]
    with pytest.raises(ModelError, match="does not have the transitions of the graph"):
        trial.set_model("Short", model.with_transitions(model.transitions[:1]))


def test_remapping_keeps_what_still_applies(trial):
    with_terms(trial, "II: My model", covariates=("age", "arm"), interactions=(("age", "arm"),))
    trial.edit_graph(Graph.with_state_moved, "1", 7, 8)
    trial.set_profile("A", {"age": 60.0, "arm": "b"})
    project = trial.project
    mapping = replace(
        project.mapping, state_names={"1": "2", "2": "1"}, covariate_kinds={"age": "ignore"}
    )
    trial.use_data(project.file_name, project.content, mapping)
    transitions = trial.project.models["II: My model"].transitions
    assert transitions[0] == Transition("2", "1", covariates=("arm",))
    assert vars(trial.graph.states[0]) == {"name": "2", "x": 7, "y": 8}
    assert trial.project.profiles["A"] == {"arm": "b"}
    assert len(trial.notices) == 1
    assert says(trial.notices, "left out", "models", "age")
    assert trial.replaced is project


def test_a_transition_that_a_subgroup_lacks_comes_back_with_its_settings(trial):
    with_terms(trial, "I: My model", family="gamma")
    whole = trial.project
    trial.use_data("trial.csv", whole.content, replace(whole.mapping, subgroup={"arm": ("a",)}))
    assert trial.graph.transitions == (("1", "2"), ("2", "3"))
    trial.use_data("trial.csv", whole.content, whole.mapping)
    assert trial.project == whole


def test_replaced_work_comes_back_even_after_browsing_several_examples(trial):
    own = trial.project
    assert trial.replaced is None
    trial.use_example("simulated")
    trial.use_example("heart")
    assert trial.replaced is own
    trial.restore_replaced()
    assert (trial.project, trial.stays.n_subjects, trial.replaced) == (own, 5, None)


def test_an_edited_example_counts_as_own_work_and_other_visitors_do_not_see_it(work):
    work.rename_state("Dead", "Died")
    assert Workspace().stays.states[-1] == "Dead"
    work.use_example("heart")
    assert work.replaced.graph.names[-1] == "Died"


def test_results_are_remembered_until_the_data_changes_or_they_grow_old(trial):
    assert [trial.remember("key", lambda n=n: n) for n in (1, 2)] == [1, 1]
    trial.use_example("heart")
    assert trial.remember("key", lambda: 3) == 3
    for number in range(MOST_RESULTS):
        trial.remember(number, lambda: None)
    assert trial.remember("key", lambda: 4) == 4
