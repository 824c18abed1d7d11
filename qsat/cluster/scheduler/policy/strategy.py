"""How many of a job's slots go to the portfolio, and how many to the split tree.

Under `auto` the portfolio starts, while its lead samples what splitting would cost. How long a
portfolio will take is unknown, but the longer it has run, the longer it is likely to go on. So the
slots move to the tree once that is estimated to take at most PATIENCE times what the portfolio has
had, and move back if the tree overruns the estimate.
"""

from typing import TypeAlias

from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.messages import Role
from qsat.cluster.scheduler.policy.restarts import has_overrun

Roles: TypeAlias = dict[Role, int]

PATIENCE = 4
GAMBLE_SECONDS = 2
"""A tree this cheap is worth trying at once."""
_DISTRUST_PER_OVERRUN = 10
_SLOTS_PER_PORTFOLIO_SLOT = 16
_HEDGED_SECONDS, _MOST_HEDGE_SLOTS = 4, 4
_SIMPLIFICATIONS_BEFORE_SPLITTING = 2


def roles_for(job: Job) -> Roles:
    whole = _portfolio_slots(job)
    lead = min(whole, 1)
    return {Role.LEAD: lead, Role.MEMBER: whole - lead, Role.TRAIL: job.slots - whole}


def _portfolio_slots(job: Job) -> int:
    if job.options.strategy == "split":
        kernel = job.options.kernel
        done = job.simplifications >= _SIMPLIFICATIONS_BEFORE_SPLITTING
        useful = kernel.engine == "cdcl" and kernel.simplify and (kernel.eliminate or kernel.factor)
        return min(job.slots, 1) if useful and not done else 0
    if job.options.strategy == "auto" and _splitting_pays(job):
        return max(job.slots // _SLOTS_PER_PORTFOLIO_SLOT, _hedge(job))
    return job.slots


def _hedge(job: Job) -> int:
    """A formula that simplifies well has structure. There learning pays, and estimates mislead."""
    structured = job.latest != job.original
    costly = max(job.estimate.seconds if job.estimate else 0, job.tree_seconds) > _HEDGED_SECONDS
    return min((job.slots + 1) // 2, _MOST_HEDGE_SLOTS) if structured and costly else 0


def _splitting_pays(job: Job) -> bool:
    if job.estimate is None or has_overrun(job):
        return False
    affordable = GAMBLE_SECONDS + PATIENCE * job.portfolio_seconds
    return bool(job.estimate.seconds * _DISTRUST_PER_OVERRUN**job.overruns <= affordable)
