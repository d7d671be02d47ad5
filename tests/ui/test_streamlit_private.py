"""Streamlit's private parts are used from one module, and with the tested version only."""

import asyncio
import runpy
import sys
import tomllib
from unittest.mock import MagicMock

import pytest
from packaging.requirements import Requirement

from pages.ui import streamlit_private
from smp_core.common.resources import app_path

ROOT = app_path().parent


def test_a_missing_part_is_named_with_its_remedy(monkeypatch):
    monkeypatch.delattr("streamlit.runtime.scriptrunner.get_script_run_ctx")
    with pytest.raises(ImportError, match=r'get_script_run_ctx.*pip install "streamlit==1\.'):
        runpy.run_path(streamlit_private.__file__)


def test_only_the_tested_version_is_allowed():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (r.specifier for r in map(Requirement, declared) if r.name == "streamlit")
    versions = [f"1.{minor}" for minor in range(200)]
    assert list(allowed.filter(versions)) == [streamlit_private.TESTED]


def test_a_late_timer_does_not_cost_a_finished_run_its_output(tmp_path, monkeypatch):
    """A busy server takes the timer's request before it has passed on what the run sent."""
    part = streamlit_private._part
    script = tmp_path / "page.py"
    script.write_text("import streamlit as st\nst.fragment(lambda: None, run_every=1)()")
    monkeypatch.setattr("streamlit.runtime.runtime.Runtime._instance", MagicMock())
    monkeypatch.setattr("streamlit.runtime.pages_manager.PagesManager.uses_pages_directory", False)
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # a run replaces it
    streamlit_private.let_runs_reach_the_browser()

    async def sent():
        session = part("streamlit.runtime.app_session", "AppSession")(
            part("streamlit.runtime.script_data", "ScriptData")(str(script)),
            MagicMock(),
            part("streamlit.runtime.scriptrunner.script_cache", "ScriptCache")(),
            None,
            {},
        )
        session.request_rerun(None)
        session._scriptrunner._script_thread.join()  # holds the event loop up, as a crowd would
        (timed,) = session._fragment_storage._fragments
        request = part("streamlit.proto.ClientState_pb2", "ClientState")
        session.request_rerun(request(fragment_id=timed, is_auto_rerun=True))
        while session._scriptrunner:
            await asyncio.sleep(0.01)
        messages = session.flush_browser_queue()
        session.shutdown()
        return [message.WhichOneof("type") for message in messages]

    assert "auto_rerun" in asyncio.run(sent())
