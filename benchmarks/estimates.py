"""How good the estimate of time left was, a quarter and a half of the way through each job."""

import argparse
import json
from pathlib import Path

import qsat
from benchmarks.solvers import lab
from qsat.cluster.protocol.history import Sample
from qsat.report.text import table

MOMENTS = (0.25, 0.5)


def judged(samples: list[Sample], moment: float) -> tuple[str, str]:
    end = samples[-1].seconds
    sample = min(samples, key=lambda sample: abs(sample.seconds - moment * end))
    left, least, most = end - sample.seconds, sample.least_left, sample.most_left
    if least is None or most is None:
        return f"{left:.1f}", "no estimate"
    return f"{left:.1f}", f"{least:.1f} to {most:.1f}{'' if least <= left <= most else ', missed'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="UNSAT formulas")
    parser.add_argument("--options", default="{}", help="job options, as JSON")
    args, rows = parser.parse_args(), []
    with lab(workers=2) as (url, _):
        for path in args.files:
            job = qsat.Client(url).submit(path, fresh=True, **json.loads(args.options))
            if job.result().status == "unsat":
                samples = job.details().history.samples
                rows.append([path.name, *(cell for at in MOMENTS for cell in judged(samples, at))])
    print(table([["", "s left at 1/4", "estimate", "s left at 1/2", "estimate"], *rows]))


if __name__ == "__main__":
    main()
