"""Everything that is kept in Redis. No other package knows a key."""

from qsat.cluster.store.channels import Channels
from qsat.cluster.store.connection import check_format, connect, explaining
from qsat.cluster.store.formulas import Formulas
from qsat.cluster.store.health import Health
from qsat.cluster.store.jobs import Jobs
from qsat.cluster.store.machines import Machines
from qsat.cluster.store.pool import Pool
from qsat.cluster.store.proofs import Proofs
from qsat.cluster.store.retention import Retention
from qsat.cluster.store.workers import Workers

__all__ = ["Store", "explaining"]


class Store:
    """One cluster's data. Any thread may use it."""

    def __init__(self, url: str) -> None:
        """Raises ClusterError unless a server answers and its data has a format that we read."""
        self.url = url
        with explaining(url):
            redis = connect(url)
            check_format(redis)
        self.channels = Channels(redis)
        self.formulas = Formulas(redis)
        self.pool = Pool(redis)
        self.proofs = Proofs(redis)
        self.jobs = Jobs(redis, self.pool, self.proofs)
        self.workers = Workers(redis, self.pool, self.proofs)
        self.machines = Machines(redis)
        self.retention = Retention(redis, self.jobs)
        self.health = Health(redis)
