"""Temporary storage that has no name, so it is gone however the process ends. TMPDIR says where."""

import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from qdisc.errors import DataError, printable

_IN_MEMORY = 16 * 2**20


def temporary_file() -> IO[bytes]:
    with temporary_space():
        return tempfile.TemporaryFile(prefix="qdisc-")


@contextmanager
def temporary_space() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(
            f"cannot write a temporary file in {printable(tempfile.gettempdir())}: {error.strerror}; "
            "set TMPDIR to a folder with more space"
        ) from error


class Spool:
    """A list of objects that moves to disk once it is large."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._entries: list[bytes | tuple[int, int]] = []
        self._held = 0

    def append(self, item: Any) -> int:
        data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        self._held += len(data)
        if self._held <= _IN_MEMORY:
            self._entries.append(data)
        else:
            if self._file is None:
                self._file = temporary_file()
                weakref.finalize(self, self._file.close)
            with temporary_space():
                self._entries.append((self._file.seek(0, os.SEEK_END), len(data)))
                self._file.write(data)
                self._file.flush()
        return len(self._entries) - 1

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, index: int) -> Any:
        entry = self._entries[index]
        if isinstance(entry, tuple):
            assert self._file is not None
            self._file.seek(entry[0])
            entry = self._file.read(entry[1])
        return pickle.loads(entry)

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))
