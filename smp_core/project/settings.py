"""Every choice of the pages that is read elsewhere, or that must follow a change in the data.

`settings.question.horizon` is a value of the declared type, or None if none is set. To change it,
name the setting: `project.with_setting(UserQuestion.horizon, 12.0)`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from smp_core.project.setting import (
    Holds,
    Key,
    Setting,
    Stored,
    length,
    level,
    number,
    off_by_default,
    on_by_default,
    text,
    texts,
    texts_by_name,
)


class UserQuestion(Stored):
    """What the user wants to know. Each page has its own default for a part that is not set."""

    compare = Setting("effect_covariate", text, Holds.COVARIATES)
    compared_level = Setting("effect_other:", level)
    reference_level = Setting("effect_reference:", level)
    adjust_for = Setting("covariates_that_matter", texts, Holds.COVARIATES)
    outcome = Setting("outcome_state", text, Holds.STATES)
    horizon = Setting("horizon", length, Holds.TIME)
    # "Does it help?" counts from everyone's start, so it has its own outcome and time.
    effect_outcome = Setting("effect_state", text, Holds.STATES)
    effect_horizon = Setting("effect_time", length, Holds.TIME)
    # Where the subject of a prediction is now.
    start = Setting("start", text, Holds.STATES)
    elapsed = Setting("elapsed", length, Holds.TIME)
    study_time = Setting("study_time", length, Holds.TIME)


@dataclass(frozen=True, eq=False)
class Settings(Stored, Mapping[str, Any]):
    """As a mapping, what the project file holds, with any keys that this version does not know."""

    stored: Mapping[str, Any] = field(default_factory=dict)

    noun = Setting("noun", text)
    profile_names = Setting("profile_names", texts_by_name)
    state_order = Setting("state_order", texts, Holds.STYLES)
    state_colours = Setting("state_colours", texts_by_name, Holds.STYLES)
    subgroup_by = Setting("subgroup_by", text, Holds.COVARIATES)
    # Explore
    explore_by = Setting("explore_by", text, Holds.COVARIATES)
    explore_cuts = Setting("explore_cuts:", text)
    explore_groups = Setting("explore_groups", number)
    explore_reference = Setting("explore_reference", text)
    explore_time = Setting("explore_time", length, Holds.TIME)
    explore_zoom = Setting("explore_zoom", off_by_default)
    explore_whole = Setting("explore_whole", off_by_default)
    explore_pool = Setting("explore_pool", texts, Holds.STATES)
    explore_pool_name = Setting("explore_pool_name", text)
    explore_shown_state = Setting("explore_shown_state", text, Holds.STATES)
    explore_ending_shown_state = Setting("explore_ending_shown_state", text, Holds.STATES)
    explore_stay_state = Setting("explore_stay_state", text, Holds.STATES)
    explore_sort_state = Setting("explore_sort_state", text, Holds.STATES)
    # Model
    suggestion_due = Setting("suggestion_due", off_by_default)
    search_keep = Setting("search_keep", texts, Holds.COVARIATES)
    # Compare
    approach_shown = Setting("approach_shown", text)
    two_profiles = Setting("two_profiles", off_by_default)
    entered_at = Setting("entered_at", length, Holds.TIME)
    window = Setting("window", text)
    bands = Setting("bands", on_by_default)
    shown_state = Setting("shown_state", text, Holds.STATES)
    optima_state = Setting("optima_state", text, Holds.STATES)
    # Predict
    quoted_approach = Setting("quoted_approach", text)
    outlook = Setting("outlook", text)
    contrast = Setting("contrast", text, Holds.COVARIATES)
    landmark = Setting("validation_landmark", length, Holds.TIME)
    landmark_state = Setting("validation_state", text, Holds.STATES)

    @property
    def question(self) -> UserQuestion:
        return UserQuestion(self.stored)

    def __getitem__(self, key: Key) -> Any:
        return self.stored[str(key)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __len__(self) -> int:
        return len(self.stored)

    def without(self, *settings: Key) -> "Settings":
        gone = set(map(str, settings))
        return Settings({key: value for key, value in self.items() if key not in gone})

    def without_times(self) -> "Settings":
        return self.without(*_holding(Holds.TIME))

    def with_times(self, convert: Callable[[float], float]) -> "Settings":
        return self._changed(Holds.TIME, convert)

    def with_states_renamed(self, names: Mapping[str, str]) -> "Settings":
        taken = set(names.values()) - set(names)  # what a deleted state left behind must not return

        def restyled(styles: list[str] | dict[str, str]) -> Any:
            if isinstance(styles, dict):
                return {names.get(s, s): style for s, style in styles.items() if s not in taken}
            return [names.get(s, s) for s in styles if s not in taken]

        return self._changed(Holds.STATES, _renamer(names))._changed(Holds.STYLES, restyled)

    def with_covariates_renamed(self, names: Mapping[str, str]) -> "Settings":
        each = [setting for setting in DECLARED if setting.key.endswith(":")]
        keys = {s.of(old).key: s.of(new).key for s in each for old, new in names.items()}
        changed = self._changed(Holds.COVARIATES, _renamer(names))
        moved = {keys[key]: value for key, value in changed.items() if key in keys}
        return Settings({**changed.without(*keys), **moved})

    def _changed(self, holds: Holds, change: Callable[[Any], Any]) -> "Settings":
        values = {setting.key: self.read(setting) for setting in _holding(holds)}
        return Settings({**self, **{key: change(value) for key, value in values.items() if value}})


DECLARED: tuple[Setting[Any], ...] = tuple(
    setting
    for group in (UserQuestion, Settings)
    for setting in vars(group).values()
    if isinstance(setting, Setting)
)


def _holding(holds: Holds) -> list[Setting[Any]]:
    return [setting for setting in DECLARED if setting.holds is holds]


def _renamer(names: Mapping[str, str]) -> Callable[[str | list[str]], Any]:
    return lambda x: names.get(x, x) if isinstance(x, str) else [names.get(s, s) for s in x]
