"""From an upload to its first models: the covariates that matter, and the models made of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smp_core.data import Stays
from smp_core.model import APPROACHES, Model, Transition
from smp_core.prediction.late_entry import entry_told_by
from smp_core.process.covariates import HISTORY, changes_within_stays, column
from smp_core.project.project import DEFAULT_NAMES, Project
from smp_core.project.settings import Settings
from smp_core.selection.search import searchable_covariates
from smp_core.selection.suggestion import Suggestion
from smp_core.tables.labels import numeral

# With no more than this many, all are taken to matter until the user says otherwise.
_FEW_COVARIATES = 3
_FEWEST_SERIALS = 20  # Fewer could be the doses of a balanced design.


def offered_covariates(stays: Stays) -> list[str]:
    outcomes = stays.report.outcomes if stays.report else ()
    usable = (name for name in searchable_covariates(stays) if name not in outcomes)
    varying = (name for name in usable if np.ptp(column(stays, name)))
    return [name for name in varying if not (_is_serial(stays, name) or entry_told_by(stays, name))]


def _is_serial(stays: Stays, name: str) -> bool:
    """Whether it numbers the subjects, or their pairs or litters: 1, 2, 3 …, each as often."""
    numbers, counts = np.unique(column(stays, name)[stays.first_of_subject], return_counts=True)
    if len(numbers) < _FEWEST_SERIALS or numbers[0] not in (0, 1):
        return False
    # A few may be missing, where subjects were left out.
    return bool(np.mean((np.diff(numbers) == 1) & (np.diff(counts) == 0)) > 0.9)


def covariates_that_matter(project: Project, offered: Sequence[str]) -> list[str]:
    chosen = project.settings.question.adjust_for
    if chosen is not None:
        return [name for name in chosen if name in offered]
    if used := covariates_in_use(project):
        return [name for name in used if name in offered]
    return list(offered) if len(offered) <= _FEW_COVARIATES else []


def covariates_in_use(project: Project) -> list[str]:
    names = (z for name in project.chosen.values() for z in project.model(name).variables)
    return [name for name in dict.fromkeys(names) if name not in HISTORY]


def after_upload(project: Project) -> Project:
    """A new project opens on suggested models; one that was only read anew keeps its own."""
    untouched = all(_is_placeholder(project, name) for name in project.models)
    return project.with_setting(Settings.suggestion_due, True) if untouched else project


def with_suggestion(project: Project, suggestion: Suggestion) -> Project:
    return _with_first(project, "Suggested", [suggestion.best(name) for name in APPROACHES])


def with_weibull_everywhere(project: Project, stays: Stays, names: Sequence[str]) -> Project:
    fixed = tuple(name for name in names if not len(changes_within_stays(stays, name)))
    pairs = list(filter(stays.may_show, project.graph.transitions))
    models = [
        Model(approach, tuple(Transition(*pair, covariates=z) for pair in pairs))
        for approach, z in (("sojourn", fixed), ("intensity", tuple(names)))
    ]
    return _with_first(project, "Weibull everywhere", models)


def with_found_model(project: Project, stem: str, model: Model) -> Project:
    """Keep it and choose it, without overwriting any other model."""
    found = {transition.pair: transition for transition in model.transitions}
    drawn = model.with_transitions(found.get(p, Transition(*p)) for p in project.graph.transitions)
    same = (
        name for name, kept in project.models.items() if kept == drawn and name.startswith(stem)
    )
    name = next(same, project.unused_name(stem))
    return project.with_model(name, drawn).with_chosen(name)


def _with_first(project: Project, title: str, models: Sequence[Model]) -> Project:
    for model in models:
        project = with_found_model(project, f"{numeral(model.approach)}: {title}", model)
        if _is_placeholder(project, DEFAULT_NAMES[model.approach]):
            project = project.without_model(DEFAULT_NAMES[model.approach])
    return replace(project, settings=project.settings.without(Settings.suggestion_due))


def _is_placeholder(project: Project, name: str) -> bool:
    model, plain = project.models.get(name), (Transition(*p) for p in project.graph.transitions)
    if model is None or name not in DEFAULT_NAMES.values():
        return False
    return model == Model(model.approach, tuple(plain))
