"""Turns the words of another solver's command line into qsat's own.

An option that only tunes that solver's search cannot change an answer, so it is passed on as
`--ignored`. One that would change what the answer or the proof means is refused.
"""

import re
from collections.abc import Callable, Iterator
from typing import NoReturn

from qsat.engines.options import SolverOptions, flag_of

_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_SWITCHES = {"--binary"} | {
    flag_of(name) for name, field in SolverOptions.model_fields.items() if field.annotation is bool
}
_OFF_UNLESS_GIVEN = {"--quiet", "--verbose", "--statistics", "--force"}
_OTHER_PROOFS = r"--(lrat|frat|idrup|lidrup|veripb)"
_ALREADY_SO = rf"--(no-)?colou?rs?|--witness|--partial|{_OTHER_PROOFS}=(false|0)|--no-(lrat|frat)"
"""There are no colours, and a whole model serves wherever a partial one does."""
_REFUSED = {
    rf"{_OTHER_PROOFS}(=.*)?": "proofs are DRAT; `qsat check --lrat` turns one into LRAT",
    r"-o|-e|-dimacs=.*": "qsat writes no simplified formula",
    r"-r": "qsat takes no solution to compare its clauses with",
    r"-w": "the answer goes to standard output, or with --minisat to a file",
}

_TECHNIQUES = """
    ands arena backbone basic bigbig block bump check chrono compact condition congruence cover
    decay decompose deduplicate definition defrag eagersubsume elim ema equivalences extract factor
    fastel flush focusedtiers forcephase forward ifthenelse inprocessing instantiate jumpreasons
    lucky mineffort minimize mode otfs phasesaving preprocess probe profile promote radixsort
    randec realtime reduce reluctant reorder rephase report restart restore reverse score shrink
    shuffle simplify smallclauses stab substitute subsume sweep target terminateint ternary tier
    transitive transred tumble vivify walk warmup
"""
"""How the names of Kissat's and CaDiCaL's tuning options begin."""
_TUNING = (
    rf"--(no-)?({'|'.join(_TECHNIQUES.split())})[a-z\d]*(=(true|false|-?\d+([e^]\d+)?))?|-[LOP]\d*"
)
_OF_MINISAT = (
    r"-(no-)?(rnd-init|luby|pre|elim|rcheck|asymm)|-(verb|cpu-lim|mem-lim|rnd-freq|rnd-seed|rinc"
    r"|(simp-)?gc-frac|var-decay|cla-decay|rfirst|phase-saving|ccmin-mode|sub-lim|grow|cl-lim)=.*"
)


def translated(words: list[str], refuse: Callable[[str], NoReturn]) -> list[str]:
    """What follows `--` names files, and stays as it is."""
    end = words.index("--") if "--" in words else len(words)
    flags, is_minisat = words[:end], "--minisat" in words[:end]
    for word in flags:
        if reason := _refusal(word, is_minisat):
            refuse(f"{word} is refused: {reason}")
    return [own for word in flags for own in _own_words(word)] + words[end:]


def _refusal(word: str, is_minisat: bool) -> str | None:
    if re.fullmatch(_OF_MINISAT, word) and not is_minisat:
        return "it is MiniSat's, whose second file is no proof; use `qsat --minisat IN OUT`"
    if re.fullmatch(_ALREADY_SO, word):
        return None
    return next((why for pattern, why in _REFUSED.items() if re.fullmatch(pattern, word)), None)


def _own_words(word: str) -> Iterator[str]:
    name, _, value = word.partition("=")
    if name in _SWITCHES and value in _TRUTH:
        yield name if _TRUTH[value] else f"--no-{name[2:]}"
    elif name in _OFF_UNLESS_GIVEN and (value in _TRUTH or value.isdecimal()):
        yield from [name] * _TRUTH.get(value, True)
    elif name == "--witness" and value in _TRUTH:
        yield from ["--no-witness"] * (not _TRUTH[value])
    elif re.fullmatch(_OF_MINISAT, word):
        yield from _for_minisat(word)
    elif re.fullmatch(_TUNING, word) and not _is_own(word):
        yield f"--ignored={word}"
    elif not re.fullmatch(_ALREADY_SO, word):
        yield word


def _is_own(word: str) -> bool:
    """`--decay 0.9` and `--no-walk` are, unlike Kissat's `--decay=50` and `--target=2`."""
    return word.removeprefix("--").removeprefix("no-") in SolverOptions.model_fields


def _for_minisat(word: str) -> Iterator[str]:
    name, _, value = word.partition("=")
    if name == "-verb":
        yield from {"0": ["--quiet"], "2": ["--verbose"]}.get(value, [])
    elif name == "-cpu-lim":
        yield f"--time={value}"
    else:
        yield f"--ignored={word}"
