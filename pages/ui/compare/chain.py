"""The Markov chain that a model of phase-type distributions equals."""

import json

import streamlit as st

from pages.ui.compare.controls import Fits, Profiles
from pages.ui.fits import approach_heading
from pages.ui.tables import show_table
from pages.ui.text import plain
from smp_core.errors import ModelError
from smp_core.fitting.equivalent_chain import markov_chain
from smp_core.tables.formats import table
from smp_core.tables.labels import one_unit


def has_phases(fits: Fits) -> bool:
    return any(t.has_phases for fit in fits.values() for t in fit.model.transitions)


def render(fits: Fits, profiles: Profiles) -> None:
    """At the first of the profiles."""
    st.caption(
        "A Coxian stay passes through hidden phases, each with constant rates. Taking the phases "
        "as states gives a Markov chain with exactly the model's predictions."
    )
    profile = next(iter(profiles.values()))
    for (approach, fit), column in zip(fits.items(), st.columns(2, gap="medium"), strict=False):
        with column:
            approach_heading(approach, idea=False)
            try:
                own = {z: value for z, value in profile.items() if z in fit.process.covariates}
                chain = markov_chain(fit, own)
            except ModelError as error:
                st.info(plain(str(error)))
                continue
            rate = f"Rate per {one_unit(chain.time_unit)}"
            rows = chain.to_frame()
            show_table(table({"Out of": rows["from"], "Into": rows["to"], rate: rows["rate"]}))
            starts = [
                {"State": state, "Begins in": hidden, "Chance": chance}
                for state, chances in chain.entry.iterrows()
                for hidden, chance in chances.items()
                if 0 < chance < 1
            ]
            show_table(table(starts), "Where a stay begins")
            st.download_button(
                "Download the generator",
                json.dumps(chain.to_dict(), indent=2),
                f"markov_chain_{approach}.json",
                "application/json",
                key=f"chain_{approach}",
                on_click="ignore",
                icon=":material/download:",
            )
