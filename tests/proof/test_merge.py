"""The real policy and real runs write chunks under faults, and these merge into a valid proof."""

from collections import Counter

import pytest

from qsat.cluster.protocol.proof_log import Writer
from qsat.errors import ProofError
from qsat.formula import Formula
from qsat.native import new
from qsat.native.memory import footprint
from qsat.proof import merge
from qsat.proof.chunks import ORIGINAL, append_to_spool, read_spool
from qsat.proof.lines import ADD, BORROW, DELETE
from qsat.proof.writing import excluding
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.options import frantic
from tests.support.proofs import binary_to_text, check_proof, checked, merged, parse_proof
from tests.support.simulated import SimulatedCluster


def refuted(seed):
    rng, clauses = formulas.any_family(seed)
    clauses = [[*clause, clause[0]] for clause in clauses] if seed % 10 == 0 else clauses
    if formulas.peer(clauses):
        return None
    options = frantic(rng).model_copy(update={"keep_proof": True})
    simulated = SimulatedCluster(clauses, options, workers=rng.randint(1, 5))
    for _ in simulated.run_through_faults(rng):
        simulated.chunks += simulated.chunks[-3:] * (rng.random() < 0.05)
    return simulated


def test_the_outside_checker_accepts_the_merged_proof_of_every_strategy():
    seen = Counter()
    for seed in range(ROUNDS // 2):
        if not (simulated := refuted(seed)):
            continue
        formula, chunks, job = simulated.formula, simulated.chunks, simulated.job
        clauses, text = list(formula), merged(formula, chunks).decode()
        binary = merged(formula, chunks, binary=True)
        check_proof(formulas.dimacs(clauses), text)
        assert parse_proof(binary_to_text(binary)) == parse_proof(text)
        assert checked(clauses, binary, room=0).was_forwards
        seen.update(
            [job.options.strategy, job.options.split_by],
            rat=checked(clauses, text.encode()).rat_lemmas > 0,
            restarts=job.restarts > 0,
            simplified=job.latest != job.original,
            deletions=text.count("d") > text.count("\n") / 4,
        )
    assert len(seen) == 9
    assert min(seen.values()) > 1, seen


def test_a_lost_piece_gives_no_proof_or_a_valid_one():
    lost = 0
    for seed in range(ROUNDS // 5):
        if simulated := refuted(seed):
            gone = simulated.chunks[seed % len(simulated.chunks)]
            formula, chunks = simulated.formula, [c for c in simulated.chunks if c != gone]
            try:
                check_proof(formulas.dimacs(list(formula)), merged(formula, chunks).decode())
            except ProofError:
                lost += 1
    assert lost > 5


def test_a_spool_is_read_as_it_was_written_unless_it_is_damaged(tmp_path):
    chunks, path = (
        next(b for b in map(refuted, range(99)) if b and len(b.chunks) > 2).chunks,
        tmp_path / "s",
    )
    append_to_spool(path, chunks[:1])
    append_to_spool(path, chunks[1:])
    with path.open("rb") as file:
        assert [chunk.framed() for _, chunk in read_spool(file)] == chunks
    path.write_bytes(path.read_bytes()[:-2] + b"??")
    with pytest.raises(ProofError, match="damaged"), path.open("rb") as file:
        list(read_spool(file))


def test_memory_follows_the_live_clauses_however_many_are_borrowed(monkeypatch):
    structs = []

    def recorded(*arguments):
        structs.append(new(*arguments))
        return structs[-1]

    def memory_for(rounds):
        giver, taker, chunks = Writer(ORIGINAL, ORIGINAL), Writer(ORIGINAL, ORIGINAL), []
        for first in range(2, 100 * rounds, 100):
            cubes = [(1, variable) for variable in range(first, first + 100)]
            for writer, kind in ((giver, ADD), (taker, BORROW)):
                writer.write(b"".join(excluding(k, cube) for k in (kind, DELETE) for cube in cubes))
                chunks += writer.cut()
        taker.write(excluding(ADD, ()))
        structs.clear()
        lines = parse_proof(merged(formula, [*chunks, *taker.cut()]).decode())
        assert Counter(gone for gone, _ in lines) == {False: 100 * rounds + 1, True: 100 * rounds}
        return footprint(structs[0])

    formula = Formula.from_clauses([[1], [-1]], 10**5)
    monkeypatch.setattr(merge, "new", recorded)
    assert memory_for(200) < 1.5 * memory_for(10)
