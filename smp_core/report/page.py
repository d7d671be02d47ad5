"""The report as one HTML file that needs nothing else."""

import base64
import hashlib
import json
import re
from datetime import date
from functools import cache
from pathlib import PurePath
from typing import get_args

import jinja2
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from smp_core.charts.theme import specification
from smp_core.common.resources import asset_text
from smp_core.report.contents import Report
from smp_core.report.elements import Element, ReportTable
from smp_core.report.sections.data import subject_rows
from smp_core.tables.formats import html_table

MOST_PRINTED_ROWS = 500


def report_html(report: Report, summary: bool = False, rows: bool = False) -> str:
    """With `summary`, only the plain-language part. With `rows`, the subjects' rows too."""
    project, stays = report.analysis.project, report.analysis.stays
    sections = report.sections(summary)
    if rows and not summary:
        sections.append(subject_rows(report.analysis, MOST_PRINTED_ROWS))
    own = asset_text(
        "shared/files.js", "shared/pictures.js", "shared/tables.js", "report/charts.js"
    )
    scripts = [get_plotlyjs(), own]
    return template("report/report.html").render(
        title=project.title,
        kind={None: "", "simulated": "Simulated example"}.get(project.example, "Example data"),
        date=today(),
        stays=stays,
        many=report.analysis.noun.many,
        summary=summary,
        sections=sections,
        styles=Markup(asset_text("tables.css", "report/report.css")),
        scripts=[Markup(script) for script in scripts],
        script_hashes=" ".join(map(source_hash, scripts)),
    )


def today() -> str:
    now = date.today()
    return f"{now.day} {now:%B %Y}"


def file_stem(text: str) -> str:
    """Text as a file name that every system accepts.

    >>> file_stem('<a href="x">/1')
    'a-href-x-1'
    """
    return re.sub(r"[\W_]+", "-", text)[:80].strip("-") or "report"


def data_stem(file_name: str) -> str:
    return file_stem(PurePath(file_name).stem)


@cache
def template(asset: str) -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "table": _table,
        "specification": lambda figure: json.loads(specification(figure)),
        "file_stem": file_stem,
    }
    # A kind that the template names wrongly is then an error, and not a gap in the page.
    for kind in get_args(Element):
        environment.tests[kind.__name__] = lambda element, kind=kind: isinstance(element, kind)
    return environment.from_string(asset_text(asset))


def source_hash(script: str) -> str:
    """How a content security policy names one inline script or style sheet."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _table(table: ReportTable) -> Markup:
    return Markup(html_table(table.frame, table.title))
