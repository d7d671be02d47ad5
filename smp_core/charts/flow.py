"""The paths that subjects took, as a flow diagram."""

from collections import Counter, defaultdict

from smp_core.assessment.observation.routes import Routes
from smp_core.charts.theme import OBSERVED, Figure, chart_text, figure, translucent
from smp_core.graph import StateStyles
from smp_core.text.arrows import arrow

STEPS_DRAWN = 5


def flow_chart(
    routes: Routes, styles: StateStyles, group: str | None = None, depth: int = STEPS_DRAWN
) -> Figure:
    """A column of states for each step. A ribbon has the colour of the state that it leaves."""
    flows = routes.flows(depth, group)
    totals = defaultdict[tuple[int, int], float](float)
    for (number, origin, destination), count in flows.items():
        totals[number + 1, destination] += count
        if number == 0:
            totals[0, origin] += count
    place = {node: index for index, node in enumerate(totals)}

    number_is = "n =" if (routes.weights == routes.counts).all() else "weighted n ="

    def colour(step: int) -> str:
        return styles[routes.states[step]].colour if step >= 0 else OBSERVED

    node = {
        "label": [
            f"{chart_text(routes.title(step), 22, 1)}, {number_is} {count:,.0f}"
            for (_, step), count in totals.items()
        ],
        "color": [translucent(colour(step), 1 if step >= 0 else 0.45) for _, step in totals],
        "hovertemplate": "%{label}<extra></extra>",
    }
    link = {
        "source": [place[number, origin] for number, origin, _ in flows],
        "target": [place[number + 1, to] for number, _, to in flows],
        "value": list(flows.values()),
        "customdata": [chart_text(arrow(routes.title(i), routes.title(j))) for _, i, j in flows],
        "color": [translucent(colour(i), 0.4 if j >= 0 else 0.15) for _, i, j in flows],
        "hovertemplate": "%{customdata}: %{value:,d}<extra></extra>",
    }
    look = {"align": "left", "pad": 16, "thickness": 16, "line": {"width": 0.5, "color": OBSERVED}}
    tallest = max(Counter(number for number, _ in totals).values())
    trace = {"type": "sankey", "node": node | look, "link": link, "textfont": {"shadow": "none"}}
    margin = {"l": 4, "r": 4, "t": 14, "b": 14}
    return figure([trace], max(380, 32 * tallest), margin=margin)
