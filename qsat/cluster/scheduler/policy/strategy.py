"""How many of a job's slots go to the portfolio, and how many to the split tree.

Under `auto` the portfolio starts, while its lead samples what lookahead would cost. How long a
portfolio will take is unknown, but the longer it has run, the longer it is likely to go on. So the
slots move to a lookahead tree once that is estimated to take at most PATIENCE times what the
portfolio has had, and move back if it goes badly. Until then some of them split by activity. They
share clauses as the members do, and more join them when their tree nears its end.
"""

from typing import NamedTuple, TypeAlias

from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.messages import Role
from qsat.cluster.scheduler.policy.outlook import PATIENCE, is_going_badly, is_near_its_end
from qsat.cluster.scheduler.policy.restarts import has_tree, open_epoch

Roles: TypeAlias = dict[Role, int]

GAMBLE_SECONDS = 2
"""A tree this cheap is worth trying at once."""
_DISTRUST_PER_OVERRUN, _DISTRUST_OF_STRUCTURE = 10, 10
_SLOTS_PER_PORTFOLIO_SLOT = 16
_HEDGED_SECONDS, _MOST_HEDGE_SLOTS = 4, 4
_ACTIVITY_SHARE, _ACTIVITY_SHARE_NEAR_END = 0.25, 0.75
_SIMPLIFICATIONS_BEFORE_SPLITTING = 2


class _Choice(NamedTuple):
    on_tree: int
    why: str


def choose_roles(ledger: Ledger) -> Roles:
    """Beside a portfolio, a slot for which a tree by activity has no subproblem runs a member."""
    job = ledger.job
    if job.call:
        job.plan = "a portfolio, under assumptions"
        return {Role.LEAD: 0, Role.MEMBER: job.slots, Role.TRAIL: 0}
    if job.options.strategy == "auto":
        _choose_tree(ledger)
    on_tree, why = _choice(job)
    job.plan = why if job.slots else job.plan
    if job.by_activity:
        on_tree = min(on_tree, len(ledger.tree.open_leaves()))
    lead = min(job.slots - on_tree, 1)
    return {Role.LEAD: lead, Role.MEMBER: job.slots - on_tree - lead, Role.TRAIL: on_tree}


def _choose_tree(ledger: Ledger) -> None:
    job = ledger.job
    if job.by_activity:
        may_restart = job.options.restart_on != "never" and not is_near_its_end(job)
        if job.estimate and _lookahead_pays(job) and may_restart:
            open_epoch(ledger, job.estimate.version)
            job.by_activity = False
    elif _activity_slots(job) and not has_tree(ledger) and not _lookahead_pays(job):
        job.by_activity, job.divided = True, job.latest


def _choice(job: Job) -> _Choice:
    strategy = job.options.strategy
    if strategy == "portfolio":
        return _Choice(0, "a portfolio")
    if strategy == "split":
        if _lead_is_of_use(job):
            return _Choice(max(job.slots - 1, 0), "splitting, while one slot simplifies")
        return _Choice(job.slots, "splitting")
    if job.by_activity and (slots := _activity_slots(job)):
        if is_near_its_end(job):
            return _Choice(slots, "mostly splitting by activity, since that tree nears its end")
        return _Choice(slots, "a portfolio, while some slots split by activity")
    if job.by_activity or not _lookahead_pays(job):
        return _Choice(0, "a portfolio, since splitting does not look cheaper")
    if is_going_badly(job):
        return _Choice(0, "a portfolio, since the tree has too much work left")
    beside = max(job.slots // _SLOTS_PER_PORTFOLIO_SLOT, _hedge(job))
    return _Choice(job.slots - beside, "splitting by lookahead, since that looks cheaper")


def _lead_is_of_use(job: Job) -> bool:
    kernel = job.options.kernel
    simplifies = kernel.engine == "cdcl" and kernel.simplify and (kernel.eliminate or kernel.factor)
    return simplifies and job.simplifications < _SIMPLIFICATIONS_BEFORE_SPLITTING


def _activity_slots(job: Job) -> int:
    """None before the lead has simplified, which changes what is active."""
    share = _ACTIVITY_SHARE_NEAR_END if is_near_its_end(job) else _ACTIVITY_SHARE
    return int(share * job.slots) if job.simplifications else 0


def _is_structured(job: Job) -> bool:
    """A formula that simplifies well is. There learning pays, and estimates mislead."""
    return job.start.is_outdone_by(job.latest.variables, job.latest.clauses)


def _hedge(job: Job) -> int:
    costly = max(job.estimate.seconds if job.estimate else 0, job.tree_seconds) > _HEDGED_SECONDS
    return min((job.slots + 1) // 2, _MOST_HEDGE_SLOTS) if _is_structured(job) and costly else 0


def _lookahead_pays(job: Job) -> bool:
    if job.estimate is None:
        return False
    distrust = _DISTRUST_PER_OVERRUN**job.overruns * _DISTRUST_OF_STRUCTURE ** _is_structured(job)
    affordable = GAMBLE_SECONDS + PATIENCE * job.portfolio_seconds
    return bool(job.estimate.seconds * distrust <= affordable)
