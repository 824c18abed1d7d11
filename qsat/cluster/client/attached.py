"""Keeps alive a job that should end with this process, even if that is killed."""

import threading
import time
from contextlib import suppress

from qsat.cluster.protocol.messages import Renewed
from qsat.cluster.store import Store, explaining
from qsat.errors import ClusterError, NoSuchJobError

_RENEWAL_SECONDS = 2


def keep_renewing(store: Store, job: str) -> None:
    """From a thread of its own, until the job has ended."""

    def renew() -> None:
        time.sleep(_RENEWAL_SECONDS)
        while _renew_once(store, job):
            time.sleep(_RENEWAL_SECONDS)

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
