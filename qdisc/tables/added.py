"""The columns that qdisc adds to a table, as text and as typed arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qdisc.numeric import LN10, TINY, Flags, Floats, Ints
from qdisc.tables import arrow
from qdisc.tables.batches import as_text


@dataclass(frozen=True)
class Numbers:
    """NaN is missing. `logs` holds natural logarithms, read only where a value underflows."""

    values: Floats
    logs: Floats | None = None

    def underflows(self) -> Flags:
        return (self.values < TINY) & (False if self.logs is None else self.logs > -np.inf)

    def text(self) -> pa.Array:
        texts = as_text(arrow.from_numpy(self.values), nan="NA")
        if self.logs is not None and (lost := self.underflows()).any():
            return arrow.with_replaced(
                texts, lost, arrow.strings([spelled(v) for v in self.logs[lost].tolist()])
            )
        return texts

    def typed(self) -> pa.Array:
        return arrow.from_numpy(self.values, np.isnan(self.values))


@dataclass(frozen=True)
class Labels:
    """Row i reads `names[codes[i]]`; −1 is missing. `names` may be the text of `values`, made once."""

    names: pa.Array
    codes: Ints
    values: pa.Array | None = None

    def text(self, before: str = "", after: str = "") -> pa.Array:
        names = arrow.joined([before, self.names, after]) if before or after else self.names
        missing = self.codes < 0
        texts = names.take(arrow.from_numpy(self.codes, missing))
        return pc.coalesce(texts, arrow.text(f"{before}NA{after}")) if missing.any() else texts

    def typed(self) -> pa.Array:
        values = self.names if self.values is None else self.values
        return values.take(arrow.from_numpy(self.codes, self.codes < 0))


Added = Numbers | Labels


def labels(names: Sequence[str], codes: Ints | None = None) -> Labels:
    return Labels(arrow.strings(names), np.arange(len(names)) if codes is None else codes)


def coded(values: np.ndarray, codes: Ints | None = None) -> Labels:
    """Numbers or booleans; with `codes`, each is spelled once however many rows have it."""
    array = arrow.from_numpy(values)
    return Labels(as_text(array), np.arange(len(values)) if codes is None else codes, array)


def truths(values: Flags, known: Flags) -> Labels:
    return coded(np.array([False, True]), np.where(known, values, np.int8(-1)))


def spelled(log_value: float) -> str:
    """A number under the range of a double, with the digits that its logarithm can vouch for."""
    tens = log_value / LN10
    exponent = math.floor(tens)
    digits = max(14 - len(str(-exponent)), 0)
    mantissa, _, carry = f"{10 ** (tens - exponent):.{digits}e}".partition("e")
    return f"{mantissa.rstrip('0').rstrip('.') if digits else mantissa}e{exponent + int(carry)}"
