"""Each kind of data and of law is refused what it says it does not support, in its own words."""

import re
from dataclasses import fields

import pytest

import smp_core
from smp_core.data import Stays
from smp_core.data.capabilities import Feature
from smp_core.data.kinds import KINDS
from smp_core.data.visits.refusals import REFUSALS
from smp_core.model import Transition
from tests.core.cases import heart

SEEN = b"id,time,state,z\n1,0,Well,1\n1,1,Well,1\n1,2,Ill,1\n2,0,Well,3\n2,2,Well,3"


def model(pairs, approach="intensity", **options):
    return {"approach": approach, "transitions": [{"from": i, "to": j} | options for i, j in pairs]}


@pytest.fixture(scope="module")
def visits():
    return smp_core.load(SEEN, {"layout": "visits"})


def test_visits_are_stays_that_support_less(visits):
    assert isinstance(visits, smp_core.Stays)
    assert all(map(heart().supports, Feature))
    assert {feature for feature in Feature if not visits.supports(feature)} == set(REFUSALS)


def test_every_kind_of_data_has_a_description():
    kinds = [kind for kind in Stays.__subclasses__() if kind.__module__.startswith("smp_core")]
    assert {Stays, *kinds} == set(KINDS)


@pytest.mark.parametrize(
    ("options", "feature"),
    [
        ({"family": "cox"}, Feature.COX),
        ({"frailty": True}, Feature.FRAILTY),
        ({"splines": {"z": "auto"}}, Feature.AUTOMATIC_DF),
        ({"covariates": ["history.previous_state"]}, Feature.PATH_COVARIATES),
    ],
)
def test_a_fit_is_refused_with_the_reason_of_the_data(visits, options, feature):
    with pytest.raises(smp_core.ModelError, match=re.escape(visits.why_not(feature))):
        smp_core.fit(visits, model([("Well", "Ill")], **options))


@pytest.mark.parametrize(
    ("family", "options", "feature"),
    [
        ("cox", {"approach": "sojourn"}, Feature.SOJOURN_APPROACH),
        ("cox", {"effect": "aft"}, Feature.ACCELERATED_TIME),
        ("cox", {"frailty": True}, Feature.FRAILTY),
        ("weibull", {"elastic_net": {"l1_ratio": 1}}, Feature.ELASTIC_NET),
    ],
)
def test_a_model_is_refused_with_the_reason_of_its_law(family, options, feature):
    reason = Transition("a", "b", family).why_not(feature)
    with pytest.raises(smp_core.ModelError, match=re.escape(reason)):
        smp_core.Model.from_dict(model([("a", "b")], family=family, **options))


def test_a_fit_lacks_what_any_law_lacks_unless_that_transition_never_happens():
    seen = model(heart().transition_counts)
    seen["transitions"].append({"from": "2", "to": "1", "family": "cox"})
    assert smp_core.fit(heart(), seen).supports(Feature.EXTRAPOLATION)
    seen["transitions"][0]["family"] = "cox"
    assert not smp_core.fit(heart(), seen).supports(Feature.EXTRAPOLATION)


def test_a_new_kind_is_refused_by_declaring_so_and_nothing_else():
    class Coarse(Stays):
        @property
        def refusals(self):
            return {Feature.FRAILTY: "No frailty here.", Feature.SEARCH: "No search here."}

    data = Coarse(**{field.name: getattr(heart(), field.name) for field in fields(Stays)})
    with pytest.raises(smp_core.ModelError, match="No frailty here"):
        smp_core.fit(data, model(data.transition_counts, frailty=True))
    with pytest.raises(smp_core.ModelError, match="No search here"):
        smp_core.search(data)
