"""Start the dashboard and work it in a real browser, as a user would."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import Browser, Locator, Page, Playwright, expect

from smp_core.common.resources import app_path

PATIENCE = 120_000  # milliseconds; a limit on hanging, not a measure of speed
LAPTOP = {"width": 1366, "height": 768}
TABLET = {"width": 820, "height": 1180}
_COMMANDS = ("chromium", "chromium-browser", "google-chrome", "chrome", "microsoft-edge", "msedge")
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    # A request to another host is noticed, but can never leave this machine.
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_REPORT_EXCEPTIONS = """new MutationObserver(() => {
    const shown = document.querySelector('[data-testid="stException"]:not([data-reported])');
    if (shown) { shown.dataset.reported = ""; window.reportException(shown.textContent); }
}).observe(document, {childList: true, subtree: true})"""
# Without a graphics card, spinners and fades take processor time from the server.
_STILL = """addEventListener("DOMContentLoaded", () => {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync("* {animation-duration: 0s !important; transition-duration: 0s !important}");
    document.adoptedStyleSheets.push(sheet);
})"""
# Quiet for a while, since a click takes a moment to start the script.
_SETTLED = """quiet => new Promise(resolve => {
    // A quiet job, such as a verdict, ends in a redraw that would close a list or lose a click.
    const busy = `[data-stale="true"], [data-testid="stSkeleton"], .smp-chart[aria-busy="true"],
        [class*="st-key-quiet_job_"]`;
    const since = performance.now();
    const poll = () => {
        const app = document.querySelector('[data-testid="stApp"]');
        const idle = app?.dataset.testScriptState === "notRunning"
            && app.dataset.testConnectionState === "CONNECTED"
            && document.querySelector('[data-testid="stElementContainer"]')
            && !document.querySelector(busy)
            // A click on a button in an expander that is still opening can miss it.
            && ![...document.querySelectorAll("details")].some(d => d.getAnimations().length);
        if (!idle) resolve(false);
        else if (performance.now() - since > quiet) resolve(true);
        else setTimeout(poll, 20);
    };
    poll();
})"""

expect.set_options(timeout=PATIENCE / 3)


def find_browser() -> str | None:
    """The browser named by SMP_BROWSER, or else a Chromium, Chrome or Edge that is installed."""
    if chosen := os.environ.get("SMP_BROWSER"):
        return shutil.which(chosen)
    places = [
        f"/Applications/{name}.app/Contents/MacOS/{name}"
        for name in ("Google Chrome", "Chromium", "Microsoft Edge")
    ]
    places += [
        str(Path(os.environ[folder], program))
        for folder in ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
        for program in (
            "Google/Chrome/Application/chrome.exe",
            "Microsoft/Edge/Application/msedge.exe",
        )
        if folder in os.environ
    ]
    return next(filter(None, map(shutil.which, [*_COMMANDS, *places])), None)


def launch(playwright: Playwright) -> Browser:
    return playwright.chromium.launch(executable_path=find_browser(), args=_FLAGS)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serve(
    command: list[str] | None = None,
    folder: Path | None = None,
    port: int = 0,
    flags: tuple[str, ...] = (),
    **process,
) -> Iterator[str]:
    """Run the dashboard, or another command that takes Streamlit's flags; gives its address.

    `flags` override the usual ones, and `process` goes to `Popen`.
    """
    port = port or free_port()
    command = command or [sys.executable, "-m", "streamlit", "run", str(app_path())]
    usual = [f"--server.port={port}", "--server.headless=true", "--client.showErrorDetails=full"]
    process.setdefault("stdout", subprocess.DEVNULL)
    with subprocess.Popen([*command, *usual, *flags], cwd=folder, **process) as server:
        try:
            deadline = time.monotonic() + PATIENCE / 1000
            while not _healthy(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start: {command}")
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            _stop(server)


def _healthy(port: int) -> bool:
    connection = HTTPConnection("127.0.0.1", port, timeout=5)
    try:
        connection.request("GET", "/_stcore/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


def _stop(server: subprocess.Popen) -> None:
    if server.poll() is None:
        # On Windows, ending a launcher leaves the server that it started running.
        for process in [*psutil.Process(server.pid).children(recursive=True), server]:
            process.kill()


@contextmanager
def visitor(browser: Browser, **options) -> Iterator[Page]:
    """A page with its own cookies, which fails on an exception or a request to another host."""
    faults: list[str] = []

    def watch(connection) -> None:
        address = urlsplit(connection.url)
        if address.scheme.startswith(("http", "ws")) and address.hostname != "127.0.0.1":
            faults.append(f"request to another host: {connection.url}")

    with browser.new_context(**{"viewport": LAPTOP, **options}) as context:
        context.set_default_timeout(PATIENCE)
        context.on("request", watch)
        context.expose_function("reportException", lambda text: faults.append(f"exception: {text}"))
        context.add_init_script(_REPORT_EXCEPTIONS)
        context.add_init_script(_STILL)
        page = context.new_page()
        page.on("websocket", watch)
        yield page
    assert not faults, faults


def settle(page: Page) -> None:
    """Wait until the script has run and its output is on the screen."""
    deadline = time.monotonic() + PATIENCE / 1000
    while not page.evaluate(_SETTLED, 300):
        assert time.monotonic() < deadline, "the page never settled"
        page.wait_for_timeout(100)


def visit(page: Page, address: str) -> None:
    page.goto(address)
    settle(page)


def go_to(page: Page, title: str) -> None:
    """Follow a link in the top navigation."""
    page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True).first.click()
    expect(page).to_have_title(re.compile(rf"^{title}\b"))
    settle(page)


def click(page: Page, label: str, within: Locator | None = None) -> None:
    """Press the button whose label contains this text."""
    (within or page).get_by_role("button", name=label).filter(visible=True).first.click()
    settle(page)


def pick(page: Page, label: str, *options: str, within: Locator | None = None) -> None:
    """Choose in a selectbox, or add each option to a multiselect."""
    boxes = (within or page).locator('[data-testid="stSelectbox"], [data-testid="stMultiSelect"]')
    box = boxes.filter(has=page.get_by_text(label, exact=True), visible=True).first
    for option in options:
        field = box.get_by_role("combobox")
        field.click()
        field.fill(option)
        page.get_by_role("option", name=option, exact=True).click()
        if box.get_attribute("data-testid") == "stMultiSelect":
            field.blur()
        settle(page)


def look(page: Page, name: str, of_dashboard: bool = True) -> None:
    """Keep what is in view, if SMP_SCREENSHOTS names a folder for it."""
    if folder := os.environ.get("SMP_SCREENSHOTS"):
        if of_dashboard:
            settle(page)
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=not of_dashboard)


def choose(page: Page, option: str, within: Locator | None = None) -> None:
    """Press a tab, or one of a row of options."""
    tab, radio = (
        (within or page).get_by_role(r, name=option, exact=True) for r in ("tab", "radio")
    )
    tab.or_(radio).first.click()
    settle(page)


def upload(page: Page, name: str, content: bytes) -> None:
    """Give a file to the Data page."""
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.get_by_label("Upload your data").locator("input[type=file]").set_input_files(file)
    expect(page.get_by_text(name).first).to_be_visible()
    settle(page)
