"""Options under which much happens in a few conflicts."""

from qsat.cluster.protocol.options import JobOptions
from qsat.engines.options import SolverOptions
from qsat.kernel.options import Options


def hectic(rng, **fixed):
    """Options under which every technique fires within a few conflicts, some with no budget."""
    intervals = {name: rng.randint(1, 12) for name in Options.model_fields if "interval" in name}
    efforts = {n: rng.choice((1e-5, 1e-4, 0.1)) for n in Options.model_fields if "effort" in n}
    chosen = {"seed": rng.randrange(100), "restart_period": 2, "simplify_delay": 0}
    chosen |= {"lucky": False, "walk": rng.random() < 0.5}  # These two leave little to solve.
    return SolverOptions(**intervals | efforts | chosen | {"walk_effort": 1e-4} | fixed)


def frantic(rng):
    """Splits and global restarts every few conflicts."""
    return JobOptions(
        strategy=rng.choice(("split", "split", "split", "auto", "portfolio")),
        split_by=rng.choice(("activity", "lookahead")),
        share=rng.choice(("none", "conflicts", "learned")),
        restart_on=rng.choice(("unsat", "aborts", "queue", "never", "auto")),
        restart_sequence=rng.choice(("luby", "geometric")),
        restart_base=rng.randint(2, 6),
        slice_conflicts=rng.randint(1, 6),
        microsolve=rng.randint(0, 3),
        split_after=0,
        resplit_after=rng.choice((0, 0.5)),
        splitters=rng.choice((0.2, 1)),
        kernel=hectic(rng, simplify=rng.random() < 0.6),
    )
