"""Every page with a million stays, then ten visitors at once, and the server's peak memory.

python -m benchmarks.capacity
"""

import json
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.browser import OURS
from pages import compare, explore, predict
from smp_core import fit, load, simulate, suggest
from smp_core.common.resources import asset_path
from smp_core.data import Stays
from smp_core.examples import load_example
from tests.browser import driver
from tests.browser.driver import choose, go_to, launch, pick, serve, settle, visit, visitor

STAYS = 1_000_000
DATA_VIEWS = ("Stays", "Data report")


def watch_memory(server: psutil.Process, peak: list[int], done: threading.Event) -> None:
    while not done.wait(0.05):
        peak[0] = max(peak[0], server.memory_info().rss)


def download(page: Page, label: str) -> None:
    with page.expect_download():
        page.get_by_role("button", name=label).click()


def tour(page: Page, server: str, path: Path, covariate: str) -> None:
    def step(name: str, act: Callable[[], object]) -> None:
        began = time.perf_counter()
        act()
        settle(page)
        while page.get_by_test_id("stProgress").count():  # work in the background
            page.wait_for_timeout(200)
            settle(page)
        errors = page.get_by_test_id("stAlertContentError").all_inner_texts()
        print(f"{name}: {time.perf_counter() - began:.1f} s", *errors, flush=True)

    def give_file() -> None:
        page.get_by_label("Upload your data").locator("input[type=file]").set_input_files(path)
        page.locator(".st-key-shell_bar").get_by_text(path.name).wait_for()

    def open_suggested_models() -> None:
        go_to(page, "Model")
        page.get_by_text("Transition to edit").wait_for(timeout=0)

    visit(page, server)
    step("Upload", give_file)
    for view in DATA_VIEWS:
        step(f"Data, {view}", partial(choose, page, view))
    step("Explore", partial(go_to, page, "Explore"))
    step("Explore, split", partial(pick, page, "Split by", covariate))
    for view in explore.VIEWS:
        step(f"Explore, {view}", partial(choose, page, view))
    step("Model, suggested", open_suggested_models)
    for title, views in ("Compare", compare.VIEWS), ("Predict", predict.VIEWS):
        step(title, partial(go_to, page, title))
        for view in views:
            step(f"{title}, {view}", partial(choose, page, view))
    step("Learn", partial(go_to, page, "Learn"))
    go_to(page, "Report")
    for label in "Download the full report", "Excel workbook":
        step(f"Report, {label}", partial(download, page, label))


def suggested_aic(stays: Stays) -> float | None:
    return fit(stays, suggest(stays, list(stays.covariates)).best("sojourn")).aic


def ten_at_once(browser: Browser, server: str) -> None:
    """Each uploads the heart data in another time unit, which shifts AIC by a known amount."""
    rows = load(load_example("heart").content).to_frame()
    with ExitStack() as stack:
        pages = [stack.enter_context(visitor(browser)) for _ in range(10)]
        for page in pages:
            visit(page, server)
        files = [
            rows.assign(time=rows["time"] * k).to_csv(index=False).encode() for k in range(2, 12)
        ]
        expected = [suggested_aic(load(content)) for content in files]
        began = time.perf_counter()
        for page, content in zip(pages, files, strict=True):
            file = {"name": "own.csv", "mimeType": "text/csv", "buffer": content}
            page.get_by_label("Upload your data").locator("input[type=file]").set_input_files(file)
        for page in pages:
            page.locator(".st-key-shell_bar").get_by_text("own.csv").wait_for()
        for page in pages:
            page.get_by_test_id("stTopNavLink").filter(
                has_text="Compare", visible=True
            ).first.click()
        for page, aic in zip(pages, expected, strict=True):
            page.get_by_text(f"AIC {aic:.2f}").first.wait_for()
        print(f"Ten visitors each saw their own AIC, {time.perf_counter() - began:.0f} s in all")


def main() -> None:
    driver.PATIENCE = 300_000
    truth = json.loads(asset_path("truths/intensity.json").read_text(encoding="utf-8"))
    stays = simulate(truth, STAYS * 20_200 // len(simulate(truth, 20_000, seed=0)), seed=1)
    print(f"{len(stays):,} stays")
    with tempfile.TemporaryDirectory() as folder, serve(OURS) as address:
        (server,) = psutil.Process().children()
        stays.to_frame().to_csv(path := Path(folder) / "million.csv", index=False)
        peak, done = [0], threading.Event()
        threading.Thread(target=watch_memory, args=(server, peak, done), daemon=True).start()
        with sync_playwright() as playwright, launch(playwright) as browser:
            with visitor(browser) as page:
                tour(page, address, path, str(stays.covariates.columns[0]))
            ten_at_once(browser, address)
        done.set()
    print(f"The server's peak memory: {peak[0] / 1e6:,.0f} MB (target 3,000)")


if __name__ == "__main__":
    main()
