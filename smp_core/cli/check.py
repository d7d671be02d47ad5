"""`smp check`: read a data file and report what it holds."""

import argparse
import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from smp_core.cli.data_options import add_data_options, loaded
from smp_core.data import AmbiguityError, Finding, Stays, UnsettledError, summary
from smp_core.data.file_check import FileCheck
from smp_core.data.kinds import described

_OF_A_QUESTION = ("question", "answers", "recommended", "results")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="the data file")
    add_data_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def run(arguments: argparse.Namespace) -> int:
    try:
        stays = loaded(arguments)
    except UnsettledError as error:
        # The message names the first few rows only; a script needs them all.
        if arguments.json:
            print(json.dumps({"error": str(error), "findings": _findings(error.findings)}))
        raise
    except AmbiguityError as error:
        if arguments.json:
            asked = {key: getattr(error, key) for key in _OF_A_QUESTION}
            print(json.dumps({"error": str(error), **asked}))
        raise
    print(json.dumps(_as_dict(stays), indent=2) if arguments.json else _as_text(stays))
    return 0


def _findings(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    return [
        {
            "problem": finding.key,
            "message": finding.sentence,
            "rows": finding.rows.tolist(),
            "remedy": finding.remedy,
            "remedies": _remedies(finding),
            "recommended": finding.recommended,
            "column": finding.column,
            "objections": dict(finding.objections),
        }
        for finding in findings
    ]


def _remedies(finding: Finding) -> list[str]:
    """For a problem that is settled, the list that programs were written against."""
    is_later = finding.key in ("missing_values", "bad_times") and finding.remedy is not None
    later = {"truncate", "carry_forward", "not_yet"} - {finding.remedy} if is_later else set()
    return [remedy for remedy in finding.options if remedy not in later]


def _as_dict(stays: Stays) -> dict[str, Any]:
    assert stays.report is not None
    return {
        "layout": stays.report.mapping.layout,
        "rows_read": stays.report.rows_read,
        **described(stays).to_dict(),
        **({"caution": stays.caution} if stays.caution else {}),
        "covariates": {name: stays.report.covariate_kinds[str(name)] for name in stays.covariates},
        "file_check": check.to_dict() if (check := FileCheck.of(stays)) else None,
        "accounting": stays.accounting().to_dict("records"),
        "columns": {name: asdict(use) for name, use in stays.report.columns.items()},
        "findings": _findings(stays.report.findings),
        "notes": list(stays.report.notes),
        "mapping": stays.report.mapping.to_dict(),
    }


def _as_text(stays: Stays) -> str:
    parts = described(stays).paragraphs()
    parts.append(str(FileCheck.of(stays)))
    if len(stays.covariates.columns):
        parts.append(summary.covariate_table(stays).to_string(index=False))
    if stays.notes:
        parts.append("\n".join(f"- {note}" for note in stays.notes))
    return "\n\n".join(parts)
