"""This process's part of a Slurm allocation, from the variables that sbatch(1) and srun(1) set.

Each function returns 0 where Slurm sets no limit.
"""

import os
import re


def cores() -> int:
    on_node = _number("SLURM_CPUS_ON_NODE") or _on_this_node("SLURM_JOB_CPUS_PER_NODE")
    return _number("SLURM_CPUS_PER_TASK") or (on_node and max(on_node // _tasks(), 1))


def memory() -> int:
    """In bytes. `--mem=0` asks for all of the node's."""
    of_gpus = _number("SLURM_MEM_PER_GPU") * _number("SLURM_GPUS_ON_NODE")
    on_node = _number("SLURM_MEM_PER_NODE") or of_gpus
    return 2**20 * (on_node // _tasks() or _number("SLURM_MEM_PER_CPU") * (cores() or 1))


def _tasks() -> int:
    """How many processes `srun` has started on this node. A batch script runs alone."""
    return _on_this_node("SLURM_STEP_TASKS_PER_NODE") or 1


def _on_this_node(variable: str) -> int:
    """From a list in which `8(x2),4` stands for 8, 8 and 4."""
    node = _number("SLURM_NODEID")
    for count, repeats in re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get(variable, "")):
        node -= int(repeats or 1)
        if node < 0:
            return int(count)
    return 0


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0
