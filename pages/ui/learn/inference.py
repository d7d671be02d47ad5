"""Lessons 5 and 6: what a coefficient means, and why a fit can end in the wrong place."""

import numpy as np
import pandas as pd
import streamlit as st

from pages.ui.chart import show_chart
from pages.ui.learn.parts import controls_and_stage, one_of, slider, takeaway
from pages.ui.tables import show_table
from smp_core.charts.lessons import covariate_chart, profile_chart
from smp_core.lessons import optima
from smp_core.lessons.covariate import exposed_outcome, exposed_stay
from smp_core.lessons.two_exits import curves_until
from smp_core.tables.formats import Format, Header, table

_FOLLOW_UPS = np.arange(1, 12.1, 0.5)


def covariate_effects() -> None:
    controls, stage = controls_and_stage()
    with controls:
        places = {"The stay (β, Approach I)": "sojourn", "The risk (β̃, Approach II)": "intensity"}
        approach = one_of("On A → B, a covariate z acts on", "acts_on", places)
        beta = slider("The coefficient", "l5_beta", -1.5, 1.5, 0.7, 0.1)
        p = slider("p, the chance of B at z = 0", "l5_p", 0.05, 0.95, 0.5, 0.05)
        mean = slider("Mean stay at z = 0", "l5_mean", 1, 5, 2, 0.1)
        st.caption("At z = 0 both choices give the same process, with exponential stays.")
    effects = {"z = 0": 0.0, "z = 1": beta}
    with stage:
        curves = [curves_until(exposed_stay(approach, p, mean, b), 6) for b in effects.values()]
        show_chart(covariate_chart(*curves), "lesson_5", "How the covariate multiplies each rate")
        rows = [(z, *exposed_outcome(approach, p, mean, b)) for z, b in effects.items()]
        names = ["Subject", "Chance of B", "Mean stay before B", "Mean stay before C"]
        show_table(pd.DataFrame(rows, columns=names))
    takeaway(
        r"\begin{aligned}\text{I: }\alpha_{ij}(t\mid z)&=\alpha_{ij}(t)\,e^{\beta z}\\"
        r"\text{II: }\tilde\alpha_{ij}(t\mid z)&=\tilde\alpha_{ij}(t)\,e^{\tilde\beta z}"
        r"\end{aligned}",
        r"A positive $\beta$ hurries those who are bound for B and leaves their number alone, so "
        r"the risk of B is raised at first and lowered later. A positive $\tilde\beta$ raises that "
        "risk at all times, sends more subjects to B, and shortens the stays before C as well. "
        "The same number answers two different questions.",
    )


def several_optima() -> None:
    controls, stage = controls_and_stage()
    with controls:
        follow_up = slider("Follow-up", "l6_follow_up", 1, 12, 8, 0.5)
        stayers = slider("Share who outlast any follow-up", "l6_stayers", 0, 0.4, 0.2, 0.05)
        p = slider("Chance of B among the others", "l6_p", 0.2, 0.8, 0.5, 0.05)
        st.caption(
            f"{optima.SUBJECTS} simulated subjects, fitted with an exponential stay for each exit. "
            "Those who do leave wait 1 on average. Set the share to 0 and the model is right."
        )
    sample = optima.whole_stays(p, stayers)
    cohort = optima.followed(*sample, follow_up)
    found, window = cohort.optima(), cohort.window()
    with stage:
        history = optima.optima_by_follow_up(*sample, _FOLLOW_UPS)
        figure = profile_chart(window, cohort.profile(window), found, history, follow_up)
        show_chart(figure, "lesson_6", "The profile likelihood of p, and its optima by follow-up")
        rows = [
            {
                "Optimum": "Other" if rank else "Best",
                "p": p_hat,
                Header("Log-likelihood", Format.TWO_DECIMALS): height,
                Header(f"Given to B, of {cohort.censored} censored stays", Format.PERCENT): share,
            }
            for rank, (p_hat, share, height) in enumerate(found)
        ]
        show_table(table(rows))
    takeaway(
        r"\text{a censored stay adds }\log\sum_j p_{ij}\,S_{ij}(t)",
        "A censored stay does not show its destination, so the fit must share these stays out. "
        "As follow-up lengthens, the long stayers fit neither exit's distribution: one exit is "
        "stretched to take nearly all of them, and either choice is an optimum. That is why "
        "Approach I fits in this dashboard start once from each exit.",
    )
