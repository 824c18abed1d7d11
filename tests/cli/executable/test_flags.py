"""What the words of Kissat, CaDiCaL and MiniSat come to, with no command and for `solve`."""

import re
import shutil
import subprocess

import pytest

from qsat.cli import arguments
from qsat.cli.executable import flags
from qsat.cli.main import parse

BOTH = pytest.mark.parametrize("command", [[], ["solve"]], ids=["no command", "solve"])


def parsed(command, line):
    args = parse([*command, *line.split(), "f.cnf"])
    flags.apply(args)
    return args


@BOTH
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("-q -n -v -f", {"quiet": True, "no_witness": True, "verbose": True, "force": True}),
        ("--quiet=true --verbose=2", {"quiet": True, "verbose": True}),
        ("--quiet=false --verbose=0", {"quiet": False, "verbose": False}),
        ("--witness=false", {"no_witness": True}),
        ("--time=5", {"timeout": 5}),
        ("-t 5", {"timeout": 5}),
        ("-t 0", {"timeout": None}),
        ("--conflicts=1e3 --decisions=0", {"conflicts": 1000, "decisions": 0}),
        ("-c 7 -d 8", {"conflicts": 7, "decisions": 8}),
        ("--binary=false", {"no_binary": True}),
        ("--no-binary --binary=1", {"no_binary": False}),
        ("--strict --relaxed", {"strict": False}),
        ("--no-colors --partial --lrat=false", {"ignored": [], "no_binary": False}),
        ("--chrono=0 -P1 --no-elim", {"ignored": ["--chrono=0", "-P1", "--no-elim"]}),
    ],
)
def test_a_flag_is_understood(command, line, expected):
    args = parsed(command, line)
    assert {name: getattr(args, name) for name in expected} == expected


@BOTH
@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("--sat", {"focused": False}),
        ("--unsat", {"stable": False}),
        ("--unsat --default", {}),
        ("--unsat --no-focused", {"focused": False}),
        ("--sat --decide vmtf", {"decide": "vmtf"}),
        ("--sat --engine dpll", {"engine": "dpll"}),
        ("--plain --parity", {"simplify": 0, "counting": 0, "parity": 1, "symmetry": 0}),
        ("--phase=false --walk=1 --seed=3", {"phase": False, "walk": True, "seed": 3}),
        ("--decay=50 --restart=false --target=2", {}),
        ("--decay=0.9 --restart luby --no-walk", {"decay": 0.9, "restart": "luby", "walk": False}),
    ],
)
def test_the_options_that_a_flag_stands_for(command, line, options):
    assert arguments.solver_options(parsed(command, line)) == options


@BOTH
@pytest.mark.parametrize(
    "word",
    [
        "--lrat",
        "--frat=1",
        "-o",
        "-e",
        "-r",
        "-w",
        "-dimacs=out",
        "-verb=0",
        "--maxsol",
        "--tiem=5",
    ],
)
def test_an_option_that_may_change_the_meaning_is_refused_by_name(command, word, capsys):
    with pytest.raises(SystemExit) as exit:
        parsed(command, word)
    assert exit.value.code == (2 if command else 1)
    assert word in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("peer", ["kissat", "cadical"])
def test_each_long_option_of_a_peer_is_taken(peer):
    if not shutil.which(peer):
        pytest.skip(f"{peer} is not installed")
    listing = subprocess.check_output([peer, "--help"], text=True)
    defaults = dict(re.findall(r"^  (--\w+)=.*\[(\S+)\]$", listing, re.M))
    defaults.pop("--incremental", None)
    words = [f"{name}={value}" for name, value in defaults.items()]
    args = parsed([], " ".join(words))
    assert len(words) > len(args.ignored) > 100
    assert (args.no_binary, args.quiet, args.proof) == (False, False, None)


@pytest.mark.parametrize(
    ("words", "file", "proof"),
    [
        (["a.cnf", "-q", "p"], "a.cnf", "p"),
        (["-", "p"], "-", "p"),
        (["-q", "--", "-o", "-P1"], "-o", "-P1"),
        (["--minisat", "-verb=0", "a.cnf", "out"], "a.cnf", "None"),
    ],
)
def test_the_files(words, file, proof):
    args = parse(words)
    assert (args.file, str(args.proof)) == (file, proof)


def test_the_variable_is_read_first_and_by_no_command(monkeypatch):
    monkeypatch.setenv("QSAT_FLAGS", "--slots 3 -t '5'")
    args = parsed([], "-t 6")
    assert (args.slots, args.timeout, parsed(["solve"], "").timeout) == (3, 6, None)


@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("sumbit f.cnf --detach", 2, "no command or file sumbit; did you mean submit?"),
        ("xyzzy", 2, "the commands are submit, solve, "),
        ("-q solve f.cnf", 1, "a command comes before its options: `qsat solve ...`"),
        ("a.cnf p --proof q", 1, "both name the proof"),
        ("a.cnf p q", 1, "unrecognized arguments: q"),
        ("a.cnf -c many", 1, "expected a whole number"),
    ],
)
def test_a_mistake_is_explained(line, code, said, capsys):
    with pytest.raises(SystemExit) as exit:
        parse(line.split())
    assert (exit.value.code, said in capsys.readouterr().err) == (code, True)


def test_a_file_may_have_a_bare_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("sumbit", "workers"):
        (tmp_path / name).touch()
    assert parse(["sumbit"]).file == "sumbit"
    assert parse(["workers"]).command == "workers"


@pytest.mark.parametrize("line", ["--version", "--vers", "-q --version", "solve --version"])
def test_the_version(line, capsys):
    with pytest.raises(SystemExit) as exit:
        parse(line.split())
    assert exit.value.code == 0
    assert re.fullmatch(r"qsat \d+\.\d+\.\d+\n", capsys.readouterr().out)
