"""Answers on standard output, in the format of the SAT Competition or as JSON."""

import json
import sys
from typing import Any

from qsat.engines.result import Result, Status
from qsat.errors import QsatError
from qsat.report.text import printable

EXIT_CODES = {Status.SAT: 10, Status.UNSAT: 20, Status.UNKNOWN: 0}
_LINES = {Status.SAT: "s SATISFIABLE", Status.UNSAT: "s UNSATISFIABLE", Status.UNKNOWN: "s UNKNOWN"}


def print_answer(
    result: Result, as_json: bool, job: str | None = None, failure: QsatError | None = None
) -> int:
    """Return the exit code. A `failure` that leaves the answer standing is raised after it."""
    if as_json:
        print(json.dumps(answer_fields(result) | ({"job": job} if job else {})))
    else:
        for comment in filter(None, [*result.structure, result.reason, *result.effects]):
            print(f"c {printable(comment)}")
        print(_LINES[result.status], flush=True)
        if result.core:
            print("c core:", *result.core, 0, flush=True)
        if result.count is not None:
            kind = "pmc" if result.projected else "mc"
            print(f"c s type {kind}\nc s exact arb int {result.count}", flush=True)
        if result.inputs is not None:
            for name, value in result.inputs.items():
                print(f"v {printable(name)}={value:d}")
        elif result.assignment is not None:
            sys.stdout.buffer.writelines(result.assignment.lines())
    if failure:
        sys.stdout.flush()
        raise failure
    return EXIT_CODES[result.status]


def answer_fields(result: Result) -> dict[str, Any]:
    names = ["status", "model", "reason", "stats"] + ["count"] * (result.count is not None)
    names += ["projected"] * result.projected + ["structure"] * bool(result.structure)
    names += ["core"] * bool(result.core)
    names += ["inputs", "effects"] * (result.inputs is not None)
    return {name: getattr(result, name) for name in names}


def print_job_id(job: str, as_json: bool) -> int:
    print(json.dumps({"job": job}) if as_json else job)
    return 0
