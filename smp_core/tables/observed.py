"""Tables of what the data show without a model, and the words that go with them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from smp_core.assessment.observation.observed import Observed, design_notes
from smp_core.assessment.observation.routes import Routes
from smp_core.data import Stays
from smp_core.graph import StateStyles
from smp_core.model import arrow
from smp_core.tables.formats import P_VALUE, Format, Header, table, with_limits
from smp_core.tables.labels import one_unit
from smp_core.text.numerals import UNKNOWN_UNIT, round_ticks, short, titled, with_unit

OCCUPANCY = (
    "Aalen–Johansen estimates, which allow for censoring and assume no distribution. “At risk” "
    "counts those still under observation; where it is small, the curves are uncertain."
)
MEAN_TIME = (
    "The area under each state's curve up to that time. Ranges are 95% intervals. A group that was "
    "not followed for so long has no mean."
)
UNADJUSTED = (
    "Groups may differ in other ways too, so unless they were randomised a difference is not an "
    "effect."
)
ENDINGS = (
    "The clock starts on entering the state. The curves allow for censoring and for the competing "
    "exits."
)
ENDING_COUNTS = (
    "These describe only what was seen. Censoring hides long stays, so take chances and typical "
    "times from the curves."
)
_ROUTES = (
    "Each column is one more step along the path, whenever it was taken. A censored subject's "
    "follow-up ended before the path did."
)
_RATES = (
    "A rate is events divided by the time spent in the state that they leave: an average over the "
    "whole stay."
)
MOST_ROUTES = 20


def routes_caption(stays: Stays) -> str:
    weighted = " Ribbons and shares are weighted; the table's numbers are those of the sample."
    return _ROUTES + (weighted if stays.weight_kind == "sampling" else "")


def rates_caption(stays: Stays) -> str:
    plain = "Its exact 95% interval assumes a constant rate, alike for all subjects."
    return " ".join([_RATES, *(design_notes(stays) or [plain])])


def _group(by: str | None, label: object) -> dict[str, Any]:
    """A cell that names the group, if there are groups. The title is never another column's."""
    return {f"Group: {by}": label} if by else {}


def at_time_table(
    seen: Observed, styles: StateStyles, quantity: str, time: float, reference: str | None = None
) -> pd.DataFrame:
    """Each state's occupancy or mean time, and each group's difference from `reference`."""
    style = Format.PERCENT if quantity == "occupancy" else Format.NUMBER
    title = "Share" if quantity == "occupancy" else titled("Mean time", seen.time_unit)

    def at_time(frame: pd.DataFrame) -> dict[tuple[str, str], Mapping[Any, Any]]:
        rows = frame[frame["time"] == time].to_dict("records")
        return {(row["state"], row["group"]): row for row in rows}

    def cells(name: str, row: Mapping[Any, Any]) -> dict[str, Any]:
        return with_limits(name, row["estimate"], row["lower"], row["upper"], style)

    values, rows = at_time(seen.to_frame(quantity)), []
    gaps = at_time(seen.differences(quantity, reference)) if len(seen.groups) > 1 else {}
    for state in styles.sorted(seen.states):
        for label in seen.groups:
            row = (
                {"State": state} | _group(seen.by_title, label) | cells(title, values[state, label])
            )
            if gap := gaps.get((state, label)):
                row |= cells(f"Difference from {gap['reference']}", gap) | {P_VALUE: gap["p_value"]}
            rows.append(row)
    return table(rows)


def at_risk_table(seen: Observed, styles: StateStyles, until: float) -> pd.DataFrame:
    """Those under observation in each state, at round times."""
    titles = {
        k: with_unit(short(seen.times[k]), seen.time_unit) for k in at_risk_columns(seen, until)
    }
    place = {state: index for index, state in enumerate(seen.states)}
    return table(
        {"At risk in": state}
        | _group(seen.by_title, label)
        | {title: int(group.at_risk[place[state], k]) for k, title in titles.items()}
        for state in styles.sorted(seen.states)
        if any(group.at_risk[place[state]].any() for group in seen.groups.values())
        for label, group in seen.groups.items()
    )


def at_risk_columns(seen: Observed, until: float) -> list[int]:
    """Which of the times come nearest to round ones."""
    return sorted({int(np.abs(seen.times - tick).argmin()) for tick in round_ticks(until)})


def curve_values(seen: Observed) -> pd.DataFrame:
    """Every point of the curves."""
    frame = seen.to_frame()
    return table(
        _group(seen.by_title, frame["group"])
        | {"State": frame["state"], titled("Time", seen.time_unit): frame["time"]}
        | with_limits("Share", frame["estimate"], frame["lower"], frame["upper"], Format.PERCENT)
        | {"At risk": frame["at_risk"]}
    )


def ending_table(
    counts: pd.DataFrame, styles: StateStyles, by: str | None, unit: str
) -> pd.DataFrame:
    """From `ending_counts`."""
    rows = counts.to_dict("records")
    order = styles.sorted(dict.fromkeys(row["to"] for row in rows))
    return table(
        {"The stay ends": "censored" if row["to"] is None else f"in {row['to']}"}
        | _group(by, row["group"])
        | {
            "Stays": row["stays"],
            Header("Share of stays", Format.PERCENT): row["share"],
            titled("Median length", unit): row["median"],
            "Lower quartile": row["q1"],
            "Upper quartile": row["q3"],
        }
        for row in sorted(rows, key=lambda row: order.index(row["to"]))
    )


def route_table(routes: Routes, by: str | None) -> pd.DataFrame:
    """The commonest paths, and the rest in one row."""
    shown = min(len(routes.counts), MOST_ROUTES)
    rows = [
        (arrow(*map(routes.title, routes.route(index))), slice(index, index + 1))
        for index in range(shown)
    ]
    if rest := len(routes.counts) - shown:
        rows.append((f"Other paths ({rest:,})", slice(shown, None)))
    total, groups = routes.weights.sum(), routes.groups if by else ()
    return table(
        {"Path": title, "Subjects": int(routes.counts[own].sum())}
        | {Header("Share", Format.PERCENT): routes.weights[own].sum() / total}
        | {f"{by}: {label}": int(routes.counts[own, k].sum()) for k, label in enumerate(groups)}
        for title, own in rows
    )


def rate_table(rates: pd.DataFrame, styles: StateStyles, by: str | None, unit: str) -> pd.DataFrame:
    """From `crude_rates`, per as many units of time as make a typical rate at least 1."""
    if rates.empty:
        return table([])
    scale = 10 ** max(0, math.ceil(-math.log10(rates["rate"][rates["rate"] > 0].median())))
    many = "units of time" if unit == UNKNOWN_UNIT else unit
    title = f"Events per {scale:,} {many}" if scale > 1 else f"Events per {one_unit(unit)}"
    rows = rates.to_dict("records")
    order = styles.sorted_pairs({(row["from"], row["to"]) for row in rows})
    return table(
        {"Transition": arrow(row["from"], row["to"])}
        | _group(by, row["group"])
        | {"Events": row["events"], titled("Time at risk", unit): row["time_at_risk"]}
        | with_limits(title, *(scale * row[key] for key in ("rate", "lower", "upper")))
        for row in sorted(rows, key=lambda row: order.index((row["from"], row["to"])))
    )
