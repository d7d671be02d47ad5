"""What keeps a project whole from one version of its file to the next."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from smp_core.data import DataMapping, Stays
from smp_core.data.cells.table import Table
from smp_core.project.carried_mapping import BY_COVARIATE
from smp_core.project.newer_file import Earlier
from smp_core.project.project import Project
from smp_core.project.settings import UserQuestion
from smp_core.project.units import with_times_converted, without_times
from smp_core.tables.profiles import usual_horizon


def renamed_covariates(
    project: Project, columns: Mapping[str, str], stays: Stays
) -> dict[str, str]:
    """Of the renamed `columns`, and of those that the models spell in another case."""
    used = (name for model in project.models.values() for name in model.variables)
    names = {name: stays.spelling(name) for name in used} | dict(columns)
    return {old: new for old, new in names.items() if old != new and new in stays.covariates}


def with_same_question(project: Project, stays: Stays, earlier: Earlier) -> Project:
    """Longer follow-up must not move the horizon, nor another unit turn days into months."""
    settings, outline = project.settings, earlier.summary
    if outline is None:
        return project
    if stays.time_unit != outline.time_unit:
        old = earlier.stays
        return with_times_converted(project, old, stays) if old else without_times(project)
    is_settled = settings.question.horizon or settings.suggestion_due
    if is_settled or usual_horizon(stays) == outline.horizon or outline.is_on_other_scale(stays):
        return project
    return project.with_setting(UserQuestion.horizon, outline.horizon)


def fuller(then: Project, now: Project, earlier: Project | None) -> Project | None:
    """The work as it was, if this file lacks columns that the next one may have again.

    Its mapping holds only the entries that were lost, now or `earlier`.
    """
    sources = [project.mapping for project in (earlier, then) if project]
    lost: dict[str, Any] = {
        key: {
            name: entry
            for source in sources
            for name, entry in getattr(source, key).items()
            if name not in getattr(now.mapping, key)
        }
        for key in BY_COVARIATE
    }
    if not any(lost.values()) and (then.models, then.profiles) == (now.models, now.profiles):
        return None
    return replace(then, content=b"", mapping=DataMapping(**lost))


def with_entries_restored(
    mapping: DataMapping, lost: Project, old: Table | None, new: Table | None
) -> DataMapping:
    """With what was said of columns that the version before lacked, and that this one has again."""
    for key in BY_COVARIATE:
        for name, entry in getattr(lost.mapping, key).items():
            if old and new and new.find(name) and not old.find(name):
                mapping = mapping.with_entry(key, name, entry)
    return mapping
