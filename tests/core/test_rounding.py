"""A subject has one count in 100 for each state, wherever it is shown."""

import re

import smp_core
from smp_core.charts.predictions import icon_chart
from smp_core.graph import StateStyles
from smp_core.tables.nouns import Noun
from smp_core.tables.sentences import Wording, usual_outcome
from tests.core.cases import heart_fit


def test_icons_and_sentences_count_alike_whichever_outcome_is_chosen():
    fit, adjusted = heart_fit("intensity", ["age"]), 0
    styles, noun = StateStyles.for_data(fit.data), Noun.guessed(fit.data)
    for age in range(-10, 10):
        found = smp_core.predict(fit, profile={"age": age}, times=[60], draws=0)
        gravest, counts = usual_outcome(found.reachable, styles), {}
        for state in styles.order:
            sentence = Wording(noun, state, gravest).chance(found)
            counts[state] = int(re.search(r"(\d+) in 100", sentence)[1])
        for state in styles.order:
            icons = [len(trace["x"]) - 1 for trace in icon_chart(found, styles, state)["data"]]
            assert icons == list(counts.values())
        exact = {state: 100 * p for state, (p,) in found.to_dict()["occupancy"].items()}
        assert sum(counts.values()) == 100
        assert counts[gravest] == round(exact[gravest])
        assert all(abs(counts[state] - exact[state]) < 1 for state in counts)
        adjusted += sum(map(round, exact.values())) != 100
    assert adjusted
