"""Names the formats that people mistake for DIMACS CNF.

A file is looked at here only once it has failed as DIMACS, or has no header to vouch for it.
"""

import re
from itertools import pairwise
from pathlib import PurePath

HEAD_SIZE = 2**16

_MAXSAT = "a weighted MaxSAT file (WCNF)"
_WEIGHTED = "a file with weights, for weighted model counting"
_GCNF = "a file with groups of clauses (GCNF)"
_KNF = "a file with cardinality constraints (KNF)"
_CNF_PLUS = "a file with cardinality constraints (CNF+)"
_OPB = "a pseudo-Boolean problem (OPB)"
_DQDIMACS = "a formula with dependency quantifiers (DQDIMACS)"
_DRAT = "a DRAT proof"
_LRAT = "an LRAT or TraceCheck proof"
_OUTPUT = "a solver's output"

_BY_START = {
    rb"version https://\S*(git-lfs|hawser)": "a Git LFS pointer, which `git lfs pull` replaces",
    rb"(\.\./|/)\S*annex/objects/": "a git-annex pointer, which `git annex get` replaces",
    rb"\s*+<(?is:!doctype html|.{0,2000}?<(html|head|body)\b|html)": "an HTML page",
    rb"\s*+<(?s:.{0,2000}?)format=.XCSP": "a constraint problem (XCSP)",
    rb"\s*+<[?!\w]": "an XML document",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    rb"\xd0\xcf\x11\xe0": "a Word or Excel document",
    rb"\x93NUMPY": "a numpy array (.npy)",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"SQLite format": "an SQLite database",
    rb"\x7fELF|MZ\x90": "a program",
    rb"\0\x05\x16\x07": "a file of macOS attributes (AppleDouble)",
    rb"%%MatrixMarket": "a Matrix Market file",
    rb"\s*+(\{\s*+\"|\[\s*+[\[{\"])": "JSON",
    rb"([ad][^\0]*+\0)++([ad][^\0]*+)?\Z": "a binary DRAT or LRAT proof",
}

# These are tried in turn on the start of every line, so the more telling come first. The lines have
# single spaces between their words, and none around them.
_BY_HEADER = {
    rb"p wcnf\+": "a weighted MaxSAT file with cardinality constraints (WCNF+)",
    rb"p wcnf\b(?s:.*)\nw ": f"{_WEIGHTED} (WCNF)",
    rb"p wcnf": _MAXSAT,
    rb"p (wpcnf|pwcnf)": _WEIGHTED,
    rb"p gcnf": _GCNF,
    rb"p w?knf": _KNF,
    rb"p cnf\+": _CNF_PLUS,
    rb"p (xnf|xcnf|cnf-?xor)": "a file with XOR constraints (XNF)",
    rb"p sat[ex]{0,2}\b": "a formula in the DIMACS SAT format ('p sat')",
    rb"p dnf": "a formula in disjunctive normal form (DNF)",
    rb"p anf": "a system of polynomials (ANF)",
    rb"p (edges?|col|tw|td|ds|sp|max|min|asn)\b": "a DIMACS graph, as with 'p edge'",
    rb"p icnf": "a log of incremental calls ('p icnf'), which is no cube file",
    rb"p l?idrup": "an incremental proof (IDRUP)",
    rb"[iugt] cnf \d": "a transition system (DIMSPEC)",
}
_BY_DIMACS_LINE = {
    rb"[ae] .*\nd \d": _DQDIMACS,
    rb"r [\d.]+ \d": "a stochastic formula (SDIMACS)",
    rb"[ae] \d[\d ]*$": "a quantified formula (QDIMACS)",
    rb"h [-\d][-\d ]*$": _MAXSAT,
    rb"w -?\d+ -?[\d.]": _WEIGHTED,
    rb"k \d+ -?\d": _KNF,
    rb"\{\d+\} ": _GCNF,
    rb"(-?\d+ )++[<>]= ?\d+$": _CNF_PLUS,
    rb"b -?\d": "a file with threshold constraints (BNN)",
    rb"digraph (\w+ )?\d+ \d": "a formula with graphs (GNF)",
    rb"s ((UN)?SATISFIABLE|UNKNOWN|OPTIMUM)|v -?\d": _OUTPUT,
}
_BY_OTHER_LINE = {
    rb"pseudo-Boolean proof": "a VeriPB proof",
    rb"\* ?#variable=.*#soft=|soft: ?\d* ?;|\[\d+\] ?[-+]?\d": "a pseudo-Boolean problem (WBO)",
    rb"\* ?#variable=|(min: ?)?[-+]?\d+ ~?x\d+\b.*;$": _OPB,
    rb"\( ?(set-(logic|info|option)|declare-\w+|define-fun|assert|benchmark)\b": "SMT-LIB",
    rb"\( ?define \( ?(domain|problem)": "a planning problem (PDDL)",
    rb"\d+ sort (bitvec|array)": "a word-level circuit (BTOR2)",
    rb"\d+ (var|constd?|array|root) \d": "a word-level circuit (BTOR)",
    rb"#QCIR|(forall|exists|free) ?\(": "a quantified circuit (QCIR)",
    rb"\.(model|inputs|names)\b": "a BLIF netlist",
    rb"\.[io] \d": "a PLA table",
    rb"(autoidx \d|module \\\S+$)": "a Yosys design (RTLIL)",
    rb"module \S+ ?([(;#]|$)|endmodule|`timescale": "a Verilog design",
    rb"(?i:library ieee|entity \w+ is)": "a VHDL design",
    rb"\(edif\b": "an EDIF netlist",
    rb"MODULE \w": "an SMV model",
    rb"(cnf|fof|tff|thf) ?\(|include ?\('": "a TPTP problem",
    rb"(ROWS|COLUMNS|ENDATA)$": "a linear program (MPS)",
    rb"(?i:(m(in|ax)imi[sz]e|subject to)\b|(min|max):)": "a linear program (LP)",
    rb"var .*:.*;|constraint \w|solve (satisfy|m..imize|::)": "a FlatZinc or MiniZinc model",
    rb"asp \d+ \d+ \d|B\+$|.{0,200}:-.*\.$": "a logic program (ASP)",
    rb"nnf \d+ \d+ \d": "a compiled formula (NNF)",
    rb"(MARKOV|BAYES)$": "a graphical model (UAI)",
    rb"(strict )?(di)?graph\b.*\{": "a Graphviz graph (DOT)",
    rb"(1 ?\+ ?)?x(\(\d+\)|\d+) ?[*+] ?(x|1)": "a system of polynomials (ANF)",
    rb"o \d[-\d ]* 0$": "a FRAT proof",
    rb"d [-\d][-\d ]*$": _DRAT,
    rb"\d+ d( \d+)+$": _LRAT,
    rb"((UN)?SAT(ISFIABLE)?|INDET)$": _OUTPUT,
    rb"-?\d+([,;] ?-?\d*)++$": "a table (CSV)",
}
_BY_SUFFIX = {".wcnf": _MAXSAT, ".drat": _DRAT, ".drup": _DRAT, ".rup": _DRAT, ".lrat": _LRAT}


def format_of(head: bytes) -> str | None:
    """What a file that begins so is, as in "a BLIF netlist"."""
    head = head[:HEAD_SIZE]
    by_start = (name for pattern, name in _BY_START.items() if re.match(pattern, head))
    return next(by_start, None) or _by_line(head, _BY_HEADER | _BY_OTHER_LINE | _BY_DIMACS_LINE)


def extension_of_dimacs(text: bytes) -> str | None:
    """The format that has a header 'p cnf', and later such lines as this text begins with."""
    line, _, rest = text[:HEAD_SIZE].partition(b"\n")
    formats = _BY_DIMACS_LINE | {rb"d \d[\d ]*$": _DQDIMACS}
    return _by_line(line, formats) and _by_line(line + b"\n" + rest, formats)


def lookalike(file_name: str, head: bytes, ends_in_empty_clause: bool) -> str | None:
    """What a file of nothing but numbers and comments, with no header, most likely is."""
    if suffixes := _BY_SUFFIX.keys() & PurePath(file_name.lower()).suffixes[-2:]:
        return _BY_SUFFIX[min(suffixes)]
    if re.search(rb'(?im)^c.{0,40}("n(soft|hard)s"|standarized maxsat|\bwcnf format)', head):
        return _MAXSAT
    if _has_numbered_steps(head):
        return _LRAT
    return _DRAT if ends_in_empty_clause else None


def _by_line(text: bytes, formats: dict[bytes, str]) -> str | None:
    lines = (b" ".join(line.split())[:1000] for line in text.splitlines()[:2000])
    text = b"\n".join(line for line in lines if not re.match(rb"[cC]( |$)", line))
    return next(
        (name for form, name in formats.items() if re.search(b"(?m)^(?:%s)" % form, text)), None
    )


def _has_numbered_steps(head: bytes) -> bool:
    """Whether each line is a rising number, literals, 0, earlier numbers, and 0."""
    steps = [line.split() for line in head.splitlines()[:20] if re.match(rb"\s*[-+\d]", line)]
    steps = steps[:-1] if len(head) >= HEAD_SIZE else steps
    if not all(step.count(b"0") == 2 and step[-1] == b"0" for step in steps):
        return False
    if not all(re.fullmatch(rb"-?\d{1,10}", word) for step in steps for word in step):
        return False
    numbers = [int(step[0]) for step in steps]
    hints = [[abs(int(word)) for word in step[step.index(b"0") + 1 : -1]] for step in steps]
    return (
        any(len(earlier) > 1 for earlier in hints)
        and all(one < other for one, other in pairwise(numbers))
        and all(max(earlier, default=0) < n for n, earlier in zip(numbers, hints, strict=True))
    )
