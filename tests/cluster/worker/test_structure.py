"""The lead finds a formula's structure for the whole job."""

from collections import Counter
from random import Random

import pytest

from qsat.cluster.protocol.messages import Analysed, Role, Version
from qsat.cluster.protocol.models import checked_model
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.worker.runs.lead import estimates
from qsat.engines.cdcl.sampling import Cost
from qsat.engines.options import SolverOptions
from qsat.formula import Formula
from qsat.structure.driver import Analysis
from tests.support import formulas, symmetric
from tests.support.formulas import ROUNDS
from tests.support.proofs import checked, merged
from tests.support.simulated import SimulatedCluster


@pytest.fixture
def analysing_at_once(monkeypatch):
    """A small formula's search would be over before it had paid for any analysis."""
    choose = Analysis._next
    monkeypatch.setattr(Analysis, "_next", lambda self, _: choose(self, float("inf")))


def test_answers_are_right_whatever_is_lost_after_a_strengthening(analysing_at_once):
    seen = Counter()
    for seed in range(ROUNDS // 3):
        rng = Random(seed)
        holes = rng.randint(4, 6)
        family = formulas.colouring(rng), formulas.pigeonhole(holes, holes + rng.randint(0, 1))
        clauses = symmetric.shuffled(rng, rng.choice(family))
        kernel = SolverOptions(lucky=False, walk=False, counting=seed % 4 == 0, seed=seed)
        options = JobOptions(slice_conflicts=1, kernel=kernel)
        simulated = SimulatedCluster(clauses, options, workers=rng.randint(1, 3))
        for _ in simulated.run_through_faults(rng):
            pass
        assert simulated.job.state == ("sat" if formulas.peer(clauses) else "unsat"), seed
        if simulated.job.state == "sat":
            checked_model(simulated.ledger.packed_model, simulated.formula)
        seen.update([(simulated.job.state, simulated.job.strengthened)])
    assert seen["sat", True] >= 5 and seen["unsat", True], seen


def test_a_job_takes_no_second_strengthening_even_after_a_resume():
    simulated = SimulatedCluster([[1, 2], [-1, -2]], JobOptions(), workers=1)

    def offer(unit):
        formula = Formula.from_clauses([[1, 2], [-1, -2], [unit]])
        start = Version.of(formula).model_copy(update={"removed": formula.digest})
        simulated.tick()
        (lead,) = simulated.ledger.holding(Role.LEAD)
        found = {"methods": ("symmetry",), "notes": (), "start": start, "strengthens": True}
        simulated.reports.append(Analysed(token=lead.token, **found))
        simulated.tick()
        return start

    first = offer(1)
    simulated.ledger.end("cancelled", simulated.now)
    simulated.ledger.reopen(simulated.now, None)
    offer(2)
    assert simulated.job.start == simulated.job.latest == first


@pytest.mark.parametrize("method", ["parity", "counting"])
def test_a_refutation_by_structure_is_the_jobs_proof(analysing_at_once, method):
    by_parity = formulas.needle(Random(0), 60, satisfiable=False)
    clauses = by_parity if method == "parity" else formulas.pigeonhole(12)
    simulated = SimulatedCluster(clauses, JobOptions(keep_proof=True, slice_conflicts=5))
    for _ in simulated.run_through_faults(Random(0)):
        pass
    assert simulated.job.state == "unsat"
    assert checked(clauses, merged(simulated.formula, simulated.chunks))


def test_submit_says_what_has_been_found(cluster):
    path = cluster.write(symmetric.shuffled(Random(0), formulas.pigeonhole(14)))
    done = cluster.run("submit", path, "--no-counting", timeout=120)
    assert (done.returncode, "c symmetry: " in done.stdout) == (20, True)


def test_structure_is_looked_for_before_a_tree_takes_every_slot(monkeypatch):
    monkeypatch.setattr(estimates, "_START", 0)
    monkeypatch.setattr(estimates, "sample_costs", lambda *_: [Cost(seconds=0.1, cutoff=10)])
    kernel = SolverOptions(structure_effort=0.01)
    options = JobOptions(slice_conflicts=1, kernel=kernel)
    simulated = SimulatedCluster(formulas.pigeonhole(8), options, workers=2)
    for _ in simulated.run_through_faults(Random(0)):
        pass
    assert simulated.job.state == "unsat"
    assert simulated.job.estimate is None and not simulated.job.tree_seconds
