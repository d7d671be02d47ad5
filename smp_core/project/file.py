"""The project file: a zip of `project.json` and, if the user wishes, the data file."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from smp_core.common.json_values import DATA, plain
from smp_core.data import DataMapping, Stays, load
from smp_core.data.limits import MOST_FILE_BYTES
from smp_core.errors import DataError, listing
from smp_core.examples import EXAMPLES
from smp_core.graph.graph import Graph
from smp_core.model import APPROACHES, Model, arrow
from smp_core.project import consent
from smp_core.project.adapting import reread, shown_anew, suited_to
from smp_core.project.outline import Counts, Outline
from smp_core.project.project import PROFILES, Project
from smp_core.project.settings import Settings

FORMAT = "smp-explorer-project"
VERSION = 1
SUFFIX = ".smp"
MOST_JSON_BYTES = 20 * 2**20
_LARGEST = 1e300  # of a covariate in a profile
_JSON, _DATA = "project.json", "data"
# What zipfile and json raise for a file that is cut short, altered or locked with a password.
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


@dataclass(frozen=True, repr=False)
class SavedProject:
    project: Project  # with empty content if it was saved without its data
    sha256: str  # of the data file that it was saved with
    outline: Outline | None = None  # older projects have none

    @property
    def has_data(self) -> bool:
        return bool(self.project.content)

    def matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256

    def opened(
        self,
        file_name: str | None = None,
        content: bytes | None = None,
        answered: DataMapping | None = None,
    ) -> tuple[Project, Stays]:
        """The project with its stays. Give the data file if the project holds none.

        `answered` is its mapping with the answers to questions that were not asked at the time.
        Without it, no remedy that leaves something out is applied to another file.
        """
        project = self.project
        if content is not None:
            project = replace(project, file_name=file_name or project.file_name, content=content)
        elif not self.has_data:
            raise DataError(
                f"The project was saved without its data. Give the file {project.file_name} too."
            )
        is_same = content is None or self.matches(content)
        mapping = answered or project.mapping
        if not (is_same or answered):
            mapping = consent.without_remedies(mapping, consent.leaving_out(mapping))
        stays = load(project.content, mapping)
        if is_same and mapping == project.mapping and not self._is_read_otherwise(stays):
            return suited_to(project, stays, same_rows=True), stays
        project = reread(project, mapping, stays, self.outline.counts if self.outline else None)
        return project if is_same else replace(project, example=None), stays

    def changes(self, project: Project, stays: Stays) -> list[str]:
        """Why the opened project may not give the results that it gave when it was saved."""
        said, then = [], self.project
        if not self.matches(project.content):
            said.append(self.differs(project.file_name))
        elif project.mapping != then.mapping or self._is_read_otherwise(stays):
            said.append(
                f"{project.file_name} is not read as it was when this project was saved, "
                "so the results may differ."
            )
            said += [
                f"{consent.described(key, remedy)} is no longer needed: "
                "whatever it left out is counted now."
                for key, remedy in self._idle_remedies(stays).items()
            ]
        now = stays.report.mapping.columns if stays.report else {}
        if then.mapping.layout == "wide" and now.get("start") != then.mapping.columns.get("start"):
            said.append(f"Follow-up now counts from {now.get('start')!r}, so results may differ.")
        return said + graph_changes(then, project)

    @staticmethod
    def differs(file_name: str) -> str:
        return f"{file_name} differs from the file that the project was saved with."

    def _is_read_otherwise(self, stays: Stays) -> bool:
        """Of the file that it was saved with. An older project has only its remedies to tell by."""
        if self.outline is None:
            return bool(self._idle_remedies(stays))
        then, now = self.outline.counts, Counts.of(stays)
        return (then.subjects, then.events) != (now.subjects, now.events)

    def _idle_remedies(self, stays: Stays) -> dict[str, str]:
        mapping = self.project.mapping
        idle = consent.idle(mapping, stays.report.findings if stays.report else ())
        # The user may have made these needless, after choosing them.
        if mapping.subgroup or "ignore" in mapping.covariate_kinds.values():
            return {k: x for k, x in idle.items() if not k.startswith("missing_covariates")}
        return idle


def graph_changes(then: Project, now: Project) -> list[str]:
    """A state that was only renamed is no change."""
    names = shown_anew(then.graph.names, then.mapping, now.mapping)
    names = {old: new if new in now.graph.names else old for old, new in names.items()}
    before = {(names[origin], names[to]) for origin, to in then.graph.transitions}
    after = set(now.graph.transitions)
    said = [
        f"As the file is now read, the graph {verb} {listing(arrow(*x) for x in sorted(pairs))}."
        for verb, pairs in (("gains", after - before), ("loses", before - after))
        if pairs
    ]
    adjusted = (model for model in map(now.model, now.chosen.values()) if model.variables)
    if any(t.pair not in before and not t.covariates for m in adjusted for t in m.transitions):
        said.append("A new transition has no covariates until you add them on Model.")
    return said


def project_bytes(project: Project, with_data: bool, outline: Outline | None = None) -> bytes:
    """`outline` lets the project say, when it is opened, what a newer file has changed."""
    spec = {
        "format": FORMAT,
        "version": VERSION,
        "data": {
            "file_name": project.file_name,
            "sha256": hashlib.sha256(project.content).hexdigest(),
            "included": with_data,
            "example": project.example,
        },
        "mapping": project.mapping.to_dict(),
        "graph": project.graph.to_dict(),
        "models": [{"name": name, **model.to_dict()} for name, model in project.models.items()],
        "chosen": dict(project.chosen),
        "profiles": {name: dict(values) for name, values in project.profiles.items()},
        "profiles_start_apart": project.profiles_start_apart,
        "settings": dict(project.settings),
        **({"outline": outline.to_dict()} if outline else {}),
    }
    text = json.dumps(spec, indent=2, ensure_ascii=False, default=plain)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_JSON, text)
        if with_data:
            archive.writestr(_DATA, project.content)
    return file.getvalue()


def read_project(content: bytes) -> SavedProject:
    """Read and check a project file; raises `DataError` with the cause."""
    if not content.startswith(b"PK"):
        raise _not_a_project()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if _JSON not in archive.namelist():
                raise _not_a_project()
            spec = json.loads(_member(archive, _JSON, MOST_JSON_BYTES))
            _check_version(spec)
            with _as_damage():
                about = DATA.entries(spec.get("data"), '"data"')
                included = DATA.flag(about.get("included"), '"included"')
            data = _member(archive, _DATA, MOST_FILE_BYTES) if included else b""
    except DataError:
        raise
    except _UNREADABLE as error:
        raise _damaged("it cannot be unpacked and read.") from error
    with _as_damage():
        outline = None if spec.get("outline") is None else Outline.from_dict(spec["outline"])
        sha256 = DATA.text(about.get("sha256"), '"sha256"')
        saved = SavedProject(_project(spec, data), sha256, outline)
    if included and not saved.matches(data):
        raise _damaged("its data does not match the checksum saved with it.")
    return saved


def _not_a_project() -> DataError:
    return DataError(
        f"This is not an SMP Explorer project. Choose a {SUFFIX} file made with Save project; "
        "a data file is opened on the Data page."
    )


def _damaged(cause: str) -> DataError:
    return DataError(f"The project file is damaged: {cause} Try another copy of the file.")


@contextmanager
def _as_damage() -> Iterator[None]:
    """Nobody types a project file, so a wrong value in one means damage."""
    try:
        yield
    except DataError as error:
        raise _damaged(str(error)) from error


def _member(archive: zipfile.ZipFile, name: str, most: int) -> bytes:
    if name not in archive.namelist():
        raise _damaged(f"its part {name!r} is missing.")
    entry = archive.getinfo(name)
    if entry.file_size > most:
        raise DataError(
            f"Unpacked, the project's part {name!r} is larger than the limit of {most >> 20:,} MB. "
            "Save the project without its data, or with fewer models."
        )
    # Only these two methods stop unpacking at the size asked for.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise _damaged(f"its part {name!r} is packed by another method than Deflate.")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)


def _check_version(spec: object) -> None:
    if not isinstance(spec, dict) or spec.get("format") != FORMAT:
        raise _not_a_project()
    with _as_damage():
        version = DATA.whole(spec.get("version"), '"version"', 1)
    if version > VERSION:
        raise DataError(
            f"The project was saved by a newer SMP Explorer, in format version {version}, and "
            f"this one reads up to version {VERSION}. Update SMP Explorer to open it."
        )


def _project(spec: dict[str, Any], data: bytes) -> Project:
    example = spec["data"].get("example")
    chosen = DATA.entries(spec.get("chosen"), '"chosen"', needed=APPROACHES)
    profiles = DATA.entries(spec.get("profiles"), '"profiles"', needed=PROFILES)
    project = Project(
        DATA.text(spec["data"].get("file_name"), '"file_name"'),
        data,
        DataMapping.from_dict(spec.get("mapping")),
        Graph.from_dict(spec.get("graph")),
        models={},
        chosen={key: DATA.text(chosen[key], f'"chosen" for {key!r}') for key in APPROACHES},
        example=example if example in list(EXAMPLES) else None,
        profiles={key: _profile(profiles[key], f"Profile {key}") for key in PROFILES},
        settings=Settings(DATA.entries(spec.get("settings"), '"settings"')),
        profiles_start_apart=spec.get("profiles_start_apart") is True,
    )
    for item in DATA.items(spec.get("models"), '"models"', "a list"):
        model = DATA.entries(item, "A model")
        project = project.with_model(DATA.text(model.get("name"), "A model's name"), _model(model))
    for approach, name in project.chosen.items():
        if name not in project.names(approach):
            raise DataError(f"it keeps no {APPROACHES[approach]} model called {name!r}.")
    return project


def _model(spec: dict[str, Any]) -> Model:
    # A graph without arrows cannot be fitted, but it can be saved.
    if spec.get("transitions") == [] and spec.get("approach") in list(APPROACHES):
        return Model(spec["approach"], ())
    return Model.from_dict(spec)


def _profile(given: object, where: str) -> dict[str, float | str]:
    values = DATA.entries(given, where)
    for name, value in values.items():
        if not isinstance(value, str | bool):
            DATA.number(value, f"{where}: {name!r}, unless it is a level,", -_LARGEST, _LARGEST)
    return values
