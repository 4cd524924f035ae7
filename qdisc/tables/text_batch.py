"""Whole records of text, checked and then parsed by pyarrow.

The cells are parsed as one long column, so the cost per cell is the same for 5 columns or 50,000.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv

from qdisc.errors import DataError, counted
from qdisc.numeric import Flags, Ints
from qdisc.tables import arrow
from qdisc.tables.batches import Batch, Columns, Origin, pick_cells
from qdisc.tables.numbers import Marks, classify, with_points
from qdisc.tables.quoting import NEWLINE, QUOTE, inside_quotes, spaces_to_tabs
from qdisc.tables.records import is_rule

# What `pvalues` leaves at the end of a pipe that it could not finish.
BROKEN_OFF = b"qdisc: error: this table is incomplete"
_ENDINGS = (b"!series_matrix_table_end", b'"!series_matrix_table_end', b"\x1a")
_NARROW = 64


@dataclass(frozen=True)
class TextLayout:
    """What all pieces of one input share.

    `header` is the header's text without quotes. `order` gives the input's place of each column of the table.
    """

    source: str
    names: list[str]
    separator: str
    header: bytes | None
    ends_in_separator: bool = False
    order: list[int] | None = None
    marks: Marks = field(default_factory=Marks)
    # The columns whose decimal commas become points on the way out.
    converted: frozenset[int] = frozenset()


@dataclass(frozen=True)
class TextPiece:
    """Records with LF ends and regular quotes. `sound` says that an earlier pass kept every one."""

    data: bytes
    first_line: int
    layout: TextLayout
    sound: bool = False

    def parse(self) -> "TextBatch":
        layout = self.layout
        spaced = layout.separator == " "
        data, separator = (spaces_to_tabs(self.data), "\t") if spaced else (self.data, layout.separator)
        chars = np.frombuffer(data, np.uint8)
        breaks = ends = np.flatnonzero(chars == NEWLINE)
        outside = ~inside_quotes(chars) if b'"' in data else None
        lines: int | Ints = self.first_line
        if outside is not None and not outside[breaks].all():
            ends = breaks[outside[breaks]]
            lines = self.first_line + breaks.searchsorted(np.append(0, ends[:-1] + 1))
        kept = None if self.sound else self._kept(data, separator, ends, outside, lines)
        if kept is not None:
            lengths = np.diff(ends, prepend=-1)
            data, ends = chars[np.repeat(kept, lengths)].tobytes(), np.cumsum(lengths[kept]) - 1
            lines = (lines + np.arange(len(kept)) if isinstance(lines, int) else lines)[kept]
        return TextBatch(
            data, ends, separator, layout, Origin(layout.source, layout.names, "line", lines), kept is None
        )

    def _kept(
        self, data: bytes, separator: str, ends: Ints, outside: Flags | None, lines: int | Ints
    ) -> Flags | None:
        """Which records are rows, or None if all are. Refuses a row with the wrong number of cells."""
        layout, chars = self.layout, np.frombuffer(data, np.uint8)
        width, starts = len(layout.names), np.append(0, ends[:-1] + 1)[: len(ends)]
        marks = chars == ord(separator)
        cuts = _cuts_per_record(
            np.flatnonzero(marks if outside is None else marks & outside), starts, ends, width - 1
        )
        kept = ends - starts > cuts
        filler = b' \t"' + separator.encode()
        first, last = chars[starts], chars[ends - 1]
        second = chars.take(starts + 1, mode="clip")
        doubtful = (cuts != width - 1) | (
            _among(first, filler) & _among(last, filler) & _among(second, filler)
        )
        doubtful |= _among(first, b"#!\x1a") | (_among(first, b"-=+|:") & _among(second, b"-=: "))
        if layout.header:
            # A repeated header may be quoted otherwise than the first.
            size, lengths = len(layout.header), ends - starts
            rows = np.flatnonzero((lengths >= size) & (lengths <= size + 2 * width))
            rows = (
                rows[chars[starts[rows] + (first[rows] == QUOTE)] == layout.header[0]]
                if layout.header[0] != ord(separator)
                else rows
            )
            doubtful[rows[chars[ends[rows] - 1 - (last[rows] == QUOTE)] == layout.header[-1]]] = True
        for row in np.flatnonzero(doubtful & kept).tolist():
            record, fits = data[starts[row] : ends[row]], cuts[row] == width - 1
            blank = not record.replace(b'""', b"").strip(b" \t" + separator.encode()) and (
                width > 1 or b'"' not in record
            )
            comment = record.startswith(b"#") and (not fits or (width == 1 and record.startswith(b"# ")))
            if (
                blank
                or comment
                or record.replace(b'"', b"") == layout.header
                or record.startswith(_ENDINGS)
                or is_rule(record)
            ):
                kept[row] = False
            elif not fits:
                place = Origin(layout.source, layout.names, "line", lines).of(row)
                raise _misshapen(place, record, int(cuts[row]) + 1, width)
        if layout.ends_in_separator and (filled := np.flatnonzero(kept & ~_among(last, filler))).size:
            raise DataError(
                f"{Origin(layout.source, layout.names, 'line', lines).of(filled[0])} has a value in its "
                "last cell, "
                "which has no name; add the missing name to the header (R leaves out that of the row names)"
            )
        return None if kept.all() else kept


def _cuts_per_record(places: Ints, starts: Ints, ends: Ints, usual: int) -> Ints:
    if len(places) == usual * len(ends) and (
        not usual or ((places[::usual] >= starts).all() and (places[usual - 1 :: usual] < ends).all())
    ):
        return np.full(len(ends), usual)
    return np.diff(places.searchsorted(ends), prepend=0)


def _among(chars: np.ndarray, choices: bytes) -> Flags:
    table = np.zeros(256, bool)
    table[list(choices)] = True
    return table.take(chars)


def _misshapen(place: str, record: bytes, cells: int, width: int) -> DataError:
    if record.startswith(BROKEN_OFF):
        return DataError(
            f"{place}: the command that wrote this table failed part way; mend that and run both again"
        )
    remedy = (
        "quote cells that hold the separator"
        if cells > width
        else "give every cell, with NA for a missing one"
    )
    return DataError(
        f"{place} has {counted(cells, 'cell')} where the table has {width:,}; {remedy}, "
        "or correct the guess with --sep or --skip"
    )


class TextBatch(Batch):
    def __init__(
        self, data: bytes, ends: Ints, separator: str, layout: TextLayout, origin: Origin, sound: bool
    ) -> None:
        self.data, self.ends, self.separator, self.layout = data, ends, separator, layout
        self.rows, self.origin, self.marks, self.sound = len(ends), origin, layout.marks, sound
        self.width = len(layout.names)

    def cells(self, columns: Columns) -> pa.Array:
        order = self.layout.order
        places = columns if order is None else [order[column] for column in columns]
        if len(places) == 1 and self.width <= _NARROW and "_flat" not in self.__dict__:
            return self._read(self.data, self.width, places[0])
        return pick_cells(self._flat, self.width, self.rows, places)

    def prepare_all(self) -> None:
        _ = self._flat

    def output_cells(self, columns: Columns) -> pa.Array:
        cells = self.cells(columns)
        wanted = np.array([column in self.layout.converted for column in columns], bool)
        if not wanted.any():
            return cells
        chosen = np.tile(wanted, self.rows) & classify(cells, ",")[0]
        numbers = pc.utf8_trim_whitespace(cells.filter(arrow.from_numpy(chosen)))
        return arrow.with_replaced(cells, chosen, with_points(numbers, ","))

    def output_lines(self, columns: Columns, separator: str) -> pa.Array | None:
        data, layout = self.data, self.layout
        if layout.order or layout.converted or b'"' in data or list(columns) != list(range(self.width)):
            return None
        if separator != self.separator:
            if separator.encode() in data:
                return None
            data = data.replace(self.separator.encode(), separator.encode())
        # Each line keeps its place in the data; its end becomes the separator before the added cells.
        chars = np.frombuffer(data, np.uint8).copy()
        chars[self.ends] = ord(separator)
        return arrow.slices_of(chars, np.append(0, self.ends + 1))

    @cached_property
    def _flat(self) -> pa.Array:
        if b'"' not in self.data:
            return self._read(self.data.replace(self.separator.encode(), b"\n"), 1, 0)
        chars = np.frombuffer(self.data, np.uint8)
        cuts = (chars == ord(self.separator)) & ~inside_quotes(chars)
        return self._read(np.where(cuts, np.uint8(NEWLINE), chars).tobytes(), 1, 0)

    def _read(self, data: bytes, width: int, column: int) -> pa.Array:
        if not data:
            return arrow.strings([])
        quoted = b'"' in data
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                use_threads=False, block_size=len(data) + 1, column_names=list(map(str, range(width)))
            ),
            csv.ParseOptions(
                delimiter=self.separator,
                quote_char='"' if quoted else False,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
            ),
            csv.ConvertOptions(
                check_utf8=False, column_types={str(column): pa.string()}, include_columns=[str(column)]
            ),
        )
        return arrow.whole(table.column(0))
