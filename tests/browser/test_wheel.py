"""The wheel, unpacked as pip would, must run the dashboard with no checkout in sight."""

import subprocess
import sys
import zipfile

import pytest
from playwright.sync_api import expect

import smp_core
from smp_core.common.resources import app_path
from tests.browser.driver import serve, visit


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={folder}"]
    subprocess.run(build, cwd=app_path().parent, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_adds_one_name_and_carries_the_whole_dashboard(site):
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["smp_core"]
    assert "smp = smp_core.cli:main" in next(site.glob("*/entry_points.txt")).read_text()
    assert (site / "smp_core/py.typed").is_file()
    assert (site / f"smp_explorer-{smp_core.__version__}.dist-info").is_dir()
    root = app_path().parent
    files = [root / "app.py", root / ".streamlit/config.toml", *root.glob("pages/**/*.py")]
    for file in (*files, *root.glob("assets/**/*.*")):
        assert (site / "smp_core/_app" / file.relative_to(root)).is_file(), file


def test_a_cold_request_to_an_inner_page_works_from_any_folder(site, page, tmp_path, monkeypatch):
    for decoy in ("pages", "streamlit"):
        (tmp_path / decoy).mkdir()
        (tmp_path / decoy / "__init__.py").write_text("raise SystemExit('the wrong package')")
    monkeypatch.setenv("PYTHONPATH", str(site))
    # The mark shows that the files come from the wheel.
    with (site / "smp_core/_app/assets/styles.css").open("a") as styles:
        styles.write("h1 { outline-offset: 7px; }")
    smp = [sys.executable, "-P", "-c", "from smp_core.cli import main; main()"]
    with serve(smp, folder=tmp_path) as address:
        visit(page, f"{address}/model")
        expect(page).to_have_title("Model · SMP Explorer")
        expect(page.locator(".smp-graph .state")).to_have_count(3)
        expect(page.locator("h1")).to_have_css("outline-offset", "7px")
