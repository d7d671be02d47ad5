"""One subject's history, drawn along time and said in words."""

from collections.abc import Iterator
from itertools import groupby

from smp_core.assessment.observation.histories import History
from smp_core.charts import svg
from smp_core.errors import listing
from smp_core.graph import StateStyles
from smp_core.text.numerals import with_unit

_WIDTH, _HEIGHT, _MARGIN = 560, 62, 12
_NAMES, _MIDDLE, _TIMES = 14, 30, 57  # heights of the three rows
_LETTER, _LONGEST_NAME = 7.2, 22
_UNKNOWN = "#fff"  # for a label that stands for several states
_MOST_SAID = 8


def history_svg(history: History, styles: StateStyles) -> str:
    """Stays are bars and visits are dots. Names and times are left out where they would collide."""
    episodes, last = history.episodes, history.episodes[-1]
    zero, span = episodes[0].start, (last.stop - episodes[0].start) or 1

    def x(time: float) -> float:
        return _MARGIN + (_WIDTH - 2 * _MARGIN) * (time - zero) / span

    def colour(state: str) -> str:
        return styles[state].colour if state in styles.by_state else _UNKNOWN

    def dot(time: float, state: str) -> str:
        return (
            f'<circle cx="{x(time):.1f}" cy="{_MIDDLE}" r="8" fill="{colour(state)}" '
            'stroke="#76787d"/>'
        )

    parts = [svg.line((x(zero), _MIDDLE), (x(last.stop), _MIDDLE))]
    names = [(x(next(run).start), state) for state, run in groupby(episodes, lambda e: e.state)]
    for episode in episodes:
        left, right = x(episode.start), x(episode.stop)
        parts.append(
            dot(episode.start, episode.state)
            if history.at_visits
            else f'<rect x="{left:.1f}" y="{_MIDDLE - 7}" width="{max(right - left, 1):.1f}" '
            f'height="14" fill="{colour(episode.state)}" stroke="#76787d"/>'
        )
    if last.then:
        parts.append(dot(last.stop, last.then))
    if not history.at_visits:
        names.append((x(last.stop), last.then or ("follow-up ends" if history.is_whole else "…")))
    moments = sorted({time for episode in episodes for time in (episode.start, episode.stop)})
    parts += _labels(names, _NAMES)
    parts += _labels([(x(time), _time(time)) for time in moments], _TIMES)
    return svg.picture(parts, _WIDTH, _HEIGHT, "The history over time")


def _labels(labels: list[tuple[float, str]], y: float) -> Iterator[str]:
    """The first and the last have room before the others."""
    taken: list[tuple[float, float]] = []
    for at, words in [labels[0], *labels[:0:-1]]:
        short = words if len(words) <= _LONGEST_NAME else f"{words[: _LONGEST_NAME - 1]}…"
        width = _LETTER * len(short)
        left = min(max(at - 4, 2), _WIDTH - width - 2)
        if all(left + width + 4 < low or left > high + 4 for low, high in taken):
            taken.append((left, left + width))
            at_the_end = left < at - 4
            place, anchor = (_WIDTH - 2, "end") if at_the_end else (left, "start")
            yield svg.text(place, y, short, f"text-anchor:{anchor}")


def history_sentence(history: History, unit: str) -> str:
    episodes, last = history.episodes, history.episodes[-1]
    if history.at_visits:
        parts = [
            f"“{state}” at {with_unit(listing([_time(visit.start) for visit in run], 6), unit)}"
            for state, run in groupby(episodes, lambda episode: episode.state)
        ]
    else:
        parts = [f"“{e.state}” for {with_unit(_time(e.stop - e.start), unit)}" for e in episodes]
        parts.append(f"“{last.then}”" if last.then else "follow-up ends")
    if len(parts) > _MOST_SAID or not history.is_whole:
        parts = [*parts[: min(_MOST_SAID, len(parts) - 1)], "more"]
    return f"{'Seen in' if history.at_visits else 'In'} {', then '.join(parts)}."


def _time(time: float) -> str:
    """Closely enough to be found among the file's own numbers."""
    return f"{time:,.0f}" if 1e4 <= abs(time) < 1e12 else f"{time:,.5g}"
