"""R's .rda and .rds files."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from smp_core.data.cells.table import Table
from smp_core.data.readers.grid import Wanted, assemble
from smp_core.data.readers.r_columns import attribute, members, r_column
from smp_core.data.readers.sheets import choose_table
from smp_core.errors import DataError, listing


def read_r(content: bytes, chosen: str | None, wanted: Wanted = None) -> Table:
    """Only data frames are converted, column by column: what lies beside them may not convert."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module="rdata")
        root = _parsed(content)
    frames = {name: item for name, item in _objects(root) if _is_frame(item)}
    if not frames:
        raise DataError("The R file holds no data frame. Save the data as one.")
    headers = {name: _names(item) for name, item in frames.items()}
    return choose_table(
        list(frames), headers, chosen, "data frame", lambda x: _table(frames[x]), wanted
    )


def _parsed(content: bytes) -> Any:
    from rdata import parser

    is_workspace = content.startswith(b"RD")
    try:
        return parser.parse_data(content, extension=".rda" if is_workspace else ".rds").object
    except NotImplementedError:
        body = content[5:] if is_workspace else content
        if not body.startswith(b"X\n"):
            raise
        return _parsed_past_raw_vectors(body[2:])


def _parsed_past_raw_vectors(body: bytes) -> Any:
    """rdata stops at a raw vector, wherever it is in the file."""
    from rdata.parser import DEFAULT_ALTREP_MAP, RObject, _parser, _xdr

    class Parser(_xdr.ParserXDR):
        def parse_R_object(self, *lists: Any, **more: Any) -> Any:
            start = self.file.tell()
            is_raw = body[start + 3 : start + 4] == b"\x18" and len(lists) < 3 and not more
            if not is_raw:
                return super().parse_R_object(*lists, **more)
            info = _parser.parse_r_object_info(self.parse_int())
            self.file.read(self.parse_int())
            attributes = self.parse_R_object(*lists) if info.attributes else None
            return RObject(info=info, value=None, attributes=attributes)

    parser = Parser(
        memoryview(body), expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP
    )
    return parser.parse_all().object


def _objects(root: Any) -> Iterator[tuple[str, Any]]:
    """A data frame itself, or else the named members of a list or a workspace."""
    if _is_frame(root):
        yield "data", root
    elif root.info.type.name == "VEC":
        yield from zip(_names(root), root.value, strict=False)
    yield from members(root)


def _names(item: Any) -> list[str]:
    return [name or "" for name in attribute(item, "names")]


def _is_frame(item: Any) -> bool:
    return item.info.type.name == "VEC" and "data.frame" in attribute(item, "class")


def _table(frame: Any) -> Table:
    names = _names(frame)
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise DataError(f"Two columns are named {twice[0]!r}. Rename or remove one of them.")
    notes: list[str] = []
    columns, unread = [], []
    for name, item in zip(names, frame.value, strict=True):
        try:
            column = r_column(name, item, notes)
        except (ValueError, TypeError, LookupError, AttributeError):
            notes.append(f"The column {name!r} is of a kind that cannot be read, and is left out.")
            continue
        if column is None:
            unread.append(repr(name))
        else:
            columns.append(column)
    if unread:
        notes.append(f"Columns that hold a matrix or a list are not read: {listing(unread)}.")
    count = columns[0].size if columns else 0
    return assemble(columns, np.arange(1, count + 1), notes, trim=False)
