"""The words and tables that only fits to visits have."""

from collections.abc import Mapping

import pandas as pd

from smp_core.assessment.verdict.assess import Assessment
from smp_core.assessment.visits.choosing import rejects_markov
from smp_core.fitting import Fit, VisitsFit
from smp_core.model import APPROACHES
from smp_core.tables.formats import P_VALUE, STATE, Format, Header, table
from smp_core.text.numerals import titled

MARKOV_QUESTION = "Is a Markov model enough?"
PREVALENCE = (
    "Each point is one visit along: the first after the start, the second, and so on, placed by "
    "the median gaps. The model's share is what it expects of those same visits, given when each "
    "took place and what the earlier ones found."
)
MARKOV_TESTS = (
    "Each model against the Markov model with the same covariates, by likelihood ratio. Where that "
    "is no special case of the model, Weibull intensities stand in for it. The numerical error is "
    "that of the log-likelihood."
)


def markov_answer(wider: VisitsFit, untried: str | None = None) -> tuple[str, str]:
    """A few words that answer `MARKOV_QUESTION`, and the evidence or why there is none."""
    test = wider.markov_test
    if test is None and untried:
        return "There is no test.", f"{untried}."
    if test is None:
        return "The visits cannot tell.", "They determine no shape to test constant intensities by."
    if test.p_value is None:
        return "There is no test.", test.sentence
    evidence = f"χ² = {test.statistic:.1f} on {test.df} df, " + (
        "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.3f}"
    )
    if test.direct:
        evidence += f"; AIC {test.fit.aic:.1f} against {wider.aic:.1f}"
    if not rejects_markov(wider):
        return "Yes, as far as these visits can tell.", (
            f"Constant intensities are not rejected ({evidence})."
        )
    said = f"Constant intensities are rejected ({evidence})."
    shaped = {t.timescale for t in wider.model.transitions if t.family != "exponential"}
    if shaped and "stay" not in shaped:
        return "Not with constant rates.", f"{said} Rates that follow study time or age fit better."
    return "No.", said


def markov_table(fits: Mapping[str, Fit]) -> pd.DataFrame:
    return table(
        {
            "Model": name,
            Header("Markov model's AIC", Format.TWO_DECIMALS): test.fit.aic,
            Header("χ²", Format.TWO_DECIMALS): test.statistic,
            "df": test.df,
            P_VALUE: test.p_value,
            "Tested against": "this model" if test.direct else "Weibull intensities",
            "Numerical error": f"{max(fit.numerical_error, 1e-6):.1g}",
        }
        for name, fit in fits.items()
        if isinstance(fit, VisitsFit) and (test := fit.markov_test)
    )


def cohort_prevalence(assessment: Assessment) -> pd.DataFrame:
    """The rows of its comparisons that are of everyone, since the start."""
    rows = assessment.to_frame()
    return rows[rows["covariate"].isna() & rows["from"].isna()]


def prevalence_table(assessments: list[Assessment]) -> pd.DataFrame:
    return table(
        {
            "Model": APPROACHES[each.fit.model.approach],
            STATE: row["state"],
            titled("Time", each.fit.data.time_unit): row["time"],
            Header("Observed", Format.PERCENT): row["observed"],
            Header("Expected", Format.PERCENT): row["predicted"],
        }
        for each in assessments
        for row in cohort_prevalence(each).to_dict("records")
    )
