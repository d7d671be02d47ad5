"""How quickly the dashboard answers, as a multiple of a bare Streamlit page in the same run.

SMP_REFERENCE_DATA=folder python -m benchmarks.browser [start] [pages] [examples] [suggested]

A redraw is timed in the browser, from the key or click to the first frame after the script has
finished and the last chart, table or answer shows its new values. Each change is to a new value,
and follows a redraw of the bare page, so that a drift in the machine's speed affects both.
"""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.fitting import reference_path
from smp_core.common.resources import app_path
from smp_core.families import FAMILIES
from smp_core.model import APPROACHES
from smp_core.tables.curves import WINDOWS
from tests.browser.driver import (
    choose,
    click,
    go_to,
    launch,
    pick,
    serve,
    settle,
    upload,
    visit,
    visitor,
)

BARE = [sys.executable, "-m", "streamlit", "run", str(Path(__file__).with_name("bare_page.py"))]
BARE += ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
BARE += ["--browser.serverAddress=127.0.0.1", "--server.fileWatcherType=none"]
OURS = [sys.executable, str(app_path().with_name("serve.py"))]  # as run.py starts it
REPEATS = 7
# Named here, since importing the pages needs a running server.
PAGES = ("", "explore", "model", "compare", "predict", "report", "learn")
_OPENED = """() => {
    const app = document.querySelector('[data-testid="stApp"]');
    return app?.dataset.testScriptState === "notRunning"
        && document.querySelector('[data-testid="stElementContainer"]')
        && !document.querySelector('[data-testid="stSkeleton"], .smp-chart[aria-busy="true"]')
        && performance.now();
}"""
_WATCH = """() => {
    const written = new WeakMap();
    const values = data => written.get(data)
        ?? written.set(data, JSON.stringify(data.map(t => [t.x, t.y]))).get(data);
    const kinds = ["js-plotly-plot", "smp-table", "st-key-answer"]
        .map(kind => document.getElementsByClassName(kind));
    const shown = () => kinds.flatMap(nodes => [...nodes]).map(
        node => node.data ? values(node.data) : node.textContent
    );
    const app = document.querySelector('[data-testid="stApp"]');
    window.redrawn = new Promise((resolve, reject) => {
        setTimeout(reject, 20000, new Error("Nothing changed on the page."));
        let began, ended, before = shown();
        for (const type of ["keydown", "pointerup"])
            addEventListener(type, () => began ??= performance.now(), {capture: true, once: true});
        const poll = async () => {
            const now = began && app.dataset.testScriptState === "notRunning" && shown();
            if (now && (now.length !== before.length || now.some((v, k) => v !== before[k]))) {
                before = now;
                await new Promise(requestAnimationFrame);
                ended = performance.now();
            } else if (performance.now() - ended > 400) return resolve(ended - began);
            setTimeout(poll, 8);
        };
        poll();
    });
}"""


def redraw(page: Page, act: Callable[[], object]) -> float:
    page.evaluate(_WATCH)
    act()
    milliseconds: float = page.evaluate("window.redrawn")
    return milliseconds


def slide(page: Page) -> float:
    page.get_by_role("slider").first.focus()
    return redraw(page, partial(page.keyboard.press, "ArrowRight"))


def type_in(page: Page, key: str, value: float) -> float:
    page.locator(f".st-key-{key} input").fill(f"{value:g}")
    return redraw(page, partial(page.keyboard.press, "Enter"))


def select(page: Page, key: str, option: str) -> float:
    field = page.locator(f".st-key-{key}").get_by_role("combobox")
    wanted = page.get_by_role("option", name=option, exact=True)
    for _ in range(3):  # a redraw at the end of background work can close the list
        field.click()
        field.fill(option)
        settle(page)
        if wanted.is_visible():
            break
    return redraw(page, wanted.click)


def switch(page: Page, key: str) -> float:
    other = page.locator(f".st-key-{key}").get_by_role("radio", checked=False)
    other.hover()
    settle(page)
    return redraw(page, other.click)


def compare(bare: Page, name: str, changes: Iterable[Callable[[], float]], target: int = 3) -> None:
    theirs, ours = zip(*((slide(bare), change()) for change in changes), strict=True)
    usual, slowest = median(ours) / median(theirs), max(ours) / median(theirs)
    print(
        f"{name}: {median(ours):.0f} ms against {median(theirs):.0f}, {usual:.1f}× "
        f"(target {target}×); the slowest {slowest:.1f}×"
    )


def cold_start(browser: Browser, command: list[str], address: str) -> float:
    """From starting the server to the first chart."""
    with visitor(browser) as page:
        began = time.perf_counter()
        with serve(command) as server:
            page.goto(server + address)
            page.wait_for_selector(".js-plotly-plot .scatterlayer .trace")
            return 1000 * (time.perf_counter() - began)


def opening(page: Page, address: str, charted: bool = False) -> float:
    """From asking a warm server for a page to its finished script and charts."""
    page.goto(address, wait_until="commit")
    if charted:  # Streamlit's own chart does not say when it is busy
        page.wait_for_selector(".js-plotly-plot .scatterlayer .trace")
    milliseconds: float = page.wait_for_function(_OPENED).json_value()
    settle(page)
    return milliseconds


def open_each_page(page: Page, bare: Page, server: str, yardstick: str) -> None:
    for name in PAGES:
        visit(page, f"{server}/{name}")
        runs = [
            (opening(bare, yardstick, True), opening(page, f"{server}/{name}")) for _ in range(3)
        ]
        theirs, ours = map(median, zip(*runs, strict=True))
        print(f"Opening /{name}: {ours:.0f} ms against {theirs:.0f}, {ours / theirs:.1f}× (2×)")


def dashboard(page: Page, bare: Page, data: str) -> None:
    steps, heart = range(1, REPEATS + 1), data == "Heart"
    go_to(page, "Compare")
    for view, offset in ("Hazards", 50), ("Cumulative intensities", 40):
        choose(page, view)
        changes = [partial(type_in, page, "profile_A_age", offset + k) for k in steps]
        if not heart:
            axes = [partial(select, page, "window", title) for title in WINDOWS.values()]
            changes = [*axes[1:], partial(switch, page, "profile_A_BMI"), *axes[1::-1]]
        compare(bare, f"{data}, Compare, {view.lower()}", changes)
    go_to(page, "Predict")
    if heart:
        ages = (partial(type_in, page, "profile_B_age", 40 - k) for k in steps)
        compare(bare, f"{data}, Predict, a covariate", ages)
    else:
        switch(page, "profile_B_BMI")  # two different patients are twice the work
    horizons = (partial(type_in, page, "horizon", (30 + k) * (10 if heart else 0.1)) for k in steps)
    compare(bare, f"{data}, Predict, the horizon", horizons)
    go_to(page, "Model")
    titles = [family.title for family in FAMILIES.values() if not family.has_knots]
    for approach in APPROACHES:
        key = f"{approach}_distribution"
        now = page.locator(f".st-key-{key}").get_by_role("combobox").input_value()
        others = (partial(select, page, key, title) for title in titles if title != now)
        compare(bare, f"{data}, Model, a distribution under {APPROACHES[approach]}", others, 5)


def examples(page: Page, bare: Page, server: str) -> None:
    visit(page, f"{server}/learn?lesson=1+Two+stories")
    compare(bare, "Lesson 1, a slider", [partial(slide, page)] * REPEATS)
    dashboard(page, bare, "Heart")
    go_to(page, "Data")
    uploader = page.get_by_label("Upload your data").locator("input[type=file]")
    uploader.set_input_files(reference_path("asthma.rda"))
    page.get_by_text("371 subjects").first.wait_for()
    dashboard(page, bare, "Asthma")


def suggested(page: Page, bare: Page, server: str) -> None:
    """Splines, covariates of p_ij and the time of entry: on 3 transitions, and on 12."""
    steps = range(1, REPEATS + 1)
    for data, covariates in ("Rotterdam", ["size", "nodes"]), ("Myeloid", []):
        visit(page, server)
        file = reference_path(f"{data.lower()}_wide.csv")
        upload(page, file.name, file.read_bytes())
        for label in "Use all recommendations", *covariates:
            click(page, label)
        choose(page, "days")
        go_to(page, "Predict")
        page.get_by_text("which has the lower AIC").wait_for()
        settle(page)
        if covariates:
            nodes = (partial(type_in, page, "profile_B_nodes", 2 + k) for k in steps)
            compare(bare, f"{data}, Predict, a covariate", nodes)
        horizons = (partial(type_in, page, "horizon", 730 + 50 * k) for k in steps)
        compare(bare, f"{data}, Predict, the horizon", horizons)
        go_to(page, "Compare")
        for view, offset in ("Hazards", 10), ("Cumulative intensities", 20):
            choose(page, view)
            key = "profile_A_nodes" if covariates else "entered_at"
            if not covariates:
                pick(page, "Transitions out of", "cr")
            changes = (partial(type_in, page, key, offset + k) for k in steps)
            compare(bare, f"{data}, Compare, {view.lower()}", changes)


def main(parts: Sequence[str]) -> None:
    with sync_playwright() as playwright, launch(playwright) as browser:
        if "start" in parts:
            starts = [
                (cold_start(browser, BARE, ""), cold_start(browser, OURS, "/compare"))
                for _ in range(3)
            ]
            theirs, ours = map(median, zip(*starts, strict=True))
            print(f"Cold start: {ours:.0f} ms against {theirs:.0f}, {ours / theirs:.1f}× (2×)")
        with serve(BARE) as yardstick, serve(OURS) as server, visitor(browser) as bare:
            visit(bare, yardstick)
            opened = partial(open_each_page, yardstick=yardstick)
            for name, part in ("pages", opened), ("examples", examples), ("suggested", suggested):
                if name in parts:
                    with visitor(browser) as page:
                        part(page, bare, server)


if __name__ == "__main__":
    main(sys.argv[1:] or ("start", "pages", "examples", "suggested"))
