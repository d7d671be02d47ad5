"""What a second data set holds that the model never saw: a slip, another code or another unit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from smp_core.assessment.validation.cases import Cases
from smp_core.assessment.validation.other_data import unknown_levels
from smp_core.common.arrays import Floats, Mask
from smp_core.data.stays import CENSORED, Stays
from smp_core.errors import listing
from smp_core.process.covariates import HISTORY, Covariate, column, describe
from smp_core.process.unseen import impossible, values_seen
from smp_core.text.numerals import short

_MORE_THAN_SLIPS = 0.05  # of the subjects
_OUTSIDE_SHARE, _TAIL = 0.1, 0.025
_OTHER_UNIT = 4.0  # a ratio of typical values
_FEWEST_TO_TELL, _FEWEST_TO_QUOTE = 10, 5


@dataclass(frozen=True, eq=False)
class Doubt:
    sentence: str
    left_out: Mask | None = None  # per case
    miscoded: str | None = None  # what seems recorded in another way, which rules out a verdict
    reason: str | None = None  # for exports, if the sentence quotes text that could name someone


def case_mix_doubts(
    cases: Cases, given: Stays, first: Stays, names: Iterable[str], many: str
) -> list[Doubt]:
    """`given` holds the cases' rows as they were read, with their own levels."""
    found = list(_on_times(given, first))
    for covariate in (describe(first, name) for name in names if name not in HISTORY):
        values = column(cases.stays, covariate.name)[cases.row]
        if covariate.levels:
            labels = unknown_levels(given, first, covariate.name)[cases.row]
            found += _on_levels(covariate, values, labels, many)
        else:
            fitted = column(first, covariate.name)[first.first_of_subject]
            found += _on_numbers(covariate, values, fitted, many)
    return found


def _left_out(covariate: Covariate, rows: Mask, held: str, many: str) -> str:
    return (
        f"{rows.sum():,} of {len(rows):,} {many} are left out, because their {covariate.name!r} is "
        f"{held}, which the model never saw: its data hold {values_seen(covariate)}."
    )


def _on_levels(
    covariate: Covariate, codes: Floats, labels: np.ndarray, many: str
) -> Iterator[Doubt]:
    if not (unknown := labels != "").any():
        return
    entries, counts = np.unique(labels[unknown], return_counts=True)
    said = _left_out(covariate, unknown, listing(map(repr, entries), 4), many)
    # With 1 and 2 for 0 and 1, the level that the files share means something else.
    gone = len(np.unique(codes[~np.isnan(codes)])) < len(covariate.levels)
    coded = all(text.isdigit() for text in (*covariate.levels, *entries))
    if gone and coded and unknown.mean() >= _MORE_THAN_SLIPS:
        yield Doubt(f"{said} Code it alike in both files.", unknown, repr(covariate.name))
    else:
        rare = _left_out(covariate, unknown, "another entry", many)
        yield Doubt(said, unknown, reason=rare if counts.min() < _FEWEST_TO_QUOTE else None)


def _on_numbers(covariate: Covariate, values: Floats, fitted: Floats, many: str) -> Iterator[Doubt]:
    name, odd, known = repr(covariate.name), impossible(covariate, values), ~np.isnan(values)
    seen = f"the model's data hold {values_seen(covariate)}"
    remedy = "Use the same codes and unit in both files."
    if odd.any():
        held = _examples(values[odd])
        if odd.sum() > max(_MORE_THAN_SLIPS * known.sum(), 1):
            whose = f"{odd.sum():,} of {len(odd):,} {many} of the second data"
            yield Doubt(f"{name} is {held} for {whose}, but {seen}. {remedy}", None, name)
            return
        yield Doubt(_left_out(covariate, odd, held, many), odd)
    values = values[known & ~odd]
    if len(values) < _FEWEST_TO_TELL or covariate.is_binary:
        return
    middle, (low, usual, high) = np.median(values), np.nanquantile(fitted, [_TAIL, 0.5, 1 - _TAIL])
    outside = (values < covariate.low) | (values > covariate.high)
    if not low <= middle <= high:
        said = (
            f"{name} is typically {short(middle)} in the second data, against {short(usual)} in "
            f"the model's, which hold {values_seen(covariate)}."
        )
        if covariate.low > 0 and not 1 / _OTHER_UNIT < middle / usual < _OTHER_UNIT:
            yield Doubt(f"{said} {remedy}", None, name)
        else:
            yield Doubt(f"{said} If the unit is the same, this tests an extrapolation.")
    elif outside.mean() >= _OUTSIDE_SHARE + 4 / len(fitted) and outside.sum() >= _FEWEST_TO_TELL:
        yield Doubt(
            f"{name} is {_examples(values[outside])} for {outside.sum():,} of {len(odd):,} {many} "
            f"of the second data, but {seen}. If it is coded alike, their predictions are "
            "extrapolations."
        )


def _examples(values: Floats) -> str:
    """
    >>> _examples(np.array([999, -1, 999])), _examples(np.arange(240.0, 900))
    ('−1 or 999', 'between 240 and 899')
    """
    found = np.unique(values)
    if len(found) <= 3:
        return " or ".join(map(short, found))
    return f"between {short(found[0])} and {short(found[-1])}"


def _on_times(other: Stays, first: Stays) -> Iterator[Doubt]:
    """A file seldom names its unit. With another, follow-up and the pace of events move alike."""
    (length, pace), (our_length, our_pace) = _scales(other), _scales(first)
    ratios = np.array([length / our_length, pace / our_pace])
    if (longer := (ratios > _OTHER_UNIT).all()) or (ratios < 1 / _OTHER_UNIT).all():
        times = short(float(f"{ratios[1] if longer else 1 / ratios[1]:.2g}"))
        yield Doubt(
            f"Times are about {times} times {'longer' if longer else 'shorter'} in the second data "
            "than in the model's. Use the same unit in both files.",
            None,
            "time",
        )


def _scales(stays: Stays) -> tuple[float, float]:
    """A long stay, and the time at risk for each event."""
    followed, events = stays.time - stays.entry, (stays.destination != CENSORED).sum()
    pace = followed.sum() / events if events >= _FEWEST_TO_TELL else np.nan
    return float(np.quantile(followed, 0.9)), float(pace)
