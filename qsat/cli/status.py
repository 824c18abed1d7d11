"""`qsat status`"""

import argparse
import json
import sys
import time
from contextlib import suppress

from qsat.cli import arguments
from qsat.cluster.client.client import Client
from qsat.errors import UnreachableError
from qsat.report.jobs import job_fields, jobs_table, progress_fields
from qsat.report.machines import workers_table
from qsat.report.terminal.console import Console
from qsat.report.terminal.live import live_lines, plain_line, status_text

_LIVE_SECONDS, _PLAIN_SECONDS = 0.5, 2
_ENDED_JOBS_SHOWN = 5


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", nargs="?", help="a job's id (default: all jobs)")
    parser.add_argument("--watch", action="store_true", help="go on until JOB ends, or Ctrl-C")
    arguments.add_url(parser)
    arguments.add_json(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    client = Client(args.url)
    if args.watch:
        with suppress(KeyboardInterrupt):
            _watch(client, args)
    elif args.json:
        print(_as_json(client, args.job))
    elif args.job is None:
        print(jobs_table(client.jobs(), client.now()))
    else:
        print(status_text(client.job(args.job).details()))
    return 0


def _watch(client: Client, args: argparse.Namespace) -> None:
    screen, goes_on = Console(False, sys.stdout, prefix=""), True
    is_live = screen.is_live and not args.json
    while goes_on:
        try:
            goes_on = args.job is None or client.job(args.job).progress().active
            lines = [_as_json(client, args.job)] if args.json else _view(client, args.job, is_live)
        except UnreachableError as error:
            lines = [json.dumps({"error": str(error)}) if args.json else str(error)]
        if is_live:
            screen.show(*lines)
        else:
            print(*lines, sep="\n", flush=True)
        time.sleep(goes_on * (_LIVE_SECONDS if is_live else _PLAIN_SECONDS))


def _view(client: Client, job: str | None, is_live: bool) -> list[str]:
    if job is not None:
        details = client.job(job).details(with_samples=False)
        return live_lines(details) if is_live else [plain_line(details)]
    jobs = client.jobs()
    shown = [j for j in jobs if j.active] + [j for j in jobs if not j.active][-_ENDED_JOBS_SHOWN:]
    tables = jobs_table(shown, client.now()), workers_table(client.machines())
    return "\n\n".join(tables).splitlines()


def _as_json(client: Client, job: str | None) -> str:
    now = client.now()
    if job is None:
        return json.dumps([job_fields(each, now) for each in client.jobs()])
    return json.dumps(progress_fields(client.job(job).progress(), now))
