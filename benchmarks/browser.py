"""How quickly the dashboard answers, as a multiple of a bare Streamlit page in the same run.

SMP_REFERENCE_DATA=folder python -m benchmarks.browser

A redraw is timed in the browser, from the key or click to the first frame after the script has
finished and a chart or table shows new values. Each change is to a value not seen before.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

from smp_core.families import FAMILIES
from tests.browser.driver import choose, go_to, launch, pick, serve, settle, visit, visitor

BARE = [sys.executable, "-m", "streamlit", "run", str(Path(__file__).with_name("bare_page.py"))]
BARE += ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
BARE += ["--browser.serverAddress=127.0.0.1", "--server.fileWatcherType=none"]
REPEATS = 7
_WATCH = """() => {
    const shown = () => [...document.querySelectorAll(".js-plotly-plot, .smp-table")].map(
        node => node.data ? JSON.stringify(node.data.map(t => [t.x, t.y])) : node.innerText
    ).join();
    const app = document.querySelector('[data-testid="stApp"]'), before = shown();
    window.redrawn = new Promise(resolve => {
        let began;
        for (const type of ["keydown", "pointerup"])
            addEventListener(type, () => began ??= performance.now(), {capture: true, once: true});
        const poll = () => {
            if (began && app.dataset.testScriptState === "notRunning" && shown() !== before)
                requestAnimationFrame(() => resolve(performance.now() - began));
            else setTimeout(poll, 8);
        };
        poll();
    });
}"""


def redraw(page: Page, act: Callable[[], object]) -> float:
    page.evaluate(_WATCH)
    act()
    milliseconds: float = page.evaluate("window.redrawn")
    settle(page)
    return milliseconds


def slider(page: Page) -> float:
    page.get_by_role("slider").first.focus()
    return median(redraw(page, partial(page.keyboard.press, "ArrowRight")) for _ in range(REPEATS))


def typed(page: Page, key: str, values: Iterable[float]) -> float:
    def once(value: float) -> float:
        page.locator(f".st-key-{key} input").fill(f"{value:g}")
        return redraw(page, partial(page.keyboard.press, "Enter"))

    return median(map(once, values))


def selected(page: Page, key: str, options: Iterable[str]) -> list[float]:
    def once(option: str) -> float:
        field = page.locator(f".st-key-{key}").get_by_role("combobox")
        field.click()
        field.fill(option)
        settle(page)
        return redraw(page, page.get_by_role("option", name=option, exact=True).click)

    return [once(option) for option in options]


def cold_start(browser: Browser, command: list[str] | None, address: str) -> float:
    """From starting the server to the first chart."""
    with visitor(browser) as page:
        began = time.perf_counter()
        with serve(command) as server:
            page.goto(server + address)
            page.wait_for_selector(".js-plotly-plot .scatterlayer .trace")
            return 1000 * (time.perf_counter() - began)


def dashboard(page: Page, covariate: str, horizons: list[float]) -> dict[str, tuple[float, int]]:
    """Each control's time, and its target."""
    times, steps = {}, range(1, REPEATS + 1)
    go_to(page, "Compare")
    for view, offset in ("Hazards", 0), ("Cumulative intensities", REPEATS):
        choose(page, view)
        if covariate:
            time_taken = typed(page, f"profile_A_{covariate}", [50 + offset + k for k in steps])
        else:
            axes = selected(page, "window", ["All follow-up", "Logarithmic"])
            time_taken = median([*axes, redraw(page, partial(_other_bmi, page))])
            pick(page, "Time axis", "Where the events are")
        times[f"Compare, {view.lower()}: a control"] = time_taken, 3
    go_to(page, "Predict")
    if covariate:
        times["Predict: a patient's covariate"] = (
            typed(page, f"profile_B_{covariate}", [40 - k for k in steps]),
            3,
        )
    times["Predict: the horizon"] = typed(page, "horizon", horizons), 3
    go_to(page, "Model")
    titles = [family.title for name, family in FAMILIES.items() if name != "spline"]
    for approach in "sojourn", "intensity":
        key = f"{approach}_distribution"
        now = page.locator(f".st-key-{key}").get_by_role("combobox").input_value()
        found = selected(page, key, [title for title in titles if title != now])
        times[f"Model, {approach}: a distribution"] = median(found), 5
        times[f"Model, {approach}: the slowest distribution"] = max(found), 5
    return times


def _other_bmi(page: Page) -> None:
    page.locator(".st-key-profile_A_BMI").get_by_role("radio", checked=False).click()


def main() -> None:
    asthma = Path(os.environ.get("SMP_REFERENCE_DATA", ".")) / "asthma.rda"
    if not asthma.is_file():
        sys.exit("Set SMP_REFERENCE_DATA to the folder that holds asthma.rda.")
    with sync_playwright() as playwright, launch(playwright) as browser:
        starts = [
            (cold_start(browser, BARE, ""), cold_start(browser, None, "/compare")) for _ in range(3)
        ]
        theirs, ours = map(median, zip(*starts, strict=True))
        print(f"Cold start: {ours:.0f} ms against {theirs:.0f}, {ours / theirs:.1f}× (target 2×)")
        with serve(BARE) as server, visitor(browser) as page:
            visit(page, server)
            bare = slider(page)
        print(f"Bare page's slider: {bare:.0f} ms")
        with serve() as server, visitor(browser) as page:
            visit(page, f"{server}/learn")
            results = {"Learn": {"lesson 1: a slider": (slider(page), 3)}}
            results["Heart"] = dashboard(page, "age", [300 + 10 * k for k in range(REPEATS)])
            go_to(page, "Data")
            page.get_by_label("Upload your data").locator("input[type=file]").set_input_files(
                asthma
            )
            page.get_by_text("371 subjects").first.wait_for()
            results["Asthma"] = dashboard(page, "", [3.1 + k / 10 for k in range(REPEATS)])
    for data, times in results.items():
        for name, (taken, target) in times.items():
            print(f"{data}, {name}: {taken:.0f} ms, {taken / bare:.1f}× (target {target}×)")


if __name__ == "__main__":
    main()
