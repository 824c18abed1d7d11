"""Which teams help a solver, and when each is asked."""

import os
import time
import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

from qsat.engines.cdcl.incremental import IncrementalSolver, new_exchange
from qsat.engines.options import SolverOptions
from qsat.engines.result import Result, Status
from qsat.solving.team import MakeTeam, Team
from qsat.solving.thread_team import ThreadTeam


def team_makers(threads: int, cluster: bool | str) -> list[MakeTeam]:
    """They are pickled with the solver."""
    if isinstance(threads, bool) or not isinstance(threads, int) or threads < 1:
        raise ValueError("threads must be an integer, and at least 1")
    if not isinstance(cluster, bool | str):
        raise ValueError("cluster is True, False or a URL")
    makers: list[MakeTeam] = []
    if threads > 1:
        makers.append(partial(ThreadTeam, threads))
    if cluster:
        from qsat.cluster.client.team import ClusterTeam
        from qsat.cluster.config import require_url

        makers.append(partial(ClusterTeam, require_url(None if cluster is True else cluster)))
    return makers


class Teams:
    """Those of one solver."""

    def __init__(self, makers: list[MakeTeam], options: SolverOptions) -> None:
        self.exchange = new_exchange()
        self._teams: list[Team] = []
        self.close = weakref.finalize(self, _close_all, self._teams, os.getpid())
        self._teams.extend(make(options, self.exchange) for make in makers)
        self._sent = [0] * len(makers)

    @contextmanager
    def call(
        self, solver: IncrementalSolver, assumptions: Sequence[int]
    ) -> Iterator[Iterator[Result | None]]:
        """Gives polls to take between the solver's slices: None, until a team has an answer."""
        with ExitStack() as stops:
            yield self._polls(solver, assumptions, stops)

    def _polls(
        self, solver: IncrementalSolver, assumptions: Sequence[int], stops: ExitStack
    ) -> Iterator[Result | None]:
        began, waiting, working = time.monotonic(), dict(enumerate(self._teams)), list[Team]()
        while True:
            for number, team in list(waiting.items()):
                if time.monotonic() - began >= team.patience:
                    stops.callback(team.stop)
                    team.add(solver.literals_from(self._sent[number]), solver.variables)
                    self._sent[number] = solver.literal_count
                    team.start(list(assumptions))
                    working.append(waiting.pop(number))
            for team in list(working):
                if result := team.poll():
                    working.remove(team)
                    if result.status is not Status.UNKNOWN:
                        yield result
            yield None


def _close_all(teams: list[Team], owner: int) -> None:
    """The child of a fork leaves its parent's teams alone."""
    with ExitStack() as closing:
        for team in teams if os.getpid() == owner else ():
            closing.callback(team.close)
