"""Flower, with pages for the jobs and the machines. It only shows, and changes nothing."""

import asyncio
from collections.abc import Callable
from typing import Any

import prometheus_client
from celery import Celery
from celery.events.state import Task
from flower.app import Flower
from flower.options import options
from flower.urls import handlers, settings
from flower.views import BaseHandler
from flower.views.monitor import Metrics
from tornado.ioloop import PeriodicCallback
from tornado.template import Loader, Template
from tornado.web import authenticated

from qsat.cluster.broker import celery_app
from qsat.cluster.client.client import Client
from qsat.cluster.network import check_can_listen
from qsat.cluster.store.urls import without_password
from qsat.errors import ClusterError, NoSuchJobError
from qsat.report.web import pages
from qsat.report.web.metrics import JobMetrics, MachineMetrics

_MENU = '<ul class="app-nav navbar-nav">'
MOST_TASKS, MOST_WORKERS = 5000, 1000
"""Flower remembers the latest."""
_OFFLINE_SECONDS, _FORGET_SECONDS = 600, 10


class Dashboard:
    def __init__(self, url: str, port: int, bind: str, login: str | None) -> None:
        check_can_listen(bind, port)
        options.address, options.port, options.read_only = bind, port, True
        options.basic_auth = [login] if login else []
        options.tasks_columns = "state,args,result,received,worker"
        options.format_task = _without_quotes
        options.purge_offline_workers = _OFFLINE_SECONDS
        options.max_tasks, options.max_workers = MOST_TASKS, MOST_WORKERS
        options.enable_events = False  # Our workers always send them.
        Task.merge_rules["PROGRESS"] = ()  # One that comes late does not replace the outcome.
        client = Client(url)
        for collector in (JobMetrics(client), MachineMetrics(client)):
            prometheus_client.REGISTRY.register(collector)
        handlers[:0] = _routes(client)
        self.address = f"http://{f'[{bind}]' if ':' in bind else bind}:{port}"
        loader = _Templates(settings["template_path"])
        (app := celery_app(url)).set_default()  # Celery's own would run any celeryconfig.py.
        self._flower = Flower(capp=app, options=options, template_loader=loader, **settings)
        self._flower.broker_uri = without_password(url)
        BaseHandler.get_broker = lambda _: _Queues(app)
        self._flower.start_http_server()

    def run(self) -> None:
        PeriodicCallback(self._forget_old_workers, 1000 * _FORGET_SECONDS).start()
        PeriodicCallback(lambda: None, 500).start()  # On Windows, Ctrl-C waits for the next event.
        self._flower.start()

    def _forget_old_workers(self) -> None:
        """Flower would keep some of each for good, and a container has a new name at each start."""
        self._flower.purge_offline_worker_metrics()
        state = self._flower.events.state
        for table in (state.counter, state.tasks_by_worker, self._flower.workers):
            for name in table.keys() - set(state.workers):
                del table[name]


class _Queues:
    """Flower's own reader of queues connects by itself, and understands few URLs."""

    def __init__(self, app: Celery) -> None:
        self._app = app

    async def queues(self, names: list[str]) -> list[dict[str, Any]]:
        return await asyncio.to_thread(self._lengths, names)

    def _lengths(self, names: list[str]) -> list[dict[str, Any]]:
        with self._app.connection_for_read() as connection:
            channel: Any = connection.ensure_connection(max_retries=0).default_channel
            return [{"name": name, "messages": channel.client.llen(name)} for name in names]


def _without_quotes(task: Any) -> Any:
    task.result = task.result and task.result.strip("'\"")
    return task


class _Templates(Loader):
    """Flower's, with two more entries in the menu, and ours."""

    def _create_template(self, name: str) -> Template:
        if (ours := pages.TEMPLATES / name).exists():
            return Template(ours.read_bytes(), name, self)
        with open(f"{self.root}/{name}", encoding="utf-8") as file:
            menu = _MENU + '{% include "menu.html" %}'
            return Template(file.read().replace(_MENU, menu), name, self)


class _LivePage(BaseHandler):
    """The browser asks for its section again and again."""

    def initialize(self, tab: str, section: Callable[..., str]) -> None:
        self._tab, self._section = tab, section

    @authenticated
    async def get(self, *path: str | None) -> None:
        try:
            body = await asyncio.to_thread(self._section, *path)
        except ClusterError as error:
            self.set_status(404 if isinstance(error, NoSuchJobError) else 503)
            body = pages.render("problem.html", problem=str(error))
        if self.get_argument("part", None):
            self.finish(body)
        else:
            self.render("flower.html", body=body, tab=self._tab)


def _routes(client: Client) -> list[Any]:
    def jobs(job: str | None) -> str:
        if job:
            return pages.job_section(client.job(job).details())
        return pages.jobs_section(client.jobs(), client.now())

    def machines() -> str:
        return pages.machines_section(client.machines())

    return [
        ("/metrics", _GuardedMetrics),
        ("/jobs(?:/([^/]+))?/?", _LivePage, {"tab": "jobs", "section": jobs}),
        ("/machines/?", _LivePage, {"tab": "machines", "section": machines}),
    ]


class _GuardedMetrics(Metrics):
    """Flower leaves its own open, login or not."""

    get: Any = authenticated(Metrics.get)
