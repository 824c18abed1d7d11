"""What one worker holds for one job."""

from qsat.cluster.protocol.messages import Task
from qsat.cluster.store.workers import JobReply, JobUpdate
from qsat.cluster.worker.outbox import Outbox
from qsat.cluster.worker.solvers import SolverCache


class LocalJob:
    def __init__(self, task: Task, cursor: str, run_id: str) -> None:
        self.id, self.closed = task.job, False
        self.solvers, self.outbox = SolverCache(task.variables), Outbox(task, cursor, run_id)
        self.solvers_in_job = 1
        """On all workers."""

    def receive(self, update: JobUpdate, reply: JobReply, run_id: str) -> None:
        self.solvers_in_job = reply.solvers
        self.outbox.confirm(update, reply, run_id)
        for batch in reply.batches:
            self.solvers.broadcast(batch)
