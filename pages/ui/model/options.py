"""The wider toolbox, under "More options"."""

from itertools import combinations

import streamlit as st

from pages.ui.model.editing import Editor
from pages.ui.model.sharing import render_shared_effects
from pages.ui.model.timescale import render_timescale
from pages.ui.text import plain
from smp_core.data.capabilities import Feature
from smp_core.fitting.support import history_of
from smp_core.model import MOST_KNOTS, MOST_SPLINE_DF, ElasticNet
from smp_core.prediction.late_entry import has_late_entry
from smp_core.process.covariates import HISTORY

_BASELINES = {"": "The distribution above", "spline": "Spline", "cox": "Cox"}
_NOT_UNDER_I = (
    "Cox baselines, the elastic net and frailties are for Approach II. Approach I needs a whole "
    "distribution for every stay, and its likelihood does not split by transition."
)
_BY_SUBJECT, _NOT_CLUSTERED = "\0subject", "\0none"


def render_options(editor: Editor) -> None:
    render_timescale(editor)
    _baseline(editor)
    _terms(editor)
    render_shared_effects(editor)
    if editor.approach == "sojourn":
        _chain(editor)
        st.caption(_NOT_UNDER_I)
    else:
        _of_intensities(editor)
    _clusters(editor)
    if has_late_entry(editor.work.stays):
        st.caption("Delayed entry is allowed for: each row counts from its entry time.")


def _of_intensities(editor: Editor) -> None:
    """The options that this law has, unless the data refuse them; and what either lacks."""
    law, data = editor.transition, editor.work.stays
    reasons = [data.why_not(Feature.COX)]
    for feature, draw in (Feature.ELASTIC_NET, _elastic_net), (Feature.FRAILTY, _frailty):
        # One that is on is drawn in any case, so that it can be turned off.
        if feature in law.needs or (law.supports(feature) and data.supports(feature)):
            draw(editor)
        if law.supports(feature):
            reasons.append(data.why_not(feature))
    reasons += map(law.why_not, (Feature.FULL_LIKELIHOOD, Feature.EXTRAPOLATION, Feature.FRAILTY))
    if any(reasons):
        st.caption(" ".join(filter(None, reasons)))


def _frailty(editor: Editor) -> None:
    editor.control(
        st.checkbox,
        "Shared frailty",
        editor.transition.frailty,
        lambda on: editor.edit(frailty=on),
        help="Lets some subjects be more prone to this transition than others. It needs "
        "subjects who are at risk of it more than once.",
    )


def _baseline(editor: Editor) -> None:
    transition = editor.transition
    has_cox = editor.approach == "intensity" and editor.work.stays.supports(Feature.COX)
    editor.control(
        st.radio,
        "Shape of the risk over time",
        transition.family if transition.family in _BASELINES else "",
        lambda family: editor.edit(family=family or "weibull"),
        options=list(_BASELINES)[: 3 if has_cox or not transition.is_parametric else 2],
        format_func=_BASELINES.get,
        horizontal=True,
        help="A Royston–Parmar spline bends to follow the data. Cox assumes no shape at all.",
    )
    if transition.has_knots:
        editor.control(
            st.slider,
            "Inner knots",
            transition.knots,
            lambda knots: editor.edit(knots=knots),
            min_value=0,
            max_value=MOST_KNOTS,
            help="More knots let the curve bend more. With none it is the Weibull.",
        )


def _terms(editor: Editor) -> None:
    transition, table = editor.transition, editor.work.stays.covariates
    own = tuple(name for name in transition.variables if name not in HISTORY)
    derived = [name for name in transition.variables if name in HISTORY]
    editor.control(
        st.multiselect,
        "Covariates from the history",
        derived,
        lambda names: editor.edit(covariates=(*own, *names)),
        options=list(dict.fromkeys([*history_of(editor.work.stays), *derived])),
        format_func=HISTORY.get,
        placeholder="None",
        help="Worked out from each subject's earlier stays.",
    )
    curved = dict(transition.splines)
    editor.control(
        st.multiselect,
        "Curved effects",
        list(curved),
        lambda names: editor.edit(splines=tuple((z, curved.get(z)) for z in names)),
        options=[z for z in transition.variables if z not in table or table[z].dtype != "category"],
        format_func=editor.label,
        placeholder="None",
        help="A natural spline in place of a straight line, for a numeric covariate chosen above.",
    )
    for name, df in transition.splines:
        editor.control(
            st.selectbox,
            f"Degrees of freedom: {plain(editor.label(name))}",
            df or 0,
            lambda new, z=name: editor.edit(splines=tuple((curved | {z: new or None}).items())),  # type: ignore[misc]
            key=f"df_{list(curved).index(name)}",
            options=range(MOST_SPLINE_DF + 1),
            format_func=lambda option: str(option or "Chosen by AIC"),
        )
    used = {frozenset(pair) for pair in transition.interactions}
    unused = [pair for pair in combinations(transition.variables, 2) if frozenset(pair) not in used]
    editor.control(
        st.multiselect,
        "Interactions",
        list(transition.interactions),
        lambda pairs: editor.edit(interactions=tuple(pairs)),
        options=[*transition.interactions, *unused],
        format_func=lambda pair: " × ".join(map(editor.label, pair)),
        placeholder="None",
        help="Lets the effect of one covariate depend on another. Choose both above first.",
    )


def _chain(editor: Editor) -> None:
    model, state = editor.model, editor.pair[0]
    if len(model.exits(state)) < 2:
        return

    def choose(names: list[str]) -> None:
        chains = dict(editor.model.chain_covariates) | {state: tuple(names)}
        editor.set_model(
            chain_covariates=tuple(item for item in chains.items() if item[1]),
            optima=tuple(item for item in editor.model.optima if item[0] != state),
        )

    editor.control(
        st.multiselect,
        f"Covariates that change where a stay in {plain(state)} ends",
        list(dict(model.chain_covariates).get(state, ())),
        choose,
        key="chain",
        options=[*editor.work.stays.covariates, *history_of(editor.work.stays)],
        format_func=editor.label,
        placeholder="None",
        help="A multinomial regression for the embedded chain, shared by all exits of this state.",
    )


def _elastic_net(editor: Editor) -> None:
    net = editor.transition.elastic_net
    editor.control(
        st.checkbox,
        "Elastic net",
        bool(net),
        lambda on: editor.edit(elastic_net=ElasticNet() if on else None),
        help="For many covariates: shrinks their effects, some to zero. The strength is chosen by "
        "cross-validation over subjects.",
    )
    if net:
        editor.control(
            st.slider,
            "Share of lasso",
            net.l1_ratio,
            lambda share: editor.edit(elastic_net=ElasticNet(share, net.penalty)),
            min_value=0.0,
            max_value=1.0,
            step=0.05,
            help="1 drops weak covariates altogether; 0 only shrinks them.",
        )


def _clusters(editor: Editor) -> None:
    model = editor.model
    titles = {_NOT_CLUSTERED: "Nothing: stays are independent", _BY_SUBJECT: "Subject"}
    if is_sampled := editor.work.stays.weight_kind == "sampling":
        titles = {_BY_SUBJECT: "Subject, as sampling weights need"}
    editor.control(
        st.selectbox,
        "Cluster the whole model's standard errors by",
        model.cluster or (_BY_SUBJECT if model.robust or is_sampled else _NOT_CLUSTERED),
        lambda by: editor.set_model(
            robust=by != _NOT_CLUSTERED, cluster=None if by in titles else by
        ),
        key="cluster",
        options=[*titles, *editor.work.stays.covariates],
        format_func=lambda by: titles.get(by) or editor.label(by),
        help="For when stays of one subject, or one centre, are alike. Estimates stay the same.",
    )
