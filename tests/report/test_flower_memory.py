"""Flower forgets old tasks and workers."""

import json
import time

import pytest

from qsat.cluster.broker import SOLVE, celery_app
from qsat.cluster.network import free_port
from qsat.report.web.dashboard import MOST_TASKS, MOST_WORKERS
from tests.support.lab import fetch, wait_for

LISTING = "/tasks/datatable?draw=1&start=0&length=1&order[0][column]=0&columns[0][data]=name"


def run_tasks(app, port, numbers):
    """Send the events of these tasks, four to a worker, and wait until Flower has the last."""
    events = [
        {"uuid": f"t{number}", "hostname": f"qsat@w{number // 4}", "type": f"task-{step}"}
        | {"timestamp": time.time(), "name": SOLVE, "args": f"job {number} " * 9, "runtime": 1.0}
        for number in numbers
        for step in ("received", "started", "succeeded")
    ]
    with app.events.default_dispatcher() as dispatcher:
        dispatcher._publish(events, dispatcher.producer, "task.multi")
    wait_for(lambda: fetch(port, f"/task/t{numbers[-1]}"), 200)


@pytest.mark.slow
def test_it_keeps_a_bounded_number_of_each(lab):
    lab.serve("--flower-port", port := free_port())
    wait_for(lambda: lab.redis.pubsub_channels("qsat:celery:*events"), 120)
    run_tasks(celery_app(lab.url), port, range(MOST_TASKS + 100))
    assert json.loads(fetch(port, LISTING))["recordsTotal"] == MOST_TASKS
    assert len(json.loads(fetch(port, "/workers?json=1"))["data"]) <= MOST_WORKERS
    assert 'worker="qsat@w0"' not in wait_for(lambda: fetch(port, "/metrics"))
