from threading import Thread

import pytest

from smp_core.cli import progress_line
from smp_core.execution import progress


def test_a_part_fills_its_stretch_of_the_whole():
    heard = []
    with progress.reporting(lambda *news: heard.append(news)):
        with progress.part("Outer", 0.5, 1.0):
            list(progress.each("Inner", "ab"))
        progress.report("After", 2.0)
    progress.report("Unheard", 0.0)
    assert heard == [("Outer", 0.5), ("Outer", 0.75), ("After", 1.0)]


def test_a_listener_stops_only_its_own_work():
    def stop(what, done):
        raise progress.Stopped

    others = []
    with progress.reporting(stop):
        thread = Thread(target=lambda: others.extend(progress.each("Theirs", "ab")))
        thread.start()
        thread.join()
        with pytest.raises(progress.Stopped):
            list(progress.each("Mine", "ab"))
    assert others == ["a", "b"]


def test_the_command_line_hears_only_of_slow_work(monkeypatch, capsys):
    progress_line.ProgressLine()("Quick", 0.5)
    monkeypatch.setattr(progress_line, "QUIET_SECONDS", 0)
    line = progress_line.ProgressLine()
    line("Slow", 0.25)
    line("Slow", 0.26)
    assert tuple(capsys.readouterr()) == ("", "Slow: 25%\n")
