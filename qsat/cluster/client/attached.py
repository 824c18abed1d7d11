"""Keeps alive a job that should end with this process, even if that is killed."""

import threading
from contextlib import suppress

from qsat.cluster.protocol.messages import Renewed
from qsat.cluster.store import Store, explaining
from qsat.errors import ClusterError, NoSuchJobError

_RENEWAL_SECONDS = 2


def keep_renewing(store: Store, job: str, abandoned: threading.Event | None = None) -> None:
    """From a thread of its own, until the job has ended or is abandoned."""
    over = abandoned or threading.Event()

    def renew() -> None:
        while not over.wait(_RENEWAL_SECONDS) and _renew_once(store, job):
            pass

    threading.Thread(target=renew, name=f"renewing {job}", daemon=True).start()


def _renew_once(store: Store, job: str) -> bool:
    """Return whether to go on, as it does through an outage."""
    with suppress(ClusterError):
        try:
            with explaining(store.url):
                store.workers.report(job, [Renewed()])
                return store.jobs.get(job).active
        except NoSuchJobError:
            return False
    return True
