"""What every result shares: it prints, shows in a notebook and plots."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_ROWS = 60
# Charts are built on results, and Plotly is slow to import, so they are looked up at first use.
_PLOTTING = "smp_core.charts.plotting"


class Result(ABC):
    """A headline, a table and any cautions. A dataclass that inherits this needs `repr=False`.

    A result that rests on a file has a `file_check`, which is printed under the headline.
    """

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The numbers as a tidy table."""

    @abstractmethod
    def _headline(self) -> str:
        """One line on what this is. A result that cannot be used says so here."""

    def _cautions(self) -> Sequence[str]:
        return ()

    def _shown(self) -> pd.DataFrame:
        """The part of the table that is printed."""
        return self.to_frame()

    def _plot(self, kind: str, **options: Any) -> "Figure":
        return import_module(_PLOTTING).plot(self, kind, **options)

    def __repr__(self) -> str:
        table, remarks = self._parts()
        printed = [table.to_string(index=False)] if len(table) else []
        return "\n".join([self._headline(), *self._checks(), *printed, *remarks])

    def _repr_html_(self) -> str:
        table, remarks = self._parts()
        parts = [f"<p><strong>{html.escape(self._headline())}</strong></p>"]
        parts += [f"<p>{html.escape(line)}</p>" for line in self._checks()]
        if len(table):
            parts.append(table.to_html(index=False, border=0, escape=True))
        parts += [f"<p>{html.escape(remark)}</p>" for remark in remarks]
        # Without these classes, Jupyter would set text between dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _checks(self) -> list[str]:
        check = getattr(self, "file_check", None)
        return [str(check)] if check else []

    def _file_entry(self) -> dict[str, Any]:
        """For `to_dict`."""
        check = getattr(self, "file_check", None)
        return {"file_check": check and check.to_dict()}

    def _parts(self) -> tuple[pd.DataFrame, list[str]]:
        table, remarks = self._shown(), [f"Warning: {text}" for text in self._cautions()]
        if len(table) > _MOST_ROWS:
            remarks.insert(0, f"... and {len(table) - _MOST_ROWS:,} more rows: see to_frame().")
        return table.head(_MOST_ROWS).map(_cell), remarks


def _cell(value: object) -> str:
    """
    >>> [_cell(value) for value in (0.0123456, -1234.5678, 365.0, 7, math.nan, None)]
    ['0.01235', '-1234.57', '365', '7', '-', '-']
    """
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if math.isnan(value):
        return "-"
    return f"{value:.2f}".removesuffix(".00") if 100 <= abs(value) < 1e12 else f"{value:.4g}"
