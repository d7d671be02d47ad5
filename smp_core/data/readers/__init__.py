"""Any supported file to a table. The format is told from the content, not from the name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from smp_core.data import limits
from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.cells.table import Table
from smp_core.data.mapping import DataMapping
from smp_core.data.readers import statistical
from smp_core.data.readers.frames import table_from_frame
from smp_core.data.readers.grid import Wanted, as_header
from smp_core.data.readers.pairs import split_files
from smp_core.data.readers.r_data import read_r
from smp_core.data.readers.text import read_text
from smp_core.data.readers.workbook import read_workbook
from smp_core.errors import DataError, listing

Source = str | PathLike[str] | bytes | BinaryIO | pd.DataFrame

_PACKED = ((rb"\x1f\x8b", gzip.open), (rb"BZh\d1AY", bz2.open), (rb"\xfd7zXZ\x00", lzma.open))
_PACKAGES = (
    (rb"\$FL[23]", "SPSS"),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", "Stata"),
    (rb"\x00{12}\xc2\xea\x81\x60", "SAS"),
    (rb"HEADER RECORD\*{7}LIB", "SAS transport"),
)


def read_table(source: Source, mapping: DataMapping, baseline: Source | None = None) -> Table:
    """Of the mapping, only what says where the tables are and how they are written matters here."""
    if not isinstance(source, pd.DataFrame):
        source, packed = split_files(_content(source))
        baseline = packed if baseline is None else baseline
    table = _one_table(source, mapping)
    if baseline is None and mapping.baseline_file:
        return table  # Loading asks for it, once the rest has been shown.
    if baseline is None and mapping.baseline_sheet:
        if not table.sheets:
            raise DataError(f"The file has no sheet {mapping.baseline_sheet!r} of covariates.")
        baseline = source
    if baseline is None:
        return table
    try:
        second = _one_table(baseline, DataMapping(sheet=mapping.baseline_sheet))
    except AmbiguityError as error:
        sheets = {
            x: {"baseline_sheet": x} for x, change in error.answers.items() if len(change) == 1
        }
        if not all("sheet" in change for change in error.answers.values()):
            raise DataError("Save the file of baseline covariates as CSV in UTF-8.") from error
        raise AmbiguityError("Which sheet has the baseline covariates?", sheets) from error
    except DataError as error:
        raise DataError(f"The baseline covariates cannot be read. {error}") from error
    return replace(table, baseline=second)


def read_list(source: Source, mapping: DataMapping, wanted: Iterable[str]) -> Table:
    """A table whose rows stand alone, found by the `wanted` column names that it has.

    It may have a single column, and a ragged row spoils no other: see `Table.ragged`.
    """
    if isinstance(source, pd.DataFrame) and source.columns.empty:
        return Table({}, np.arange(1, len(source) + 1))
    return _one_table(source, mapping, frozenset(map(as_header, wanted)))


def _one_table(source: Source, mapping: DataMapping, wanted: Wanted = None) -> Table:
    if isinstance(source, pd.DataFrame):
        return table_from_frame(source)
    content = _unpacked(_content(source))
    if content.startswith(b"PK\x03\x04"):
        return _read_zip(content, mapping, wanted)
    return _read(content, mapping, wanted)


def _read(
    content: bytes, mapping: DataMapping, wanted: Wanted, catalogue: bytes | None = None
) -> Table:
    if not content or content.isspace():
        raise DataError("The file is empty. Export the data again.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        with _reading("a workbook"):
            return read_workbook(content, mapping, wanted)
    if content.startswith(b"PAR1") and b"\x00" in content:
        with _reading("Parquet"):
            return statistical.read_parquet(content)
    if re.match(rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00|A\r?\n[23]\r?\n\d{6}", content):
        with _reading("R data"):
            return read_r(content, mapping.sheet, wanted)
    for signature, package in _PACKAGES:
        if re.match(signature, content):
            with _reading(f"{package} data"):
                return statistical.read_package(content, package, mapping.encoding, catalogue)
    return read_text(content, mapping, wanted)


def _content(source: str | PathLike[str] | bytes | BinaryIO) -> bytes:
    if isinstance(source, str | PathLike):
        try:
            limits.check_file_size(Path(source).stat().st_size)
            with Path(source).open("rb") as file:
                return _content(file)
        except DataError:
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise DataError(
                f"The file {str(source)[:200]!r} cannot be opened: {cause}. Check its path."
            ) from error
    content = source.read(limits.MOST_FILE_BYTES + 1) if hasattr(source, "read") else source
    if isinstance(content, str):
        content = content.encode()
    if not isinstance(content, bytes | bytearray | memoryview):
        raise DataError(
            f"Data must be a path, bytes, an open file or a DataFrame, not {type(source).__name__}."
        )
    limits.check_file_size(len(content))
    return bytes(content)


def _unpacked(content: bytes) -> bytes:
    for signature, unpack in _PACKED:
        if re.match(signature, content):
            unpacked = io.BytesIO()
            with _reading("a compressed file"), unpack(io.BytesIO(content)) as file:
                while block := file.read(2**24):
                    limits.check_unpacked_size(unpacked.tell() + len(block))
                    unpacked.write(block)
            return unpacked.getvalue()
    return content


def _read_zip(content: bytes, mapping: DataMapping, wanted: Wanted) -> Table:
    with _reading("a workbook or zip file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX", name)]
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return read_workbook(content, mapping, wanted)
        catalogues = [name for name in names if name.lower().endswith(".sas7bcat")]
        names = [name for name in names if name not in catalogues]
        if len(names) != 1 or archive.open(names[0]).read(2) == b"PK":
            raise DataError(
                f"The zip file holds {listing(names) or 'no data'}. Unpack it and use one file."
            )
        catalogue = archive.read(catalogues[0]) if catalogues else None
        return _read(archive.read(names[0]), mapping, wanted, catalogue)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Other people's readers fail on a damaged file in any way, even with a Rust panic."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise DataError(
            f"The file looks like {kind} but cannot be read ({str(error)[:200] or 'no cause given'}"
            "). It may be damaged or have a password. Save it again, or export it as CSV."
        ) from error
