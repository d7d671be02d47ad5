"""The answer's sentence as data, which the pages and the calculator's script both read.

A phrase takes its first form whose condition holds. In a form, `{name}` is a fact or another
phrase, and `{phrase:fact}` is that phrase for the number `n`, whose size is `size`.
"""

import operator
import re
from collections.abc import Mapping

Facts = Mapping[str, int | str]

PHRASES = {
    # Facts: when, who, verb, and `count` in 100 with its `lower` and `upper` limits.
    "answer": {"": "{opening}{range}."},
    "chance": {"": "{about:count} in 100 {verb}{range}."},
    # The limits are here those of the `gap` to the `second` count, that of the `other`. It is
    # `clear` if they have one sign, and `near` and `far` are then their sizes.
    "comparison": {
        "limited=1": "{opening}, against {amount:second} {other}: {difference}; but in this model "
        "{limit}.",
        "": "{opening}, against {amount:second} {other}: {difference}.",
    },
    "opening": {"": "After {when}, {about:count} in 100 {who} {verb}"},
    "about": {"n=0": "{amount}", "n=100": "{amount}", "": "about {n}"},
    "amount": {"n=0": "fewer than 1", "n=100": "more than 99", "": "{n}"},
    "range": {"lower<upper": " (95% range {lower} to {upper})", "": ""},
    "difference": {"gap=0": "about the same{gap_range}", "": "{change:gap}{gap_range}"},
    "change": {"n>0": "{size} more", "n<0": "{size} fewer", "": "none"},
    "gap_range": {
        "lower=upper": "",
        "clear=1": " (95% range {least:near} to {far})",
        "": " (95% range {change:lower} to {change:upper}{doubt})",
    },
    "least": {"n=0": "under 1", "": "{n}"},
    "doubt": {"gap=0": "", "": ", so perhaps no real difference"},
    "between_limits": {"": ", while "},
}

_COMPARISONS = {"=": operator.eq, "<": operator.lt, ">": operator.gt}


def phrase(name: str, facts: Facts) -> str:
    """A fact is never read as a form, so users' text stays as it is.

    >>> phrase("chance", {"count": 0, "lower": 0, "upper": 2, "verb": "are in “{n}”"})
    'fewer than 1 in 100 are in “{n}” (95% range 0 to 2).'
    """

    def filled(slot: re.Match[str]) -> str:
        if slot[2]:
            return counted_phrase(slot[1], int(facts[slot[2]]))
        return str(facts[slot[1]]) if slot[1] in facts else phrase(slot[1], facts)

    form = next(form for condition, form in PHRASES[name].items() if _holds(condition, facts))
    return re.sub(r"\{(\w+):?(\w*)\}", filled, form)


def counted_phrase(name: str, number: int) -> str:
    return phrase(name, {"n": number, "size": abs(number)})


def _holds(condition: str, facts: Facts) -> bool:
    if not condition:
        return True
    left, sign, right = re.split("([=<>])", condition)
    return bool(_COMPARISONS[sign](int(facts[left]), int(facts.get(right, right))))
