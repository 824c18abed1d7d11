"""HTML. The templates escape all that they are given, apart from what they mark as raw."""

import datetime
import platform
import shlex
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tornado.template import Loader

from qsat import __version__
from qsat.cluster.protocol.history import EventKind
from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.machines import MachineStatus
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.protocol.progress import Details
from qsat.engines.options import flag_of
from qsat.report import jobs, machines, text
from qsat.report.history import latest_events
from qsat.report.web.charts import legend
from qsat.report.web.contributions import contributions
from qsat.report.web.figures import JobCharts

TEMPLATES = Path(__file__).with_name("templates")
_EVENTS_OF_A_KIND = 3


def render(template: str, **values: Any) -> str:
    return _loader().load(template).generate(text=text, **values).decode()


@cache
def _loader() -> Loader:
    return Loader(str(TEMPLATES))


def standalone(title: str, body: str) -> str:
    """A page that needs no other file."""
    return render("standalone.html", title=text.printable(title), body=body)


def jobs_section(all_jobs: list[Job], now: float) -> str:
    newest_first = sorted(all_jobs, key=lambda job: (not job.active, -job.submitted))
    return render("jobs.html", jobs=newest_first, now=now, words=jobs)


def machines_section(all_machines: list[MachineStatus]) -> str:
    ordered, facts = machines.in_order(all_machines), machines.summary(all_machines)
    return render("machines.html", machines=ordered, facts=facts, words=machines)


def job_section(details: Details) -> str:
    job, charts = details.job, JobCharts(details)
    time = text.duration(job.seconds(details.now))
    search = "Search", jobs.search_facts(job), charts.of_search()
    tree = "Tree", jobs.tree_facts(details), charts.of_tree()
    rows = contributions(details)
    return render(
        "job.html",
        job=job,
        plan=jobs.plan_of(job),
        warnings=jobs.warnings(details),
        job_facts={"time": time} | jobs.work_facts(details),
        parts=[tree, search] if jobs.is_mainly_tree(job) else [search, tree],
        small=True,
        events=details.history.timeline[::-1],
        latest_events=latest_events(details.history, _EVENTS_OF_A_KIND)[::-1],
        marks=legend({kind: kind for kind in EventKind if kind in details.history.events}),
        machines=rows,
        activities=legend({activity: activity for row in rows for activity in row.spent}),
    )


def report(details: Details) -> str:
    job, workers = details.job, details.history.machines.values()
    submitted = datetime.datetime.fromtimestamp(job.submitted, datetime.UTC)
    facts = {
        "command": shlex.join(["qsat", "submit", "--fresh", *_flags(job.options), "--", job.name]),
        "formula": jobs.size_of(job.original),
        "its SHA-256, as parsed": job.original.formula,
        "submitted": f"{submitted:%Y-%m-%d %H:%M:%S} UTC",
        "qsat on the workers": ", ".join(sorted({m.qsat for m in workers if m.qsat})) or "none",
        "this report": f"qsat {__version__}, Python {platform.python_version()}, "
        + ", ".join(f"{package} {version(package)}" for package in ("numba", "celery")),
    }
    options = job.options.model_dump(exclude={"kernel"}) | job.options.kernel.model_dump()
    body = job_section(details) + render("repeat.html", facts=facts, options=options)
    return standalone(f"{job.name}: job {job.id}", body)


def _flags(options: JobOptions) -> Iterator[str]:
    """Those that differ from the defaults."""
    own = options.model_dump(exclude_defaults=True, exclude={"kernel"})
    for name, value in (own | options.kernel.model_dump(exclude_defaults=True)).items():
        flag = flag_of(f"no_{name}" if value is False else name)
        yield flag if isinstance(value, bool) else f"{flag}={value}"
