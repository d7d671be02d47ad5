"""Lesson 9: what comes of reading visits as exact times, for a Markov chain Well ⇄ Ill."""

import numpy as np
from numpy.typing import ArrayLike

from smp_core.charts.panels import Panels
from smp_core.charts.theme import OBSERVED, Figure, group_colour, rule
from smp_core.common.arrays import Floats

MEAN_WELL, END, LONGEST_GAP = 1.5, 12.0, 3.0  # years
# One subject's stays, as multiples of their means; Well comes first.
_STAYS = np.array([0.8, 0.5, 0.7, 1.9, 1.1, 0.3, 0.4, 1.3, 1.6, 0.9, 0.6, 0.8, 1.7, 1.3, 3.0])
_MISREAD = group_colour(0)


def apparent_stay(gap: ArrayLike, mean_ill: float) -> Floats:
    """The mean illness if each change is taken to happen at its visit: gap / P(Ill, then Well).

    >>> apparent_stay([1e-9, 1], 0.5).round(2).tolist()
    [0.5, 1.43]
    """
    gaps, total = np.asarray(gap, dtype=float), 1 / mean_ill + 1 / MEAN_WELL
    return np.asarray(gaps * total * mean_ill / -np.expm1(-total * gaps))


def share_unseen(gap: float, mean_ill: float) -> float:
    """Of the illnesses, those that begin and end between two visits."""
    return float(1 + np.expm1(-gap / mean_ill) * mean_ill / gap)


def visits_chart(gap: float, mean_ill: float) -> Figure:
    panels = Panels(["One subject", "The mean length of an illness"], panel_height=300)
    changes = np.cumsum(_STAYS * np.resize([MEAN_WELL, mean_ill], len(_STAYS)))
    steps, visits = np.append(0, changes), np.arange(0, END + 1e-9, gap)
    found = np.searchsorted(changes, visits) % 2
    truth = {"name": "The truth", "mode": "lines", "hoverinfo": "skip"}
    true_line = {"color": OBSERVED, "width": 3}
    misread = {"name": "Visits read as exact times", "hoverinfo": "skip"}
    path = {"x": steps, "y": np.arange(len(steps)) % 2, "line": true_line | {"shape": "hv"}}
    panels.add(0, truth | path)
    line = {"color": _MISREAD, "width": 2, "shape": "hv", "dash": "dash"}
    seen = {"x": visits, "y": found + 0.06, "line": line, "marker": {"size": 9}}
    panels.add(0, misread | seen | {"mode": "lines+markers"})
    states = {"tickvals": [0, 1], "ticktext": ["Well", "Ill"], "range": [-0.3, 1.3]}
    panels.axes(0, "Years", "", {"range": [0, END]}, states)

    gaps = np.linspace(0.01, LONGEST_GAP, 60)
    curve = {"x": gaps, "y": apparent_stay(gaps, mean_ill), "line": line | {"shape": "linear"}}
    panels.add(1, misread | curve | {"mode": "lines"})
    panels.add(1, truth | {"x": [0, LONGEST_GAP], "y": [mean_ill] * 2, "line": true_line})
    years = {"rangemode": "tozero", "ticksuffix": " y"}
    panels.axes(1, "Years between visits", "", {"range": [0, LONGEST_GAP]}, years)
    panels.layout["shapes"].append(rule(gap, *panels.references(1)))
    return panels.figure(showlegend=True)
