"""A worker's Celery application: its two tasks, its consumer, and its events for Flower."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from celery import Celery, bootsteps
from celery.worker.consumer import Consumer
from pydantic import ValidationError

from qsat.cluster.broker import SCHEDULE, SOLVE, celery_app, describe, publish, queue_of
from qsat.cluster.protocol.messages import Task
from qsat.cluster.protocol.workers import machine_name
from qsat.cluster.scheduler.tick import tick
from qsat.cluster.store.connection import check_rights
from qsat.cluster.worker.slots import Slots

_RECONNECT_SECONDS = 0.4


def worker_app(slots: Slots) -> Celery:
    check_rights(slots.store.url)  # Celery would try again for good, in silence.
    app = celery_app(slots.store.url)
    app.conf.task_queues = [queue_of(slots.worker)]
    app.conf.task_default_queue = queue_of(slots.worker).name
    app.steps["consumer"].add(_IgnoreClosedChannels)

    @app.task(name=SOLVE, shared=False)
    def solve(message: Any) -> str:
        try:
            task = Task.model_validate(message)
        except ValidationError as error:
            return f"not a valid task: {error.errors()[0]['msg']}"
        return slots.execute(task)

    @app.task(name=SCHEDULE, shared=False)
    def schedule() -> float:
        return tick(slots.store, partial(publish, app))

    return app


def consume(app: Celery, name: str, threads: int, on_ready: Callable[[], None]) -> None:
    """Run the tasks of a worker's queue on so many threads. This returns if Celery gives up."""
    app.set_current()
    app.set_default()
    app.WorkController(
        hostname=_node_name(name),
        pool_cls="threads",
        consumer_cls=_EagerConsumer,
        concurrency=threads,
        without_mingle=True,
        without_gossip=True,
        ready_callback=lambda _: on_ready(),
    ).start()


def _node_name(worker: str) -> str:
    """For Flower, which so has one row for a machine however often its worker starts."""
    return f"qsat@{machine_name(worker)}"


class _EagerConsumer(Consumer):
    """Celery's own waits up to half a minute between two attempts to connect."""

    def ensure_connected(self, conn: Any) -> Any:
        time.sleep(_RECONNECT_SECONDS if self.restart_count > 0 else 0)
        return conn.ensure_connection(interval_start=_RECONNECT_SECONDS, interval_step=0)


class _IgnoreClosedChannels(bootsteps.StartStopStep):
    requires = ("celery.worker.consumer.tasks:Tasks",)

    def start(self, parent: Any) -> None:
        ignore_once_closed(parent.task_consumer.channel)


def ignore_once_closed(channel: Any) -> None:
    """When Redis restarts, kombu would put back or acknowledge messages over it, and crash."""
    acknowledge = channel.basic_ack
    channel.do_restore = False
    channel.basic_ack = lambda *tags, **how: channel.closed or acknowledge(*tags, **how)


def send_progress_events(app: Celery, slots: Slots) -> None:
    """For Flower. The name comes too, in case Flower started after the task."""
    if tasks := slots.active():
        with app.events.default_dispatcher(hostname=_node_name(slots.worker)) as events:
            for active in tasks:
                task = {
                    "uuid": active.task.lease.token,
                    "name": SOLVE,
                    "args": describe(active.task),
                }
                events.send("task-progress", result=active.in_words(), **task)
