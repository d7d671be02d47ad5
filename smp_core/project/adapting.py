"""Carry a project over to stays that were read differently, keeping what still applies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import pandas as pd

from smp_core.data import DataMapping, Stays
from smp_core.data.capabilities import Feature
from smp_core.data.visits.paths import explains, found_transitions
from smp_core.errors import listing
from smp_core.graph.graph import Graph
from smp_core.model import Model, Pair, Transition
from smp_core.process.covariates import HISTORY
from smp_core.project.outline import Counts
from smp_core.project.project import Project
from smp_core.project.units import with_times_converted


def remapped(project: Project, old: Stays, mapping: DataMapping, new: Stays) -> Project:
    """The project after its file was read with another mapping."""
    project = _with_states_of(project, old.states, set(found_transitions(old)), mapping, new)
    project = with_times_converted(project, old, new)
    return suited_to(project, new, same_rows=old.fingerprint == new.fingerprint)


def reread(project: Project, mapping: DataMapping, new: Stays, old: Counts | None) -> Project:
    """Like `remapped`, where counts, or only the graph, are left of the project's stays."""
    graph = project.graph
    states, pairs = (old.states, old.transitions) if old else (graph.names, graph.transitions)
    known = set(pairs)
    if not new.supports(Feature.DIRECT_TRANSITIONS):
        # The arrows of visits are a guess, which must not overrule a graph that still serves.
        guessed, drawn = set(found_transitions(new)), set(graph.transitions)
        choices = guessed, guessed & (known | drawn)
        serving = (kept for kept in choices if explains(new, [*drawn, *guessed - kept]))
        known = next(serving, guessed & drawn)
    project = _with_states_of(project, states, known, mapping, new)
    return suited_to(project, new, same_rows=False)


def with_covariates_renamed(project: Project, names: Mapping[str, str]) -> Project:
    """In the models, the profiles and the pages' choices."""

    def new(name: Any) -> Any:
        if isinstance(name, list | tuple):
            return type(name)(map(new, name))
        return names.get(name, name) if isinstance(name, str) else name

    def transition(old: Transition) -> Transition:
        terms = "covariates", "splines", "interactions", "age_covariate"
        return replace(old, **{key: new(getattr(old, key)) for key in terms})

    def model(old: Model) -> Model:
        return replace(
            old,
            transitions=tuple(map(transition, old.transitions)),
            chain_covariates=tuple((state, new(terms)) for state, terms in old.chain_covariates),
            cluster=new(old.cluster),
            age_covariate=new(old.age_covariate),
            shared=tuple(replace(each, covariate=new(each.covariate)) for each in old.shared),
        )

    return replace(
        project,
        models={name: model(old) for name, old in project.models.items()},
        retired={name: tuple(map(transition, old)) for name, old in project.retired.items()},
        profiles={
            who: {new(name): value for name, value in values.items()}
            for who, values in project.profiles.items()
        },
        settings=project.settings.with_covariates_renamed(names),
    )


def with_terms_restored(project: Project, stays: Stays, fuller: Project) -> Project:
    """Undo what `suited_to(fuller, stays)` took out, wherever the user has not edited since."""
    reduced, models = suited_to(fuller, stays, same_rows=False), dict(project.models)
    for name in models.keys() & fuller.models.keys():
        now, lean, whole = models[name], reduced.models[name], fuller.models[name]
        back = dict(zip(lean.transitions, whole.transitions, strict=True))
        options = {
            key: getattr(whole, key)
            for key in ("chain_covariates", "cluster", "age_covariate", "shared")
            if getattr(now, key) == getattr(lean, key)
        }
        models[name] = replace(now, **options).with_transitions(
            back.get(transition, transition) for transition in now.transitions
        )
    profiles = {who: {**fuller.profiles[who], **now} for who, now in project.profiles.items()}
    return replace(project, models=models, profiles=profiles)


def shown_anew(states: Sequence[str], then: DataMapping, now: DataMapping) -> dict[str, str]:
    """What each state is called under another mapping."""
    labels = {shown: label for label, shown in then.state_names.items()}
    return {state: now.shown(labels.get(state, state)) for state in states}


def _with_states_of(
    project: Project, states: Sequence[str], pairs: set[Pair], mapping: DataMapping, new: Stays
) -> Project:
    names = shown_anew(states, project.mapping, mapping)
    names = {state: name for state, name in names.items() if name in new.states}

    # What the data no longer shows goes. What the user drew or deleted by hand stays so.
    graph = project.graph
    is_arranged = graph != graph.tidied()  # by the user, so that its states keep their places
    for state in graph.names:
        if state not in names and (state in states or state in names.values()):
            graph = graph.without_state(state)
    project = project.with_graph(graph)
    project = replace(project, retired=_retired_apart_from(project, names))
    project = project.with_states_renamed(names)
    before = {(names.get(a), names.get(b)) for a, b in pairs}
    graph = project.graph.without_transitions(
        pair for pair in project.graph.transitions if pair in before - set(found_transitions(new))
    )
    added = [pair for pair in found_transitions(new) if pair not in before]
    if arrivals := [s for s in new.states if s not in (*names.values(), *graph.names)]:
        kept = {*graph.names, *arrivals}
        order = [state for state in (*new.states, *graph.names) if state in kept]
        laid_out = Graph.laid_out(order, [*graph.transitions, *added])
        graph = reduce(Graph.with_state, arrivals, graph) if is_arranged else laid_out
    return replace(project.with_graph(graph.with_transitions(added)), mapping=mapping)


def suited_to(project: Project, stays: Stays, same_rows: bool) -> Project:
    """Drop the terms and profile values that these stays have no column or level for."""
    return replace(
        project,
        models={name: _model(model, stays, same_rows) for name, model in project.models.items()},
        retired={
            name: tuple(_transition(transition, stays) for transition in transitions)
            for name, transitions in project.retired.items()
        },
        profiles={
            profile: {name: value for name, value in values.items() if _takes(stays, name, value)}
            for profile, values in project.profiles.items()
        },
    )


def lost_terms(project: Project, stays: Stays) -> list[str]:
    """In sentences, what `suited_to` takes out of the models."""
    said, models = [], project.models.values()
    used = dict.fromkeys(name for model in models for name in model.variables)
    if lost := [name for name in used if name not in (*stays.covariates, *HISTORY)]:
        said.append(f"No longer in the data, so left out of the models: {listing(lost)}.")
    ages = {t.age_covariate for model in models for t in model.transitions}
    if unfit := [name for name in ages if name and not _can_be_age(stays, name)]:
        said.append(
            f"{listing(unfit)} no longer holds ages, so the transitions that ran on age now "
            "run on the time in the state."
        )
    return said


def _retired_apart_from(
    project: Project, names: dict[str, str]
) -> dict[str, tuple[Transition, ...]]:
    """Without the transitions of a state whose name another state is about to take."""
    taken = set(names.values()) - set(names)
    return {
        name: tuple(transition for transition in transitions if taken.isdisjoint(transition.pair))
        for name, transitions in project.retired.items()
    }


def _model(model: Model, stays: Stays, same_rows: bool) -> Model:
    chains = (
        (state, tuple(name for name in names if name in stays.covariates or name in HISTORY))
        for state, names in model.chain_covariates
    )
    return replace(
        model,
        transitions=tuple(_transition(transition, stays) for transition in model.transitions),
        chain_covariates=tuple((state, names) for state, names in chains if names),
        cluster=model.cluster if model.cluster in stays.covariates else None,
        age_covariate=model.age_covariate if _can_be_age(stays, model.age_covariate) else None,
        optima=model.optima if same_rows else (),  # other rows have other optima
    ).sharing(model.shared)


def _transition(transition: Transition, stays: Stays) -> Transition:
    present = {*stays.covariates, *HISTORY}
    curved = [(name, df) for name, df in transition.splines if name in present]
    straightened = [name for name, _ in curved if not _takes(stays, name, 0.0)]
    linear = [name for name in (*transition.covariates, *straightened) if name in present]
    if transition.timescale == "age" and not _can_be_age(stays, transition.age_covariate):
        transition = replace(transition, timescale="stay", age_covariate=None)
    return replace(
        transition,
        covariates=tuple(dict.fromkeys(linear)),
        splines=tuple(term for term in curved if term[0] not in straightened),
        interactions=tuple(pair for pair in transition.interactions if present.issuperset(pair)),
    )


def _can_be_age(stays: Stays, name: str | None) -> bool:
    return name is not None and name in stays.covariates and _takes(stays, name, 0.0)


def _takes(stays: Stays, name: str, value: float | str) -> bool:
    if name not in stays.covariates:
        return name in HISTORY
    kind = stays.covariates[name].dtype
    if isinstance(kind, pd.CategoricalDtype):
        return value in list(kind.categories)
    return not isinstance(value, str)
