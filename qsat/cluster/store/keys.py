"""The names of all keys and channels. docs/storage.md says what each holds.

The strings are part of the stored format and of the protocol, so they never change.
"""

from dataclasses import dataclass

FORMAT = "qsat:format"
PROTOCOL = "qsat:protocol"
RETENTION = "qsat:retention"
SWEPT = "qsat:swept"
JOBS = "qsat:jobs"
ACTIVE = "qsat:active"
ANSWERS = "qsat:answers"
WORKERS = "qsat:workers"
MACHINES = "qsat:machines"
PROOFS = "qsat:proofs"
SPOOLER = "qsat:keeper"
PROOF_REQUESTS = "qsat:bell:keeper"
SCHEDULER = "qsat:scheduler"
SCHEDULER_CHANNEL = "qsat:bell:scheduler"

MOST_CLAUSE_SIZE = 100


def formula(digest: str, job: str | None = None) -> str:
    """An original is kept once for all jobs; a simplified version belongs to its job."""
    return f"qsat:job:{job}:formula:{digest}" if job else f"qsat:formula:{digest}"


def upload(nonce: str) -> str:
    return f"qsat:upload:{nonce}"


def proof_block(nonce: str) -> str:
    return f"qsat:bell:block:{nonce}"


def worker(name: str) -> str:
    return f"qsat:worker:{name}"


def machine(name: str) -> str:
    return f"qsat:machine:{name}"


def queue(worker: str) -> str:
    """Celery's list of a worker's tasks."""
    return f"qsat.{worker}"


def worker_channel(name: str) -> str:
    return f"qsat:bell:worker:{name}"


@dataclass(frozen=True)
class JobKeys:
    id: str

    def _key(self, part: str) -> str:
        return f"qsat:job:{self.id}:{part}"

    @property
    def record(self) -> str:
        return self._key("record")

    @property
    def revision(self) -> str:
        return self._key("revision")

    @property
    def tree(self) -> str:
        return self._key("tree")

    @property
    def leases(self) -> str:
        return self._key("leases")

    @property
    def reports(self) -> str:
        return self._key("reports")

    @property
    def model(self) -> str:
        return self._key("model")

    @property
    def stream(self) -> str:
        return self._key("stream")

    @property
    def waiting(self) -> str:
        return self._key("stream:waiting")

    @property
    def round(self) -> str:
        return self._key("stream:round")

    @property
    def clause_sets(self) -> str:
        """What their names begin with."""
        return self._key("clauses:")

    def clauses(self, size: int) -> str:
        return f"{self.clause_sets}{size}"

    @property
    def inputs(self) -> str:
        return self._key("inputs")

    @property
    def samples(self) -> str:
        return self._key("samples")

    @property
    def machines(self) -> str:
        return self._key("machines")

    @property
    def outline(self) -> str:
        return self._key("outline")

    @property
    def events(self) -> str:
        return self._key("events")

    @property
    def history(self) -> list[str]:
        return [self.samples, self.machines, self.outline, self.events]

    @property
    def proof(self) -> str:
        return self._key("proof")

    @property
    def proof_state(self) -> str:
        return self._key("proof:state")

    @property
    def proof_draining(self) -> str:
        return self._key("proof:draining")

    @property
    def all_of_proof(self) -> list[str]:
        return [self.proof, self.proof_state, self.proof_draining]

    @property
    def pool(self) -> list[str]:
        sets = map(self.clauses, range(1, MOST_CLAUSE_SIZE + 1))
        return [self.stream, self.waiting, self.round, *sets]

    @property
    def increments(self) -> str:
        return self._key("increments")

    @property
    def work(self) -> list[str]:
        """What it needs only in order to go on, apart from its own formulas."""
        return [self.tree, self.leases, self.reports, self.increments, *self.pool]

    @property
    def channel(self) -> str:
        return f"qsat:bell:job:{self.id}"
