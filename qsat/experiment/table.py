"""The CSV file of a comparison. Each run is added when it ends, so the work can be resumed."""

import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, TextIO

from pydantic import BaseModel, ConfigDict, NonNegativeFloat, NonNegativeInt, ValidationError

from qsat.engines.result import Status
from qsat.errors import InputError, OutputError

_STARTS_A_SPREADSHEET_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


class Row(BaseModel):
    """One run. With `formula`, the fields up to `timeout` say which."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    instance: str
    configuration: str
    flags: str
    seed: int
    where: Literal["local", "cluster"]
    timeout: NonNegativeFloat
    answer: Status
    seconds: NonNegativeFloat
    megabytes: NonNegativeFloat
    conflicts: NonNegativeInt
    variables: NonNegativeInt
    clauses: NonNegativeInt
    literals: NonNegativeInt
    formula: str
    format: Literal["1"] = "1"

    @property
    def key(self) -> tuple[object, ...]:
        return self.formula, self.flags, self.seed, self.where, self.timeout

    @property
    def is_solved(self) -> bool:
        return self.answer is not Status.UNKNOWN

    @property
    def penalised(self) -> float:
        """Its part of PAR-2."""
        return self.seconds if self.is_solved else 2 * self.timeout


class Table:
    def __init__(self, path: Path) -> None:
        self.path, self.rows = path, list[Row]()
        try:
            content = path.read_bytes() if path.exists() else b""
        except OSError as error:
            raise InputError(str(path), str(error.strerror)) from None
        last = content.rpartition(b"\n")[2]
        whole = content if _is_whole_row(last) else content.removesuffix(last)
        if content:
            self._read(whole)
        with self._appending() as file:
            file.truncate(len(whole))
            if not content:
                csv.writer(file).writerow(Row.model_fields)
            elif not whole.endswith(b"\n"):  # As an editor may leave it.
                file.write(csv.excel.lineterminator)

    def add(self, row: Row) -> None:
        self.rows.append(row)
        with self._appending() as file:
            csv.writer(file).writerow(map(_as_text, row.model_dump().values()))

    def _read(self, whole: bytes) -> None:
        reader = csv.DictReader(io.StringIO(whole.decode("utf-8-sig", "replace"), newline=None))
        try:
            if reader.fieldnames != list(Row.model_fields):
                raise InputError(str(self.path), "these are not the columns of `qsat compare`", 1)
            for cells in reader:
                plain = {name: str(cell).removeprefix("'") for name, cell in cells.items()}
                self.rows.append(Row.model_validate(plain))
        except ValidationError as error:
            cause = "{loc[0]}: {msg}".format(**error.errors()[0])
            raise InputError(str(self.path), cause, reader.line_num) from None
        except csv.Error as error:
            raise InputError(str(self.path), str(error), reader.line_num) from None

    @contextmanager
    def _appending(self) -> Iterator[TextIO]:
        try:
            with self.path.open("a", newline="", encoding="utf-8", errors="replace") as file:
                yield file
        except OSError as error:
            raise OutputError(f"{self.path}: cannot write it: {error.strerror}") from None


def _is_whole_row(line: bytes) -> bool:
    """One that was cut short lacks its last cell, which is a single digit."""
    with suppress(csv.Error):
        cells = next(csv.reader([line.decode(errors="replace")]))
        return len(cells) == len(Row.model_fields) and cells[-1].isdigit()
    return False


def _as_text(value: object) -> str:
    text = str(value)
    return f"'{text}" if text.startswith(_STARTS_A_SPREADSHEET_FORMULA) else text
