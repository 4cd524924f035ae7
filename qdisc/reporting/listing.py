"""A table as the page shows it."""

from dataclasses import dataclass, replace
from typing import NamedTuple


class Cell(NamedTuple):
    """`key` sorts a numeric column, whose text is rounded. NaN sorts last."""

    text: str
    key: float | None = None


@dataclass(frozen=True)
class Listing:
    """`total` counts the rows there are, shown or not."""

    names: list[str]
    rows: list[list[Cell]]
    total: int
    note: str = ""

    @property
    def numeric(self) -> list[bool]:
        return [all(row[place].key is not None for row in self.rows) for place in range(len(self.names))]

    def first(self, count: int) -> "Listing":
        return replace(self, rows=self.rows[:count])
