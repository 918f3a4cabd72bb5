"""Runs the built programs for the test scripts. CTest sets the FASDG_* variables; the defaults suit build/."""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

SOURCE = Path(os.environ.get("FASDG_SOURCE_DIR", Path(__file__).resolve().parents[1]))
BIN = Path(os.environ.get("FASDG_BIN_DIR", SOURCE / "build/bin"))
LIBRARY = Path(os.environ.get("FASDG_LIBRARY", SOURCE / "build/lib/libfasdg.so"))
MPIEXEC = os.environ.get("FASDG_MPIEXEC", "mpiexec")
MESHES = Path(os.environ["FASDG_TEST_MESHES"]) if os.environ.get("FASDG_TEST_MESHES") else None
SANITIZE = os.environ.get("FASDG_SANITIZE") == "1"

LEAK = re.compile(r"\[ *\d+\] *(\d+ bytes |Total space allocated)")


@dataclass
class Run:
    code: int
    output: str  # standard output and standard error
    report: dict[str, Any] = field(default_factory=dict)  # empty if none was written


def environment() -> dict[str, str]:
    lines = (SOURCE / "tests/mpi.env").read_text().splitlines()
    return dict(line.split("=", 1) for line in lines if not line.startswith("#")) | dict(os.environ)


def run(command: list[str], ranks: int = 1, timeout: float = 120) -> Run:
    """Runs any MPI program. Raises TimeoutError if it had to be killed."""
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    with subprocess.Popen(
        launcher + command,
        env=environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            output = process.communicate(timeout=timeout)[0]
        except subprocess.TimeoutExpired:
            process.terminate()  # lets the launcher end its ranks
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
            raise TimeoutError(f"{shlex.join(launcher + command)} took over {timeout} s") from None
    return Run(process.returncode, output)


def fasdg(options: str, ranks: int = 1, timeout: float = 120, program: str = "fasdg", leaks: bool = True) -> Run:
    """Runs the program with -report. With `leaks`, a run that ends well but leaks memory raises AssertionError."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        checks = ["-malloc_dump"] if leaks and not SANITIZE else []
        result = run([str(BIN / program), *shlex.split(options), "-report", str(report), *checks], ranks, timeout)
        if report.exists() and report.stat().st_size:
            result.report = json.loads(report.read_text())
    assert result.code or not LEAK.search(result.output), f"{program} {options} leaks:\n{result.output}"
    return result


def solve(options: str, ranks: int = 1, timeout: float = 120) -> dict[str, Any]:
    """The report of a run that must converge."""
    result = fasdg(options, ranks, timeout)
    assert result.code == 0 and result.report["converged"], f"fasdg {options} on {ranks} ranks:\n{result.output}"
    return result.report


def skip(reason: str) -> NoReturn:
    """Ends the whole script as skipped."""
    print(f"Skipped: {reason}")
    sys.exit(125)
