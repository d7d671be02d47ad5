"""A saved project may name a view that is now part of another. It opens on that one."""

from dataclasses import replace

from pages.ui.workspace import Workspace
from smp_core.project.settings import Settings

_CHECKS = "Checks of fit"
# Settings as they were saved, and those that take their place.
_MERGED = [
    ({"view": "Optima"}, {"view": _CHECKS, "check": "Optima"}),
    ({"view": "Timescales"}, {"view": _CHECKS, "check": "Timescales"}),
    ({"view": "Markov chain"}, {"view": "Coefficients"}),
    ({"check": "Semi-Markov assumption"}, {"check": "Timescales"}),
    ({"view": _CHECKS, "check": "Nested models"}, {"view": "AIC", "check": ""}),
    ({"outlook": "What happens next"}, {"outlook": "Over time"}),
    ({"outlook": "Check against the data"}, {"outlook": "Validation"}),
    ({"explore_view": "Rates"}, {"explore_view": "How stays end"}),
    ({"explore_view": "Timelines"}, {"explore_view": "Paths"}),
]


def follow_merged_views(work: Workspace) -> None:
    present = dict(work.project.settings)
    for saved, successors in _MERGED:
        if all(present.get(key) == title for key, title in saved.items()):
            present |= successors
    if changed := {k: v for k, v in present.items() if v is not work.project.settings.get(k)}:
        work.edit(
            lambda project: replace(project, settings=Settings({**project.settings, **changed}))
        )
