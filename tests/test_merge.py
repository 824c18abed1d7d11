"""The real policy and real runs write chunks under faults, and these merge into a valid proof."""

from collections import Counter
from functools import partial

import pytest

from qsat.cluster.packing import unpack
from qsat.errors import ProofError
from qsat.proof.chunks import append_to_spool, mend_spool, read_spool
from qsat.proof.merge import merge
from tests import formulas
from tests.bench import Bench
from tests.formulas import ROUNDS
from tests.proofs import binary_to_text, check_proof, parse_proof
from tests.test_checker import checked
from tests.test_policy import frantic


def refuted(seed):
    rng, clauses = formulas.any_family(seed)
    clauses = [[*clause, clause[0]] for clause in clauses] if seed % 10 == 0 else clauses
    if formulas.peer(clauses):
        return None
    options = frantic(rng).model_copy(update={"keep_proof": True})
    bench = Bench(clauses, options, workers=rng.randint(1, 5))
    for _ in bench.run_through_faults(rng):
        bench.chunks += bench.chunks[-3:] * (rng.random() < 0.05)
    return bench


def merged(bench, path, binary=False):
    chunks, unpacked = partial(read_spool, path), partial(unpack, most_bytes=2**30)
    return b"".join(merge(bench.formula, chunks, unpacked, binary))


def test_the_outside_checker_accepts_the_merged_proof_of_every_strategy(tmp_path):
    seen = Counter()
    for seed in range(ROUNDS // 2):
        if not (bench := refuted(seed)):
            continue
        append_to_spool(path := tmp_path / str(seed), bench.chunks)
        clauses, text, job = list(bench.formula), merged(bench, path).decode(), bench.job
        check_proof(formulas.dimacs(clauses), text)
        assert parse_proof(binary_to_text(merged(bench, path, binary=True))) == parse_proof(text)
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
        if bench := refuted(seed):
            gone = bench.chunks[seed % len(bench.chunks)]
            append_to_spool(path := tmp_path / str(seed), [c for c in bench.chunks if c != gone])
            try:
                check_proof(formulas.dimacs(list(bench.formula)), merged(bench, path).decode())
            except ProofError:
                lost += 1
    assert lost > 5


def test_a_spool_is_mended_after_a_crash_and_damage_is_noticed(tmp_path):
    chunks, path = (
        next(b for b in map(refuted, range(99)) if b and len(b.chunks) > 2).chunks,
        tmp_path / "s",
    )
    append_to_spool(path, [chunks[0], chunks[1][:-3]])
    mend_spool(path)
    append_to_spool(path, chunks[1:])
    assert [chunk.framed() for chunk in read_spool(path)] == chunks
    path.write_bytes(path.read_bytes()[:-2] + b"??")
    with pytest.raises(ProofError, match="damaged"):
        list(read_spool(path))
