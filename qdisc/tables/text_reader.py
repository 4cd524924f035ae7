"""One text input, cut into pieces of whole records."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qdisc import limits
from qdisc.errors import DataError, quoted, warn
from qdisc.tables.batches import Columns
from qdisc.tables.lines import Lines, count_lines
from qdisc.tables.numbers import Marks, classify, mark_votes
from qdisc.tables.quoting import NEWLINE, inside_quotes, regular_records, separators, spaces_to_tabs
from qdisc.tables.sniffing import ReadOptions, sniff
from qdisc.tables.sources import Stream
from qdisc.tables.text_batch import TextLayout, TextPiece

_SAMPLE_BYTES = 2**17
_TOTAL = re.compile(
    rb'(?:^|\n)[\s",;|]*((?:grand )?totals?|sum|summe|gesamt(?:ergebnis)?):?"?[ ]*[\t,;| ][^\n]*[\s,;]*\Z',
    re.IGNORECASE,
)


class TextReader:
    def __init__(self, stream: Stream, name: str, options: ReadOptions) -> None:
        self._feed, self._options = Lines(stream, name, options.encoding), options
        dialect = sniff(self._feed, options)
        self.names, self.separator = dialect.names, dialect.separator
        header = dialect.header
        if header is not None:
            header = regular_records(header, self.separator)[0]
            header = (spaces_to_tabs(header) if self.separator == " " else header)[:-1].replace(
                b'"', b""
            ) or None
        self._layout = TextLayout(name, self.names, self.separator, header)

    def pieces(
        self, names: list[str], order: list[int] | None, numeric: Columns, sizes: Iterator[int]
    ) -> Iterator[TextPiece]:
        layout = self._with_marks(replace(self._layout, names=names, order=order), numeric)
        feed, last = self._feed, b""
        size = next(sizes)
        while True:
            first_line = feed.line
            raw = feed.take(size)
            if not raw:
                break
            data, unfinished = regular_records(raw, self.separator)
            if unfinished and (feed.exhausted or len(unfinished) > limits.LINE_BYTES) and not data:
                raise DataError(
                    f"{feed.name}, line {first_line}: a quote opens and never closes; close it, or remove it"
                )
            if unfinished:
                # Take the open record again with more lines after it, which may close it.
                size = 2 * max(size, len(unfinished))
                feed.put_back(unfinished + feed.take(size))
                size *= 2
            else:
                size = next(sizes)
            if data:
                self._warn_of_lost_rows(data, first_line)
                last = data if data.strip(b"\n\t ,;") else last
                yield TextPiece(data, first_line, layout)
        if len(self.names) > 1 and (
            total := _TOTAL.search(last[-(2**20) :].rstrip(b"\n\t ,;").rpartition(b"\n")[2] + b",")
        ):
            warn(
                f"{feed.name}: the last row is labelled {quoted(total[1].decode())}, and is read as data; "
                "if it is a total, remove it"
            )

    def _warn_of_lost_rows(self, data: bytes, first_line: int) -> None:
        name, width = self._feed.name, len(self.names)
        if width == 1 and b"\n\n" in data.strip(b"\n"):
            warn(
                f"{name} has one column, and its blank lines are skipped; "
                "write NA to keep a missing value's row"
            )
        if width == 1 or b'"' not in data:
            return
        chars = np.frombuffer(data, np.uint8)
        breaks = np.flatnonzero(chars == NEWLINE)
        within = np.flatnonzero(inside_quotes(chars)[breaks])
        for index in within[:50].tolist():
            # Two stray quotes would silently join the rows between them into one cell.
            ends = breaks[max(index - 1, 0)] if index else 0, breaks[index], breaks[index + 1]
            mark = separators(self.separator)[:1]
            if self.separator != " " and all(
                data.count(mark, ends[i], ends[i + 1]) == width - 1 for i in (0, 1)
            ):
                line = first_line + count_lines(data[: breaks[index]])
                warn(
                    f"{name}, line {line}: a quoted cell spans lines that look like rows; "
                    "check for a stray quote"
                )
                return

    def _with_marks(self, layout: TextLayout, numeric: Columns) -> TextLayout:
        """Settle the decimal mark, above all by the columns that will be read as numbers."""
        stated = self._options.decimal
        raw = self._feed.take(_SAMPLE_BYTES)
        self._feed.put_back(raw)
        sample = regular_records(raw, self.separator)[0]
        commas = b'"' in sample if self.separator == "," else b"," in sample
        if stated == "." or not (stated or commas or self.separator == ";"):
            return replace(
                layout, marks=Marks(".", bool(stated or re.search(rb"\d\.\d{1,2}\D|\.\d{4}|\b0\.\d", sample)))
            )
        try:
            batch = TextPiece(sample, self._feed.line, layout).parse()
        except DataError:
            # The pass itself reports the fault, in its place.
            return replace(
                layout, marks=Marks(stated or ("," if self.separator == ";" else "."), bool(stated))
            )
        width = len(layout.names)
        cells = batch.cells(range(width))
        votes, fitting = {}, {}
        for mark, cast in mark_votes(cells).items():
            numbers, missing = classify(cells, mark)
            fitting[mark] = (numbers | missing).reshape(-1, width).all(axis=0)
            votes[mark] = cast.reshape(-1, width)
        wanted = np.zeros(width, bool)
        wanted[list(numeric)] = True
        # Where the wanted columns hold both marks the first wins, and the other is refused in its place.
        first = {mark: np.append(cast[:, wanted].ravel(), True).argmax() for mark, cast in votes.items()}
        elsewhere = {mark: int((cast.any(axis=0) & fitting[mark]).sum()) for mark, cast in votes.items()}
        if stated:
            marks = Marks(stated, True)
        elif first["."] != first[","]:
            marks = Marks(min(first, key=first.__getitem__), True)
        elif elsewhere["."] > elsewhere[","]:
            marks = Marks(".", not elsewhere[","])
        else:
            # Outside semicolon files, "1,2" in another column is as likely a list as a number.
            marks = Marks("," if self.separator == ";" else ".", self.separator == ";" and elsewhere[","] > 0)
        converted = np.flatnonzero(fitting[","] | wanted).tolist() if marks.decimal == "," else []
        return replace(layout, marks=marks, converted=frozenset(converted))
