"""Whatever is given as a formula, a clause or assumptions is read as what it is, or refused."""

import codecs
import gzip
import io
import itertools
import lzma
import mmap
import os
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import tracemalloc
from array import array
from collections import Counter
from contextlib import ExitStack, closing

import numpy as np
import pytest
from pysat.formula import CNF, WCNF, Atom, WCNFPlus

import qsat
from qsat.engines.cdcl.solver import Proof
from qsat.errors import InputError
from qsat.formula import Formula
from qsat.proof.check import Refutation
from qsat.solving.sources import problem_from
from tests.support.lab import ROOT, posix_only

CLAUSES = [[1, 2], [-1], [-2]]
TEXT = b"p cnf 2 3\n1 2 0\n-1 0\n-2 0\n"


def saved(folder, content):
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        file.write(content)
    return file.name


def after_a_line(file):
    next(file)
    return file


def from_socket(mode):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.sendall(TEXT)
        return ours.makefile(mode)


def mapped(folder):
    with open(saved(folder, TEXT), "rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def spooled():
    file = tempfile.SpooledTemporaryFile()
    file.write(TEXT)
    file.seek(0)
    return file


def cursor():
    return sqlite3.connect(":memory:").execute("values (1, 2), (-1, -1), (-2, -2)")


def blob():
    database = sqlite3.connect(":memory:")
    database.execute("create table t as select ? as b", [TEXT])
    return database.blobopen("t", "b", 1)


def one_list():
    row = []
    for clause in CLAUSES:
        row[:] = clause
        yield row


def hard_clauses():
    formula = WCNF()
    formula.extend(CLAUSES)
    return formula


# ruff: noqa: SIM115
UNSAT = {
    "binary file": lambda folder: open(saved(folder, TEXT), "rb"),
    "raw file": lambda folder: open(saved(folder, TEXT), "rb", buffering=0),
    "text file": lambda folder: open(saved(folder, b"c \xe9\n" + TEXT), encoding="utf-8"),
    "packed text file": lambda folder: open(saved(folder, gzip.compress(TEXT))),
    "EBCDIC": lambda folder: open(saved(folder, TEXT.decode().encode("cp037")), encoding="cp037"),
    "partly read": lambda folder: after_a_line(open(saved(folder, b"title\n" + TEXT), "rb")),
    "partly read text": lambda folder: after_a_line(open(saved(folder, b"title\n" + TEXT))),
    "gzip": lambda folder: gzip.open(saved(folder, gzip.compress(TEXT))),
    "lzma text": lambda folder: lzma.open(saved(folder, lzma.compress(TEXT)), "rt"),
    "codecs": lambda _: codecs.getreader("utf-8")(io.BytesIO(TEXT)),
    "mmap": mapped,
    "spooled": lambda _: spooled(),
    "BytesIO": lambda _: io.BytesIO(TEXT),
    "StringIO": lambda _: io.StringIO(TEXT.decode()),
    "socket": lambda _: from_socket("rb"),
    "socket text": lambda _: from_socket("r"),
    "socket both ways": lambda _: from_socket("rwb"),
    "blob": lambda _: blob(),
    "bytes": lambda _: TEXT,
    "bytearray": lambda _: bytearray(TEXT),
    "memoryview": lambda _: memoryview(TEXT),
    "circuit": lambda _: io.StringIO("INPUT(a)\nOUTPUT(y)\nb = NOT(a)\ny = AND(a, b)\n"),
    "cursor": lambda _: cursor(),
    "one list": lambda _: one_list(),
    "sets": lambda _: set(map(frozenset, CLAUSES)),
    "values": lambda _: dict(enumerate(CLAUSES)).values(),
    "arrays": lambda _: [array("q", clause) for clause in CLAUSES],
    "iterators": lambda _: map(iter, CLAUSES),
    "ragged": lambda _: np.array(CLAUSES, object),
    "big-endian": lambda _: np.array([[1, 2], [-1, 0], [-2, 0]], ">i2", order="F"),
    "masked": lambda _: np.ma.masked_equal([[1, 2], [-1, 9], [-2, 9]], 9),
    "hard clauses": lambda _: hard_clauses(),
    "PySAT's gates": lambda _: (Atom(1) | Atom(2)) & ~Atom(1) & ~Atom(2),
}


@pytest.mark.parametrize("form", UNSAT)
def test_a_source_is_read_as_what_it_is(form, tmp_path):
    with ExitStack() as stack:
        one, two, three = sources = [UNSAT[form](tmp_path) for _ in range(3)]
        files = [stack.enter_context(file) for file in sources if isinstance(file, io.IOBase)]
        assert qsat.solve(one, strict=True).status == "unsat"
        assert qsat.solve(two, strict=True, timeout=200, threads=2).status == "unsat"
        assert qsat.Solver(three).solve() is False
        assert not any(file.closed for file in files)


@pytest.mark.slow
def test_so_it_is_for_the_cluster(cluster, tmp_path):
    for form in "binary file", "partly read text", "bytes", "cursor", "one list":
        assert cluster.client.submit(UNSAT[form](tmp_path)).result(60).status == "unsat", form
    with open(saved(tmp_path, TEXT)) as file:
        assert cluster.client.submit(file, fresh=True).progress().name == file.name


NO_CLAUSES = [
    b"1 2 0\n",
    b"",
    "",
    "12",
    bytearray(b"\1"),
    memoryview(b"\1"),
    {1: False},
    {},
    Counter([1]),
    [True],
    [2, False],
    [np.True_],
    [1.0],
    [None],
    [[1]],
    [-(2**31)],
    [10**5000],
    1,
    None,
    io.BytesIO(),
    np.array([True]),
    np.array([1.0]),
    np.array([[1], [2]]),
    np.array(1),
    np.ma.masked_equal([1, 2], 2),
]


@pytest.mark.parametrize("bad", NO_CLAUSES, ids=lambda bad: type(bad).__name__)
def test_what_is_no_clause_is_refused_everywhere_and_changes_nothing(bad):
    solver = qsat.Solver([[-1]])
    uses = [solver.add_clause, solver.solve, solver.solve_limited]
    uses += [lambda clause: list(solver.enum_models(clause))]
    uses += [lambda clause: solver.append_formula([[1], clause]), lambda c: qsat.solve([c])]
    for use in uses:
        with pytest.raises(ValueError):
            use(bad)
    assert (solver.solve(), solver.get_model(), solver.nof_clauses()) == (True, [-1], 1)


def with_cardinality():
    formula = WCNFPlus()
    formula.append([[1, 2], 1], is_atmost=True)
    return formula


@pytest.mark.parametrize(
    "bad",
    [
        TEXT.splitlines(),
        TEXT.decode().splitlines(),
        {(1,): "a", (2,): "b"},
        {},
        True,
        1.5,
        None,
        one_list,
        array("i", [1, 0]),
        with_cardinality(),
        np.array(TEXT),
        np.array(0),
        np.ones((1, 1, 1), int),
        *(np.ones((1, 1), kind) for kind in ("?", "f", "D", "m8[s]", "S1", "U1", "i,i")),
        np.array([[True]], object),
        np.array([[2**63]], np.uint64),
        np.ma.masked_equal([1, 9, 0], 9),
        np.ma.masked_equal([1, 0, 9], 9),
        np.ma.masked_equal([[1, 2], [9, 9]], 9),
        np.ma.masked_equal([[9, 2]], 9),
    ],
    ids=lambda bad: type(bad).__name__,
)
def test_what_is_no_formula_is_refused(bad):
    for use in qsat.solve, qsat.Solver().append_formula:
        with pytest.raises(ValueError):
            use(bad)


def test_data_frames_and_sparse_matrices_are_refused_and_a_series_is_read():
    pandas, sparse = pytest.importorskip("pandas"), pytest.importorskip("scipy.sparse")
    frames = [pandas.DataFrame([[1, 2]], columns=names) for names in ([1, 2], [(1,), (2,)])]
    kinds = sparse.csr_matrix, sparse.coo_array, sparse.lil_matrix, sparse.dok_array
    for bad in *frames, *(kind([[1, 2]]) for kind in kinds):
        for use in qsat.solve, qsat.Solver().add_clause:
            with pytest.raises(ValueError):
                use(bad)
    for series in pandas.Series(CLAUSES), pandas.Series([1, 2, 0, -1, 0, -2, 0], range(9, 2, -1)):
        assert list(problem_from(series).formula) == CLAUSES


def test_text_in_a_str_is_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"io\.StringIO") as refusal:
        qsat.solve(TEXT.decode() * 1000)
    assert len(str(refusal.value)) < 200


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    path = saved(tmp_path, b"c\n" * 9999 + b"c \xff\n" + TEXT)
    with open(path, encoding="utf-8") as file, pytest.raises(InputError, match="binary mode"):
        qsat.solve(after_a_line(file))
    with pytest.raises(InputError, match="it is closed"):
        qsat.solve(file)
    with open(path, "a") as file, pytest.raises(InputError, match="not open for reading"):
        qsat.solve(file)
    with pytest.raises(InputError, match="stream: Compressed file ended"):
        qsat.solve(gzip.open(io.BytesIO(gzip.compress(TEXT)[:-9])))
    used = io.BytesIO(TEXT)
    assert qsat.solve(used).status == "unsat"
    with pytest.raises(InputError, match="empty"):
        qsat.solve(used)


@pytest.mark.parametrize("kind", [TypeError, OverflowError, TimeoutError, SystemExit, KeyError])
def test_what_a_source_raises_reaches_the_caller(kind):
    def failing(first):
        yield first
        raise kind("of the source")

    solver = qsat.Solver()
    for use in qsat.solve, solver.append_formula:
        for source in failing([1]), [failing(1)]:
            with pytest.raises(kind, match="of the source"):
                use(source)
    assert solver.nof_clauses() == 0


def test_the_timeout_ends_an_endless_source_which_is_read_in_the_callers_thread():
    threads = set()
    clauses = (threads.add(threading.get_ident()) or [1] for _ in itertools.count())
    assert qsat.solve(clauses, timeout=0.05).reason == "timeout after 0.05 s"
    assert threads <= {threading.get_ident()}


@pytest.mark.parametrize("mode", ["r", "rb"])
@pytest.mark.parametrize("sent", [b"", TEXT[:12]])
def test_the_timeout_ends_the_wait_for_input_that_never_comes(mode, sent):
    ours, theirs = socket.socketpair()
    reading, writing = os.pipe()
    with ours, theirs, ours.makefile(mode) as file, open(reading, mode) as pipe:
        theirs.sendall(sent)
        os.write(writing, sent)
        for stream in file, pipe:
            assert qsat.solve(stream, timeout=0.05).status == "unknown"
        os.close(writing)


@posix_only
@pytest.mark.parametrize("engine", ["cdcl", "ssat"])
def test_so_it_does_for_a_path(tmp_path, engine):
    os.mkfifo(path := tmp_path / "fifo")
    assert qsat.solve(path, timeout=0.05, engine=engine).status == "unknown"
    path.write_bytes(b"")


def test_a_pause_in_a_stream_that_does_not_wait_is_not_its_end():
    ours, theirs = socket.socketpair()
    with ours, theirs, closing(ours.makefile("rb")) as file:
        theirs.sendall(TEXT[:16])
        ours.setblocking(False)
        with pytest.raises(InputError, match="blocking mode"):
            qsat.solve(file)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["sys.stdin", "sys.stdin.buffer", "'-'"])
def test_standard_input_after_the_caller_has_read_a_line(source):
    first = "sys.stdin" if source == "'-'" else source
    script = f"import qsat, sys; {first}.readline(); print(qsat.solve({source}).status)"
    output = subprocess.check_output([sys.executable, "-c", script], input=b"x\n" + TEXT, cwd=ROOT)
    assert output.split() == [b"unsat"]


@pytest.mark.slow
def test_bytes_that_windows_would_change_in_text_mode_arrive_whole(lab):
    """The archive stores its content as it is, so it holds CR LF and Ctrl-Z."""
    content = gzip.compress(b"c \x1a\r\n" + TEXT.replace(b"\n", b"\r\n"), compresslevel=0)
    path = saved(lab.folder, content)
    with open(path, "rb") as file:
        assert lab.run("solve", "-", stdin=file).returncode == 20
    assert lab.run("solve", "-", input=content, text=False).returncode == 20
    assert lab.run("solve", path).returncode == 20
    assert "is a directory" in lab.run("solve", lab.folder).stderr


def test_a_header_of_pysat_counts():
    formula = CNF(from_clauses=[[1]])
    formula.nv = 3
    assert len(qsat.solve(formula).model) == 3


def test_variables_that_are_only_claimed_cost_an_engine_nothing():
    qsat.solve([[1]])
    tracemalloc.start()
    result = qsat.solve(b"p inccnf\n-7 0\n7 9000000 0\na 7 0\na -8 9 0\n")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    values = result.assignment.values
    assert (len(values), values[6:9], values[-1]) == (9_000_000, b"\0\0\1", 1)
    assert peak < 3 * len(values)


def test_their_proof_has_the_numbers_of_the_file():
    clauses = [[a * 5, b * 70, c * 90] for a, b, c in itertools.product((1, -1), repeat=3)]
    formula, chunks = Formula.from_clauses(clauses, 10**6), []
    assert qsat.solve(formula, proof=Proof(chunks.append)).status == "unsat"
    assert Refutation(formula, "proof", iter(chunks)).lemmas
