"""SAT sweeping: a small second solver proves literals equal, or constant.

`circuit.py` has exports of its own, which are compiled when two circuits are first compared.
"""
