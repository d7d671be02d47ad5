"""Text in any usual encoding to UTF-8."""

import codecs
import re
from itertools import islice

from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.hints import in_mapping
from smp_core.errors import DataError

ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp932": "Japanese",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Where each two-byte code page keeps its punctuation and its everyday characters.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6].",
}
# Korean's range lies inside Chinese's. So many Chinese characters all fall in it once in 300.
_ENOUGH_CHARACTERS = 12


def as_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        encoding = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    if encoding is None:
        try:
            content.isascii() or content.decode()
            return content.removeprefix(codecs.BOM_UTF8)
        except UnicodeDecodeError as error:
            if b"\x00" in content:
                return content  # Not text at all, which the caller reports.
            _refuse_damaged_utf8(content, error.start)
            encoding = _code_page(_accented_cells(content, error.start))
            notes.append(
                f"The file is not in UTF-8 and is read as {encoding} ({ENCODINGS[encoding]}). "
                "If letters look wrong, choose the encoding under More settings."
            )
    try:
        return content.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except (ValueError, LookupError) as error:
        raise DataError(
            f"The file cannot be read as {encoding} text ({error}). Save it as CSV in UTF-8, "
            "or choose its encoding under More settings" + in_mapping('"encoding"') + "."
        ) from error


def _refuse_damaged_utf8(content: bytes, position: int) -> None:
    """Read in a code page, one stray byte would garble every other accented letter."""
    sample = content[: 2**22].decode(errors="replace")
    damaged = sample.count("\ufffd")
    if len(sample) - len(sample.encode("ascii", "ignore")) > 10 * damaged > 0:
        line = content.count(b"\n", 0, position) + 1
        raise DataError(
            f"The file is in UTF-8, but line {line} holds a damaged letter. Retype it there."
        )


def _accented_cells(content: bytes, position: int) -> list[bytes]:
    """Distinct cells that are not ASCII, from the line of `position` on."""
    start = content.rfind(b"\n", 0, position) + 1
    cells = dict.fromkeys(re.split(rb'[,;\t\r\n"]', content[start : position + 2**22]))
    return list(islice((cell for cell in cells if not cell.isascii()), 500))


def _example(cells: list[bytes], encoding: str) -> str:
    return repr(b", ".join(cells[:2]).decode(encoding, "replace")[:40])


def _code_page(cells: list[bytes]) -> str:
    shares = {page: _share_everyday(cells, page) for page in _EVERYDAY}
    best = [page for page, share in shares.items() if share == max(shares.values()) >= 0.8]
    if not best:
        return _alphabet(cells)
    sample = b"".join(cells)
    characters = {c for c in sample.decode(best[0]) if not c.isascii()}
    # Cyrillic or Greek capitals pair up into everyday characters too.
    in_doubt = len(best) > 1 or not re.search(rb"[\x80-\xbf\xe0-\xff]", sample)
    if not in_doubt or len(characters) >= _ENOUGH_CHARACTERS:
        return best[0]
    raise AmbiguityError(
        "The file is not in UTF-8, and has too little text to tell its language by. "
        "Which of these is right?",
        {
            f"{ENCODINGS[page]}: {_example(cells, page)}": {"encoding": page}
            for page in [*best, _alphabet(cells)]
        },
    )


def _share_everyday(cells: list[bytes], page: str) -> float:
    """Of the characters that the cells have in an East Asian code page."""
    try:
        texts = [cell.decode(page) for cell in cells]
    except UnicodeDecodeError:
        return 0.0
    # Western "µg" and "INFECÇÃO" decode too, but only beside or out of Latin letters.
    if not any(
        re.search(rb"[\x80-\xff]{2}", cell) and not re.search("[A-Za-z]{2}", text)
        for cell, text in zip(cells, texts, strict=True)
    ):
        return 0.0
    characters = {c.encode(page) for c in "".join(texts) if not c.isascii()}
    return sum(bool(re.fullmatch(_EVERYDAY[page], c)) for c in characters) / len(characters)


def _alphabet(cells: list[bytes]) -> str:
    """The best of the code pages with one byte for each letter."""
    from charset_normalizer import from_bytes

    sample = b" ".join(cells)
    # In Western text accented letters are few, and too few to tell code pages apart by.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9\xbf][a-z]", sample):
        return "cp1252"
    pages = [page for page in ENCODINGS if page.startswith("cp125")]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best and best.encoding in pages else "cp1252"
