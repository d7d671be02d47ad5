"""The one question after an upload, the suggested models, and why they are as they are."""

import streamlit as st

from pages.ui.progress import in_background
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import action, bound
from pages.ui.workspace import Workspace
from smp_core.errors import listing
from smp_core.model import APPROACHES, Model
from smp_core.project import first_model
from smp_core.project.settings import Settings, UserQuestion
from smp_core.selection.suggestion import Suggested, Suggestion, suggest
from smp_core.tables.formats import TRANSITION, table
from smp_core.tables.labels import law_title

QUESTION = "Which covariates matter to you?"
_MOST_PILLS = 12
_MADE = "suggestions"  # in the drafts: all that were made for these data


def suggestion_is_due(work: Workspace) -> bool:
    return work.project.settings.suggestion_due


def covariates_that_matter(work: Workspace) -> list[str]:
    return first_model.covariates_that_matter(work.project, offered_to_user(work))


def offered_to_user(work: Workspace) -> list[str]:
    return work.remember("offered_covariates", lambda: first_model.offered_covariates(work.stays))


def render_question(work: Workspace) -> None:
    offered = offered_to_user(work)
    if not len(work.stays.covariates.columns):
        st.caption("These data have no covariates.")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{QUESTION}**", width="content")
        few = len(offered) <= _MOST_PILLS
        bound(
            st.pills if few else st.multiselect,
            QUESTION,
            covariates_that_matter(work),
            lambda names: work.set_setting(UserQuestion.adjust_for, list(names)),
            key=UserQuestion.adjust_for.key,
            options=offered,
            format_func=(lambda name: plain(work.stays.label(name))) if few else work.stays.label,
            label_visibility="collapsed",
            **({"selection_mode": "multi"} if few else {"placeholder": "None"}),
        )
    chosen = listing(map(work.stays.label, covariates_that_matter(work))) or "no covariates"
    caption = f"The suggested models will use {chosen}."
    if others := [work.stays.label(str(z)) for z in work.stays.covariates if z not in offered]:
        caption += (
            f" Not offered: {listing(others)} (missing values, one value, too many levels, or "
            "telling the outcome or the time of entry). See Data report on the Data page."
        )
    st.caption(plain(caption))


def render_first_models(work: Workspace) -> None:
    """Stands in for a page until the suggested models are made, or declined."""
    names = tuple(covariates_that_matter(work))
    age = work.project.model(work.project.chosen["intensity"]).age_covariate

    drawn = work.graph.transitions

    def compute() -> Suggestion:
        return suggest(work.stays, names, age_covariate=age, transitions=drawn, cache=work.blocks)

    st.title("Finding models that follow your data")
    with st.container(border=True):
        render_question(work)
    found = in_background(
        work, "suggestion", (names, age, drawn), compute, "Starting", patience=0.5
    )
    if found is None:
        _weibull_button(work, "Do not wait: Weibull everywhere")
        return
    work.drafts[_MADE] = [*work.drafts.get(_MADE, [])[-5:], found]
    if any(work.project.model(name).shared for name in work.project.chosen.values()):
        work.notices.append("The suggested models share no effects. Your own, which does, is kept.")
    work.edit(lambda project: first_model.with_suggestion(project, found))
    st.rerun()


def render_starting_points(work: Workspace) -> None:
    with st.popover("Suggest models", icon=":material/auto_awesome:", key="suggest"):
        render_question(work)
        st.caption(
            "Each transition gets the distribution that its data suit. Your models are kept."
        )
        suggest_button(work, "Suggest")
    _weibull_button(work, "Weibull everywhere")


def suggest_button(work: Workspace, label: str, disabled: bool = False) -> bool:
    ask = work.set_setting, Settings.suggestion_due, True
    return action(label, *ask, key="suggest_now", type="primary", disabled=disabled)


def _weibull_button(work: Workspace, label: str) -> None:
    def adopt() -> None:
        due = suggestion_is_due(work)
        names = covariates_that_matter(work) if due else first_model.covariates_in_use(work.project)
        work.edit(lambda project: first_model.with_weibull_everywhere(project, work.stays, names))

    help_ = "The simplest common choice, with the covariates on every transition."
    action(label, adopt, key="weibull_everywhere", help=help_)


def _suggested(work: Workspace, model: Model) -> tuple[Suggested, Suggestion] | None:
    for suggestion in reversed(work.drafts.get(_MADE, [])):
        made = suggestion.by_approach[model.approach]
        same_chains = set(made.model.chain_covariates) == set(model.chain_covariates)
        if (
            set(made.model.transitions) == set(model.transitions)
            and same_chains
            and not model.shared
        ):
            return made, suggestion
    return None


def render_reasons(work: Workspace, model: Model) -> None:
    """For a suggested model that has not been edited since."""
    if not (found := _suggested(work, model)):
        return
    made, suggestion = found
    st.caption(plain(" ".join(made.summary)))
    with st.expander(
        f"Why this {APPROACHES[model.approach]} model?", key=f"why_{model.approach}", type="compact"
    ):
        rows = [
            {TRANSITION: transition.label, "Chosen": law_title(transition), "Why": reason}
            for transition, reason in zip(made.model.transitions, made.reasons, strict=True)
        ]
        show_table(table(rows))
        st.caption(plain(" ".join(suggestion.notes)))
