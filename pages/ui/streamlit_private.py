"""Everything that we use of Streamlit beyond its public interface.

A lint rule keeps such imports in this module, and `pyproject.toml` bounds Streamlit to the
versions that it is tested with. With any other, a missing part fails here and is named.
"""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import streamlit as st

TESTED = "1.68"

__all__ = [
    "DeltaGenerator",
    "keep_uploads_in_memory",
    "let_runs_reach_the_browser",
    "print_address",
    "release_upload",
    "run_server",
    "uploads_of_session",
]


def _part(module: str, *path: str) -> Any:
    try:
        found: Any = import_module(module)
        for name in path:
            found = found[name] if isinstance(found, dict) else getattr(found, name)
    except (ImportError, AttributeError, KeyError) as error:
        raise ImportError(
            f"SMP Explorer needs {'.'.join((module, *path))}, which does not come with Streamlit "
            f'{st.__version__}. Install the tested version: pip install "streamlit=={TESTED}.*"'
        ) from error
    return found


if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator  # noqa: TID251
else:
    DeltaGenerator = _part("streamlit.delta_generator", "DeltaGenerator")

_RUNS = "streamlit.runtime.scriptrunner"
_UPLOADS = "streamlit.runtime.memory_uploaded_file_manager", "MemoryUploadedFileManager"
_current_run = _part(_RUNS, "get_script_run_ctx")
_remove_file = _part(*_UPLOADS, "remove_file")
_remove_session_files = _part(*_UPLOADS, "remove_session_files")
for _field in ("session_id", "uploaded_file_mgr"):
    _part(_RUNS, "ScriptRunContext", "__dataclass_fields__", _field)


@cache
def print_address() -> None:
    """Once. The setting that turns off Streamlit's pop-up also turns off its own message."""
    if _part("streamlit.runtime", "exists")() and st.get_option("logger.hideWelcomeMessage"):
        address = _part("streamlit.web.server.server_util", "get_url")
        host = st.get_option("browser.serverAddress")
        print(f"\n  SMP Explorer is at {address(host)}\n  Press Ctrl+C to stop it.\n", flush=True)


def run_server(app: Path, flags: list[str], when_listening: Callable[[], object]) -> None:
    """`streamlit run`, printing the address as soon as a free port is found."""
    bootstrap = _part("streamlit.web.bootstrap")
    welcome = _part("streamlit.web.bootstrap", "_print_url")

    def print_url(*arguments: Any, **options: Any) -> None:
        welcome(*arguments, **options)
        print_address()
        when_listening()

    bootstrap._print_url = print_url
    _part("streamlit.web.cli", "main")(["run", str(app), *flags], prog_name="streamlit")


def keep_uploads_in_memory() -> None:
    """Streamlit's web server would pass every upload above 1 MB through a temporary file."""
    parser = "starlette.formparsers", "MultiPartParser"
    _part(*parser, "spool_max_size")  # setting one that is gone would fail silently
    _part(*parser).spool_max_size = (st.get_option("server.maxUploadSize") + 1) * 2**20


@cache
def let_runs_reach_the_browser() -> None:
    """Skip a timer's rerun while a run that has ended still has output on its way.

    Streamlit would discard that output, and the page's new timers with it. On a busy server a
    page would then show its progress bar for good.
    """
    session = "streamlit.runtime.app_session", "AppSession"
    begin = _part(*session, "_create_scriptrunner")

    def begin_unless_early(self: Any, request: Any) -> None:
        if not (request.is_auto_rerun and self._scriptrunner):
            begin(self, request)

    _part(*session)._create_scriptrunner = begin_unless_early


def release_upload(file_id: str) -> None:
    """Streamlit would keep its own copy of every upload until the tab closes."""
    if run := _current_run():
        _remove_file(run.uploaded_file_mgr, run.session_id, file_id)


def uploads_of_session() -> tuple[str, Callable[[], None]] | None:
    """This tab's id, and a function that releases all its uploads."""
    if run := _current_run():
        return run.session_id, partial(_remove_session_files, run.uploaded_file_mgr, run.session_id)
    return None
