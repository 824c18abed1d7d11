"""The CSV file of a comparison. Each run is added when it ends, so the work can be resumed."""

import csv
import io
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, NonNegativeFloat, NonNegativeInt, ValidationError

from qsat.engines.result import Status
from qsat.errors import InputError
from qsat.output import OutputFile, append
from qsat.output.packing import CutShortError, content_of, is_packed, packing_suffix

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
    def __init__(self, path: Path, force: bool = False) -> None:
        """With `force`, a file that is no such table is replaced."""
        self.path, self.rows = path, list[Row]()
        content, is_intact = _content(path)
        last = content.rpartition(b"\n")[2]
        whole = content if _is_whole_row(last) else content.removesuffix(last)
        try:
            if content or not is_intact:
                self._read(whole)
        except InputError:
            if not force:
                raise
            self.rows, whole = [], b""
        if not whole:
            whole = _line(Row.model_fields)
        elif not whole.endswith(b"\n"):  # As an editor may leave it.
            whole += csv.excel.lineterminator.encode()
        if whole != content or not is_intact or is_packed(path) != bool(packing_suffix(path)):
            with closing(OutputFile(path, "table")) as file:
                file.keep([whole])

    def add(self, row: Row) -> None:
        self.rows.append(row)
        append(self.path, "table", _line(map(_as_text, row.model_dump().values())))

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


def _content(path: Path) -> tuple[bytes, bool]:
    """As much as can be read, and whether that is all."""
    chunks = list[bytes]()
    try:
        chunks += content_of(path) if path.is_file() else []
    except CutShortError:
        return b"".join(chunks), False
    except OSError as error:
        raise InputError(str(path), str(error.strerror)) from None
    return b"".join(chunks), True


def _line(cells: Iterable[str]) -> bytes:
    csv.writer(text := io.StringIO()).writerow(cells)
    return text.getvalue().encode(errors="replace")


def _is_whole_row(line: bytes) -> bool:
    """One that was cut short lacks its last cell, which is a single digit."""
    with suppress(csv.Error):
        cells = next(csv.reader([line.decode(errors="replace")]))
        return len(cells) == len(Row.model_fields) and cells[-1].isdigit()
    return False


def _as_text(value: object) -> str:
    text = str(value)
    return f"'{text}" if text.startswith(_STARTS_A_SPREADSHEET_FORMULA) else text
