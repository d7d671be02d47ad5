"""Tables of the tests of a model's assumptions."""

from collections.abc import Mapping

import pandas as pd

from smp_core.assessment.assumptions import entry_time_effect, proportional_hazards
from smp_core.assessment.nesting import ChiSquared, likelihood_ratio
from smp_core.fitting import Fit
from smp_core.fitting.blocks.fitter import Fitter
from smp_core.model import Transition
from smp_core.process.covariates import ENTRY_TIME, label_of
from smp_core.tables.formats import MARK, P_VALUE, TRANSITION, Format, Header, table, with_interval
from smp_core.text.numerals import short, with_unit

_LEVEL = 0.05


def _test_cells(test: ChiSquared, if_small: str, otherwise: str) -> dict[str, object]:
    reading = if_small if test.p_value < _LEVEL else otherwise
    return {
        Header("χ²", Format.TWO_DECIMALS): test.statistic,
        "df": test.df,
        P_VALUE: test.p_value,
        "Reading": reading,
    }


def _transition_cells(fit: Fit, transition: Transition) -> dict[str, object]:
    cells: dict[str, object] = {TRANSITION: transition.label}
    if fit.process.timescales - {"stay"}:
        cells["Tested on"] = transition.axis_name
    return cells


def proportional_hazards_table(fit: Fit) -> pd.DataFrame:
    fitter = Fitter(fit.data.clustered_by(fit.model.cluster))
    return table(
        _transition_cells(fit, fitted.transition)
        | {"Covariate": label_of(fit.data, name)}
        | _test_cells(test, f"{MARK} the effect changes with time", "no sign of change")
        for fitted in fit.transitions
        if fitted.events and not fitted.path
        for name, test in proportional_hazards(fitter, fitted.transition).items()
    )


def entry_time_table(fit: Fit) -> pd.DataFrame:
    fitter = Fitter(fit.data.clustered_by(fit.model.cluster))
    return table(
        {
            **_transition_cells(fit, fitted.transition),
            "Entering later by": with_unit(short(effect.later), fit.data.time_unit),
            **with_interval("Hazard ratio", effect.ratio),
        }
        | _test_cells(effect.test, _if_entry_matters(fitted.transition), "no sign that it matters")
        for fitted in fit.transitions
        if fitted.events and (effect := entry_time_effect(fitter, fitted.transition))
    )


def _if_entry_matters(transition: Transition) -> str:
    if ENTRY_TIME in transition.variables:
        return "it matters, and the model allows for that"
    return f"{MARK} the time of entry matters"


def nested_table(fits: Mapping[str, Fit], involving: tuple[str, ...]) -> pd.DataFrame:
    """Likelihood-ratio tests between each model of `involving` and those nested with it."""
    return table(
        {"Simpler model": small, "Fuller model": large}
        | _test_cells(test, "the fuller model fits better", "the simpler model will do")
        for small, smaller in fits.items()
        for large, larger in fits.items()
        if {small, large} & {*involving} and (test := likelihood_ratio(smaller, larger))
    )
