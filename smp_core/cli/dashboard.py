"""Start the dashboard in a process of its own."""

import signal
import subprocess
import sys

from smp_core.common.resources import app_path


def start(flags: list[str]) -> int:
    """Run Streamlit with these flags until it stops, and return its exit status."""
    # A script imports from its own folder, so a `pages` folder of the user's cannot hide ours.
    command = [sys.executable, str(app_path().with_name("serve.py")), *flags]
    with subprocess.Popen(command) as server:
        earlier = signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        try:
            return server.wait()
        except KeyboardInterrupt:
            server.terminate()
            return server.wait()
        finally:
            signal.signal(signal.SIGTERM, earlier)
