"""Answers on standard output, in the format of the SAT Competition or as JSON."""

import json
import sys
from typing import Any

from qsat.errors import QsatError
from qsat.report.text import printable
from qsat.search.result import Result, Status

EXIT_CODES = {Status.SAT: 10, Status.UNSAT: 20, Status.UNKNOWN: 0}
_LINES = {Status.SAT: "s SATISFIABLE", Status.UNSAT: "s UNSATISFIABLE", Status.UNKNOWN: "s UNKNOWN"}


def print_answer(
    result: Result, as_json: bool, job: str | None = None, failure: QsatError | None = None
) -> int:
    """Return the exit code. A `failure` that leaves the answer standing is raised after it."""
    if as_json:
        print(json.dumps(answer_fields(result) | ({"job": job} if job else {})))
    else:
        if result.reason:
            print(f"c {printable(result.reason)}")
        print(_LINES[result.status], flush=True)
        if result.assignment is not None:
            sys.stdout.buffer.writelines(result.assignment.lines())
    if failure:
        sys.stdout.flush()
        raise failure
    return EXIT_CODES[result.status]


def answer_fields(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in ("status", "model", "reason", "stats")}


def print_job_id(job: str, as_json: bool) -> int:
    print(json.dumps({"job": job}) if as_json else job)
    return 0
