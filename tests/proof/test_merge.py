"""The real policy and real runs write chunks under faults, and these merge into a valid proof."""

from collections import Counter
from functools import partial

import pytest

from qsat.cluster.protocol.packing import unpack
from qsat.errors import ProofError
from qsat.proof.chunks import append_to_spool, read_spool
from qsat.proof.merge import merge
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.options import frantic
from tests.support.proofs import binary_to_text, check_proof, checked, parse_proof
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


def merged(simulated, path, binary=False):
    chunks, unpacked = partial(read_spool, path), partial(unpack, most_bytes=2**30)
    return b"".join(merge(simulated.formula, chunks, unpacked, binary))


def test_the_outside_checker_accepts_the_merged_proof_of_every_strategy(tmp_path):
    seen = Counter()
    for seed in range(ROUNDS // 2):
        if not (simulated := refuted(seed)):
            continue
        append_to_spool(path := tmp_path / str(seed), simulated.chunks)
        clauses, text, job = (
            list(simulated.formula),
            merged(simulated, path).decode(),
            simulated.job,
        )
        check_proof(formulas.dimacs(clauses), text)
        assert parse_proof(binary_to_text(merged(simulated, path, binary=True))) == parse_proof(
            text
        )
        seen.update(
            [job.options.strategy, job.options.split_by],
            rat=checked(clauses, text.encode()).rat_lemmas > 0,
            restarts=job.restarts > 0,
            simplified=job.latest != job.original,
            deletions=text.count("d") > text.count("\n") / 4,
        )
    assert len(seen) == 9
    assert min(seen.values()) > 1, seen


def test_a_lost_piece_gives_no_proof_or_a_valid_one(tmp_path):
    lost = 0
    for seed in range(ROUNDS // 5):
        if simulated := refuted(seed):
            gone = simulated.chunks[seed % len(simulated.chunks)]
            append_to_spool(
                path := tmp_path / str(seed), [c for c in simulated.chunks if c != gone]
            )
            try:
                check_proof(
                    formulas.dimacs(list(simulated.formula)), merged(simulated, path).decode()
                )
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
    assert [chunk.framed() for chunk in read_spool(path)] == chunks
    path.write_bytes(path.read_bytes()[:-2] + b"??")
    with pytest.raises(ProofError, match="damaged"):
        list(read_spool(path))
