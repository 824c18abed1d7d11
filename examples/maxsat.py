"""MaxSAT on the cluster: PySAT's RC2 finds a largest set of people in which all know each other.

It needs `pip install python-sat`, and a configured cluster.
"""

from itertools import combinations
from random import Random

from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

import qsat.pysat

qsat.pysat.install(cluster=True)

people, chance, problem = range(1, 91), Random(1), WCNF()
for one, other in combinations(people, 2):
    if chance.random() < 0.3:
        problem.append([-one, -other])
for person in people:
    problem.append([person], weight=1)

with RC2(problem) as optimiser:
    chosen = [person for person in optimiser.compute() if person > 0]
print(f"{len(chosen)} people:", *chosen)
