"""No output flag of any command destroys data."""

import csv
import gzip
import io
import lzma
import subprocess

import pytest

from qsat.errors import QsatError
from qsat.formula import read_dimacs
from tests.support import formulas
from tests.support.lab import QSAT, WINDOWS, posix_only
from tests.support.proofs import check_proof

CLAUSES = formulas.pigeonhole(3)
slow = pytest.mark.slow


@pytest.fixture
def lab(lab):
    lab.write([[98, 99], *CLAUSES], "f")
    return lab


def assert_needs_force_only_for_another_file(lab, command, name="out"):
    """The command writes to `name`."""
    out = lab.write([[1, 2]], name)
    before, done = out.read_bytes(), lab.run(*command.split())
    assert (done.returncode, done.stdout, out.read_bytes()) == (2, "", before)
    assert f"{name} holds a formula" in done.stderr
    for flags in ["-f"], []:
        assert lab.run(*command.split(), *flags).returncode in (0, 20)
        assert out.read_bytes() != before


def test_a_proof_replaces_a_formula_only_by_force(lab):
    assert_needs_force_only_for_another_file(lab, "solve f --proof out")


@slow
@pytest.mark.parametrize(
    "command", ["check f p --core out", "check f p --lrat out", "generate php -o out"]
)
def test_the_other_local_outputs(lab, command):
    lab.run("solve", "f", "--proof", "p")
    assert_needs_force_only_for_another_file(lab, command)


@slow
def test_the_outputs_of_a_job(cluster):
    job = cluster.client.submit(cluster.write(CLAUSES, "f"), keep_proof=True)
    job.result(60)
    commands = "submit f --proof", "submit f --report", "result J --proof", "resume J --proof"
    for command in *commands, "report J -o":
        assert_needs_force_only_for_another_file(cluster, f"{command.replace('J', job.id)} out")
    with pytest.raises(QsatError, match="holds a report"):
        job.write_proof(cluster.folder / "out")
    job.write_proof(cluster.folder / "out", force=True)
    assert cluster.run("check", "f", "out").returncode == 0


@slow
def test_the_outputs_of_compare(lab):
    assert_needs_force_only_for_another_file(lab, "compare f -o out", "out.html")
    (table := lab.folder / "out.csv").write_text("my,own\n1,2\n")
    assert lab.run("compare", "f", "-o", "out").returncode == 1
    assert table.read_text() == "my,own\n1,2\n"
    assert lab.run("compare", "f", "-o", "out", "--force").returncode == 0
    before = table.read_bytes()
    with table.open("a") as output:
        assert lab.start("compare", "f", "-o", "out", stdout=output).wait(60) == 2
    assert table.read_bytes() == before


@slow
def test_compare_goes_on_from_a_packed_table_that_is_cut_short(lab):
    table = lab.folder / "out.csv.gz"
    lab.run("compare", "f", "--seeds", 2, "-o", table)
    table.write_bytes(table.read_bytes()[:-20])
    assert lab.run("compare", "f", "--seeds", 3, "-o", table).returncode == 0
    rows = csv.DictReader(io.StringIO(gzip.decompress(table.read_bytes()).decode()))
    assert sorted(row["seed"] for row in rows) == ["0", "1", "2"]
    assert b"<html" in gzip.decompress((lab.folder / "out.html.gz").read_bytes())


@slow
def test_a_core_replaces_one_without_the_comment_and_one_of_another_formula(lab):
    lab.run("solve", "f", "--proof", "p")
    (lab.folder / "core").write_text("p cnf 99 1\n98 99 0\n")
    assert lab.run("check", "f", "p", "--core", "core").returncode == 0
    lab.write([[1], [-1]], "g")
    assert lab.run("check", "g", "-", "--core", "core", input="0\n").returncode == 0
    assert list(read_dimacs(lab.folder / "core")) == [[1], [-1]]
    lab.write([[1, 99]], "core")
    assert lab.run("check", "f", "p", "--core", "core").returncode == 2


def test_a_packed_proof_is_verified(lab):
    assert lab.run("solve", "f", "--proof", "p.xz", "--verify", "--no-binary").returncode == 20
    proof = lzma.decompress((lab.folder / "p.xz").read_bytes())
    assert proof.endswith(b"\n0\n")


def test_the_file_behind_standard_input_is_an_input(lab):
    with (lab.folder / "f").open() as formula:
        done = lab.run("solve", "-", "--proof", "f", "--force", stdin=formula)
    assert (done.returncode, "would overwrite standard input" in done.stderr) == (2, True)


@slow
@pytest.mark.parametrize(
    "command",
    [
        "check f p --core both --lrat ./both",
        "check f p --core - --lrat -",
        "submit f --proof both --report both",
        "solve f --proof - --json",
    ],
)
def test_two_outputs_cannot_share_a_file(lab, command):
    done = lab.run(*command.split(), "--force")
    assert (done.returncode, done.stdout) == (2, "")


def test_a_proof_before_the_answer_is_text_with_lf(lab):
    output = lab.run("solve", "f", "--proof", "-", text=False).stdout
    assert output.endswith(b"\n0\ns UNSATISFIABLE\n") and b"\r" not in output
    if not WINDOWS:
        check_proof((lab.folder / "f").read_text(), output.decode().rpartition("s ")[0])


@pytest.mark.parametrize("command", ["solve sat", "generate php"])
def test_lines_end_in_lf(lab, command):
    lab.write([[1]], "sat")
    output = lab.run(*command.split(), text=False).stdout
    assert output.endswith(b" 0\n") and b"\r" not in output


@pytest.mark.skipif(not WINDOWS, reason="only Windows has devices in every folder")
@pytest.mark.parametrize("name", ["NUL", "nul", ".\\NUL", "\\\\.\\NUL"])
def test_nul_is_no_file(lab, name):
    assert lab.run("generate", "php", "-o", name).returncode == 0
    assert [path.name for path in lab.folder.iterdir()] == ["f"]


@slow
def test_a_core_on_standard_output_can_be_solved(lab):
    lab.run("solve", "f", "--proof", "p")
    core = lab.run("check", "f", "p", "--core", "-").stdout
    assert lab.run("solve", "-", "--strict", input=core).returncode == 20


@slow
@posix_only
@pytest.mark.parametrize(
    ("name", "redirection"),
    [("/dev/stdout", ">>"), ("/dev/stderr", "2>>"), ("/dev/fd/7", "7>>"), ("link", "7<>")],
)
def test_a_log_that_is_named_by_its_descriptor_is_added_to(lab, name, redirection):
    (log := lab.folder / "log").write_text("c yesterday\n")
    (lab.folder / "link").symlink_to("/dev/fd/7")
    script = f'"$@" solve f --no-binary --proof {name} {redirection}log'
    assert lab.start(script, "sh", *QSAT, program=["sh", "-c"]).wait(60) == 20
    assert log.read_text().startswith("c yesterday\n")
    assert lab.run("check", "f", "log").returncode == 0


@slow
@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_log_that_is_named_as_a_file_is_refused(lab, stream):
    (log := lab.folder / "log").write_text("0\n")
    with log.open("a") as output:
        how = {"stdout": subprocess.DEVNULL, stream: output}
        assert lab.start("solve", "f", "--proof", "log", "-f", **how).wait(60) == 2
    assert log.read_text().startswith("0\n")


@slow
@posix_only
def test_a_descriptor_that_is_not_open_does_not_lead_into_another_output(lab):
    lab.run("solve", "f", "--proof", "p")
    done = lab.run("check", "f", "p", "--core", "core", "--lrat", "/dev/fd/3")
    assert (done.returncode, "/dev/fd/3: cannot write" in done.stderr) == (1, True)
