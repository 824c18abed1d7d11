"""The working memory of single techniques. Each is explained in the file that uses it."""

from qsat.native import Struct, Vector, u32


class Tarjan(Struct):
    """For substitute.py; the first three are by literal."""

    order: Vector[u32]
    lowest: Vector[u32]
    representative: Vector[u32]
    open: Vector[u32]
    visited: int


class Gate(Struct):
    """`output = f(inputs)` as it was found, and its normal form under the present classes."""

    output: u32
    start: u32  # Of its inputs in `Closure.inputs`, and of their normal form in `Closure.keys`.
    arity: u32
    table: u32  # The truth table of f, or CONJUNCTION.
    key_size: u32
    key_table: u32
    negated: bool  # The normal form computes the opposite of `output`.
    queued: bool


class Use(Struct):
    """A cell in a linked list of gates."""

    gate: u32
    next: u32


class Closure(Struct):
    """For congruence.py."""

    gates: Vector[Gate]
    inputs: Vector[u32]
    keys: Vector[u32]
    uses: Vector[Use]
    first_use: Vector[u32]  # By variable.
    buckets: Vector[u32]
    chains: Vector[Use]
    queue: Vector[u32]
    cases: Vector[u32]


class Sweeper(Struct):
    """For sweep.py. The first three outlast a round."""

    last: int  # The variable at which the last round ran out.
    passes: int  # Over all variables.
    fruitless: int  # Rounds in a row.
    limit: int
    urgent: Vector[u32]
    leaders: Vector[u32]  # By the small solver's variable.
    successors: Vector[u32]  # By its literal.
    logged: int  # Its clauses before this one are in the proof.


class Eliminator(Struct):
    """For eliminate.py."""

    positive: int  # How many clauses at the front of each of the variable's lists define it.
    negative: int
    by_solver: bool  # The small solver has found them.
    resolvents: Vector[u32]  # Each ends in NO_LITERAL.


class Match(Struct):
    """The clause `ref` is the clause of `row` with `lit` in place of the first factor."""

    lit: u32
    row: u32
    ref: u32


class Factoring(Struct):
    """For factor.py."""

    factors: Vector[u32]
    rows: Vector[u32]
    matches: Vector[Match]
    chosen: Vector[Match]
    depths: Vector[u32]


class Counter(Struct):
    """A clause in local search."""

    ref: u32
    weight: u32
    true_literals: u32
    true_variables: u32  # XORed together, so when there is one, this is it.
    place: u32  # In `Walker.broken`.


class Flippable(Struct):
    """A variable in local search."""

    true: u32  # Its literal that is true.
    makes: int  # The weight of the clauses that a flip would make true,
    breaks: int  # and false.
    flipped: int  # When it last was.


class Walker(Struct):
    """For walker.py and walk.py."""

    variables: Vector[Flippable]
    counters: Vector[Counter]
    broken: Vector[u32]
    heavy: Vector[u32]
    chances: Vector[float]
    fewest: int
    flipped: Vector[u32]  # Since the best assignment so far, unless they overflowed.
    overflowed: bool
