"""Lesson 7: the paper's tables and figures, computed live."""

from functools import cache, partial

import streamlit as st

from pages.ui.chart import show_chart
from pages.ui.learn.parts import LINKED, cite_paper, one_of, slider, takeaway
from pages.ui.streamlit_private import DeltaGenerator
from pages.ui.tables import show_table
from pages.ui.widgets import action, upload
from pages.ui.workspace import workspace
from smp_core.charts.curves import cumulative_chart, hazard_chart
from smp_core.data import Stays, load
from smp_core.errors import DataError
from smp_core.examples import Example, load_example, recognise_example
from smp_core.execution.cache import ResultCache
from smp_core.fitting import Fit, fit
from smp_core.lessons import paper
from smp_core.model import Model

_FITS = ResultCache()  # shared by all visitors: it only ever holds the two public data sets
_ASTHMA = "lesson_asthma"
_VIEWS = ("Heart: AIC", "Heart: coefficients", "Heart: figures", "Asthma")
_CHART_HEIGHT = 500  # what a projector has room for
_AIC = r"\mathrm{AIC}=2k-2\log L"


@cache
def heart() -> tuple[Example, Stays]:
    example = load_example("heart")
    return example, load(example.content, example.mapping)


def paper_fit(stays: Stays, model: Model) -> Fit:
    return fit(stays, model, cache=_FITS)


def render() -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        view = st.segmented_control(
            "Result",
            _VIEWS,
            default=_VIEWS[0],
            required=True,
            key="result",
            label_visibility="collapsed",
            **LINKED,
        )
        if view == "Asthma":
            as_published = st.toggle("Stop at the paper's local optima", key="local", **LINKED)
        else:
            as_published = st.toggle(
                "Apply the row error",
                key="row_error",
                help="For Approach I only: leave out the stays censored after a transplant, and "
                "put copies of those censored on the waiting list in their place.",
                **LINKED,
            )
    draw = dict(zip(_VIEWS, (_aics, _coefficients, _figures, _asthma), strict=True))
    stage, side = st.columns([2.7, 1], gap="medium")
    with stage, st.container(key="paper_results"), st.spinner("Fitting the paper's models…"):
        draw[view or _VIEWS[0]](as_published, side.container(gap="xsmall"))
    cite_paper()


def _notice(side: DeltaGenerator, formula: str, text: str) -> None:
    with side:
        takeaway(formula, text, wide=False)


@cache
def _miscounted() -> Stays:
    return paper.with_row_error(heart()[1])


def _heart_fit(name: str, row_error: bool) -> Fit:
    example, stays = heart()
    model = example.models[name]
    return paper_fit(_miscounted() if row_error and model.approach == "sojourn" else stays, model)


def _aics(row_error: bool, side: DeltaGenerator) -> None:
    published = heart()[0].published_aic
    fits = {name: _heart_fit(name, row_error) for name in published}
    show_table(paper.aic_table(fits, published))
    if row_error:
        side.caption(
            "With the error, the two approaches use different stays and their AICs do not compare. "
            "The paper itself reports that its exponentiated Weibull fit had trouble converging."
        )
    _notice(
        side,
        _AIC,
        "Every Approach II figure is reproduced, and none for Approach I until you apply the row "
        "error. The published Approach I fits lost the stays censored after a transplant, and "
        "fewer stays gave a lower AIC. On the same rows, the paper's chosen "
        "Approach I model leads by about 3 rather than 61.",
    )


def _coefficients(row_error: bool, side: DeltaGenerator) -> None:
    example, _ = heart()
    names = list(paper.PUBLISHED_HEART)
    first = names.index(example.chosen["sojourn"])
    name = side.selectbox("Model", names, first, key="paper_model", **LINKED)
    fitted = _heart_fit(name, row_error)
    show_table(paper.heart_table(name, fitted))
    show_table(paper.aic_table({name: fitted}, example.published_aic))
    st.caption(
        "The paper tabulates Approach I's coefficients only. The published ones have two digits, "
        "as printed by the authors' R vignette."
    )
    _notice(
        side,
        r"\text{ratio}=e^{\beta}",
        "Switch the row error on and watch Transplanted → Dead. Its survivors have gone, so nearly "
        "everyone who had a transplant is seen to die, and the effects change. Nothing out of "
        "Waiting changes, because Approach I's likelihood splits by the state that is left.",
    )


def _figures(row_error: bool, side: DeltaGenerator) -> None:
    example, stays = heart()
    with side:
        figures = {"Exponential stays": "rates", "The paper's chosen models": "cumulative"}
        shown = one_of("Figure", "l7_figure", figures)
        end = slider("Days shown", "l7_days", 50, 1000, 350, 50)
    if shown == "rates":
        plain = _heart_fit("I: Exponential, no covariates", row_error)
        st.markdown("**Exponential stays with no covariates**")
        curves = paper.rate_curves(plain, end, ["hazard", "intensity"], {"": None})
        figure = hazard_chart([plain], curves, bands=False)
        show_chart(figure, "lesson_7", "Constant hazards and changing intensities out of Waiting")
    else:
        fits = [_heart_fit(name, row_error) for name in example.chosen.values()]
        st.markdown("**The paper's chosen model under each approach, at covariates zero**")
        curves = paper.baseline_curves(fits, end, partial(paper_fit, stays))
        # The numbers at risk come from the first fit, which must have the true rows.
        figure = cumulative_chart(fits[::-1], curves, bands=False)
        show_chart(figure, "lesson_7_cumulative", "Cumulative intensities against Breslow's steps")
    _notice(
        side,
        r"\tilde A_{ij}(t)=\int_0^t\tilde\alpha_{ij}(u)\,du",
        "The first figure is lesson 3 on real data. In the second, Breslow's steps assume no "
        "distribution, use the Approach II model's covariates, and always use the true rows. Apply "
        "the row error, and only Approach I's curve for death after a transplant changes.",
    )


def _asthma(local: bool, side: DeltaGenerator) -> None:
    if (loaded := _asthma_data()) is None:
        st.info("The asthma data cannot ship with this program. Download it, or upload asthma.rda.")
        action("Download the asthma data from GitHub", _keep_asthma, None, key="fetch_asthma")
        upload("asthma.rda, from the R package SemiMarkov", "asthma_file", _take_asthma)
        return
    example, stays = loaded
    fits = {name: paper_fit(stays, model) for name, model in example.models.items()}
    if local:
        name = example.chosen["sojourn"]
        fits[name] = paper_fit(
            stays, paper.at_second_optima(example.models[name], stays.states[:2])
        )
    chosen = [fits[name] for name in example.chosen.values()]
    with side:
        shown = one_of("Show", "l7_asthma", {"Tables": "tables", "Intensities": "curves"})
    if shown == "tables":
        show_table(paper.aic_table(fits, example.published_aic))
        show_table(paper.bmi_table(chosen), "The effect of a BMI of 25 or more, with BMI on two")
    with side:
        end = slider("Years shown", "l7_years", 0.5, 5, 3, 0.5, disabled=shown == "tables")
    if shown == "curves":
        groups = {"BMI under 25": {"BMI": 0}, "BMI 25 or more": {"BMI": 1}}
        curves = [c for one in chosen for c in paper.rate_curves(one, end, ["intensity"], groups)]
        figure = hazard_chart(chosen, curves, bands=False)
        figure["layout"]["height"] = _CHART_HEIGHT
        show_chart(figure, "lesson_7_asthma", "Each asthma intensity by approach and BMI")
    _notice(
        side,
        _AIC,
        "The published Approach I fit with BMI on two transitions is the second-best optimum in "
        "two states, and the switch adopts those. At the best optimum, the effect on Optimal → "
        "Unacceptable changes sign and is no longer significant. The published −0.5 under "
        "Approach II is a slip of sign.",
    )


def _asthma_data() -> tuple[Example, Stays] | None:
    work = workspace()
    if _ASTHMA not in work.drafts and work.project.example == "asthma":
        _keep_asthma(work.project.content)
    return work.drafts.get(_ASTHMA)


def _keep_asthma(content: bytes | None) -> None:
    example = load_example("asthma", content)
    workspace().drafts[_ASTHMA] = example, load(example.content, example.mapping)


def _take_asthma(file_name: str, content: bytes) -> None:
    if recognise_example(content) != "asthma":
        raise DataError(
            f"{file_name} is not the paper's asthma data. Upload data/asthma.rda from the R "
            "package SemiMarkov, unchanged."
        )
    _keep_asthma(content)
