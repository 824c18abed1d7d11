"""The lines in which `qsat solve` says how far it is."""

import io
import re

import pytest

from qsat.report.terminal import console
from qsat.report.terminal.solving import SolveLog
from tests.support.lab import ENDLESS, screen_of, wait_for


def test_glue_and_size_are_of_the_time_since_the_last_line(monkeypatch):
    monkeypatch.setattr(console, "_PLAIN_SECONDS", 0)
    monkeypatch.setattr(console, "_PLAIN_SHARE", 0)
    lines = SolveLog(console.Console(False, stream := io.StringIO()))
    lines.note({"seconds": 1})
    formula = {"variables": 7, "clauses": 9}
    lines.note({"seconds": 2, "learned": 1, "learned_glue": 9, "learned_literals": 9, **formula})
    lines.note({"seconds": 3, "learned": 2, "learned_glue": 11, "learned_literals": 14})
    first, _, last = stream.getvalue().splitlines()
    assert first == "c 1.0 s, 0 conflicts (0/s)"
    assert last.endswith("; variables left 7; clauses left 9; glue 2.0; size 5.0")


def test_lines_thin_out_with_time_unless_they_are_verbose():
    usual, verbose = (console.Console(False, io.StringIO(), verbose=v) for v in (False, True))
    assert [usual.pause_after(seconds) for seconds in (0, 3600)] == [5, 180]
    assert [verbose.pause_after(seconds) for seconds in (0, 3600)] == [1, 1]


@pytest.mark.slow
def test_a_terminal_gets_rows_and_a_file_plain_lines(lab):
    path = lab.write(ENDLESS)
    plain = lab.start("solve", path, "--json")
    row = r"c +[\d.]+ s +[\d.]+k? +\d+ +[\d,]+ +\d+ +[\d.]+ +[\d.]+ "
    screen_of(lab, "solve", path, stream="stderr", until=["GLUE", row, "variables left"])
    line = r"^c [\d.]+ s, \S+ conflicts \(\S+/s\); variables left \d+; .*; glue [\d.]+; "
    wait_for(lambda: re.search(line, plain.log.read_text(), re.MULTILINE))
    plain.terminate()
    assert plain.stdout.read().startswith('{"status": "unknown"')
