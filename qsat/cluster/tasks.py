"""The Celery application and its two tasks.

Celery carries tasks and feeds Flower. It is not asked to redeliver: a task is acknowledged on
receipt, and its lease brings it back if it is lost. Each worker has a queue of its own, so that the
scheduler can place work by speed and no task waits behind a busy slot.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from celery import Celery, bootsteps
from celery.worker.consumer import Consumer
from kombu import Exchange, Queue
from pydantic import ValidationError

from qsat.cluster import scheduler
from qsat.cluster.crew import Crew
from qsat.cluster.messages import Role, Task
from qsat.cluster.store import keys
from qsat.cluster.store.connection import SOCKET_SECONDS, tls_options

SOLVE, SCHEDULE = "qsat.solve", "qsat.schedule"
_RECONNECT_SECONDS = 0.4
_QUEUE_SECONDS = 600
"""How long the queue of a worker that has died is kept."""


def celery_app(url: str) -> Celery:
    app, tls = Celery("qsat", set_as_current=False), tls_options(url)
    url = url.partition("?")[0] if tls else url
    app.conf.update(
        # These two go before a CELERY_BROKER_URL that may be set for some other program.
        broker_url=url,
        broker_read_url=url,
        broker_write_url=url,
        broker_use_ssl=tls or None,
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        worker_send_task_events=True,
        worker_hijack_root_logger=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,  # A full server gives such errors.
        broker_transport_options={
            "socket_timeout": SOCKET_SECONDS,
            "socket_connect_timeout": SOCKET_SECONDS,
            "socket_keepalive": True,
            "retry_on_timeout": True,
            "health_check_interval": SOCKET_SECONDS,
        },
    )
    return app


def queue_of(worker: str) -> Queue:
    name = keys.queue(worker)
    return Queue(name, Exchange(name), routing_key=name, expires=_QUEUE_SECONDS)


def worker_app(crew: Crew) -> Celery:
    app = celery_app(crew.store.url)
    app.conf.task_queues = [queue_of(crew.name)]
    app.conf.task_default_queue = queue_of(crew.name).name
    app.steps["consumer"].add(_LetDeadChannelsLie)

    @app.task(name=SOLVE, shared=False)
    def solve(message: Any) -> str:
        try:
            task = Task.model_validate(message)
        except ValidationError as error:
            return f"not a valid task: {error.errors()[0]['msg']}"
        return crew.work(task)

    @app.task(name=SCHEDULE, shared=False)
    def schedule() -> float:
        return scheduler.tick(crew.store, partial(publish, app))

    return app


def consume(app: Celery, name: str, slots: int, on_ready: Callable[[], None]) -> None:
    """Run the tasks of a worker's queue on so many threads. This returns if Celery gives up."""
    app.set_current()
    app.set_default()
    app.WorkController(
        hostname=f"qsat@{name}",
        pool_cls="threads",
        consumer_cls=_EagerConsumer,
        concurrency=slots,
        without_mingle=True,
        without_gossip=True,
        ready_callback=lambda _: on_ready(),
    ).start()


class _EagerConsumer(Consumer):
    """Celery's own waits up to half a minute between two attempts to connect."""

    def ensure_connected(self, conn: Any) -> Any:
        time.sleep(_RECONNECT_SECONDS if self.restart_count > 0 else 0)
        return conn.ensure_connection(interval_start=_RECONNECT_SECONDS, interval_step=0)


class _LetDeadChannelsLie(bootsteps.StartStopStep):
    requires = ("celery.worker.consumer.tasks:Tasks",)

    def start(self, parent: Any) -> None:
        let_lie_when_dead(parent.task_consumer.channel)


def let_lie_when_dead(channel: Any) -> None:
    """When Redis restarts, kombu would put back or acknowledge messages over it, and crash."""
    acknowledge = channel.basic_ack
    channel.do_restore = False
    channel.basic_ack = lambda *tags, **how: channel.closed or acknowledge(*tags, **how)


def tell_progress(app: Celery, crew: Crew) -> None:
    """For Flower. The name comes too, in case Flower started after the task."""
    if shifts := crew.shifts():
        with app.events.default_dispatcher(hostname=f"qsat@{crew.name}") as events:
            for shift in shifts:
                task = {
                    "uuid": shift.task.lease.token,
                    "name": SOLVE,
                    "args": _in_words(shift.task),
                }
                events.send("task-progress", result=shift.in_words(), **task)


def _in_words(task: Task) -> str:
    lease = task.lease
    work = f"trail {list(lease.trail)}" if lease.role is Role.TRAIL else lease.subject
    return f"{task.name[-60:]} · job {task.job} · {work}"


def publish(app: Celery, task: Task) -> None:
    lease = task.lease
    app.send_task(
        SOLVE,
        args=[task.model_dump(mode="json")],
        argsrepr=_in_words(task),
        task_id=lease.token,
        queue=queue_of(lease.worker),  # type: ignore[arg-type]
        ignore_result=True,
        retry=False,
    )
