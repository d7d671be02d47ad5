"""Tables whose columns state their formats, and those tables as text or HTML.

A table is a DataFrame of unrounded numbers under plain titles. Its `attrs` hold the formats.

>>> rows = [{"State": "AIC", Header("Score", Format.TWO_DECIMALS): 1234.567}]
>>> readable(table(rows)).to_dict("records")
[{'State': 'AIC', 'Score': '1234.57'}]
"""

import html
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import pandas as pd

from smp_core.fitting.inference.estimates import Estimate
from smp_core.model import arrow
from smp_core.text.numerals import number

MARK = "⚠"
BEST = "★"
_MOST_DIGITS = 7
_COLUMNS = "columns"  # the key in a frame's `attrs`
# assets/shared/tables.js answers them.
_BUTTONS = (
    '<div class="smp-save"><button type="button" data-table="copy" '
    'title="Copy the table, for a document or a spreadsheet">Copy</button>'
    '<button type="button" data-table="csv" title="Download the table as numbers" '
    'aria-label="Download as CSV">CSV</button></div>'
)


class Format(Enum):
    NUMBER = auto()  # three significant digits; integers in full
    TWO_DECIMALS = auto()  # for what is read by its differences: AIC, log-likelihoods, χ²
    PERCENT = auto()  # of a share between 0 and 1
    P_VALUE = auto()
    AS_GIVEN = auto()  # the user's own data, to seven digits
    STATES = auto()  # names of states or transitions, by which `in_state_order` sorts rows


class Header(str):
    """A title that says how its numbers are written, and whose 95% limit it holds, if any."""

    style: Format
    limit_of: str | None

    def __new__(
        cls, title: str, style: Format = Format.NUMBER, limit_of: str | None = None
    ) -> "Header":
        column = super().__new__(cls, title)
        column.style, column.limit_of = style, limit_of
        return column


P_VALUE = Header("p-value", Format.P_VALUE)
STATE = Header("State", Format.STATES)
TRANSITION = Header("Transition", Format.STATES)


def table(cells: Iterable[Mapping[str, Any]] | Mapping[str, Any]) -> pd.DataFrame:
    """From rows, or from whole columns. A title is a `Header`, or a string for `Format.NUMBER`."""
    parts = [cells] if isinstance(cells, Mapping) else list(cells)
    plain = [{str(title): value for title, value in part.items()} for part in parts]
    frame = pd.DataFrame(plain[0] if isinstance(cells, Mapping) else plain)
    return with_formats(frame, (title for part in parts for title in part))


def with_formats(frame: pd.DataFrame, titles: Iterable[str]) -> pd.DataFrame:
    """Give a frame the formats of those `titles` that are a `Header`."""
    stated = {str(title): title for title in titles if isinstance(title, Header)}
    frame.attrs[_COLUMNS] = frame.attrs.get(_COLUMNS, {}) | stated
    return frame


def columns_of(frame: pd.DataFrame) -> list[Header]:
    stated = frame.attrs.get(_COLUMNS, {})
    return [stated.get(title) or Header(str(title)) for title in frame]


def with_limits(
    title: str, estimate: Any, lower: Any, upper: Any, style: Format = Format.NUMBER
) -> dict[str, Any]:
    """Three cells or whole columns, which show as "estimate (lower to upper)"."""
    return {
        Header(title, style): estimate,
        Header(f"{title}, lower 95%", style, title): lower,
        Header(f"{title}, upper 95%", style, title): upper,
    }


def with_interval(title: str, value: Estimate, style: Format = Format.NUMBER) -> dict[str, Any]:
    return with_limits(title, value.estimate, value.lower, value.upper, style)


def in_state_order(frame: pd.DataFrame, order: Sequence[str]) -> pd.DataFrame:
    """Rows by their first `Format.STATES` column, within each run of the columns before it."""
    styles = [column.style for column in columns_of(frame)]
    if Format.STATES not in styles:
        return frame
    ranks = {arrow(a, b): (i, j) for i, a in enumerate(order) for j, b in enumerate(order)}
    ranks |= {state: (i, -1) for i, state in enumerate(order)}
    keys, run, above, rank = [], 0, None, (-1, -1)
    leading = frame.iloc[:, : styles.index(Format.STATES) + 1]
    for *before, name in leading.itertuples(index=False, name=None):
        run, above = run + (before != above), before
        # A row such as "A → never leaves" goes after the transitions of the state above it.
        rank = ranks.get(name, (rank[0], len(order)))
        keys.append((run, rank))
    return frame.iloc[sorted(range(len(keys)), key=keys.__getitem__)]


def p_value(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "–"
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def _cell(style: Format, value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "–"
    if style is Format.AS_GIVEN:
        fraction = isinstance(value, float) and value % 1
        return f"{value:.7g}" if fraction else str(value).removesuffix(".0")
    if style is Format.P_VALUE:
        return p_value(value)
    if style is Format.NUMBER:
        return f"{value:,}".replace("-", "−") if isinstance(value, int) else number(value)
    return format(value, "z.1%" if style is Format.PERCENT else "z.2f").replace("-", "−")


def _with_interval(style: Format, value: Any, low: float, high: float) -> str:
    """The value alone where there is no interval, or where it is certain.

    >>> _with_interval(Format.NUMBER, 1.00041, 1.00021, 1.00061)
    '1.0004 (1.0002 to 1.0006)'
    """
    if pd.isna(low) or abs(high - low if pd.notna(high) else 1) <= 1e-9 * abs(low):
        return _cell(style, value)
    if pd.isna(high):
        return f"{_cell(style, value)} ({_cell(style, low)} or more)"
    texts = [_cell(style, each) for each in (value, low, high)]
    # A ratio per day can lie so near to 1 that three digits would hide it.
    hidden = style is Format.NUMBER and low < value < high and number(low, 2) == number(high, 2)
    for digits in range(4, _MOST_DIGITS + 1) if hidden else ():
        if len(set(texts)) < len(texts):
            texts = [number(each, digits) for each in (value, low, high)]
    return "{} ({} to {})".format(*texts)


class _Shown(NamedTuple):
    column: Header
    values: list[Any]
    limits: list[list[Any]]  # the lower and the upper, or none
    texts: list[str]

    @property
    def kind(self) -> str:
        return "text" if any(isinstance(value, str) for value in self.values) else "number"


def _shown(frame: pd.DataFrame) -> list[_Shown]:
    """The visible columns."""
    # All at once: each column taken from a frame would copy its `attrs`.
    columns = list(zip(columns_of(frame), frame.to_numpy(dtype=object).T.tolist(), strict=True))
    shown = []
    for column, values in columns:
        if column.limit_of is not None and column.limit_of in frame:
            continue
        cells = [_cell(column.style, value) for value in values]
        limits = [ends for other, ends in columns if other.limit_of == column]
        if len(limits) == 2:
            cells = [
                _with_interval(column.style, *row) for row in zip(values, *limits, strict=True)
            ]
        if any(cells):
            shown.append(_Shown(column, values, limits if len(limits) == 2 else [], cells))
    return shown


def readable(frame: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text, each interval beside its estimate, and no column that is blank."""
    return pd.DataFrame({str(each.column): each.texts for each in _shown(frame)})


def unrounded(frame: pd.DataFrame) -> pd.DataFrame:
    """For a spreadsheet: shares run from 0 to 100, and their titles say so."""
    shares = [column for column in columns_of(frame) if column.style is Format.PERCENT]
    titles = {}
    for column in shares:
        stem = column.limit_of or column
        titles[str(column)] = f"{stem} (%){column.removeprefix(stem)}"
    scaled = {title: 100 * frame[title].astype(float) for title in titles}
    return frame.assign(**scaled).rename(columns=titles)


def html_table(frame: pd.DataFrame, caption: str = "") -> str:
    """Numbers align right, the best row is bold, and a repeated first cell is left blank."""
    shown = _shown(frame)
    head = "".join(map(_heading, shown))
    rows, above, blank = [], None, '<td class="text"></td>'
    repeats = bool(shown) and shown[0].kind == "text"
    for index, (cell, *rest) in enumerate(zip(*map(_html_cells, shown), strict=True)):
        first = shown[0].texts[index]
        repeated, above = first == above and repeats, first
        style = "best" if first.startswith(BEST) else "continued" if repeated else ""
        rows.append(f'<tr class="{style}">{blank if repeated else cell}{"".join(rest)}</tr>')
    title = f"<caption>{html.escape(caption)}</caption>" if caption else ""
    return (
        f'<div class="smp-result"><div class="smp-table" tabindex="0"><table>{title}'
        f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
        f"{_BUTTONS}</div>"
    )


def _heading(shown: _Shown) -> str:
    """With what the CSV button needs to title the numbers as `unrounded` does."""
    marks = " data-percent" if shown.column.style is Format.PERCENT else ""
    marks += " data-limits" if shown.limits else ""
    return f'<th scope="col"{marks} class="{shown.kind}">{html.escape(shown.column)}</th>'


def _html_cells(shown: _Shown) -> Iterator[str]:
    """Each holds its numbers for the CSV button, unless its text is just those."""
    scale, kind = 100 if shown.column.style is Format.PERCENT else 1, shown.kind
    for text, *values in zip(shown.texts, shown.values, *shown.limits, strict=True):
        data = ""
        if pd.api.types.is_number(values[0]) or pd.isna(values[0]):
            exact = ",".join("" if pd.isna(x) else f"{scale * x:z.10g}" for x in values)
            as_given = exact and shown.column.style is Format.AS_GIVEN
            data = "" if exact == text or as_given else f' data-numbers="{exact}"'
        yield f'<td{data} class="{kind}">{html.escape(text)}</td>'
