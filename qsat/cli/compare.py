"""`qsat compare`"""

import argparse
import json
import logging
import re
import shlex
from contextlib import closing
from pathlib import Path

from qsat.cli import arguments, outputs
from qsat.cli.batch import formula_files
from qsat.cluster.client.client import Client
from qsat.cluster.protocol.options import JobOptions
from qsat.engines.options import SolverOptions
from qsat.errors import QsatError
from qsat.experiment.running import Comparison, Configuration, check_agreement, trials
from qsat.experiment.table import Row, Table
from qsat.output import OutputFile
from qsat.output.packing import packing_suffix
from qsat.report import comparison
from qsat.report.terminal.console import Console, bar
from qsat.report.text import table
from qsat.report.web.comparison import comparison_page
from qsat.solving.problem import Problem, read_problem

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser, many=True)
    arguments.add_unroll(parser)
    add = parser.add_argument
    add(
        "--config",
        action="append",
        metavar="'NAME: FLAGS'",
        help="flags of `solve`, or with --cluster of `submit`; give one for each configuration",
    )
    add("--seeds", type=arguments.within(1, 10**6), default=1, metavar="N", help="(default: 1)")
    add("--timeout", type=arguments.positive, default=60, metavar="SECONDS", help="(default: 60)")
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("compare"),
        metavar="NAME",
        help="write NAME.csv and NAME.html, and go on from NAME.csv (default: compare)",
    )
    outputs.add_force(parser)
    add("--cluster", action="store_true", help="spread the runs over the cluster")
    arguments.add_url(parser)
    arguments.add_slots(parser, "how many runs go at once; on a cluster, all its slots")


def run(args: argparse.Namespace, console: Console) -> int:
    client = Client(args.url) if args.cluster or args.url else None
    configurations = [_configuration(text, bool(client), args) for text in args.config or [""]]
    if len({own.name for own in configurations}) < len(configurations):
        args.usage_error("two configurations have the same name")
    if client and not (args.slots or client.workers()):
        raise QsatError("the cluster has no worker: `qsat worker` lends a machine")
    slots = args.slots or (sum(w.slots for w in client.workers()) if client else arguments.cores())
    files, errors, rows = list(dict.fromkeys(formula_files(args.files))), [], list[Row]()
    table_path, page_path = _paths(args.output)
    # The table tells by itself whether it can go on from a file.
    outputs.refuse_overwriting(args, table_path, "table", [*files, page_path], lambda _: True)
    outputs.refuse_overwriting(args, page_path, "comparison", files)

    def note(error: QsatError) -> None:
        log.error("%s", error)
        errors.append(error)

    def read(file: str) -> Problem:
        return read_problem(file, args.strict, None, args.unroll)

    with closing(OutputFile(page_path, "page")) as page:
        results, total = (
            Table(table_path, args.force),
            len(files) * len(configurations) * args.seeds,
        )
        wanted = trials(files, read, configurations, args.seeds, args.timeout, note)
        for row in Comparison(results, client, slots).rows(wanted):
            rows.append(row)
            console.show(f"{bar(len(rows) / total)} of {total:,} runs")
        console.clear()
        check_agreement(results.rows)
        order = [own.name for own in configurations]
        rows.sort(key=lambda row: (order.index(row.configuration), row.instance, row.seed))
        if rows:
            page.keep([comparison_page(rows).encode(errors="replace")])
            log.info("the runs are in %s, and the plots in %s", table_path, page_path)
    if args.json:
        print(json.dumps([row.model_dump() for row in rows]))
    elif rows:
        tables = comparison.summary_table(rows), comparison.folder_table(rows)
        print(*map(table, filter(None, tables)), sep="\n\n")
    return int(bool(errors))


def _paths(name: Path) -> tuple[Path, Path]:
    """Those of the table and the page. NAME may be given as either, and packs both or neither."""
    packing = packing_suffix(name)
    stem = re.sub(r"(?<=.)\.(csv|html)\Z", "", str(name).removesuffix(packing))
    return Path(f"{stem}.csv{packing}"), Path(f"{stem}.html{packing}")


def _configuration(text: str, on_cluster: bool, args: argparse.Namespace) -> Configuration:
    name, _, flags = text.rpartition(":")
    parser = argparse.ArgumentParser(
        prog=f"qsat compare --config {text!r}", usage=argparse.SUPPRESS, allow_abbrev=False
    )
    arguments.add_options(parser, "solver options", SolverOptions, skip={"seed"})
    if on_cluster:
        arguments.add_options(parser, "job options", JobOptions, skip={"kernel", "timeout"})
    with arguments.as_usage_errors(args):
        words = shlex.split(flags)
    given = parser.parse_args(words, argparse.Namespace(usage_error=parser.error))
    solver, job = arguments.solver_options(given), arguments.chosen_options(given, JobOptions)
    with arguments.as_usage_errors(given):
        JobOptions.given(**solver, **job)
    return Configuration(
        name.strip() or shlex.join(words) or "default", shlex.join(words), solver, job
    )
