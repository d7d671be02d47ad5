"""Fixtures and settings for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser_path" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def reference_file():
    """`reference_file(name)` is the path of a data set that may not ship with the project."""

    def find(name: str) -> Path:
        folder = os.environ.get("SMP_REFERENCE_DATA")
        if not folder:
            pytest.skip(f"needs {name}: set SMP_REFERENCE_DATA to the folder that holds it")
        path = Path(folder) / name
        if not path.is_file():
            pytest.fail(f"SMP_REFERENCE_DATA is {folder}, which holds no {name}")
        return path

    return find


@pytest.fixture
def open_page():
    """`open_page("model")` runs a page under AppTest and gives the app and its workspace.

    Pass `prepare`, a function of the workspace, to set the scene before the first run.
    """
    from streamlit.testing.v1 import AppTest

    from pages.ui.workspace import TOKEN, VISITORS

    tokens = []

    def run(name, prepare=None):
        token, work = VISITORS.admit()
        tokens.append(token)
        if prepare:
            prepare(work)
        script = f"from pages.ui.shell import render_page\nrender_page({name!r})"
        app = AppTest.from_string(script, default_timeout=60)
        app.session_state[TOKEN] = token
        app.run()
        assert not app.exception, app.exception
        return app, work

    yield run
    for token in tokens:
        VISITORS.forget(token)
