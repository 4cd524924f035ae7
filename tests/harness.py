"""Running the command line through real pipes, and reading what it writes."""

import csv
import io
import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
QDISC = [sys.executable, "-m", "qdisc"]


@dataclass
class Run:
    status: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode("utf-8-sig")

    @property
    def cells(self):
        separator = "\t" if "\t" in self.out.partition("\n")[0] else ","
        return list(csv.reader(io.StringIO(self.out, newline=""), delimiter=separator))

    def column(self, name):
        assert self.status == 0, self.err
        header, *rows = self.cells
        return [row[header.index(name)] for row in rows]

    def numbers(self, name):
        return [float("nan") if cell == "NA" else float(cell) for cell in self.column(name)]


def run(*arguments, stdin=b"", cwd=None, env=None):
    done = subprocess.run(
        [*QDISC, *map(str, arguments)],
        input=stdin.encode() if isinstance(stdin, str) else stdin,
        capture_output=True,
        cwd=cwd,
        env={**os.environ, "QDISC_TRACEBACK": "1", **(env or {})},
        timeout=300,
    )
    result = Run(done.returncode, done.stdout, done.stderr.decode())
    assert "Traceback" not in result.err, result.err
    return result


def reference(name):
    """A file of the reference data, which is other people's work and lives outside the repository."""
    folder = os.environ.get("QDISC_REFERENCE_DATA")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip("QDISC_REFERENCE_DATA does not point to the reference data")
    return Path(folder) / name


def call(*arguments):
    """Run a command in this process, which is quicker where hundreds of inputs are tried.

    Inputs are files, and the output is what the command writes to a file of its own.
    """
    from qdisc.cli.console import console
    from qdisc.cli.main import run_command

    console.warned.clear()
    messages = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), redirect_stderr(messages):
        output = Path(folder) / "out"
        status = run_command([*map(str, arguments), "-o", str(output)])
        result = Run(status, output.read_bytes() if output.exists() else b"", messages.getvalue())
    assert "internal fault" not in result.err, result.err
    return result
