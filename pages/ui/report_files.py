"""Buttons that build a file when pressed, show the progress, and hand it to the browser.

`st.download_button` can build on demand too, but shows no progress and gives up on long work.
"""

import base64
import secrets
from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st

from pages.ui.progress import in_foreground
from pages.ui.second_file import second_file
from pages.ui.text import plain
from pages.ui.workspace import Workspace
from smp_core.common.resources import asset_text
from smp_core.report import Report


@dataclass(frozen=True)
class Order:
    """A file that the user has asked for."""

    build: Callable[[Report], bytes | str]
    file_name: str | None = None  # None: print it


def current_report(work: Workspace) -> Report:
    """The report of the project as it is now. Its finished parts are kept until that changes."""
    kept: list[Report] = work.remember("report", list)
    now = work.project, second_file(work)
    report = next((r for r in kept if (r.analysis.project, r.analysis.second_file) == now), None)
    kept[:] = [report := report or Report(work.project, work.stays, work.fit, second_file(work))]
    return report


def deliver(work: Workspace, order: Order) -> None:
    slot, report = st.empty(), current_report(work)
    with in_foreground("Working…", slot):
        content = order.build(report)
    encoded = base64.b64encode(content.encode() if isinstance(content, str) else content)
    if order.file_name:
        message = f"{plain(order.file_name)} is ready. Look in your browser's downloads."
    else:
        message = "Your browser's print window opens in a moment. It can also save a PDF."
    slot.success(message, icon=":material/check:")
    ticket = secrets.token_hex(8)
    script = asset_text("shared/files.js", "report/deliver.js")
    st.components.v2.component("report_delivery", js=script)(
        key=f"delivery_{ticket}",
        data={"ticket": ticket, "fileName": order.file_name, "base64": encoded.decode()},
    )
