"""Small drawings as SVG. They need no script, and take the state graph's colours and type."""

from collections.abc import Iterable
from html import escape

from smp_core.common.resources import asset_text


def text(x: float, y: float, words: str, style: str = "") -> str:
    # XML has no way to write control characters.
    safe = escape("".join(max(letter, " ") for letter in words))
    return f'<text x="{x:.1f}" y="{y:.1f}" style="font-size:13px;{style}">{safe}</text>'


def line(*points: tuple[float, float]) -> str:
    return f'<path class="line" d="M{"L".join(f"{x:.1f},{y:.1f}" for x, y in points)}"/>'


def picture(parts: Iterable[str], width: float, height: float, description: str) -> str:
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" class="smp-graph" role="img" '
        f'aria-label="{escape(description)}" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}">'
        f"<style>{asset_text('graph/drawing.css')}</style>{''.join(parts)}</svg>"
    )
