"""What states seen at visits (panel data) do not support, and why."""

from smp_core.data.capabilities import Feature, Refusals

REFUSALS: Refusals = {
    Feature.STAY_LENGTHS: (
        "Visits do not show when a stay began or ended, so lengths and rates counted from them "
        "would be wrong. A fitted model estimates both."
    ),
    Feature.RISK_SETS: (
        "This needs the time of each transition, and these states were only seen at visits. Fit a "
        "parametric model, which allows for that, and read its curves and predictions."
    ),
    Feature.DIRECT_TRANSITIONS: (
        "A pair is not a transition: a subject may have passed through other states between two "
        "visits. The graph says which transitions are direct, and its arrows count these pairs."
    ),
    Feature.COX: (
        "A Cox model needs to know who was at risk at each event, and visits do not say. Use the "
        "spline family, which is nearly as free."
    ),
    Feature.FRAILTY: (
        "A frailty needs the time of each transition. Cluster the standard errors instead."
    ),
    Feature.AUTOMATIC_DF: (
        "With visits, a covariate's curve is not chosen for you, since each trial is a whole fit. "
        "Give its degrees of freedom, such as 3."
    ),
    Feature.PATH_COVARIATES: (
        "The earlier path is not known when states are only seen at visits, since a subject may "
        "have passed through others unseen. Leave it out."
    ),
    Feature.SPLIT_LIKELIHOOD: "Visits tie all the states together in one likelihood.",
    Feature.BRESLOW: (
        "There are no Breslow steps, since they need the time of each transition. The checks of "
        "fit compare the model with the visits instead."
    ),
    Feature.TESTS_OF_ASSUMPTIONS: (
        "The tests of proportional hazards and of the time of entry use the time of each "
        "transition, which visits do not give. Fit the wider model and compare its AIC instead."
    ),
    Feature.TIMESCALE_COMPARISON: (
        "Comparing timescales needs exact times, and these states were seen at visits."
    ),
    Feature.SEARCH: (
        "The search tries each transition on its own, and visits tie them all into one fit, so it "
        "would take hours. Take the suggested models, and change one distribution at a time."
    ),
    Feature.VALIDATION: (
        "Predictions cannot be validated on states seen at visits. A score needs each subject's "
        "state at the horizon, and the time already spent in it at the outset; between visits, "
        "neither is known."
    ),
}
