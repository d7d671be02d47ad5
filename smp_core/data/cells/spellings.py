"""One state or category written in two ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from smp_core.common.arrays import Integers
from smp_core.data.cells.table import BLANK
from smp_core.data.cells.vocabulary import natural_key
from smp_core.errors import listing


def spelling_groups(labels: Iterable[str]) -> list[list[str]]:
    """Labels that differ only in case, spacing, width, a full stop, or how a number is written."""
    known = list(labels)
    present = set(known)
    groups = defaultdict(list)
    for label in known:
        bare = unicodedata.normalize("NFKC", label).casefold().removesuffix(".")
        key = re.sub(r"(?<=[^\W\d])[\s_.-]+(?=\w)|\s+", "", bare)
        number = re.fullmatch(r"0*([0-9]+?)(?:[.,]0+)?", key)
        groups[number[1] if number and number[1] in present else key].append(label)
    return [group for group in groups.values() if len(group) > 1]


def to_commonest(labels: Sequence[str], groups: list[list[str]], uses: Integers) -> Integers:
    """For each label's code, and for BLANK, the code of its group's commonest spelling."""
    recode = np.append(np.arange(len(labels)), BLANK)
    for group in groups:
        members = [labels.index(label) for label in sorted(group, key=natural_key)]
        recode[members] = max(members, key=lambda code: uses[code])
    return recode


def quote_groups(groups: list[list[str]]) -> str:
    return "; ".join(listing(map(repr, group)) for group in groups[:5])
