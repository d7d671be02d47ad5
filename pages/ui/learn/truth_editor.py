"""The controls of Simulate: the graph, each transition's law, the subjects and their follow-up."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pages.ui.graph_editor import graph_editor, select_transition
from pages.ui.learn.truth import Bench
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import action, bound, control_row
from smp_core.families import FAMILY_TITLES
from smp_core.model import Pair, arrow
from smp_core.model.transition import TIMESCALES
from smp_core.process.covariates import HISTORY
from smp_core.study.editable_truth import WRITABLE_FAMILIES, EditableTruth
from smp_core.study.population import DISTRIBUTIONS
from smp_core.study.tables import shown_truth

_GRAPH = "truth_graph"
_STORIES = {"sojourn": "I: choose, then wait", "intensity": "II: let clocks race"}
_EFFECTS = {"ph": "Multiply the hazard", "aft": "Multiply the time"}
_KINDS = {"binary": "Yes or no (1 or 0)", "normal": "Normal", "uniform": "Uniform"}
_SETTINGS = {"p": "Share with 1", "mean": "Mean", "sd": "SD", "low": "Lowest", "high": "Highest"}
_NUMBER: dict[str, Any] = {"format": "%.4g", "width": 128}
_STEPS = {"scale": 1.0, "rate": 0.01}
_AS_IN_DATA = "As in the data"
MOST_SUBJECTS = 200_000


def render_laws(bench: Bench) -> None:
    draft = bench.draft
    if draft.fit:
        st.caption("This model has parts that cannot be edited here, so it is simulated as fitted.")
        show_table(shown_truth(draft.scenario.truth))
        return
    canvas, settings = st.container(key="pair_truth").columns([1, 1.05], gap="medium")
    with canvas:
        clicked = graph_editor(bench.graph, None, _GRAPH, bench.set_graph)
    if not draft.transitions:
        return
    pairs = list(draft.transitions)
    pair = next(found for found in (clicked, bench.selected, pairs[0]) if found in pairs)
    bench.selected = pair
    with settings:
        bench.control(
            st.segmented_control,
            "True approach",
            draft.approach,
            "approach",
            lambda draft, approach: replace(draft, approach=approach),
            options=list(_STORIES),
            format_func=_STORIES.get,
            required=True,
        )
        bound(
            st.selectbox,
            "Transition to edit",
            pair,
            partial(select_transition, _GRAPH),
            "truth_transition",
            options=pairs,
            format_func=lambda pair: arrow(*pair),
        )
        if draft.approach == "intensity":
            _timescale(bench, pair)
        _law(bench, pair)
        _effects(bench, pair)


def _timescale(bench: Bench, pair: Pair) -> None:
    draft = bench.draft
    titles: dict[tuple[str, str | None], str] = {
        (name, None): TIMESCALES[name].capitalize() for name in ("stay", "study")
    }
    titles |= {("age", z): f"Age, from {draft.labels.get(z, z)}" for z in draft.possible_ages}
    timescale = draft.transitions[pair].get("timescale", "stay")
    chosen = timescale, draft.age_covariate if timescale == "age" else None
    bench.control(
        st.selectbox,
        "Timescale",
        chosen if chosen in titles else None,
        f"timescale_{pair}",
        EditableTruth.with_timescale,
        pair,
        options=list(titles),
        format_func=titles.get,
        help="The clock that the distribution is read on. Age needs a covariate in years, and "
        "counts from birth, so its scale must be of the order of a lifetime.",
    )


def _law(bench: Bench, pair: Pair) -> None:
    draft, transition = bench.draft, bench.draft.transitions[pair]
    with st.container(horizontal=True):
        bench.control(
            st.selectbox,
            "Distribution",
            transition["family"],
            f"family_{pair}",
            EditableTruth.with_family,
            pair,
            options=list(dict.fromkeys([*WRITABLE_FAMILIES, transition["family"]])),
            format_func=FAMILY_TITLES.get,
            width=170,
        )
        for name, value in transition["parameters"].items():
            unit = f" ({plain(draft.time_unit)})" if name == "scale" else ""
            change = EditableTruth.with_value, pair, "parameters", name
            key, step = f"{name}_{pair}", _STEPS.get(name, 0.1)
            label = name[0].upper() + name[1:] + unit
            bench.control(st.number_input, label, float(value), key, *change, step=step, **_NUMBER)
        if draft.approach == "sojourn" and sum(i == pair[0] for i, _ in draft.transitions) > 1:
            label, hint = "Probability p", "The state's other exits share the rest."
            options = _NUMBER | {"step": 0.05, "help": hint}
            bench.control(
                st.number_input,
                label,
                transition["p"],
                f"p_{pair}",
                EditableTruth.with_p,
                pair,
                **options,
            )


def _effects(bench: Bench, pair: Pair) -> None:
    draft, transition = bench.draft, bench.draft.transitions[pair]
    bench.control(
        st.multiselect,
        "Covariates that act on it",
        list(transition["covariates"]),
        f"covariates_{pair}",
        EditableTruth.with_covariates_on,
        pair,
        options=list(dict.fromkeys([*draft.design["covariates"], *transition["covariates"]])),
        format_func=lambda name: HISTORY.get(name) or draft.labels.get(name, name),
        placeholder="None",
    )
    if not transition["coefficients"]:
        return
    with st.container(horizontal=True):
        bench.control(
            st.selectbox,
            "Effects",
            transition["effect"],
            f"effect_{pair}",
            lambda draft, effect: draft.with_transition(pair, effect=effect),
            options=list(_EFFECTS),
            format_func=_EFFECTS.get,
            help="Each unit of a covariate multiplies it by exp(effect).",
            width=170,
        )
        for term, value in transition["coefficients"].items():
            change = EditableTruth.with_value, pair, "coefficients", term
            label, key = f"Effect of {plain(term)}", f"beta_{term}_{pair}"
            bench.control(st.number_input, label, float(value), key, *change, step=0.1, **_NUMBER)


def render_design(bench: Bench) -> None:
    draft = bench.draft
    unit, (low, high) = plain(draft.time_unit), draft.design["follow_up"]
    with st.container(horizontal=True):
        size = {"min_value": 10, "max_value": MOST_SUBJECTS, "step": 100, "width": 150}
        keep = partial(setattr, bench)
        bound(
            st.number_input,
            "Subjects",
            bench.subjects,
            partial(keep, "subjects"),
            "truth_n",
            **size,
        )
        if (start := draft.design.get("start")) and draft.origins:
            _start(bench, start)
        watched: dict[str, Any] = {"format": "%.6g", "step": 1.0, "width": 200}
        watched["help"] = "Each subject is watched for a time between the shortest and the longest."
        for end, value, key, change in (
            ("Shortest", low, "low", lambda d, time: d.with_design("follow_up", [time, high])),
            ("Longest", high, "high", lambda d, t: d.with_design("follow_up", [min(low, t), t])),
        ):
            label = f"{end} follow-up ({unit})"
            bench.control(st.number_input, label, float(value), key, change, **watched)
        bench.control(
            st.number_input,
            "Drop-out rate",
            float(draft.design["dropout_rate"]),
            "dropout",
            EditableTruth.with_design,
            "dropout_rate",
            min_value=0.0,
            step=0.005,
            help=f"Random losses to follow-up, per subject and unit of time ({unit}).",
            **_NUMBER,
        )
        seed = {"min_value": 0, "width": 130, "help": "The same seed gives the same data."}
        bound(st.number_input, "Seed", bench.seed, partial(keep, "seed"), "truth_seed", **seed)
    _visits(bench)
    _covariates(bench)


def _visits(bench: Bench) -> None:
    schedule, change = bench.draft.design.get("visits"), EditableTruth.with_visits
    with control_row():
        bench.control(
            st.toggle,
            "States are seen only at visits",
            bool(schedule),
            "visits",
            EditableTruth.seen_at_visits,
            help="Entry to a final state, such as death, is still timed exactly.",
        )
        if not schedule:
            return
        for key, label, most in (
            ("every", f"Time between visits ({plain(bench.draft.time_unit)})", None),
            ("jitter", "Early or late, as a share of that", 0.5),
            ("missed", "Chance of missing a visit", 1.0),
        ):
            limits = {"min_value": 0.0, "max_value": most, "step": 0.1, "format": "%g"}
            value = float(schedule[key])
            bench.control(st.number_input, label, value, key, change, key, width=230, **limits)


def _start(bench: Bench, start: str | dict[str, float]) -> None:
    mixed = not isinstance(start, str) and len(start) > 1
    shown = start if isinstance(start, str) else _AS_IN_DATA if mixed else next(iter(start))
    options = [_AS_IN_DATA, *bench.draft.origins] if mixed else bench.draft.origins
    change = EditableTruth.with_design, "start"
    bench.control(st.selectbox, "Start in", shown, "start", *change, options=options, width=170)


def _covariates(bench: Bench) -> None:
    if (distributions := bench.draft.distributions) is None:
        st.caption("Covariates are drawn from the real subjects, so the file holds their values.")
        return
    title = f"Covariates: {plain(', '.join(distributions)) or 'none'}"
    with st.expander(title, key="truth_covariates"):
        for name, given in distributions.items():
            kind = given["distribution"]
            with control_row():
                st.markdown(f"**{plain(name)}**  \n{_KINDS[kind]}", width=200)
                for setting in DISTRIBUTIONS[kind]:
                    label, value = f"{_SETTINGS[setting]}, {plain(name)}", float(given[setting])
                    change, key = (_with_setting, name, setting), f"z_{name}_{setting}"
                    options: dict[str, Any] = _NUMBER | {"step": 0.1, "width": 190}
                    bench.control(st.number_input, label, value, key, *change, **options)
                remove = bench.edit, EditableTruth.without_covariate, name
                action(f"Remove {plain(name)}", *remove, key=f"truth_remove_{name}")
        with control_row():
            st.text_input("Name of a new covariate", key="truth_new_name", width=200)
            kinds = list(_KINDS)
            st.selectbox(
                "Its kind", kinds, format_func=_KINDS.__getitem__, key="truth_new_kind", width=190
            )
            action("Add the covariate", _add_covariate, bench, key="truth_add")


def _with_setting(draft: EditableTruth, name: str, setting: str, value: float) -> EditableTruth:
    return draft.with_distribution(name, {**draft.design["covariates"][name], setting: value})


def _add_covariate(bench: Bench) -> None:
    state = st.session_state
    bench.edit(EditableTruth.with_new_covariate, state["truth_new_name"], state["truth_new_kind"])
    state["truth_new_name"] = ""
