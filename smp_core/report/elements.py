"""What a report is made of. Every string is plain text; each format escapes it in its own way."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

from smp_core.charts.theme import Figure
from smp_core.tables.formats import columns_of, with_formats


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str
    style: str = "body"  # or "answer", "lead", "note", "key", "checks" or "caution"


@dataclass(frozen=True)
class Points:
    items: tuple[str, ...]
    style: str = "body"


@dataclass(frozen=True, eq=False)
class ReportTable:
    title: str
    frame: pd.DataFrame
    sheet: str | None  # its short name in the workbook; None leaves it out of that
    note: str = ""
    printed: bool = True  # False: in the workbook only


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    figure: Figure
    note: str = ""


@dataclass(frozen=True)
class Diagram:
    title: str
    svg: str  # markup, with names already escaped
    note: str = ""


@dataclass(frozen=True)
class Card:
    name: str
    values: tuple[str, ...]
    lines: tuple[str, ...]
    icons: Chart | None


@dataclass(frozen=True)
class Cards:
    cards: tuple[Card, ...]


Element = Heading | Text | Points | ReportTable | Chart | Diagram | Cards
Elements = Iterator[Element]


@dataclass(frozen=True)
class Section:
    title: str
    elements: tuple[Element, ...]

    @classmethod
    def of(cls, title: str, elements: Iterable[Element]) -> "Section":
        """Without the tables and lists that came out empty."""
        return cls(title, tuple(element for element in elements if not _is_empty(element)))


def _is_empty(element: Element) -> bool:
    return (isinstance(element, ReportTable) and element.frame.empty) or (
        isinstance(element, Points) and not element.items
    )


def points(sentences: Iterable[str | None], style: str = "body") -> Points:
    """Each sentence once."""
    return Points(tuple(dict.fromkeys(filter(None, sentences))), style)


def stacked(column: str, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Several tables as one, with a first column that says which is which."""
    parts = [
        pd.concat([pd.Series(name, table.index, name=column), table], axis=1)
        for name, table in tables.items()
        if len(table)
    ]
    # Through records, since pandas warns when it joins columns that hold nothing.
    frame = pd.DataFrame([row for part in parts for row in part.to_dict("records")])
    return with_formats(frame, (title for table in tables.values() for title in columns_of(table)))
