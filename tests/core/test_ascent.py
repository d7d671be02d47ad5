"""The rule by which every model is chosen."""

import math

import numpy as np

from smp_core.assessment.revising.ascent import Ascent, Merit


def as_it_is(merit):
    return merit


def test_no_offers_and_no_closer_look_leave_it_worse_than_it_began():
    rng = np.random.default_rng(0)

    def any_merit():
        return Merit(rng.choice([0, 0, 1, 2, math.inf]), rng.normal(scale=10))

    moved = 0
    for _ in range(500):
        start, offers = any_merit(), [any_merit() for _ in range(6)]
        in_full = {m: any_merit() if rng.random() < 0.5 else m for m in offers} | {start: start}
        ascent = Ascent(start, as_it_is, flaw_worth=rng.choice([5, math.inf]))
        assert ascent.through(offers, margin=2) <= start
        ascent.confirm(in_full.get)
        assert in_full[ascent.best] <= start
        moved += ascent.best != start
    assert moved > 250


def test_a_gain_must_clear_the_margin_and_a_flaw_is_worth_only_so_much():
    ascent = Ascent(Merit(1, 100), as_it_is, flaw_worth=10)
    offers = [Merit(2, 0), Merit(1, 99), Merit(1, math.nan), Merit(0, 111), Merit(0, 109)]
    assert [ascent.offer(each, margin=2) for each in offers] == [False, False, False, False, True]


def test_what_was_asked_for_stays_though_it_scores_worse():
    ascent = Ascent(Merit(0, 100), as_it_is)
    ascent.offer(Merit(0, 103), margin=-math.inf)
    ascent.confirm(as_it_is)
    assert ascent.kept == [Merit(0, 103)]
