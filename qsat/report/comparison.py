"""The tables of `qsat compare`."""

import os
from collections.abc import Sequence

from qsat.experiment.summary import Summary, grouped, mean_times
from qsat.experiment.table import Row

Cells = list[list[str]]


def summary_table(rows: Sequence[Row]) -> Cells:
    cells = [["configuration", "solved", "PAR-2, s", "95% interval", "mean MB", "most MB"]]
    for name, own in by_configuration(rows).items():
        total = Summary.of(own)
        interval = "{:.3g} to {:.3g}".format(*total.interval) if total.interval else ""
        memory = (f"{megabytes:.2f}" for megabytes in (total.mean_megabytes, total.most_megabytes))
        cells.append(
            [name, f"{total.solved} of {total.runs}", f"{total.par2:.3g}", interval, *memory]
        )
    return cells


def folder_table(rows: Sequence[Row]) -> Cells:
    """PAR-2 on each folder's instances. Empty if there is only one."""
    folders = sorted(set(map(_folder, rows)))
    cells = [["PAR-2, s", *(os.path.basename(folder) or "." for folder in folders)]]
    for name, own in by_configuration(rows).items():
        times = {
            folder: mean_times(part).values() for folder, part in grouped(own, _folder).items()
        }
        means = (f"{sum(times[f]) / len(times[f]):.3g}" if f in times else "" for f in folders)
        cells.append([name, *means])
    return cells if len(folders) > 1 else []


def by_configuration(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return grouped(rows, lambda row: row.configuration)


def _folder(row: Row) -> str:
    return os.path.dirname(row.instance)
