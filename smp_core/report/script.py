"""A Python script that repeats a project's fits and predictions through the public API."""

import hashlib
import json
import pprint
from string import Template
from typing import Any

from smp_core.common.resources import asset_text
from smp_core.data import split_files
from smp_core.execution import progress
from smp_core.project.answer import Answer
from smp_core.project.checks import Checks
from smp_core.report.contents import Report
from smp_core.report.sections.methods import versions


def python_script(report: Report) -> str:
    """Users' text enters the script only inside literals, never in comments or code."""
    analysis, project = report.analysis.without_names(), report.analysis.project
    question, study_times = {}, {}
    with progress.step("Fitting the chosen models", 0.0, 0.4):
        fits = analysis.fits
    if fits:
        asked = analysis.question
        question = {"start": asked.start, "elapsed": asked.elapsed, "times": asked.times.tolist()}
        study_times = {project.chosen[a]: asked.study_time_for(f) for a, f in fits.items()}
    with progress.step("Checking and validating the models", 0.4, 1.0):
        checks = Checks(Answer(analysis))
        # The script checks the file that it is given for itself.
        found = [check.text for check in (checks.model, checks.validation) if check]
    # A project holds a data file and its baseline file as one.
    files = dict.fromkeys([project.content, *split_files(project.content)])
    values = {
        "versions": versions(),
        "data_file": project.file_name,
        "checksums": [hashlib.sha256(file).hexdigest() for file in files if file],
        "mapping": project.mapping.to_dict(),
        "models": {name: model.to_dict() for name, model in project.models.items()},
        "chosen": analysis.chosen,
        "profiles": analysis.profiles,
        "question": question,
        "study_times": study_times,
        "cautions": [*found, *checks.cautions.pressing, *checks.cautions.rest],
    }
    template = Template(asset_text("report/script.txt"))
    return template.substitute({name: _literal(value) for name, value in values.items()})


def _literal(value: Any) -> str:
    # The trip through JSON leaves only types whose `repr` is a literal.
    plain = json.loads(json.dumps(value, allow_nan=False))
    if isinstance(plain, str):
        return repr(plain)
    return pprint.pformat(plain, width=100, compact=True, sort_dicts=False)
