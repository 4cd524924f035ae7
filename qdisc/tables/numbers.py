"""Text cells as numbers: missing values, decimal marks and thousands marks."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qdisc.numeric import Flags, Floats
from qdisc.tables import arrow

MISSING = ("", "na", "n/a", "#n/a", "#nv", "#n/d", "#n/b", "nan", "-nan", "<na>", "null", "none", ".", "-")
_SIGN = "[-+\u2212]?"
_EXPONENT = "(?:[eE][-+\u2212]?[0-9]+)?"
_SPACERS = " '\u2019\u00a0\u202f\u2009"
_INFINITY = f"{_SIGN}(?i:inf|infinity)"
# Reads as a thousand-something or as one-point-something.
_EITHER_WAY = f"{_SIGN}[1-9][0-9]{{0,2}}[.,][0-9]{{3}}"


def _pattern(decimal: str) -> str:
    thousands = "," if decimal == "." else "."
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACERS}][0-9]{{3}})+)"
    return f"{_SIGN}(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}|{_INFINITY}"


NUMBER = {decimal: _pattern(decimal) for decimal in ".,"}
_ANY_NUMBER = re.compile(f"{NUMBER['.']}|{NUMBER[',']}")
_NUMBER_LIKE = re.compile(f"[<>≤≥]=? ?(?:{_ANY_NUMBER.pattern})|#[A-Z/0]+[!?]")


@dataclass(frozen=True)
class Marks:
    """The decimal mark. A cell such as 1,234 is refused unless it is `certain`; 1.234 if `contested`."""

    decimal: str = "."
    certain: bool = False
    contested: bool = False


class NotANumber(Exception):
    def __init__(self, index: int, remedy: str) -> None:
        self.index, self.remedy = index, remedy


def is_number(cell: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch(cell.strip()))


def stands_for_number(cell: str) -> bool:
    """A bound such as <0.001, or a spreadsheet's error value: no number, but no name either."""
    return bool(_NUMBER_LIKE.fullmatch(cell.strip()))


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def missing_cells(trimmed: pa.Array) -> Flags:
    return arrow.to_numpy(pc.is_in(pc.ascii_lower(trimmed), value_set=arrow.strings(MISSING)))


def classify(cells: pa.Array, decimal: str) -> tuple[Flags, Flags]:
    """Which cells are numbers under this decimal mark, and which are missing."""
    trimmed = pc.utf8_trim_whitespace(cells)
    return arrow.matches(trimmed, NUMBER[decimal]), missing_cells(trimmed)


def reads_either_way(cells: pa.Array) -> Flags:
    return arrow.matches(pc.utf8_trim_whitespace(cells), _EITHER_WAY)


def with_points(cells: pa.Array, decimal: str) -> pa.Array:
    """Numbers in plain form: a decimal point, no thousands marks, an ASCII minus."""
    cells = pc.replace_substring_regex(cells, f"[{',' if decimal == '.' else '.'}{_SPACERS}]", "")
    return pc.replace_substring(pc.replace_substring(cells, "\u2212", "-"), ",", ".")


def to_numbers(cells: pa.Array, marks: Marks) -> Floats:
    """NaN for a missing cell. Raises NotANumber for the first cell that is neither."""
    points = marks.decimal == "." and not marks.contested
    if points and (plain := _cast(cells)) is not None:
        return plain
    cells = pc.utf8_trim_whitespace(cells)
    present = ~missing_cells(cells)
    cells = cells.filter(arrow.from_numpy(present))
    found = _cast(cells) if points else None
    if found is None:
        fitting = arrow.matches(cells, NUMBER[marks.decimal])
        unclear = np.zeros(len(cells), bool) if marks.certain else reads_either_way(cells)
        if points and unclear.any():
            unclear = unclear & arrow.matches(cells, ".*,.*")
        if (bad := np.flatnonzero(unclear | ~fitting)).size:
            cell = cells[int(bad[0])].as_py()
            raise NotANumber(int(np.flatnonzero(present)[bad[0]]), _remedy(cell, marks, unclear[bad[0]]))
        found = arrow.to_numpy(with_points(cells, marks.decimal).cast(pa.float64()))
    values = np.full(len(present), np.nan)
    values[present] = found
    return values


def _cast(cells: pa.Array) -> Floats | None:
    try:
        # A failed cast is slow, so a few cells go first.
        cells[:256].cast(pa.float64())
        return arrow.to_numpy(cells.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def _remedy(cell: str, marks: Marks, unclear: bool) -> str:
    if unclear:
        return "could hold a decimal mark or a thousands mark; say which is the decimal mark with --decimal"
    if is_number(cell):
        return (
            f"does not fit the decimal mark '{marks.decimal}' that this table is read with; "
            "use one mark throughout, or name it with --decimal"
        )
    return "is not a number; correct it, or write NA if it is missing"
