"""The controls that several views share."""

from collections.abc import Mapping
from functools import partial

import streamlit as st

from pages.ui.cautions import show_warnings
from pages.ui.profiles import profile_controls
from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.text import plain
from pages.ui.widgets import bound, choice, control_row
from pages.ui.workspace import Workspace
from smp_core.common.arrays import Floats
from smp_core.fitting import Fit
from smp_core.model import APPROACHES, Pair
from smp_core.prediction.caveats import outside_the_data
from smp_core.process.covariates import ENTRY_TIME
from smp_core.project.settings import Settings
from smp_core.project.subjects import asks_study_time, overlaid_profiles, profile_covariates
from smp_core.tables.curves import WINDOWS, time_grids
from smp_core.tables.profiles import by_difference
from smp_core.text.numerals import titled

Fits = Mapping[str, Fit]  # by approach
Profiles = dict[str, dict[str, float | str]]
_MOST_PANELS = 6
_PROFILE_HELP = "A group is one set of covariate values. What you change here holds on Predict too."


def profile_rows(
    work: Workspace, fits: Fits, overlay: bool = True, row: DeltaGenerator | None = None
) -> Profiles:
    """Profile A, in `row` if one is given, and B if the user overlays it."""
    covariates = profile_covariates(work.project, fits.values())
    overlay = overlay and bool(covariates)
    two = overlay and work.project.settings.two_profiles
    with row or control_row():
        profiles = {"A": profile_controls(work, "A", covariates, "A: " if two else "")}
        if two:
            apart = overlaid_profiles(work.project, covariates)["B"]
            profiles["B"] = profile_controls(work, "B", covariates, "B: ", apart)
        if asks_study_time(work.project, fits.values()) and (entry := _entry(work)) is not None:
            profiles = {who: own | {ENTRY_TIME: entry} for who, own in profiles.items()}
        if overlay:
            switch = partial(work.set_setting, Settings.two_profiles)
            bound(st.toggle, "Overlay two groups", two, switch, "two_profiles", help=_PROFILE_HELP)
    outside = {
        sentence: None
        for fit in fits.values()
        for profile in profiles.values()
        for sentence in outside_the_data(fit, fit.columns(profile))
    }
    show_warnings(list(outside), "outside_the_data")
    return by_difference(covariates, profiles)


def _entry(work: Workspace) -> float | None:
    return bound(
        partial(st.number_input, value=None, min_value=0.0, step=1.0, format="%g"),
        plain(titled("Entered at", work.stays.time_unit)),
        work.project.settings.entered_at,
        partial(work.set_setting, Settings.entered_at),
        Settings.entered_at.key,
        placeholder="As usual",
        width=160,
        help="The time since the study's start at which the state was entered. Left empty, it is "
        "each state's median.",
    )


def shown_approaches(work: Workspace) -> list[str]:
    alone = work.project.settings.approach_shown
    return [approach for approach in APPROACHES if approach == alone] or list(APPROACHES)


def ordered_pairs(work: Workspace) -> list[Pair]:
    return work.project.state_styles(work.stays).sorted_pairs(work.graph.transitions)


def shown_pairs(work: Workspace, most: int = _MOST_PANELS) -> tuple[Pair, ...]:
    """Beyond `most` transitions, one origin state is shown at a time, so that each is readable."""
    pairs = list(filter(work.stays.may_show, ordered_pairs(work)))
    if len(pairs) <= most:
        return tuple(pairs)
    origins = list(dict.fromkeys(origin for origin, _ in pairs))
    state = choice(st.selectbox, "Transitions out of", Settings.shown_state, origins, width=200)
    return tuple(pair for pair in pairs if pair[0] == state)


def time_axis(work: Workspace, pairs: tuple[Pair, ...]) -> tuple[dict[Pair, Floats], str]:
    """Each transition's times, and the kind of axis."""
    window = choice(
        st.selectbox,
        "Time axis",
        Settings.window,
        list(WINDOWS),
        format_func=WINDOWS.get,
        width=220,
    )
    key = ("grids", pairs, window)
    return work.remember(key, lambda: time_grids(work.stays, pairs, window)), window
