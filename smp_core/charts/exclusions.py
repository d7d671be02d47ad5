"""The flow from the file to the subjects analysed, in the manner of a CONSORT diagram."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from smp_core.charts import svg
from smp_core.data import Stays
from smp_core.data.file_check import Exclusion, by_reason
from smp_core.data.kinds import described
from smp_core.data.ledger import Step
from smp_core.tables.nouns import Noun
from smp_core.text.numerals import counted

Box = list[str]  # a title, then details
_MAIN, _SIDE = (10, 240), (270, 310)  # a box's left edge and width
_LINE, _PADDING, _GAP, _LETTER = 17, 8, 10, 7.4


def exclusions_svg(data: Stays, noun: Noun) -> str:
    """For data that came from a file. It names no subject."""
    parts, top, stem = list[str](), float(_GAP), _MAIN[0] + _MAIN[1] / 2
    for main, side in _stages(data, noun):
        top += _draw(parts, main, _MAIN, top)
        if side:
            height = _draw(parts, side, _SIDE, top + _GAP)
            middle, end = top + _GAP + height / 2, top + height + 2 * _GAP
            parts += _arrow(complex(stem, middle), complex(_SIDE[0], middle))
            parts += _arrow(complex(stem, top), complex(stem, end))
            top = end
    return svg.picture(parts, sum(_SIDE) + _GAP, top + _GAP, "Flow diagram of exclusions")


def _stages(data: Stays, noun: Noun) -> Iterator[tuple[Box, Box]]:
    """Each box of the main line, and what is taken away after it."""
    assert data.report is not None
    event = described(data).event

    def main(title: str, step: Step) -> Box:
        sizes = f"{counted(step.rows or 0, 'row')}, {counted(step.events or 0, event)}"
        return [f"{title} (n = {step.subjects:,})", sizes]

    steps, title, drawn = data.report.steps, f"{_capital(noun.many)} in the file", False
    at = steps[0]
    for is_subgroup, found in groupby(pairwise(steps), lambda pair: pair[1].kind == "subgroup"):
        pairs = list(found)
        last = pairs[-1][1]
        if is_subgroup:
            side = [f"Not included (n = {pairs[0][0].subjects - last.subjects:,})", last.reason]
        else:
            side = _left_out(by_reason(filter(None, (Exclusion.between(*p) for p in pairs))), noun)
        if side:
            yield main(title, at), side
            title, at, drawn = "In the subgroup" if is_subgroup else "Usable", last, True
    if not drawn:
        yield main(title, at), ["Left out (n = 0)"]
    yield main("Analysed", steps[-1]), []


def _left_out(exclusions: Sequence[Exclusion], noun: Noun) -> Box:
    reasons = [f"• {_capital(e.reason)}: {e.extent(noun.one, noun.many)}" for e in exclusions]
    total = sum(each.subjects for each in exclusions)
    return [f"Left out (n = {total:,})", *reasons] if reasons else []


def _draw(parts: list[str], box: Box, place: tuple[int, int], top: float) -> float:
    """Gives its height."""
    (left, width), lines = place, []
    for index, words in enumerate(box):
        wrapped = textwrap.wrap(words, int((width - 2 * _PADDING) / _LETTER), max_lines=6)
        lines += [(each, "" if index else "font-weight:600;") for each in wrapped]
    height = len(lines) * _LINE + 2 * _PADDING
    parts.append(f'<rect class="line" x="{left}" y="{top}" width="{width}" height="{height}"/>')
    x, anchor = (left + width / 2, "middle") if place == _MAIN else (left + _PADDING, "start")
    for row, (words, weight) in enumerate(lines, 1):
        y = top + _PADDING + row * _LINE - 4
        parts.append(svg.text(x, y, words, f"{weight}text-anchor:{anchor}"))
    return height


def _arrow(start: complex, tip: complex) -> list[str]:
    back = (start - tip) / abs(start - tip)
    base = tip + 9 * back
    head = " ".join(f"{p.real:.1f},{p.imag:.1f}" for p in (tip, base + 4j * back, base - 4j * back))
    shaft = svg.line((start.real, start.imag), (base.real, base.imag))
    return [shaft, f'<polygon points="{head}"/>']


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
