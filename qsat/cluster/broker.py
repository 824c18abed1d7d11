"""Celery's settings and queues, for whoever publishes, consumes or watches tasks.

Celery carries tasks and feeds Flower. It is not asked to redeliver: a task is acknowledged on
receipt, and its lease brings it back if it is lost. Each worker has a queue of its own, so that the
scheduler can place work by speed and no task waits behind a busy slot.
"""

from celery import Celery
from kombu import Exchange, Queue

from qsat.cluster.protocol.messages import Role, Task
from qsat.cluster.store import keys
from qsat.cluster.store.connection import SOCKET_SECONDS, tls_options

SOLVE, SCHEDULE = "qsat.solve", "qsat.schedule"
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
