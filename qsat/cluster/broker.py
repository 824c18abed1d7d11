"""Celery's settings and queues, for whoever publishes, consumes or watches tasks.

Celery carries tasks and feeds Flower. It is not asked to redeliver: a task is acknowledged on
receipt, and its lease brings it back if it is lost. Each worker has a queue of its own, so that the
scheduler can place work by speed and no task waits behind a busy slot.

The server and the machine may have other Celery applications. So all our keys and channels begin
with `qsat`, and nothing is read from the environment.
"""
# ruff: noqa: E402

from qsat.cluster.config import forget_foreign_settings

forget_foreign_settings()  # Celery reads some of them while it is imported.

from typing import Any

import celery.app.control
import kombu.transport.redis
from celery import Celery
from kombu import Exchange, Queue

from qsat.cluster.protocol.messages import Role, Task
from qsat.cluster.store import keys
from qsat.cluster.store.urls import SOCKET_SECONDS, connection_options

SOLVE, SCHEDULE = "qsat.solve", "qsat.schedule"
_QUEUE_SECONDS = 600
"""How long the queue of a worker that has died is kept."""


def celery_app(url: str) -> Celery:
    app = Celery("qsat", set_as_current=False, fixups=[], control=_Control)
    app.conf.update(
        broker_transport=f"{__name__}:Transport",
        broker_url="redis://qsat",
        broker_password=url,  # Celery shows Flower every other setting.
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_default_queue="qsat",
        control_exchange="qsat",
        event_exchange="qsat.events",
        event_queue_prefix="qsat.events",
        worker_send_task_events=True,
        worker_hijack_root_logger=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,  # A full server gives such errors.
        broker_transport_options={
            "socket_timeout": SOCKET_SECONDS,
            "retry_on_timeout": True,
            "health_check_interval": SOCKET_SECONDS,
        },
    )
    return app


def queue_of(worker: str) -> Queue:
    name = keys.queue(worker)
    return Queue(name, Exchange(name), routing_key=name, expires=_QUEUE_SECONDS)


def describe(task: Task) -> str:
    lease = task.lease
    work = f"trail {list(lease.trail)}" if lease.role is Role.TRAIL else lease.subject
    return f"{task.name[-60:]} · job {task.job} · {work}"


def publish(app: Celery, task: Task) -> None:
    lease = task.lease
    app.send_task(
        SOLVE,
        args=[task.model_dump(mode="json")],
        argsrepr=describe(task),
        task_id=lease.token,
        queue=queue_of(lease.worker),  # type: ignore[arg-type]
        ignore_result=True,
        retry=False,
    )


_kombu: Any = kombu.transport.redis
_control: Any = celery.app.control
"""Their annotations leave out what is overridden here."""


class _Channel(_kombu.Channel):  # type: ignore[misc]
    """It connects as the store does, and keeps to names of our own."""

    ack_emulation = False  # That keeps tasks in keys which all applications share.
    keyprefix_queue = "qsat:celery:binding:%s"
    keyprefix_binding_permanent = "qsat:celery:permanent:%s"
    keyprefix_binding_deadlines = "qsat:celery:deadlines"
    keyprefix_fanout = "qsat:celery:{db}:"
    fanout_patterns = False

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        options = connection_options(self.connection.client.password)
        self.connection_class = options["connection_class"]
        return options | {
            "connection_class": super()._connparams(asynchronous)["connection_class"],
            "socket_timeout": max(options["socket_timeout"], self.socket_timeout),
            "retry_on_timeout": self.retry_on_timeout,
            "health_check_interval": self.health_check_interval,
        }

    # Kombu subscribes by pattern, which an ACL allows only if it lists that very pattern.

    def _subscribe(self) -> None:
        if topics := [self._get_subscribe_topic(queue) for queue in self.active_fanout_queues]:
            self.subclient.connection.connect()
            self._in_listen = self.subclient.connection
            self.subclient.subscribe(topics)

    def _unsubscribe_from(self, queue: str) -> None:
        if self.subclient.connection and self.subclient.connection._sock:
            self.subclient.unsubscribe(self._get_subscribe_topic(queue))

    def _deliver_fanout_message(self, message: Any, topic: str) -> Any:
        return super()._deliver_fanout_message(message, topic.removeprefix(self.keyprefix_fanout))


class Transport(_kombu.Transport):  # type: ignore[misc]
    """Its password is the cluster's whole URL."""

    Channel = _Channel


class _Control(_control.Control):  # type: ignore[misc]
    class Mailbox(_control.Mailbox):  # type: ignore[misc]
        @property
        def oid(self) -> str:
            """The start of the name of the queue for replies."""
            return f"qsat.{super().oid}"
