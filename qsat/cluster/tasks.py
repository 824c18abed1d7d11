"""The Celery application and its two tasks.

Celery carries tasks and feeds Flower. It is not asked to redeliver: a task is acknowledged on
receipt, and its lease brings it back if it is lost. Each worker has a queue of its own, so that the
scheduler can place work by speed and no task waits behind a busy slot.
"""

from functools import partial
from typing import Any

from celery import Celery
from kombu import Exchange, Queue
from pydantic import ValidationError

from qsat.cluster import scheduler
from qsat.cluster.crew import Crew
from qsat.cluster.messages import Task
from qsat.cluster.store.connection import SOCKET_SECONDS

SOLVE, SCHEDULE = "qsat.solve", "qsat.schedule"
_QUEUE_SECONDS = 600
"""How long the queue of a worker that has died is kept."""


def celery_app(url: str) -> Celery:
    app = Celery("qsat", set_as_current=False)
    app.conf.update(
        # These two go before a CELERY_BROKER_URL that may be set for some other program.
        broker_url=url,
        broker_read_url=url,
        broker_write_url=url,
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        worker_send_task_events=True,
        worker_hijack_root_logger=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "socket_timeout": SOCKET_SECONDS,
            "socket_connect_timeout": SOCKET_SECONDS,
            "socket_keepalive": True,
            "retry_on_timeout": True,
            "health_check_interval": SOCKET_SECONDS,
        },
    )
    if url.startswith("rediss://") and "?" not in url:
        app.conf.broker_use_ssl = {"ssl_cert_reqs": "required", "ssl_check_hostname": True}
    return app


def queue_of(worker: str) -> Queue:
    name = f"qsat.{worker}"
    return Queue(name, Exchange(name), routing_key=name, expires=_QUEUE_SECONDS)


def register_tasks(app: Celery, crew: Crew) -> None:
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


def publish(app: Celery, task: Task) -> None:
    lease = task.lease
    app.send_task(
        SOLVE,
        args=[task.model_dump(mode="json")],
        argsrepr=f"job {task.job}, epoch {task.epoch}: {lease.role} {list(lease.trail)}",
        task_id=lease.token,
        queue=queue_of(lease.worker),  # type: ignore[arg-type]
        ignore_result=True,
        retry=False,
    )
