"""The distribution, effect and covariates of one transition, or of all."""

from dataclasses import replace

import streamlit as st

from pages.ui.model.editing import Editor
from pages.ui.model.options import render_options
from pages.ui.text import plain
from pages.ui.widgets import action
from pages.ui.workspace import Workspace
from smp_core.data.capabilities import Feature
from smp_core.errors import listing
from smp_core.families import FAMILIES, FAMILY_TITLES
from smp_core.model import EFFECTS, Pair, arrow
from smp_core.model.law_kinds import kind_of_law
from smp_core.process.covariates import HISTORY
from smp_core.tables.labels import EFFECT_TITLES

_DISTRIBUTION_HELP = (
    "The shape of the risk over time. Exponential: constant. Weibull, gamma and Gompertz: rising "
    "or falling. Log-normal and log-logistic: rising, then falling. The others can do all of these."
)
_MIXED = "Differs by transition"
_EFFECT_HELP = (
    "Proportional hazards: a covariate multiplies the risk at every moment. "
    "Accelerated time: it stretches or shrinks the time."
)


def render_choices(work: Workspace, approach: str, pair: Pair | None) -> None:
    editor = Editor(work, approach, pair)
    transition = editor.transition
    family, effect = editor.common("family"), editor.common("effect")
    # Cox is chosen under "More options", and listed here only once it is.
    families = list(dict.fromkeys([*FAMILIES, *filter(None, [family])]))
    st.markdown(
        f"Editing **only {plain(arrow(*pair))}**" if pair else "Editing **all transitions**"
    )
    left, right = st.columns(2)
    with left:
        editor.control(
            st.selectbox,
            "Distribution",
            family,
            lambda family: editor.edit(family=family),
            options=families,
            placeholder=_MIXED,
            format_func=FAMILY_TITLES.get,
            help=_DISTRIBUTION_HELP,
        )
    with right:
        editor.control(
            st.selectbox,
            "Effect",
            effect,
            lambda effect: editor.edit(effect=effect),
            options=EFFECTS,
            format_func=lambda effect: EFFECT_TITLES[effect].capitalize(),
            placeholder=_MIXED,
            disabled=not kind_of_law(family or "").supports(Feature.ACCELERATED_TIME),
            help=_EFFECT_HELP,
        )
    if family == "coxian":
        editor.control(
            st.segmented_control,
            "Phases",
            editor.common("phases"),
            lambda phases: editor.edit(phases=phases),
            options=(2, 3),
            required=True,
            help="Hidden stages of the stay. Compare → Coefficients shows their Markov chain.",
        )
    derived = [name for name in transition.variables if name in HISTORY]
    editor.control(
        st.multiselect,
        "Covariates",
        list(transition.variables),
        lambda names: editor.edit(covariates=tuple(names)),
        options=[*work.stays.covariates, *derived],
        format_func=editor.label,
        placeholder="None",
    )
    if pair is None:
        _render_partial_covariates(editor)
    elif len(editor.model.transitions) > 1:
        action(
            "Apply to all transitions",
            editor.edit_each,
            lambda other: replace(
                editor.transition, origin=other.origin, destination=other.destination
            ),
            key=f"{approach}_apply_to_all",
        )
    more = st.expander("More options", key=f"{approach}_more", on_change="rerun", type="compact")
    if more.open:
        with more:
            render_options(editor)


def _render_partial_covariates(editor: Editor) -> None:
    transitions = editor.transitions
    own = [name for name in editor.transition.variables if name not in HISTORY]
    counts = {name: sum(name in each.variables for each in transitions) for name in own}
    partial = [f"{editor.label(z)} on {n}" for z, n in counts.items() if n < len(transitions)]
    if not partial:
        return
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.caption(plain(f"Not on all {len(transitions)} transitions: {listing(partial)}."))
        action(
            "Put them on all",
            editor.edit_each,
            lambda each: each.edited(covariates=tuple(dict.fromkeys([*each.variables, *own]))),
            key=f"{editor.approach}_spread",
        )
