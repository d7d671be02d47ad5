"""Lesson 2: a generator, and its rates and embedded chain, each following the other."""

from typing import Any

import numpy as np
import streamlit as st

from pages.ui.chart import show_chart
from pages.ui.fits import approach_heading
from pages.ui.learn.parts import slider, takeaway
from smp_core.charts.lessons import occupancy_chart
from smp_core.common.arrays import Floats
from smp_core.lessons.markov import generator_of, intensities_of, occupancy, rates_and_chain

_STATES = "ABC"
_START = {"AB": 0.6, "AC": 0.2, "BA": 0.5, "BC": 1.0, "CA": 0.3, "CB": 0.1}
_MOST = 3.0


def render() -> None:
    sojourn, intensity, stage = st.columns([1, 1, 0.85])
    by_sojourn, by_intensity = (
        side.container(border=True, gap="xxsmall") for side in (sojourn, intensity)
    )
    intensities = np.zeros((3, 3))
    with by_intensity:
        approach_heading("intensity", idea=False)
        for i, state in enumerate(_STATES):
            for column, to in zip(st.columns(2), _exits(state), strict=True):
                with column:
                    q = slider(
                        f"q, {state} → {to}", f"q_{state}{to}", 0, _MOST, _START[state + to], 0.01
                    )
                    intensities[i, _STATES.index(to)] = q
    generator = generator_of(intensities)
    rates, chain = rates_and_chain(generator)
    with by_sojourn:
        approach_heading("sojourn", idea=False)
        for i, state in enumerate(_STATES):
            _sojourn_sliders(state, rates[i], chain[i, _STATES.index(_exits(state)[0])])
    by_sojourn.latex(rf"\small\lambda={_matrix(rates[:, None])}\quad P={_matrix(chain)}")
    by_intensity.latex(rf"\small Q={_matrix(generator)}")
    with stage:
        figure = occupancy_chart(*occupancy(generator, 6), _STATES)
        show_chart(figure, "lesson_2", "The probability of each state over time")
    takeaway(
        r"q_{ij}=\lambda_i P_{ij},\quad \lambda_i=\sum_{k\ne i}q_{ik}",
        r"Drag a slider on either side and the other side follows, because both describe one "
        r"process. The intensity $\tilde\alpha_{ij}$ is the constant $q_{ij}$, and the hazard "
        r"$\alpha_{ij}$ is $\lambda_i$ whatever the destination. So in a Markov chain, how long a "
        "stay lasts says nothing about where it ends.",
    )


def _exits(state: str) -> list[str]:
    return [other for other in _STATES if other != state]


def _sojourn_sliders(state: str, rate: float, first_share: float) -> None:
    """The link holds Q alone, so these are set from it on every run."""
    first, second = _exits(state)
    st.session_state[f"rate_{state}"] = float(rate)
    st.session_state[f"share_{state}"] = float(first_share) if rate else 0.5
    shared: dict[str, Any] = {"step": 0.01, "on_change": _follow, "args": (state,)}
    left, right = st.columns(2)
    left.slider(
        f"λ, rate of leaving {state}",
        0.0,
        2 * _MOST,
        key=f"rate_{state}",
        help=f"It stops where an intensity would pass {_MOST:g}.",
        **shared,
    )
    right.slider(
        f"P, {state} → {first}",
        0.0,
        1.0,
        key=f"share_{state}",
        disabled=not rate,
        help=f"The rest go to {second}.",
        **shared,
    )


def _follow(state: str) -> None:
    rate, share = (st.session_state[f"{name}_{state}"] for name in ("rate", "share"))
    row = intensities_of(rate, np.array([share, 1 - share]), _MOST)
    for to, q in zip(_exits(state), row, strict=True):
        st.session_state[f"q_{state}{to}"] = round(float(q), 6)


def _matrix(values: Floats) -> str:
    rows = r"\\".join("&".join(f"{value:z.2f}" for value in row) for row in values)
    return rf"\begin{{pmatrix*}}[r]{rows}\end{{pmatrix*}}"
