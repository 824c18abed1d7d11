"""The lines in which `qsat solve` says how far it is."""

import io

from qsat.report.terminal import console
from qsat.report.terminal.solving import SolveLog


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
