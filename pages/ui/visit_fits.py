"""What stands beside a fit to visits: the Markov model, and whatever is left undetermined."""

from collections.abc import Mapping

import streamlit as st

from pages.ui.progress import in_background
from pages.ui.text import plain
from pages.ui.verdict import adopt_revised
from pages.ui.widgets import action
from pages.ui.workspace import Workspace
from smp_core.assessment.visits.choosing import Chooser
from smp_core.fitting import Fit, VisitsFit
from smp_core.graph import Graph
from smp_core.model import Model
from smp_core.tables.visits import MARKOV_QUESTION, markov_answer

_MOST_REMEDIES = 3


def render_markov_answer(work: Workspace, fits: Mapping[str, Fit]) -> None:
    """By Approach II's model where there is one. The Markov model itself is tried with shapes."""
    wider = fits.get("intensity") or next(iter(fits.values()), None)
    if not isinstance(wider, VisitsFit):
        return
    chooser, model = Chooser(wider.data, work.blocks), wider.model

    def with_shapes() -> tuple[str, str]:
        return markov_answer(chooser.settled(chooser.with_shapes(model)), chooser.given_up)

    said: tuple[str, str] | None = markov_answer(wider)
    if wider.markov_test is None:
        doing = "Testing the Markov model"
        said = in_background(work, "markov_test", model, with_shapes, doing, patience=0.3)
    if said:
        answer, evidence = said
        with st.container(key="markov_answer"):
            st.markdown(f"**{MARKOV_QUESTION} {answer}** {plain(evidence)}")


def render_simpler_models(work: Workspace, fit: Fit) -> None:
    if not isinstance(fit, VisitsFit):
        return
    flags = {flag.remedy: flag for flag in fit.flags if flag.remedy}
    for place, (remedy, flag) in enumerate(list(flags.items())[:_MOST_REMEDIES]):
        sentence = flag.sentence.removesuffix(f" {remedy.title}.")
        st.warning(plain(sentence), icon=":material/warning:")
        key = f"simpler_{fit.model.approach}_{place}"
        action(plain(remedy.title), _adopt, work, remedy.model, key=key)


def render_fit_notes(fit: Fit) -> None:
    if fit.notes:
        st.caption(plain(" ".join(fit.notes)))


def _adopt(work: Workspace, model: Model) -> None:
    kept = {transition.pair for transition in model.transitions}
    if removed := [pair for pair in work.graph.transitions if pair not in kept]:
        work.edit_graph(Graph.without_transitions, removed)
    else:
        adopt_revised(work, model)
