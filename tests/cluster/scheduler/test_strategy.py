"""How `auto` moves slots between the portfolio and the trees."""

from collections import Counter

from qsat.cluster.protocol.messages import Estimate, Refuted, Role, Sampled, Simplified
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.scheduler.policy import outlook, strategy
from tests.support.simulated import SimulatedCluster, halves

PORTFOLIO = {Role.LEAD: 1, Role.MEMBER: 1}


def auto(workers):
    options = JobOptions(split_after=9999, resplit_after=9999)
    simulated = SimulatedCluster([list(range(1, 101))], options, workers)
    simulated.tick()
    return simulated


def roles_after(simulated, seconds):
    for _ in range(round(seconds / 0.1)):
        simulated.running = dict.fromkeys(simulated.ledger.leases)
        simulated.tick()
    return Counter(lease.role for lease in simulated.ledger.leases.values())


def lead_says(simulated, kind, **fields):
    simulated.reports.append(kind(token=simulated.ledger.holding(Role.LEAD)[0].token, **fields))
    simulated.tick()


def sample(simulated, seconds):
    estimate = Estimate(version=simulated.job.latest, seconds=seconds, cutoff=5)
    lead_says(simulated, Sampled, estimate=estimate)


def refute_half(simulated):
    """Of the oldest trail."""
    lease = simulated.ledger.holding(Role.TRAIL)[0]
    split = halves(lease, len(lease.trail) + 1)
    simulated.reports += [split, Refuted(token="other", core=split.cubes[1])]
    simulated.tick()


def test_slots_move_to_lookahead_when_that_looks_cheap_and_back_when_nothing_is_refuted():
    simulated, after_one_second = auto(2), strategy.GAMBLE_SECONDS + 2 * outlook.PATIENCE
    sample(simulated, after_one_second)
    assert roles_after(simulated, 0.7) == PORTFOLIO
    assert set(roles_after(simulated, 0.4)) == {Role.TRAIL}
    assert roles_after(simulated, outlook.OVERRUN * after_one_second + 1) == PORTFOLIO
    assert "too much work left" in simulated.job.plan

    sample(simulated, 10 * after_one_second)
    assert (simulated.job.epoch, simulated.job.estimate.seconds) == (1, 10 * after_one_second)


def test_slots_stay_with_a_tree_that_has_little_left_however_wrong_its_estimate():
    simulated = auto(2)
    sample(simulated, 1)
    for _ in range(40):
        refute_half(simulated)
        assert set(roles_after(simulated, 1)) == {Role.TRAIL}
    assert simulated.job.tree_seconds > 34
    assert simulated.job.refuted_share > 0.99


def test_a_tree_that_is_stuck_is_left_and_taken_up_again_once_the_portfolio_has_had_its_turn():
    simulated = auto(2)
    sample(simulated, 1)
    refute_half(simulated)
    assert roles_after(simulated, 6) == PORTFOLIO
    assert any(Role.TRAIL in roles_after(simulated, 0.5) for _ in range(40))
    assert (simulated.job.epoch, simulated.job.refuted_share) == (0, 0.5)


def test_a_formula_that_simplifies_well_needs_a_better_estimate_and_keeps_a_portfolio():
    simulated = auto(2)
    lead_says(
        simulated, Simplified, version=simulated.job.latest.model_copy(update={"variables": 9})
    )
    sample(simulated, 5)
    assert roles_after(simulated, 2) == PORTFOLIO
    assert roles_after(simulated, 5) == {Role.LEAD: 1, Role.TRAIL: 1}


def test_a_tree_by_activity_runs_beside_the_portfolio_and_gets_slots_as_it_earns_them():
    simulated = auto(8)
    lead_says(simulated, Simplified, version=None)
    assert simulated.tasks[-1].by_activity
    for variable in range(50, 66):
        simulated.reports.append(halves(simulated.ledger.holding(Role.TRAIL)[0], variable))
        simulated.tick(0.001)
    assert roles_after(simulated, 0.1) == {Role.LEAD: 1, Role.MEMBER: 5, Role.TRAIL: 2}

    simulated.reports += [Refuted(token="other", core=core) for core in ((-50,), (50, -51))]
    assert roles_after(simulated, 0.3) == {Role.LEAD: 1, Role.MEMBER: 1, Role.TRAIL: 6}


def test_a_tree_by_activity_that_stalls_is_restarted_ever_more_rarely():
    simulated = auto(8)
    lead_says(simulated, Simplified, version=None)
    roles_after(simulated, 10)
    early = simulated.job.restarts
    assert roles_after(simulated, 100)[Role.TRAIL] == 1
    assert 0 < early < simulated.job.restarts < early + 5


def test_lookahead_takes_the_place_of_a_tree_by_activity_once_it_looks_cheap():
    simulated = auto(8)
    lead_says(simulated, Simplified, version=None)
    sample(simulated, 1)
    assert (simulated.job.epoch, simulated.tasks[-1].by_activity) == (1, False)
    assert set(roles_after(simulated, 0.1)) == {Role.TRAIL}
