"""Bytes to a table to validated stays."""

from smp_core.data.ambiguity import AmbiguityError
from smp_core.data.findings import DataReport, Finding
from smp_core.data.loading import Inspection, UnsettledError, inspect, load
from smp_core.data.mapping import DataMapping
from smp_core.data.readers import read_table
from smp_core.data.readers.pairs import join_files, split_files
from smp_core.data.recommending import recommend
from smp_core.data.stays import CENSORED, Stays
from smp_core.data.visits.visits import NeedsExactTimesError, Visits

__all__ = [
    "CENSORED",
    "AmbiguityError",
    "DataMapping",
    "DataReport",
    "Finding",
    "Inspection",
    "NeedsExactTimesError",
    "Stays",
    "UnsettledError",
    "Visits",
    "inspect",
    "join_files",
    "load",
    "read_table",
    "recommend",
    "split_files",
]
