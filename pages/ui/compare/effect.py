"""Does it help, and through which transition?"""

from functools import partial

import streamlit as st

from pages.ui.cautions import show_warnings
from pages.ui.chart import show_chart
from pages.ui.compare.controls import Fits
from pages.ui.fits import approach_heading
from pages.ui.model.editing import save
from pages.ui.progress import in_background
from pages.ui.tables import show_table
from pages.ui.text import plain
from pages.ui.widgets import Widget, action, bound, control_row
from pages.ui.workspace import Workspace
from smp_core.assessment.effect.answer import EffectAnswer
from smp_core.assessment.revising.events_per_parameter import with_covariate
from smp_core.charts.contrast import difference_chart, parts_chart
from smp_core.errors import DataError, ModelError
from smp_core.model import APPROACHES
from smp_core.process.wording import Spoken
from smp_core.project.analysis import Analysis
from smp_core.project.effect_question import SIDES, EffectQuestion
from smp_core.project.setting import Key
from smp_core.project.settings import UserQuestion
from smp_core.tables import effect as tables
from smp_core.tables.profiles import decimals, duration
from smp_core.text.numerals import titled

_WIDTH = 150


def render(work: Workspace, fits: Fits) -> None:
    analysis = Analysis(work.project, work.stays, work.fit, work.remember)
    question = EffectQuestion(analysis, dict(fits))
    if not question.covariates:
        st.info("These data have no covariate that varies, so there are no groups to compare.")
        return
    lead = st.container(gap="xsmall")
    _controls(work, question)
    label, having = question.contrast.label, question.having(question.name)
    lacking = [approach for approach in fits if approach not in having]
    if not having:
        with lead:
            st.markdown(plain(f"{label} is not in the models shown, so they say nothing about it."))
            _offer(work, question, lacking)
        return
    with lead:
        answer = in_background(
            work, "effect", question.key, question.answer, f"Working out the effect of {label}"
        )
    if answer is None:
        return
    answer = question.as_quoted(answer)
    if quoted := answer.quoted:
        lead.markdown(
            f"**{plain(tables.lead_sentence(quoted, question.state))}** "
            + plain(tables.further_sentences(answer, quoted, question.state))
        )
    cautions = list(tables.cautions(answer, question.state))
    cautions += [f"The {APPROACHES[a]} model does not have {label}." for a in lacking]
    show_warnings(cautions, "effect_cautions")
    _offer(work, question, [*lacking, *answer.with_room])
    _results(question, answer)


def _results(question: EffectQuestion, answer: EffectAnswer) -> None:
    state, styles = question.state, question.analysis.state_styles
    tests = tables.joint_test_table(answer), f"Does {answer.contrast.label} act on any transition?"
    if not (quoted := answer.quoted):
        show_table(*tests)
        return
    chart = difference_chart(answer, quoted, state)
    show_chart(chart, "effect_difference", "The standardised difference over time")
    st.caption(tables.STANDARDISED)
    st.subheader("Through which transition?")
    chart = parts_chart(answer, state, styles)
    show_chart(chart, "effect_parts", "Each transition's ratio and its part of the difference")
    st.caption(tables.SHAPLEY)
    show_table(*tests)
    when = duration(answer.horizon, question.analysis.unit)
    show_table(
        tables.difference_table(answer, styles), f"The difference in each state after {when}"
    )
    for approach, effect in answer.effects.items():
        approach_heading(approach)
        show_table(tables.part_table(effect, state, styles))
        st.caption(tables.part_note(effect, state))


def _controls(work: Workspace, question: EffectQuestion) -> None:
    def kept(widget: Widget, label: str, value: object, key: Key, **options: object) -> None:
        bound(widget, label, value, partial(work.set_setting, key), str(key), **options)

    labels = {name: Spoken.of(z).label for name, z in question.covariates.items()}
    with control_row():
        names = {"options": list(labels), "format_func": labels.get, "width": 240}
        kept(st.selectbox, "Covariate", question.name, UserQuestion.compare, **names)
        _value_control(work, question, "With", "other")
        _value_control(work, question, "Rather than", "reference")
        kept(
            st.selectbox,
            "Outcome",
            question.state,
            UserQuestion.effect_outcome,
            options=question.states,
            width=200,
        )
        after = plain(titled("After", question.analysis.unit))
        times = {"min_value": 0.0, "step": 1.0, "format": "%g", "width": _WIDTH}
        kept(st.number_input, after, question.horizon, UserQuestion.effect_horizon, **times)


def _value_control(work: Workspace, question: EffectQuestion, label: str, side: str) -> None:
    contrast = question.contrast
    covariate, code = contrast.covariate, getattr(contrast, side)
    spoken, key = Spoken.of(covariate), SIDES[side].of(contrast.name).key

    def choose(new: float) -> None:
        """Taking the other side's value swaps the two."""
        for own, setting in SIDES.items():
            held = getattr(contrast, own)
            value = new if own == side else code if held == new else held
            work.set_setting(setting.of(contrast.name), covariate.shown(value))

    if covariate.levels or covariate.is_binary:
        values = range(len(covariate.levels)) or (covariate.low, covariate.high)
        options = list(dict.fromkeys([*map(float, values), code]))
        bound(
            st.selectbox,
            label,
            code,
            choose,
            key,
            options=options,
            format_func=contrast.text,
            width=_WIDTH,
        )
        return
    bound(
        st.number_input,
        label,
        spoken.number(code),
        lambda number: choose(code if number is None else spoken.coded(number)),
        key,
        step=10.0 ** -decimals(covariate),
        format="%g",
        width=_WIDTH,
        help="By default, the upper quartile is set against the lower.",
    )


def _offer(work: Workspace, question: EffectQuestion, approaches: list[str]) -> None:
    if approaches:
        action(
            plain(f"Put {question.contrast.label} on all transitions"),
            _add,
            work,
            question.name,
            approaches,
            key="effect_add",
            type="primary",
            help="On each transition that has the events for it, and under Approach I also on "
            "where stays end.",
        )


def _add(work: Workspace, name: str, approaches: list[str]) -> None:
    """One approach's refusal does not hold back the other."""
    refusals = []
    for approach in approaches:
        model = work.project.model(work.project.chosen[approach])
        try:
            larger = with_covariate(work.stays, model, name)
            if larger == model:
                raise ModelError(f"No transition has enough events at each value of {name!r}.")
            save(work, larger)
        except DataError as error:
            refusals.append(str(error))
    if refusals:
        raise ModelError("\n".join(dict.fromkeys(refusals)))
