"""The DIMACS reader, on files as people really save them."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from random import Random

import pytest

from qsat.cluster.protocol.packing import pack
from qsat.errors import InputError, WrongAnswerError
from qsat.formula import Formula, Model, limits, read_dimacs, source
from tests.support import formulas
from tests.support.lab import model_in

TEXT = "c día\np cnf 3 2\n1 -2 0\n3 2 0\n"
CLAUSES = [[1, -2], [3, 2]]
PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zstd": pack}


@pytest.fixture
def read(tmp_path):
    def read_content(content, **how):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_dimacs(path, **how)

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", " \t\n\n  "),
        TEXT.rstrip(),
        TEXT + "\x1a",
        TEXT + "%\n0\n\n",
        TEXT + "c no line end",
        "p  cnf\t3 2 c three variables\n+1 -02 0 c first\n3\nc inside\n2 0",
        "c " + "x" * 2**20 + "\n" + TEXT,
        "c a comment may hold \r 1 0 \x00 \x1a anything\n" + TEXT,
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_one_formula_saved_in_many_ways(read, content):
    assert read(content, strict=True) == Formula.from_clauses(CLAUSES)


@pytest.mark.parametrize("size", [1, 2, 3, 7, 64])
def test_where_chunks_end_makes_no_difference(read, monkeypatch, size):
    monkeypatch.setattr(source, "CHUNK_SIZE", size)
    clauses = formulas.random_3sat(Random(size), 150)
    text = f"c {'long ' * 200}\n" + formulas.dimacs(clauses).replace("\n", " c note\r\n", 300)
    for content in (text, text.encode("utf-16"), gzip.compress(text.encode()), text + "%\n0\n"):
        assert list(read(content, strict=True)) == clauses
    with pytest.raises(InputError, match=f"line {len(clauses) + 3}: .*'12x4'"):
        read(text + "1 12x4 0\n")


@pytest.mark.parametrize("packing", PACKERS)
def test_archives_are_told_by_content_and_may_have_several_streams(read, packing):
    packer, text = PACKERS[packing], TEXT.encode()
    several = packer(text[:21]) + packer(b"") + packer(text[21:]) + bytes(8)
    for content in (
        packer(text),
        several,
        packer(TEXT.encode("utf-16")),
        gzip.compress(packer(text)),
    ):
        assert list(read(content, strict=True)) == CLAUSES
    assert read(packer(b"p cnf 1 2000000\n" + b"1 0\n" * 2_000_000)).clause_count == 2_000_000


@pytest.mark.parametrize("packing", PACKERS)
def test_a_broken_archive_is_an_error(read, packing):
    whole = PACKERS[packing](TEXT.encode() + b"%\n0\n")
    cut_short = [whole[:length] for length in range(6, len(whole))]
    for content in (*cut_short, whole + b"garbage after it", whole + whole[:-1], whole + whole[1:]):
        with pytest.raises(InputError, match=f"the {packing} archive is (cut short|damaged)"):
            read(content)


def test_an_archive_of_files_is_named(read):
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("a.cnf", TEXT)
    with tarfile.open(fileobj=tarred, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("cnf/a.cnf"))
    for kind, content in (("zip", zipped), ("tar", tarred)):
        with pytest.raises(InputError, match=f"a {kind} archive"):
            read(content.getvalue())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("c only a comment\n", "empty"),
        ("p cnf 2\n1 0\n", "line 1: expected 'p cnf VARIABLES CLAUSES'"),
        ("p cnf -2 1\n1 0\n", "line 1: expected 'p cnf VARIABLES CLAUSES'"),
        ("p cnf 2 1 9\n9 1 0\n", "line 1: expected 'p cnf VARIABLES CLAUSES'"),
        (f"p pcnf 2 1 {'9' * 5000}\n1 0\n", "line 1: expected 'p cnf VARIABLES CLAUSES'"),
        ("p cnf 1 1\n1 0\np cnf 1 1\n", "line 3: a second header"),
        ("1 0\np cnf 1 1\n", "line 2: the header comes after"),
        ("p cnf 2 1\n1 c 2 0\n", "line 2: .*'c'"),
        ("p cnf 2 1\n1 - 2 0\n", "line 2: .*'-'"),
        ("p cnf 2 1\n1-2 0\n", "line 2: .*'1-2'"),
        ("p cnf 2 1\n1 -0 2 0\n", "line 2: .*'-0'"),
        ("p cnf 2 1\n1.0 2 0\n", "line 2: .*'1.0'"),
        ("p cnf 2 1\n1 \N{MINUS SIGN}2 0\n", r"line 2: .*u22122"),
        ("p cnf 2 1\n1 \x1b[2J 0\n", r"line 2: .*\\x1b"),
        ("p cnf 2 1\n1 2 0\n\0\0\0", r"line 3: .*\\x00"),
        ("p cnf 2 1\n18446744073709551617 0\n", "line 2: .*limit of 200,000,000 variables"),
        ("p cnf 2 1\n" + "9" * 10**6, "line 2: .*limit of 200,000,000 variables"),
        ("p cnf 2 99999999999\n", "line 1: .*limit of 1,000,000,000 literals"),
        ("p cnf 3 5\n1 2 0\n-1 3", "line 3: clauses end in 0"),
        ("1 2\n-1\n", "line 2: clauses end in 0"),
        ("c new style\nh 1 2 0\n3 -1 0\n", "line 2: .*MaxSAT"),
        ("<!DOCTYPE html>\n", "line 1: expected a DIMACS header"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_an_error_names_file_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"file(, |: ){message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p cnf 2 1\n1 0\n2 0\n", "says 1 clauses, but there are 2"),
        ("p cnf 2 2\n1 0\n2", "the last clause does not end in 0"),
        ("p cnf 2 1\n1 0\n%\n0\n2 0\n", "the text after it is ignored"),
    ],
)
def test_a_warning_is_an_error_when_strict(read, caplog, content, message):
    read(content)
    assert message in caplog.text
    with pytest.raises(InputError, match=message):
        read(content, strict=True)


def test_the_limits_on_size_hold_for_packed_files_too(read, monkeypatch):
    bomb = gzip.compress(b"1 2 0\n" * 10**6)
    monkeypatch.setattr(limits, "MAX_LITERALS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 literals"):
        read(bomb)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**19)
    with pytest.raises(InputError, match="GiB, unpacked"):
        read(bomb)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_dimacs(tmp_path / "absent")
    with pytest.raises(InputError, match="is a directory"):
        read_dimacs(tmp_path)


def test_the_hash_follows_the_content_alone(read):
    assert read(TEXT).digest == read(gzip.compress(b"p cnf 3 2\n1 -2 0 3 2 0")).digest
    assert read(TEXT).digest != read(TEXT.replace("cnf 3", "cnf 4")).digest


def test_a_false_model_is_refused():
    formula = Formula.from_clauses(CLAUSES)
    with pytest.raises(WrongAnswerError, match="clause 2"):
        Model(b"\1\0\0").check(formula)
    with pytest.raises(WrongAnswerError, match="2 variables"):
        Model(b"\1\1").check(formula)


@pytest.mark.parametrize("variables", [0, 1, 10, 11, 100_001])
def test_value_lines_list_every_variable_once(variables):
    model = Model(bytes(byte & 1 for byte in Random(variables).randbytes(variables)))
    assert model_in(b"".join(model.lines()).decode()) == model.literals()
