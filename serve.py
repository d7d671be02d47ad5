"""`streamlit run app.py`, with the address printed at once. `run.py` and `smp` start this."""

import sys
from importlib import import_module
from pathlib import Path
from threading import Thread

from pages.ui.memory import reuse_freed_memory
from pages.ui.streamlit_private import run_server


def load_pages() -> None:
    """Streamlit would wait for the first visit, and stand idle while the browser opens."""
    import_module("pages.ui.shell")


if __name__ == "__main__":
    reuse_freed_memory()
    loading = Thread(target=load_pages, name="loading the pages", daemon=True)
    run_server(Path(__file__).resolve().with_name("app.py"), sys.argv[1:], loading.start)
