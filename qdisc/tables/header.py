"""Finding a table's separator and first row among the first lines of a text."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from qdisc.tables.numbers import is_missing, is_number
from qdisc.tables.quoting import cell_content, quoted_cell_pattern, separators

# In order of preference. A control character stands for "no separator": one column.
ONE_COLUMN = "\x1f"
CANDIDATES: tuple[str, ...] = ("\t", ";", ",", "|", " ", ONE_COLUMN)
_UNMISTAKABLE = ("\t", ";", ",")
_SAMPLED_RECORDS = 120
_SAMPLED_CELLS = 200
_MOST_TITLES = 60

# Says whether a cell is a column name that the command is looking for.
Hint = Callable[[str], bool]


@dataclass(frozen=True)
class Record:
    """`first` and `stop` bound the record's lines."""

    cells: list[str]
    first: int
    stop: int

    @cached_property
    def filled(self) -> int:
        return sum(map(bool, map(str.strip, self.cells)))

    @cached_property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells[:_SAMPLED_CELLS] + self.cells[-_SAMPLED_CELLS:]))

    @property
    def comment(self) -> bool:
        return self.cells[0].startswith("#") and not is_missing(self.cells[0])


@dataclass(frozen=True)
class Reading:
    """What the lines look like under one separator. `records` starts at the table's first row."""

    separator: str
    skipped: list[Record]
    records: list[Record]

    def merit(self, hint: Hint) -> tuple[object, ...]:
        first, body = self.records[0], [r for r in self.records[1:] if not r.comment]
        width = _usual_width(body) if body else len(first.cells)
        numeric = any(record.has_number for record in body or [first])
        agreeing = sum(len(record.cells) == width for record in body) / len(body) if body else 1
        # A first row of numbers under skipped lines more likely means that the header was lost.
        exact = len(first.cells) == width and not (self.skipped and first.has_number)
        single = self.separator == ONE_COLUMN
        named = len(first.cells) > 1 and numeric and any(map(hint, first.cells[:_SAMPLED_CELLS]))
        return (
            numeric if single else agreeing >= 0.5 and width > 1,
            # Spaces can cut a wanted name out of a longer one, such as "adj p".
            named and self.separator != " ",
            exact and self.separator in _UNMISTAKABLE and width > 1 and (agreeing > 0.9 or numeric),
            numeric,
            exact,
            named,
            agreeing,
            single or width > 1,
        )


def best_reading(
    lines: list[bytes], candidates: tuple[str, ...], hint: Hint, find_titles: bool
) -> Reading | None:
    """None if the lines hold nothing but blanks and comments."""
    readings = []
    for separator in candidates:
        present = any(mark in line for line in lines[:1000] for mark in separators(separator))
        if not present and separator != candidates[-1]:
            continue
        records = split_records(lines, separator)
        start = _first_row(records, hint) if find_titles else 0
        if start < len(records):
            readings.append(Reading(separator, records[:start], records[start:]))
    return max(readings, key=lambda reading: reading.merit(hint), default=None)


def split_records(lines: list[bytes], separator: str) -> list[Record]:
    """The first records that are not blank, by the same rules of quoting as the bulk."""
    records: list[Record] = []
    index = comments = 0
    while index < len(lines) and len(records) < _SAMPLED_RECORDS + comments:
        first, text = index, lines[index]
        index += 1
        if b'"' in text and not text.startswith(b"# "):
            while index < len(lines) and _is_open(text, separator):
                # Only a line with a quote can close the cell.
                stop = next((i + 1 for i in range(index, len(lines)) if b'"' in lines[i]), len(lines))
                text, index = text + b"".join(lines[index:stop]), stop
            if _is_open(text, separator):
                text, index = lines[first], first + 1
        record = Record(_cells(text, separator), first, index)
        if (record.filled or (len(record.cells) == 1 and text.startswith(b'""'))) and not is_rule(text):
            records.append(record)
            comments += record.comment
    return records


def is_rule(line: bytes) -> bool:
    """A line drawn under a header, as in Markdown or a database shell."""
    return (
        bool(re.fullmatch(rb"[-=+|: \t]*(?:---|===)[-=+|: \t]*\r?\n?", line[:10_000]))
        and line.count(b"-") != 1
    )


def _is_open(text: bytes, separator: str) -> bool:
    return any(match["open"] for match in quoted_cell_pattern(separator).finditer(text))


def _cells(text: bytes, separator: str) -> list[str]:
    held: list[bytes] = []

    def hold(match: re.Match[bytes]) -> bytes:
        held.append(cell_content(match))
        return b"\0"

    if text.startswith(b"# "):
        text = b"#" + text[2:]
    text = (quoted_cell_pattern(separator).sub(hold, text) if b'"' in text else text).rstrip(b"\r\n")
    cells = (
        [cell.decode() for cell in text.split()] or [""]
        if separator == " "
        else text.decode().split(separator)
    )
    contents = iter(held)
    return [next(contents).decode() if cell == "\0" else cell for cell in cells] if held else cells


def _usual_width(records: list[Record]) -> int:
    """The most frequent number of cells; of equally frequent ones, the later."""
    return Counter(len(record.cells) for record in reversed(records)).most_common(1)[0][0]


def _first_row(records: list[Record], hint: Hint) -> int:
    """Skip comments and titles. What could be data or the header is never skipped."""
    plain = [record for record in records if not record.comment]
    several = [record for record in plain if len(record.cells) > 1]
    width = _usual_width(several or plain or records) if records else 1
    fullest = max((record.filled for record in plain if len(record.cells) == width), default=1)

    def hinted(record: Record) -> bool:
        cells = record.cells[:_SAMPLED_CELLS] + record.cells[-_SAMPLED_CELLS:]
        return len(record.cells) in (width - 1, width, width + 1) and any(map(hint, cells))

    def lone(record: Record) -> bool:
        return record.filled == 1 < fullest and bool(record.cells[0].strip()) and not record.has_number

    def names_columns(record: Record) -> bool:
        fits = len(record.cells) in (width - 1, width) and 2 * record.filled >= fullest
        gaps = any(cell.strip() and is_missing(cell) for cell in record.cells[:_SAMPLED_CELLS])
        return fits and not (record.has_number or gaps or record.comment or lone(record))

    for index, record in enumerate(records):
        later = records[index + 1 : index + 1 + _MOST_TITLES]
        if record.comment:
            if len(record.cells) != width or (width == 1 and not hinted(record)):
                continue
            if (
                hinted(record)
                and (not later or later[0].has_number or not hinted(later[0]))
                and record.cells[0] != "#"
            ):
                if not later or later[0].has_number or not any(r.has_number for r in later):
                    return index
            elif not later or (later[0].has_number and not later[0].comment and not hinted(later[0])):
                return index
            continue
        if not later or (
            hinted(record) and not (hinted(later[0]) and record.cells != later[0].cells and lone(record))
        ):
            return index
        if lone(record):
            # R's header for one column and its row names.
            if len(record.cells) == 1 and width == 2 and later[0].has_number and not hinted(later[0]):
                return index
            continue
        place = next((i for i, other in enumerate(later) if names_columns(other)), None)
        if place is None:
            return index
        header, above = later[place], [record, *later[:place]]
        unlike_rows = all(
            len(other.cells) not in (width, len(header.cells))
            or (2 * other.filled <= fullest and fullest > 2)
            for other in above
        )
        set_apart = (
            header.first > above[-1].stop
            and not any(other.has_number for other in above[1:])
            and not (width == 1 and record.has_number)
            and any(other.has_number and other.first == header.stop for other in later[place + 1 : place + 2])
        )
        starts_table = hinted(header) and not (width == 1 and record.has_number)
        if not (unlike_rows or set_apart or starts_table):
            return index
    return len(records)
