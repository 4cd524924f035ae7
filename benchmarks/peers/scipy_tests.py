"""scipy from file to file: TEST INPUT OUTPUT ROWS. Prints the seconds spent testing the first ROWS rows."""

import sys
import time

import numpy as np
import pandas as pd
from scipy import stats


def permutation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    def gap(a: np.ndarray, b: np.ndarray, axis: int) -> np.ndarray:
        return np.abs(a.mean(axis) - b.mean(axis))

    options = {"vectorized": True, "n_resamples": np.inf, "alternative": "greater", "axis": 1}
    # A hundred rows at a time is about its fastest.
    parts = (
        stats.permutation_test((x[i : i + 100], y[i : i + 100]), gap, **options)
        for i in range(0, len(x), 100)
    )
    return np.concatenate([part.pvalue for part in parts])


def fisher(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array([stats.fisher_exact([a, b]).pvalue for a, b in zip(x, y, strict=True)])


def mannwhitneyu(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return stats.mannwhitneyu(x, y, axis=1).pvalue


def main(test: str, source: str, target: str, rows: str) -> None:
    table = pd.read_csv(source, index_col=0, nrows=int(rows))
    x, y = np.hsplit(table.to_numpy(), 2)
    start = time.perf_counter()
    p = {"permutation": permutation, "fisher": fisher, "mannwhitneyu": mannwhitneyu}[test](x, y)
    print(time.perf_counter() - start)
    pd.DataFrame({"pvalue": p}, table.index).to_csv(target)


if __name__ == "__main__":
    main(*sys.argv[1:])
