"""Choosing columns: by name, glob, position and range, and the p-value column by its usual names."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from fnmatch import translate
from itertools import pairwise

from qdisc.errors import DataError, UsageError, listed, quoted, warn

_USUAL = {"pvalue", "p", "pval", "pvalues", "pvals"}
_USUAL_NEG_LOG10 = {"log10p", "neglog10p", "neglogpvalue", "neglog10pvalue", "mlog10p"}
_RANGE = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?", re.ASCII)
_FRACTIONAL = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?")


def loose(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def is_p_name(name: str) -> bool:
    return _bare(name) in _USUAL or is_neg_log10_name(name)


def is_neg_log10_name(name: str) -> bool:
    return _bare(name) in _USUAL_NEG_LOG10


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:40]).lower()


class ColumnFinder:
    def __init__(self, names: Sequence[str], source: str) -> None:
        self.names, self.source = names, source
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for place, name in enumerate(names):
            self._exact[name].append(place)
            self._loose[loose(name)].append(place)
        for place, name in enumerate(names[:1]):
            self._loose.setdefault(loose(name).removeprefix("#"), [place])

    def named(self, name: str) -> list[int]:
        return self._exact.get(name) or self._loose.get(loose(name)) or []

    def sole(self, name: str) -> int | None:
        """The one column of this name, which another program may have padded or put in capitals."""
        found = self.named(name)
        return found[0] if len(found) == 1 else None

    def own_p_column(self) -> int | None:
        """The column that `pvalues` wrote, as against another program's 'PValue' in the same table."""
        alike = self._loose.get("pvalue", [])
        found = [place for place in alike if self.names[place].strip() == "pvalue"]
        companions = [at for at in map(self.sole, ("p_below", "null_dist")) if at is not None]
        if companions and not found:
            # In another letter case it is ours only if the next column is ours, and was changed alike.
            name, before = self.names[companions[0]], companions[0] - 1
            return before if name.strip() != loose(name) and before in alike else None
        found = found or alike
        return found[0] if len(found) == 1 else None

    def several(self, option: str, text: str) -> list[int]:
        """The columns of a comma list, in its order."""
        items = [text] if self.named(text) and "," in text else text.split(",")
        return list(dict.fromkeys(place for item in items for place in self._item(option, item)))

    def one(self, option: str, text: str) -> int:
        found = self.several(option, text)
        if len(found) > 1:
            raise UsageError(
                f"{option} takes one column, and {quoted(text)} fits {listed(self.names[i] for i in found)}; "
                f"give a position, such as {found[0] + 1}"
            )
        return found[0]

    def warn_if_data(self, columns: Sequence[int], by_position: bool = False) -> None:
        names = [self.names[column].strip() for column in columns]
        odd = [name for name in names if _FRACTIONAL.fullmatch(name)]
        if by_position and all(name.isascii() and name.isdigit() and len(name) < 19 for name in names):
            # Whole numbers that name samples, such as years, rise.
            rising = len(names) > 1 and all(
                int(a) < int(b) for a, b in pairwise(self.names[c] for c in sorted(columns))
            )
            odd = [] if rising or self.names[0] in ("", "0") else names
        if names == [""]:
            warn(f"{self.source}: the chosen column has no name; if the first row is data, give --no-header")
        elif odd:
            warn(
                f"{self.source}: the column names {listed(odd, 3)} look like data; "
                "if the table has no header, give --no-header"
            )

    def p_column(self) -> int:
        found = [place for place, name in enumerate(self.names) if is_p_name(name)]
        own = self.own_p_column()
        if own is not None and (
            (own + 1 in self.named("p_below") and own + 2 in self.named("null_dist"))
            or (len(found) == 2 and self.named("neg_log10_pvalue"))
        ):
            return own
        if len(found) == 1:
            return found[0]
        if len(self.names) == 1 and not re.search("adj|fdr|^q(val|$)|bonf", _bare(self.names[0])):
            return 0
        if found:
            raise DataError(
                f"{self.source} has several columns of p-values: {listed(self.names[i] for i in found)}; "
                "choose one with --p-column"
            )
        likely = [name for name in self.names if re.search(r"(?i)p.?val|(^|[\W_])p($|[\W_])", name)]
        raise DataError(
            f"{self.source} has no column with a usual name for raw p-values, such as 'pvalue' or 'p'; "
            f"choose one of {listed(likely or self.names, 12)} with --p-column"
        )

    def _item(self, option: str, item: str) -> list[int]:
        if item in self._exact:
            return self._exact[item]
        if loose(item) and (found := self._loose.get(loose(item))):
            return found
        if span := _RANGE.fullmatch(item.strip()):
            first, last = int(span[1]), int(span[2] or span[1])
            if not 1 <= first <= last <= len(self.names):
                raise UsageError(
                    f"{option} {item.strip()} does not fit {self.source}; "
                    f"give rising positions from 1 to {len(self.names):,}"
                )
            return list(range(first - 1, last))
        for fold in (str, loose) if re.search(r"[*?\[]", item) else ():
            pattern = re.compile(translate(fold(item)))
            if found := [place for place, name in enumerate(self.names) if pattern.match(fold(name))]:
                return found
        raise UsageError(f"{option}: {self.source} has no column {quoted(item)}; {self.near(item)}")

    def near(self, item: str) -> str:
        close = get_close_matches(
            loose(item)[:100], [name[:100] for name in list(self._loose)[:20_000]], 5, 0.5
        )
        found = [self.names[self._loose[name][0]] for name in close if name in self._loose]
        return f"the nearest are {listed(found)}" if found else f"its columns are {listed(self.names, 12)}"
