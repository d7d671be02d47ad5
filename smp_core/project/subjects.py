"""The two subjects that a project predicts for: their noun, their names and their values."""

import re
from collections.abc import Collection, Mapping

from smp_core.data import Stays
from smp_core.data.cells.vocabulary import words
from smp_core.errors import ModelError
from smp_core.fitting import Fit
from smp_core.prediction.request import uses_study_time
from smp_core.process.covariates import ENTRY_TIME, HISTORY, Covariate
from smp_core.project.project import PROFILES, Project
from smp_core.project.settings import Settings
from smp_core.tables.nouns import Noun
from smp_core.tables.profiles import completed, contrasting_values, covariates_of

LONGEST_NAME = 30
_TREATMENT = re.compile(r"trt|treat\w*|arm|rx|drug|therapy|intervention|group")


def noun_of(project: Project, stays: Stays) -> Noun:
    chosen = project.settings.noun
    return Noun.of(chosen) if chosen and chosen.strip() else Noun.guessed(stays)


def counted_noun(project: Project, stays: Stays) -> Noun:
    """An example greets every visitor, whatever their field, so it is counted in subjects."""
    neutral = project.example and not project.settings.noun
    return Noun.of("subject") if neutral else noun_of(project, stays)


def names_of(project: Project) -> dict[str, str]:
    """By profile. One that has not been named goes by its letter."""
    given = project.settings.profile_names
    names = {who: _tidy(given.get(who, "")) or who for who in PROFILES}
    return names if len(set(names.values())) == len(names) else {who: who for who in PROFILES}


def with_name(project: Project, who: str, name: str) -> Project:
    names = names_of(project) | {who: _tidy(name) or who}
    if len(set(names.values())) < len(names):
        raise ModelError(f"The other one is called {names[who]!r} already. Choose another name.")
    return project.with_setting(Settings.profile_names, names)


def _tidy(name: str) -> str:
    return " ".join(name.split())[:LONGEST_NAME]


def asks_study_time(project: Project, fits: Collection[Fit]) -> bool:
    """False too for an older project, in which each profile has its own time of entry."""
    own = any(ENTRY_TIME in values for values in project.profiles.values())
    return (project.profiles_start_apart or not own) and any(map(uses_study_time, fits))


def profile_covariates(project: Project, fits: Collection[Fit]) -> dict[str, Covariate]:
    """Those that a profile sets. The time of entry belongs to a stay, not to a subject."""
    apart = asks_study_time(project, fits)
    return {z: found for z, found in covariates_of(fits).items() if z != ENTRY_TIME or not apart}


def profiles_of(
    project: Project, covariates: Mapping[str, Covariate]
) -> dict[str, dict[str, float | str]]:
    """What the user has set; otherwise typical values, but for one obvious covariate."""
    profiles = {who: completed(covariates, project.profiles.get(who, {})) for who in PROFILES}
    if project.profiles_start_apart and (name := obvious_covariate(covariates)):
        for who, value in zip(PROFILES, _apart(covariates[name]), strict=True):
            profiles[who] = completed(covariates, {name: value, **project.profiles.get(who, {})})
    return profiles


def overlaid_profiles(
    project: Project, covariates: Mapping[str, Covariate]
) -> dict[str, dict[str, float | str]]:
    """Equal curves would hide each other, so a B that is A's like is drawn apart in one value."""
    profiles = profiles_of(project, covariates)
    first, second = profiles.values()
    name = max(covariates, key=lambda z: bool(covariates[z].levels or covariates[z].is_binary))
    if first == second and name not in project.profiles.get("B", {}):
        low, high = contrasting_values(covariates[name], first[name], second[name])
        second[name] = low if high == first[name] else high
    return profiles


def obvious_covariate(covariates: Mapping[str, Covariate]) -> str | None:
    """The only one; or else the only one named like a treatment; or the only one of two values."""
    own = [name for name in covariates if name not in HISTORY]
    treatments = [name for name in own if any(map(_TREATMENT.fullmatch, words(name)))]
    two_valued = [z for z in own if covariates[z].is_binary or len(covariates[z].levels) == 2]
    return next((found[0] for found in (own, treatments, two_valued) if len(found) == 1), None)


def _apart(covariate: Covariate) -> tuple[float | str, float | str]:
    usual = completed({"": covariate}, {})[""]
    first = covariate.levels[0] if covariate.levels else usual
    low, high = contrasting_values(covariate, first, first)
    if covariate.levels or covariate.is_binary:
        return low, high
    return usual, low if high == usual else high
