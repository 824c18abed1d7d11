"""`qsat doctor`"""

import argparse
import json
from dataclasses import asdict

from qsat.cli import arguments
from qsat.cluster.client.diagnosis import Finding, examine
from qsat.report.terminal.console import Console
from qsat.report.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_url(parser)
    arguments.add_json(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    findings = []
    for finding in examine(args.url):
        findings.append(finding)
        if not args.json:
            print(_lines(finding), flush=True)  # The next may wait for a silent server.
    is_healthy = all(finding.status != "fault" for finding in findings)
    if args.json:
        print(json.dumps({"ok": is_healthy, "checks": list(map(asdict, findings))}))
    return 0 if is_healthy else 1


def _lines(finding: Finding) -> str:
    head = f"{finding.status:8} {finding.check:14} "
    remedy = f"\n{'':{len(head)}}remedy: {printable(finding.remedy)}" if finding.remedy else ""
    return f"{head}{printable(finding.detail)}{remedy}"
