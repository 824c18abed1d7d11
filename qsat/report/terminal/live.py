"""A job, for a terminal."""

from qsat.cluster.protocol.history import Machine
from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.messages import Role
from qsat.cluster.protocol.progress import Details
from qsat.cluster.protocol.workers import machine_name
from qsat.report import jobs, search
from qsat.report.history import event_line, latest_events, periods
from qsat.report.machines import leases_by_machine, roles_of
from qsat.report.terminal.console import bar
from qsat.report.text import count, counted, duration, table

_LIVE_EVENTS, _LOGGED_EVENTS, _EVENTS_OF_A_KIND = 3, 20, 5
_LOG_ROWS = 10


def plain_line(details: Details) -> str:
    line = f"{details.job.state}: {search.in_one_line(jobs.progress_facts(details))}"
    return "; ".join([line, *jobs.warnings(details)])


def news(details: Details) -> list[str]:
    """What a log says once, beside its plain lines."""
    return [*_findings(details.job), *map(event_line, details.history.timeline[-_LOGGED_EVENTS:])]


def live_lines(details: Details) -> list[str]:
    job, facts = details.job, jobs.progress_facts(details)
    kept = "   ".join(f"{name} {facts[name]}" for name in ("proof", "saved") if name in facts)
    is_aside = jobs.has_tree(job) and not jobs.is_mainly_tree(job)
    lines = [
        f"job {job.id}   {job.state}   {facts['time']}   {job.name}",
        *(f"warning: {warning}" for warning in jobs.warnings(details)),
        jobs.plan_of(job),
        *_findings(job),
        *(_tree_lines(details, facts) if jobs.is_mainly_tree(job) else ()),
        *search.search_lines(facts),
        f"{facts['conflicts/s']} conflicts/s   {facts['shared clauses']} shared clauses   "
        + counted(job.machines, "machine"),
        kept,
        f"a tree beside it: {facts['refuted']} refuted   {facts['subproblems']}"
        if is_aside
        else "",
        *map(event_line, details.history.timeline[-_LIVE_EVENTS:]),
        *_machines_table(details).splitlines(),
    ]
    return list(filter(None, lines))


def status_text(details: Details) -> str:
    tables = _facts_table, _log_table, _events_table, _machines_table
    return "\n\n".join(filter(None, (make(details) for make in tables)))


def _findings(job: Job) -> list[str]:
    return [f"structure: {finding}" for finding in job.findings]


def _tree_lines(details: Details, facts: dict[str, str]) -> list[str]:
    job = details.job
    left = f"   time left: {facts['time left']}" if job.active else ""
    return [
        f"{bar(job.searched_share, 24)} refuted{left}",
        f"subproblems: {facts['subproblems']}   epoch {job.epoch}",
    ]


def _facts_table(details: Details) -> str:
    job = details.job
    rows = [
        ("job", job.id),
        ("file", job.name),
        ("state", f"{job.state} ({job.reason})" if job.reason else job.state),
        *(("warning", warning) for warning in jobs.warnings(details)),
        ("formula", jobs.size_of(job.original)),
        ("simplified", jobs.size_of(job.latest)),
        *(("structure", finding) for finding in job.findings),
        ("strategy", job.options.strategy),
        *([("plan", job.plan)] if jobs.plan_of(job) else []),
        *jobs.progress_facts(details).items(),
    ]
    if job.swept:
        rows.append(("kept", "its outcome only: retention has freed the rest"))
    return table(rows)


def _log_table(details: Details) -> str:
    past = [period for period in periods(details, _LOG_ROWS) if period.figures.variables]
    rows = [search.log_row(duration(p.end), p.rate, p.figures) for p in past]
    return "\n".join(map(search.log_line, [search.LOG_HEADINGS, *rows])) if rows[1:] else ""


def _events_table(details: Details) -> str:
    lines = [[event_line(event)] for event in latest_events(details.history, _EVENTS_OF_A_KIND)]
    if others := len(details.history.timeline) - len(lines):
        lines.append([f"`qsat report` lists {counted(others, 'more event')}"])
    return table(lines)


def _machines_table(details: Details) -> str:
    """The lead's comes first, since a screen may have room for only a few."""
    rows, leases = [], leases_by_machine(details)
    leads = {machine_name(lease.worker) for lease in details.leases if lease.role is Role.LEAD}
    for name in sorted(leases, key=lambda name: (name not in leads, name)):
        held = leases[name]
        rate = (details.history.machines.get(name) or Machine()).rate * bool(details.job.rate)
        rows.append((name, len(held), count(rate), roles_of(held)))
    return table([("MACHINE", "SLOTS", "CONFLICTS/S", "DOING"), *rows]) if rows else ""
