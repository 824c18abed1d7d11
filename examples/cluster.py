"""Asks the lab for the van der Waerden number W(2, 4), with a job for each length."""

import qsat


def no_progression_of_four(length: int) -> list[list[int]]:
    """Variable n is the colour of the number n."""
    rows = [range(n, n + 4 * step, step) for n in range(1, length) for step in range(1, length)]
    return [[sign * n for n in row] for row in rows if row[-1] <= length for sign in (1, -1)]


client = qsat.Client()
jobs = {n: client.submit(no_progression_of_four(n), name=f"length {n}") for n in range(32, 38)}
for length, job in jobs.items():
    if job.result(timeout=60).status == "unsat":
        print(f"W(2, 4) = {length}, after {job.progress().effort.conflicts} conflicts")
        break
for job in jobs.values():
    job.cancel()
